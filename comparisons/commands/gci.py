"""`gci`: the convergence of a table of results."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from comparisons.commands.result import Result, delivered
from comparisons.reports.gci import report
from comparisons.studies.gci import Exact, analyse_table
from comparisons.studies.progress import Progress, silent


def gci(
    file: str | Path,
    *,
    dimension: int | None = None,
    columns: Sequence[str] | None = None,
    exact: Exact | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Analyse each quantity, or only `columns`, in a table with a column `h`, or `cells` and a `dimension`.

    The result is verified only if every quantity has an observed order of at least 0.25, and approaches its `exact`
    value if one is given: by column, or alone for a single quantity. A bare number is in the column's unit.
    """
    progress(f"Reading {file}")
    record = analyse_table(Path(file), dimension, [columns] if isinstance(columns, str) else columns or (), exact)
    return delivered(record, partial(report, record), None, out, progress)
