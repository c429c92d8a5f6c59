"""The report of `sweep`."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from comparisons.charts import Chart, Series
from comparisons.formatting import number, percent, prefix, with_unit
from comparisons.reports.common import case_file, reproduction, title_of
from comparisons.reports.document import Block, Document, Figure, Finding, Heading, Panel, Table, Tone
from comparisons.reports.findings import spoken
from comparisons.reports.plots import label, panel, plot
from comparisons.reports.tables import to_csv
from comparisons.studies.sampling import some_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = dict[str, Any]
GROUPS = {"models": ("model", "error"), "assumptions": ("assumption", "effect")}
SHADES = {"holds": "#9fd3e8", "fails": "#e8926b", "inconclusive": "#f3e6a8", None: "#bbbbbb"}
COLUMNS = (
    "verified",
    "quantity",
    "entry",
    "unit",
    "source",
    "value",
    "uncertainty",
    "relative_error",
    "verdict",
    "failure",
)


def _entry(point: Point, group: str, name: str, key: str) -> Any:
    return point.get(group, {}).get(name, {}).get(key)


def _names(points: list[Point], group: str) -> list[str]:
    return list(
        dict.fromkeys(
            name for point in points for name, entry in point.get(group, {}).items() if not entry.get("minor")
        )
    )


def _rows(point: Point) -> Iterator[dict[str, Any]]:
    """One row for each number: the tidy form."""
    if point["error"]:
        yield {"failure": point["error"]}
        return
    for name, quantity in point["quantities"].items():
        answers = {"fem": quantity["fem"], "exact": quantity["exact"], **quantity["models"]}
        for source, answer in answers.items():
            for k, value in enumerate([] if answer is None else np.ravel(answer).tolist()):
                row = {
                    "quantity": name,
                    "entry": (quantity["labels"] or [""])[k],
                    "unit": quantity["unit"],
                    "source": source,
                    "value": value,
                }
                if source == "fem":
                    row["uncertainty"] = np.ravel(quantity["uncertainty"]).tolist()[k]
                elif (
                    source != "exact"
                    and name == point["main_quantity"]
                    and (model := point["models"][source])["errors"]
                ):
                    row |= {"relative_error": model["errors"][k], "verdict": model["verdict"]}
                yield row
    for name, entry in point["assumptions"].items():
        yield {
            "quantity": point["main_quantity"],
            "source": name,
            "relative_error": entry["effect"],
            "uncertainty": entry["uncertainty"],
            "verdict": entry["verdict"],
        }


def _csv(data: dict[str, Any]) -> str:
    rows = (
        [*point["values"].values(), point["verified"], *(row.get(column) for column in COLUMNS[1:])]
        for point in data["points"]
        for row in _rows(point)
    )
    return to_csv([*data["axes"], *COLUMNS], rows)


def _axis_label(key: str, axis: dict[str, Any]) -> tuple[float, str]:
    factor, unit = prefix(float(np.median(np.abs(axis["values"]))), axis["unit"])
    return factor, key + (f" ({unit})" if unit else "")


def _curves(
    data: dict[str, Any], title: str, y_label: str, lines: dict[str, Callable[[Point], Any]], **style: Any
) -> Panel:
    """Against the first key, with a curve for each of a few settings of the others."""
    (key, axis), *others = data["axes"].items()
    factor, x_label = _axis_label(key, axis)
    families: dict[str, list[Point]] = {}
    for point in sorted(data["points"], key=lambda point: point["values"][key]):
        families.setdefault(
            ", ".join(f"{k} = {with_unit(point['values'][k], a['unit'])}" for k, a in others), []
        ).append(point)
    shown = [list(families.items())[k] for k in some_of(len(families), 6)]
    series = [
        Series(family or name, [p["values"][key] / factor for p in points], [value(p) for p in points], "both")
        for family, points in shown
        for name, value in lines.items()
    ]
    return plot(Chart(title, x_label, y_label, series, axis["log"], **style))


def _map(data: dict[str, Any], group: str, name: str) -> Panel:
    def draw(axes: "Axes") -> None:
        from matplotlib.colors import to_rgb
        from matplotlib.patches import Patch

        (first, x), (second, y) = data["axes"].items()
        xs, ys = sorted(x["values"]), sorted(y["values"])
        image = np.zeros((len(ys), len(xs), 3))
        for point in data["points"]:
            i, j = xs.index(point["values"][first]), ys.index(point["values"][second])
            image[j, i] = to_rgb(SHADES[_entry(point, group, name, "verdict")])
            if len(xs) <= 8 and len(ys) <= 12 and (error := _entry(point, group, name, GROUPS[group][1])) is not None:
                axes.text(i, j, number(100 * error), ha="center", va="center", fontsize=6.5)
        axes.imshow(image, origin="lower", aspect="auto", interpolation="nearest")
        for along, key, axis, values in ((axes.xaxis, first, x, xs), (axes.yaxis, second, y, ys)):
            factor, text = _axis_label(key, axis)
            ticks = some_of(len(values), 6)
            along.set_ticks(ticks, [number(values[k] / factor, 3) for k in ticks])
            along.set_label_text(label(text))
        keys = [Patch(fc=shade, label=verdict or "no result") for verdict, shade in SHADES.items()]
        axes.legend(handles=keys, fontsize=7, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1)

    return panel(name, draw, right=0.78)


def _percentage(group: str, name: str, point: Point) -> float | None:
    value = _entry(point, group, name, GROUPS[group][1])
    return None if value is None else 100 * float(value)


def _value(name: str, entry: int, point: Point) -> float | None:
    return None if point["error"] else float(np.ravel(point["quantities"][name]["fem"])[entry])


def report(data: dict[str, Any]) -> Document:
    points, axes = data["points"], data["axes"]
    solved = [point for point in points if not point["error"]]
    good = sum(point["verified"] for point in points)
    text = f"{good} of {len(points)} points are verified" + (
        f", and {len(points) - len(solved)} failed" if len(solved) < len(points) else ""
    )
    found = [Finding("good" if data["verified"] else "bad", text + ".")]
    found += [Finding("bad", f"The first failure: {point['error']}") for point in points if point["error"]][:1]
    blocks: list[Block] = []
    if solved:
        first, tolerance = solved[0], 100 * solved[0]["tolerance"]
        name = next((key for key, q in first["quantities"].items() if q.get("derived")), first["main_quantity"])
        quantity = first["quantities"][name]
        labels, strongest = quantity["labels"] or ["finite elements"], int(np.abs(np.ravel(quantity["fem"])).argmax())
        chosen = sorted({*some_of(len(labels), 5), strongest}) if len(axes) == 1 else [strongest]
        entries = {labels[k]: partial(_value, name, k) for k in chosen}
        title = spoken(name).capitalize() + f" at {labels[strongest]}" * (len(axes) > 1 and bool(quantity["labels"]))
        chart = _curves(data, title, f"{spoken(name)} ({quantity['unit']})", dict(entries))
        blocks += [Heading("Finite elements"), Figure("quantity", "The real device.", [chart])]
    for group, (sort, measure) in GROUPS.items():
        if not (names := _names(solved, group)):
            continue
        for name in names:
            counts = Counter(_entry(point, group, name, "verdict") for point in solved)
            tone: Tone = "good" if counts["holds"] == len(solved) else "bad" if counts["fails"] else "unsure"
            states = (("fails", "fails"), ("inconclusive", "is inconclusive"))
            others = "".join(f", and {says} at {counts[state]}" for state, says in states if counts[state])
            found.append(
                Finding(
                    tone,
                    f"The {sort} {name} holds at {counts['holds']} of {len(solved)} points{others}.",
                )
            )
        charts = [
            _curves(
                data, name, f"{measure} (%)", {"": partial(_percentage, group, name)}, levels=[tolerance, -tolerance]
            )
            for name in names
        ]
        blocks += [
            Heading(group.capitalize()),
            Figure(group, f"The largest {measure} at each point. Dotted lines are the tolerance.", charts),
        ]
        if len(axes) == 2:
            caption = f"Where each {sort} is within the tolerance. Any numbers are the {measure} in per cent."
            blocks.append(Figure(f"{group}-map", caption, [_map(data, group, name) for name in names]))
    shown = [
        (group, name)
        for group in (["models"] if _names(solved, "models") else GROUPS)
        for name in _names(solved, group)
    ]
    rows = [
        [
            *(with_unit(point["values"][key], axis["unit"]) for key, axis in axes.items()),
            *(percent(_entry(point, group, name, GROUPS[group][1])) for group, name in shown),
            point["error"] or ("verified" if point["verified"] else "not verified"),
        ]
        for point in points
    ]
    headers = [*axes, *(name for _, name in shown), "status"]
    summary = Table(
        f"Largest errors{' at some of the points' * (len(rows) > 12)}.",
        headers,
        [rows[k] for k in some_of(len(rows), 12)],
    )
    blocks += [Table("Every point", headers, rows, folded=True)]
    blocks += reproduction(data, [f"--vary={key}={','.join(map(repr, axis['values']))}" for key, axis in axes.items()])
    return Document(
        title_of(data, "Sweep"), found, blocks, summary, lambda: {"sweep.csv": _csv(data), **case_file(data)}
    )
