"""`run`: one case, from its file to its report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from comparisons.cases.formula import Formula
from comparisons.commands.result import Result, delivered
from comparisons.loading import CaseLike, load_case
from comparisons.reports.run.document import report
from comparisons.studies.cells import cell_fields
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.run.assessment import Assessment


def run(
    case: CaseLike, *, models: Sequence[Formula] = (), out: str | Path | None = None, progress: Progress = silent
) -> Result:
    """Solve a case, verify the solution, and measure each model's error. Writes the report if `out` is given.

    `models` are judged beside the case's own.
    """
    loaded = load_case(case, models=models)
    with solving(loaded._source):
        found = Assessment(loaded, progress)
        record, sampled = found.record(), found.sampled()
        cells = cell_fields(found.case, found.real.solutions[-1])
    return delivered(record, partial(report, record, sampled, found.supplement.charts, cells), loaded, out, progress)
