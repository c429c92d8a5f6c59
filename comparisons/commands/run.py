"""`run`: one case, from its file to its report."""

from pathlib import Path

from comparisons.commands.result import Result
from comparisons.loading import CaseLike, load_case
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.run.assessment import Assessment


def run(case: CaseLike, *, out: str | Path | None = None, progress: Progress = silent) -> Result:
    """Solve a case, verify the solution, and measure each model's error. Writes the report if `out` is given."""
    from comparisons.reports.run import report

    loaded = load_case(case)
    with solving(loaded._source):
        assessment = Assessment(loaded, progress)
    return Result._of("run", assessment.data(), lambda data: report(data, assessment), out, progress)
