"""`validate`: from the bundled cases and the papers to one report."""

from functools import partial
from pathlib import Path

from comparisons import catalogue
from comparisons.commands.result import Result, delivered
from comparisons.reports.validate.document import report
from comparisons.studies.progress import Progress, silent
from comparisons.validation import papers
from comparisons.validation.tasks import gather


def validate(*, jobs: int | None = None, out: str | Path | None = None, progress: Progress = silent) -> Result:
    """Verify every bundled case, redraw the papers' figures and test their claims, on `jobs` processes.

    `verified` is false if a case or a figure fails, or anything crashes. A claim that does not hold is only a finding.
    Writes the report if `out` is given.
    """
    record = gather(catalogue.names(), papers.FIGURES, papers.CLAIMS, jobs, progress)
    return delivered(record, partial(report, record), None, out, progress)
