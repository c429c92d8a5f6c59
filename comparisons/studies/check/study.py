"""`check`: another solver's exported field against the exact solution, or against our finite elements."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons import limits
from comparisons.cases.base import Case
from comparisons.cases.parameters import TOLERANCE, Unit
from comparisons.commands.result import Result
from comparisons.errors import InputError
from comparisons.loading import CaseLike, dump, load_case
from comparisons.readers.exports import Export, read_export
from comparisons.readers.formats import load
from comparisons.readers.options import ExportOptions
from comparisons.studies.check.frames import place
from comparisons.studies.check.judging import Judged
from comparisons.studies.check.reference import Reference
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.sampling import Sample, some_of
from comparisons.studies.sequences import error_order


def check(
    case: CaseLike,
    files: str | Path | Sequence[str | Path],
    *,
    tolerance: float | str | None = None,
    coordinates: Sequence[str] | None = None,
    potential: str | None = None,
    field: Sequence[str] | None = None,
    length_unit: str | None = None,
    potential_unit: str | None = None,
    field_unit: str | None = None,
    time_unit: str | None = None,
    origin: Sequence[float | str] | None = None,
    time: float | str | None = None,
    axis: str | None = None,
    ratio: float | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Compare exported files with the reference, point by point. The options say what a file does not.

    Several files are successive meshes: they give the observed order, and the finest is judged. Their sizes come from
    their counts of cells or points, unless they are listed coarsest first with a `ratio` between them.
    """
    from comparisons.reports.check import report

    loaded = load_case(case)
    paths = [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]
    if not 1 <= len(paths) <= limits.GRIDS:
        raise InputError(f"FILE: give from 1 to {limits.GRIDS} files")
    if ratio is not None and not 1 < ratio <= 100:
        raise InputError("--ratio: give how many times finer each mesh is than the one before, between 1 and 100")
    allowed = _number("--tolerance", TOLERANCE, loaded.tolerance if tolerance is None else tolerance)
    given: dict[str, Any] = {
        "coordinates": coordinates,
        "potential": potential,
        "field": field,
        "length_unit": length_unit,
        "potential_unit": potential_unit,
        "field_unit": field_unit,
        "time_unit": time_unit,
        "origin": origin and [_number("--origin", Unit("", negative=True), value) for value in origin],
        "time": None if time is None else _number("--time", Unit("s"), time),
    }
    options = ExportOptions(
        **{k.replace("time", "moment") if k == "time" else k: v for k, v in given.items()},
        si_units=(loaded.words.potential_unit, loaded.words.field_unit),
    )
    entries, drawn = [], []
    references: dict[tuple[float, ...], Reference] = {}
    with solving(loaded._source):
        completed = loaded.completed()
        for path in paths:
            progress(f"Reading {path}")
            export = read_export(load(path), options)
            placed = place(path, export, completed.view().axes, axis)
            timed = _at_times(path, completed, export)
            if (times := tuple(timed.moments or ())) not in references:
                references[times] = Reference(timed, progress)
            reference = references[times]
            judged = Judged(export, placed, reference, allowed)
            entry = {"file": str(path), "reference": "exact" if reference.formula else "fem", **judged.entry}
            entry["dimension"] = max(1, int(np.count_nonzero(np.ptp(export.points, axis=1))))
            drawn.append(judged.drawn())
            del judged
            if entry["verdict"] != "holds" and not entry["mistakes"]:
                entry["mistakes"] = _wrong_length_unit(path, export, reference, axis)
            entries.append(entry)
    h = [ratio**-k if ratio else (e["cells"] or e["points"]) ** (-1 / e["dimension"]) for k, e in enumerate(entries)]
    finest = len(h) - 1 - int(np.argmin(h[::-1]))
    successive = len(set(h)) == len(h)
    data = {
        "kind": loaded.kind,
        "passed": all(e["used"] for e in entries)
        and all(e["verdict"] == "holds" for e in ([entries[finest]] if successive else entries)),
        "tolerance": allowed,
        "finest": finest,
        "files": [{**entry, "h": size} for entry, size in zip(entries, h, strict=True)],
        "orders": _orders(entries, h) if successive and len(h) > 1 else None,
        "options": {
            name: value for name, value in {**given, "axis": axis, "ratio": ratio}.items() if value is not None
        },
        "case": dump(loaded),
    }
    return Result._of(
        "check",
        data,
        lambda data: report(
            data, Sample(reference.case, reference.solution), reference.solution.problem, drawn[finest]
        ),
        out,
        progress,
    )


def _number(flag: str, unit: Unit, given: float | str) -> float:
    try:
        return unit.parse(given)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _at_times(path: Path, case: Case, export: Export) -> Case:
    """The case at the file's times."""
    if case.moments is None and len(export.potential) > 1:
        raise InputError(f"{path}: holds {len(export.potential)} times, and the case is static; choose one with --time")
    if case.moments and export.moments is None and len(case.moments) > 1:
        raise InputError(f"{path}: names no time, and the case has several; say which with --time, as in --time 10s")
    return (
        case if case.moments is None or export.moments is None else load_case(case, {"times": export.moments.tolist()})
    )


def _wrong_length_unit(path: Path, export: Export, reference: Reference, axis: str | None) -> list[dict[str, object]]:
    """Whether the potential would be right had the coordinates been in another unit."""
    few: Array = some_of(export.points.shape[1], 300)
    for factor in (1e-3, 1e3, 1e-6, 1e6, 1e-2, 1e-9):
        scaled = replace(
            export, points=export.points[:, few] * factor, potential=export.potential[:, few], field={}, weights=None
        )
        entry = Judged(scaled, place(path, scaled, reference.view.axes, axis), reference, 0.05).entry
        spread = np.isfinite(scaled.potential).any() and np.nanstd(scaled.potential / 1e100) > 0.1 * np.nanmax(
            np.abs(scaled.potential / 1e100)
        )
        if entry["used"] > len(few) / 2 and entry["verdict"] == "holds" and spread:
            text = f"The potential fits if the coordinates are multiplied by {factor:g}. Check the length unit."
            return [{"mistake": "length-unit", "factor": factor, "text": text}]
    return []


def _orders(entries: list[dict[str, Any]], h: list[float]) -> dict[str, Any]:
    shared = [name for name in entries[0]["l2"] if all(np.isfinite(entry["l2"].get(name, np.nan)) for entry in entries)]
    noise = max((entry["uncertainty"] or 0) if entry["reference"] == "fem" else 1e-10 for entry in entries)
    return {name: asdict(error_order(h, [entry["l2"][name] for entry in entries], noise=noise)) for name in shared}
