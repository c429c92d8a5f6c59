"""The report of `limit`."""

from typing import Any

import numpy as np

from comparisons.charts import Chart, Series
from comparisons.formatting import listing, percent, prefix, with_unit
from comparisons.reports.common import case_file, reproduction, title_of
from comparisons.reports.document import Block, Document, Figure, Finding, Table
from comparisons.reports.findings import spoken
from comparisons.reports.plots import plot
from comparisons.reports.tables import records_to_csv


def _findings(data: dict[str, Any]) -> list[Finding]:
    name, key, unit = f"The assumption {data['assumption']}", data["key"], data["unit"]
    within = f"to {percent(data['tolerance'], False)} in {spoken(data['main_quantity'])}"
    span = f"from {with_unit(data['range'][0], unit, 3)} to {with_unit(data['range'][1], unit, 3)}"
    crossings = [with_unit(value, unit) for value in data["crossings"]]
    if len(crossings) == 1:
        found = Finding(
            "good", f"{name} holds {within} when {key} is {data['holds']} {crossings[0]} (searched {span})."
        )
    elif crossings:
        start = f"at the lowest value it {data['curve'][0]['verdict'].replace('inconclusive', 'is inconclusive')}"
        text = f"There is no single limit. {name} crosses the tolerance at {key} = {listing(crossings)}"
        found = Finding("unsure", f"{text}; {start} (searched {span}).")
    elif data["holds"]:
        verb = "holds" if data["holds"] == "everywhere" else "fails to hold"
        found = Finding(
            "good" if verb == "holds" else "bad",
            f"There is no crossing. {name} {verb} {within} at every {key} tried, {span}.",
        )
    else:
        found = Finding(
            "unsure", f"No crossing was found {span}, but some verdicts are inconclusive; try a smaller `accuracy`."
        )
    doubts = [
        Finding(
            "unsure",
            f"The crossing at {value} is not certain to 0.1 %; try a smaller `accuracy`.",
        )
        for value, certain in zip(crossings, data["certain"], strict=True)
        if not certain
    ]
    return [found, *doubts]


def report(data: dict[str, Any]) -> Document:
    curve, tolerance = data["curve"], 100 * data["tolerance"]
    values, effects, uncertainties = (
        np.array([p[key] for p in curve], dtype=float) for key in ("value", "effect", "uncertainty")
    )
    factor, unit = prefix(data["limit"] or float(np.median(values)), data["unit"])
    sign = -1 if values.max() < 0 else 1
    factor *= sign
    series = [
        Series("size of the effect", values / factor, 100 * np.abs(effects), "both"),
        Series("its uncertainty", values / factor, 100 * uncertainties, "dashed", 7),
        Series(
            "crossing" * bool(data["crossings"]),
            np.array(data["crossings"]) / factor,
            [tolerance] * len(data["crossings"]),
            "points",
            1,
        ),
    ]
    axis = "−" * (sign < 0) + data["key"] + (f" ({unit})" if unit else "")
    chart = Chart(data["assumption"], axis, "effect (%)", series, bool((sign * values).min() > 0), True, [tolerance])
    rows = [
        [
            with_unit(p["value"], data["unit"], 6),
            percent(p["effect"], digits=5),
            percent(p["uncertainty"], False, 1),
            p["verdict"],
        ]
        for p in curve
    ]
    span = f"={data['range'][0]}:{data['range'][1]}" if data["bracket_given"] else ""
    blocks: list[Block] = [
        Figure(
            "effect",
            "The dotted line is the tolerance. Two crossings between neighbouring points can be missed.",
            [plot(chart)],
        ),
        Table("Every value tried", [data["key"], "effect", "uncertainty", "verdict"], rows, folded=True),
        *reproduction(data, ["--assumption", data["assumption"], "--vary", data["key"] + span]),
    ]
    return Document(
        title_of(data, "Limit"),
        _findings(data),
        blocks,
        files=lambda: {"curve.csv": records_to_csv(curve), **case_file(data)},
    )
