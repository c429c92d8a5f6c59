"""`converge`: how the answer settles as each source of error is refined."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from comparisons.commands.result import Result, delivered
from comparisons.loading import CaseLike, load_case
from comparisons.reports.converge import report
from comparisons.studies.converge.study import convergence
from comparisons.studies.progress import Progress, silent


def converge(
    case: CaseLike,
    *,
    studies: Sequence[str] | None = None,
    order: int = 2,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Study "mesh" size (at this `order`), element "order", "domain" size and "time" step; by default all that apply.

    The result is verified if the main quantity converges in every study.
    """
    loaded = load_case(case)
    record = convergence(loaded, [studies] if isinstance(studies, str) else studies or (), order, progress)
    return delivered(record, partial(report, record), loaded, out, progress)
