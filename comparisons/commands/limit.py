"""`limit`: where an assumption starts or stops holding."""

from functools import partial
from pathlib import Path

from comparisons.commands.result import Result, delivered
from comparisons.loading import CaseLike, load_case
from comparisons.reports.limit import report
from comparisons.studies.limit import find_limit
from comparisons.studies.progress import Progress, silent


def limit(
    case: CaseLike,
    assumption: str,
    vary: str,
    *,
    bracket: tuple[float | str, float | str] | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Find where, as the dotted key `vary` changes, `assumption` starts or stops holding.

    The result is verified if every crossing is certain to 0.1 %, or if there is none and every verdict is conclusive.
    """
    loaded = load_case(case)
    record = find_limit(loaded, assumption, vary, bracket, progress)
    return delivered(record, partial(report, record), loaded, out, progress)
