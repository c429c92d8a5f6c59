"""`run`: one case, from its file to its report."""

from pathlib import Path

from comparisons.loading import CaseLike, load_case
from comparisons.result import Result
from comparisons.studies.assessment import Assessment
from comparisons.studies.progress import Progress, silent, solving


def run(case: CaseLike, *, out: str | Path | None = None, progress: Progress = silent) -> Result:
    """Solve a case, verify the solution, and measure each model's error. Writes the report if `out` is given."""
    from comparisons.reports.run import report

    loaded = load_case(case)
    with solving(loaded._source):
        assessment = Assessment(loaded, progress)
    return Result._of("run", assessment.data(), lambda data: report(data, assessment), out, progress)
