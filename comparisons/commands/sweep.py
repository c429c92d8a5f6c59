"""`sweep`: model error over a grid of parameters."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from comparisons.cases.base import Case
from comparisons.cases.formula import Formula
from comparisons.commands.result import Result, delivered, saved
from comparisons.loading import CaseLike, load_case
from comparisons.reports.sweep.document import report
from comparisons.studies.progress import Progress, silent
from comparisons.studies.sweep import Values, swept


def sweep(
    case: CaseLike,
    vary: Mapping[str, Values],
    *,
    models: Sequence[Formula] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Assess a case at every combination of the values in `vary`.

    Values are a list, or text: "FROM:TO:N", "FROM:TO:N:log" or "A,B,C". Points run in `jobs` local processes, or on
    the Dask cluster at `scheduler`. Each is saved under `out` as it finishes, and the same call reuses it, unless there
    are `models`: nothing shows whether a Python function has changed.
    """
    folder = None if out is None else Path(out)
    return saved(unsaved_sweep(load_case(case, models=models), vary, jobs, scheduler, folder, progress), out, progress)


def unsaved_sweep(
    case: Case,
    vary: Mapping[str, Values],
    jobs: int | None,
    scheduler: str | None,
    folder: Path | None,
    progress: Progress,
) -> Result:
    """With its points kept under `folder` but its report not yet written, so that the verdict can be shown first."""
    record = swept(case, vary, jobs, scheduler, folder, progress)
    return delivered(record, partial(report, record), case, None, progress)
