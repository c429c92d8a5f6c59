"""`sweep`: model error over a grid of parameters, saved point by point so that it can be resumed."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from comparisons import limits
from comparisons.cases.base import Case
from comparisons.commands.result import FORMAT, Result, strict, versions
from comparisons.errors import InputError
from comparisons.loading import CaseLike, dump, load_case, numeric_key
from comparisons.output import write_whole, writing
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.run.assessment import Assessment
from comparisons.studies.workers import complete

Values = str | Sequence[float | str]
KEPT = ("verified", "main_quantity", "tolerance", "quantities", "assumptions", "models")


def sweep(
    case: CaseLike,
    vary: Mapping[str, Values],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Assess a case at every combination of the values in `vary`.

    Values are a list, or text: "FROM:TO:N", "FROM:TO:N:log" or "A,B,C". Points run in `jobs` local processes, or on
    the Dask cluster at `scheduler`. Each is saved under `out` as it finishes, and the same call reuses it.
    """
    from comparisons.reports.sweep import report

    loaded = load_case(case)
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: holds no key; give a mapping such as {"air_gap": "5um:50um:10"}')
    axes = {key: _axis(loaded, key, values) for key, values in vary.items()}
    if (count := math.prod(len(axis["values"]) for axis in axes.values())) > limits.SWEEP_POINTS:
        raise InputError(f"--vary: that is {count:,} points, and the limit is {limits.SWEEP_POINTS:,}; use fewer")
    settings = [dict(zip(axes, values, strict=True)) for values in product(*(axis["values"] for axis in axes.values()))]
    store = _Store(None if out is None else Path(out) / "points", loaded)
    points = {k: point for k, setting in enumerate(settings) if (point := store.read(setting))}
    reused = len(points)
    tasks = {k: partial(assess, dump(loaded), setting) for k, setting in enumerate(settings) if k not in points}
    with closing(complete(tasks, jobs, scheduler)) as finished:
        for k, point in finished:
            if isinstance(point, BaseException):  # no fault of the case, so the next run tries it again
                point = {"verified": False, "error": f"{type(point).__name__}: {point}"}
            else:
                store.write(settings[k], point)
            points[k] = point
            progress(f"{len(points)} of {count} points are done")
    data = {
        "kind": loaded.kind,
        "verified": all(point["verified"] for point in points.values()),
        "axes": axes,
        "reused": reused,
        "points": [{"values": setting, **points[k]} for k, setting in enumerate(settings)],
        "case": dump(loaded),
    }
    return Result._of("sweep", data, report, out, progress)


def assess(case: dict[str, Any], setting: dict[str, float]) -> dict[str, Any]:
    """One point, in a worker."""
    try:
        with solving("case"):
            data = Assessment(load_case(case, load_case(case).carried(setting)), fields=False).data()
    except InputError as error:
        return {"verified": False, "error": str(error).removeprefix("case: ")}
    return {**strict({key: data[key] for key in KEPT}), "error": None}


def _axis(case: Case, key: str, given: Values) -> dict[str, Any]:
    unit, log = numeric_key(case, key), False
    try:
        if isinstance(given, str) and ":" in given:
            start, stop, count, log = _range(given)
            ends = unit.parse_all([start, stop])
            if log and ends[0] * ends[1] <= 0:
                raise ValueError("a logarithmic range cannot reach or cross zero; change an end")
            # Rounded, so that a finer range shares its points with a coarser one and reuses them.
            values = [
                float(f"{value:.13g}") for value in (np.geomspace if log else np.linspace)(ends[0], ends[1], count)
            ]
        else:
            items = given.strip("[] ").split(",") if isinstance(given, str) else np.array(given, dtype=object).tolist()
            values = unit.parse_all(items[: limits.SWEEP_POINTS + 1])
            log = min(values) > 0 and max(values) > 50 * min(values)
    except ValueError as error:
        raise InputError(f"{case._source}: --vary {key}: {error}") from None
    return {"unit": unit.symbol, "log": log, "values": list(dict.fromkeys(values))}


def _range(text: str) -> tuple[str, str, int, bool]:
    parts = [part.strip() for part in text.split(":")]
    spacing = parts.pop().lower() if len(parts) == 4 else "lin"
    if len(parts) != 3 or spacing not in ("lin", "linear", "log") or not parts[2].isdecimal():
        raise ValueError(f'"{text}" is not a range; write FROM:TO:N or FROM:TO:N:log, as in 5um:50um:10')
    if len(parts[2]) > 9 or not 1 <= int(parts[2]) <= limits.SWEEP_POINTS:
        raise ValueError(f"give from 1 to {limits.SWEEP_POINTS:,} points")
    return parts[0], parts[1], int(parts[2]), spacing == "log"


class _Store:
    """A file for each point, named by a digest of all that its answer depends on, so that none is ever stale."""

    def __init__(self, folder: Path | None, case: Case) -> None:
        self.folder, self.case = folder, dump(case)
        del self.case["title"]
        self.context = [
            versions()["verifield"],
            *(hashlib.sha256(path.read_bytes()).hexdigest() for path in case.inputs().values()),
        ]

    def _path(self, folder: Path, setting: dict[str, float]) -> Path:
        identity = json.dumps([self.context, self.case, setting], sort_keys=True)
        return folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"

    def read(self, setting: dict[str, float]) -> dict[str, Any] | None:
        """`None` if the point is missing or damaged."""
        try:
            point = dict(json.loads(self._path(self.folder, setting).read_bytes())["point"]) if self.folder else None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return (
            point
            if point and {"verified", "error"} <= point.keys() and (point["error"] or set(KEPT) <= point.keys())
            else None
        )

    def write(self, setting: dict[str, float], point: dict[str, Any]) -> None:
        if self.folder:
            with writing(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                write_whole(
                    self._path(self.folder, setting), json.dumps({"format": FORMAT, "values": setting, "point": point})
                )
