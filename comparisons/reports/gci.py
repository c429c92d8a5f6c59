"""The report of `gci`."""

from typing import Any

import numpy as np

from comparisons.charts import Chart, Series
from comparisons.formatting import NONE, number, percent, rounded_up, supported
from comparisons.output import Content
from comparisons.reports.common import reproduction
from comparisons.reports.document import Block, Document, Figure, Finding, Heading, Table
from comparisons.reports.plots import plot
from comparisons.reports.tables import records_to_csv, to_latex
from comparisons.studies.gci import LEAST_ORDER

MOST_PLOTS = 12
BEHAVIOURS = {
    "monotonic": "converges steadily",
    "oscillating": "oscillates",
    "diverging": "diverges",
    "constant": "is the same on every grid, so no order can be seen",
    "round-off": "is limited by rounding",
    "other-errors": "reaches the errors that are held fixed",
    "too-few": "has too few grids",
}


def _finding(name: str, quantity: dict[str, Any]) -> Finding:
    text = f"{name} {BEHAVIOURS[quantity['behaviour']]}"
    if quantity["order"] is None:
        return Finding(
            "bad" if quantity["behaviour"] == "diverging" else "unsure", f"{text}; there is nothing to extrapolate."
        )
    if quantity["order"] < LEAST_ORDER:
        return Finding("bad", f"{name} has an order of only {number(quantity['order'])}, too slow to extrapolate.")
    text += f", at order {number(quantity['order'], 3)}, towards {_limit(quantity)}."
    if quantity["gci"] is not None:
        text += f" The finest grid's convergence index is {percent(quantity['gci'], False)}."
    steady = quantity["behaviour"] == "monotonic"
    return Finding(
        "good" if steady else "unsure", text + " An oscillating sequence supports this only weakly." * (not steady)
    )


def _limit(quantity: dict[str, Any]) -> str:
    limit = quantity["extrapolated"]
    return NONE if limit is None else supported(limit, abs(limit - quantity["values"][0]) / 100)


def report(data: dict[str, Any]) -> Document:
    quantities, h = data["quantities"], np.array(data["h"])
    rows = [
        [name, q["behaviour"], number(q["order"], 4), _limit(q), percent(q["gci"], False, 4)]
        for name, q in quantities.items()
    ]
    tables = [
        Table(
            "The three finest grids, after Celik et al. (2008).",
            ["quantity", "behaviour", "order", "extrapolated", "GCI"],
            rows,
        )
    ]
    fits = [
        [
            name,
            *(
                f"{supported(fit[key], fit[key + '_uncertainty'])} ± {rounded_up(fit[key + '_uncertainty'])}"
                for key in ("order", "extrapolated")
            ),
        ]
        for name, q in quantities.items()
        if (fit := q["fit"])
    ]
    if fits:
        tables.append(
            Table("Least squares over all grids, with 95 % intervals.", ["quantity", "order", "extrapolated"], fits)
        )
    grids = [[number(size, 6), *(number(q["values"][k], 10) for q in quantities.values())] for k, size in enumerate(h)]
    tables.append(Table("The grids, finest first.", ["h", *quantities], grids))
    panels = []
    for name, q in list(quantities.items())[:MOST_PLOTS]:
        series = [Series("grids", h, q["values"], "points")]
        if q["extrapolated"] is not None and q["behaviour"] == "monotonic":
            x = np.linspace(0, h[2], 50)
            share = (x / h[2]) ** q["order"]
            series.append(
                Series("extrapolation", x, q["extrapolated"] * (1 - share) + q["values"][2] * share, "dashed")
            )
        panels.append(plot(Chart(name, "h", "value", series)))
    blocks: list[Block] = [
        Heading("Results"),
        *tables,
        Figure("grids", "Each quantity against the size of the grid.", panels),
    ]
    if len(h) == 3:
        blocks.append(
            "An order fitted to three values matches them whatever they are, so it cannot show that the grids are fine "
            "enough. Compare it with the method's theoretical order, or add a fourth grid."
        )
    blocks += reproduction(
        data, [data["file"], *(["--dimension", str(data["dimension"])] if data["dimension"] else [])]
    )

    def files() -> dict[str, Content]:
        records = [
            {"quantity": name, **{key: q[key] for key in ("behaviour", "order", "extrapolated", "gci")}}
            | {f"fit_{key}": value for key, value in (q["fit"] or {}).items()}
            for name, q in quantities.items()
        ]
        return {"gci.csv": records_to_csv(records), "gci.tex": "\n".join(map(to_latex, tables))}

    return Document(
        f"Grid convergence: {data['file']}", [_finding(*item) for item in quantities.items()], blocks, tables[0], files
    )
