"""The report of `sweep` as a whole."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.fields import Array
from comparisons.formatting import listing, percent, prefix, some_of, spoken, titled, with_unit
from comparisons.reports.document import Block, Document, Figure, Finding, Folded, Heading, Table, Tone
from comparisons.reports.provenance import case_file, reproduction
from comparisons.reports.sweep.figures import curves, error_map
from comparisons.reports.sweep.table import sweep_csv
from comparisons.results.record import Verdict
from comparisons.results.sweep import FailedPoint, Point, SolvedPoint, Sweep

MOST_ROWS = 12
MOST_ENTRIES = 5


@dataclass(frozen=True)
class _Course:
    """A model's error or an assumption's effect over the sweep."""

    name: str
    shares: Array
    """One for each point; NaN where there is none."""
    verdicts: Counter[Verdict]
    minor: bool


def _courses(sweep: Sweep) -> tuple[list[_Course], list[_Course]]:
    models: dict[str, _Course] = {}
    assumptions: dict[str, _Course] = {}

    def note(group: dict[str, _Course], name: str, k: int, share: float, verdict: Verdict, minor: bool) -> None:
        if name not in group:
            group[name] = _Course(name, np.full(len(sweep.points), np.nan), Counter(), minor)
        group[name].shares[k] = share
        group[name].verdicts[verdict] += 1

    for k, point in enumerate(sweep.points):
        if isinstance(point, SolvedPoint):
            for name, model in point.models.items():
                note(models, name, k, model.error, model.verdict, model.minor)
            for name, entry in point.assumptions.items():
                if not entry.minor:
                    note(assumptions, name, k, entry.effect, entry.verdict, False)
    return list(models.values()), list(assumptions.values())


def report(sweep: Sweep) -> Document:
    models, assumptions = _courses(sweep)
    leading = [course for course in models if not course.minor]
    found = [_lead(sweep)]
    if failure := next((point for point in sweep.points if isinstance(point, FailedPoint)), None):
        found.append(Finding("bad", f"The first failure: {failure.error}"))
    found += [_finding("model", course) for course in leading]
    found += [_finding("assumption", course) for course in assumptions]
    blocks: list[Block] = []
    if leading:
        blocks += [Heading("Models"), *_figures(sweep, "models", "error", leading)]
    if variations := [course for course in models if course.minor]:
        inside = [
            *(_finding("model", course) for course in variations),
            *_figures(sweep, "variations", "error", variations),
        ]
        blocks.append(Folded(f"Variations of a model: {listing(course.name for course in variations)}", inside))
    if assumptions:
        blocks += [Heading("Assumptions"), *_figures(sweep, "assumptions", "effect", assumptions)]
    if sweep.solved:
        blocks += [Heading("Finite elements"), _quantity(sweep)]
    every = _table(sweep, leading or assumptions)
    some = [every.rows[k] for k in some_of(len(every.rows), MOST_ROWS)]
    summary = Table(
        f"Largest errors{' at some of the points' if len(some) < len(every.rows) else ''}.", every.headers, some
    )
    arguments = [f"--vary={key}={','.join(map(repr, axis.values))}" for key, axis in sweep.axes.items()]
    blocks += [every, *reproduction(sweep, arguments)]
    return Document(
        f"Sweep: {sweep.title}", found, blocks, summary, lambda: {"sweep.csv": sweep_csv(sweep), **case_file(sweep)}
    )


def _shown(sweep: Sweep) -> tuple[str, int]:
    """The quantity that the report follows, and its largest entry."""
    first = sweep.solved[0]
    name = next((name for name, quantity in first.quantities.items() if quantity.derived), first.main_quantity)
    return name, int(np.nan_to_num(np.abs(first.quantities[name].fem)).argmax())


def _values(sweep: Sweep, name: str, entry: int) -> Array:
    return np.array(
        [p.quantities[name].fem.flat[entry] if isinstance(p, SolvedPoint) else np.nan for p in sweep.points]
    )


def _lead(sweep: Sweep) -> Finding:
    count, solved = len(sweep.points), sweep.solved
    text = f"{sum(point.verified for point in sweep.points)} of {count} points are verified"
    if len(solved) < count:
        text += f", and {count - len(solved)} failed"
    if solved:
        name, entry = _shown(sweep)
        quantity, values = solved[0].quantities[name], _values(sweep, name, entry)
        if np.isfinite(values).any():
            low, high = (with_unit(end, quantity.unit) for end in (np.nanmin(values), np.nanmax(values)))
            which = f" ({quantity.labels[entry]})" if quantity.labels else ""
            text += f": the {spoken(name)}{which} " + (f"is {low}" if low == high else f"runs from {low} to {high}")
    if omitted := list(dict.fromkeys(caveat for point in solved for caveat in point.not_covered or ())):
        text += f"; the uncertainty leaves out {listing(omitted[:3])}"
    return Finding("good" if sweep.verified else "bad", f"{text}.")


def _finding(sort: str, course: _Course) -> Finding:
    counts = course.verdicts
    tone: Tone = "good" if counts["holds"] == counts.total() else "bad" if counts["fails"] else "unsure"
    text = f"The {sort} {course.name} holds at {counts['holds']} of {counts.total()} points"
    if counts["fails"]:
        text += f", and fails at {counts['fails']}, by up to {percent(np.nanmax(np.abs(course.shares)), False)}"
    if counts["inconclusive"]:
        text += f", and is inconclusive at {counts['inconclusive']}"
    return Finding(tone, f"{text}.")


def _figures(sweep: Sweep, group: str, measure: str, courses: Sequence[_Course]) -> list[Block]:
    tolerance, blocks = 100 * sweep.solved[0].tolerance, list[Block]()
    if len(sweep.axes) == 2:
        caption = (
            f"The largest {measure} at each point, in per cent. A heavy line parts the points within the tolerance "
            "from those outside it; grey has no result."
        )
        maps = [error_map(sweep, course.name, 100 * course.shares, tolerance) for course in courses]
        blocks.append(Figure(f"{group}-map", caption, maps))
    charts = [
        curves(sweep, course.name, f"{measure} (%)", {"": 100 * course.shares}, [tolerance, -tolerance])
        for course in courses
    ]
    return [*blocks, Figure(group, f"The largest {measure} at each point. Dotted lines are the tolerance.", charts)]


def _quantity(sweep: Sweep) -> Figure:
    name, strongest = _shown(sweep)
    quantity = sweep.solved[0].quantities[name]
    labels, title, chosen = quantity.labels or [""], titled(name), [strongest]
    if len(sweep.axes) == 1:
        chosen = sorted({*some_of(len(labels), MOST_ENTRIES).tolist(), strongest})
    elif quantity.labels:
        title += f" at {labels[strongest]}"
    factor, unit = prefix(abs(quantity.fem.flat[strongest]), quantity.unit)
    lines = {labels[k]: _values(sweep, name, k) / factor for k in chosen}
    return Figure("quantity", "The real device.", [curves(sweep, title, spoken(name) + (unit and f" ({unit})"), lines)])


def _status(point: Point) -> str:
    if isinstance(point, FailedPoint):
        return point.error
    status = "verified" if point.verified else "not verified"
    return (
        f"{status}; no value: {point.main.reason}" if np.isnan(point.main.fem).all() and point.main.reason else status
    )


def _table(sweep: Sweep, courses: Sequence[_Course]) -> Table:
    headers, columns = (
        [*sweep.axes],
        [[with_unit(p.values[key], a.unit) for p in sweep.points] for key, a in sweep.axes.items()],
    )
    if sweep.solved:
        name, entry = _shown(sweep)
        quantity = sweep.solved[0].quantities[name]
        headers.append(spoken(name) + (f" ({quantity.labels[entry]})" if quantity.labels else ""))
        columns.append([with_unit(value, quantity.unit, 5) for value in _values(sweep, name, entry)])
    headers += [*(course.name for course in courses), "status"]
    columns += [[percent(share) for share in course.shares] for course in courses]
    columns.append([_status(point) for point in sweep.points])
    return Table("Every point", headers, list(zip(*columns, strict=True)), folded=True)
