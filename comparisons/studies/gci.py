"""`gci`: order, extrapolation and grid convergence index for a table from any solver."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from comparisons.commands.result import Result
from comparisons.errors import InputError
from comparisons.readers.grids import read_grids
from comparisons.studies.progress import Progress, silent
from comparisons.studies.sequences import analyse

LEAST_ORDER = 0.25
SETTLING = ("monotonic", "oscillating")


def gci(
    file: str | Path,
    *,
    dimension: int | None = None,
    columns: Sequence[str] | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Analyse each quantity, or only `columns`, in a table with a column `h`, or `cells` and a `dimension`.

    The result is verified only if every quantity has an observed order of at least 0.25.
    """
    from comparisons.reports.gci import report

    progress(f"Reading {file}")
    h, table = read_grids(Path(file), dimension, columns or ())
    if len(h) < 3:
        raise InputError(f"{file}: has {len(h)} grids, and an order needs three; add a row")
    order = h.argsort()
    quantities = {name: {**asdict(analyse(h, values)), "values": values[order]} for name, values in table.items()}
    data = {
        "verified": all(q["behaviour"] in SETTLING and (q["order"] or 0) >= LEAST_ORDER for q in quantities.values()),
        "file": str(file),
        "dimension": dimension,
        "h": h[order],
        "quantities": quantities,
    }
    return Result._of("gci", data, report, out, progress)
