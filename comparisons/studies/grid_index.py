"""`gci`: order, extrapolation and grid convergence index for a table from any solver."""

from dataclasses import asdict
from pathlib import Path

from comparisons.errors import InputError
from comparisons.readers.grids import read_grids
from comparisons.result import Result
from comparisons.studies.progress import Progress, silent
from comparisons.studies.sequences import analyse

SETTLING = ("monotonic", "oscillating")


def gci(
    file: str | Path, *, dimension: int | None = None, out: str | Path | None = None, progress: Progress = silent
) -> Result:
    """Analyse each quantity in a table with a column `h`, or `cells` and a `dimension`.

    The result is verified only if every quantity has an observed order.
    """
    from comparisons.reports.grid_index import report

    progress(f"Reading {file}")
    h, columns = read_grids(Path(file), dimension)
    if len(h) < 3:
        raise InputError(f"{file}: has {len(h)} grids, and an order needs three; add a row")
    order = h.argsort()
    quantities = {name: {**asdict(analyse(h, values)), "values": values[order]} for name, values in columns.items()}
    data = {
        "verified": all(q["behaviour"] in SETTLING and q["order"] is not None for q in quantities.values()),
        "file": str(file),
        "dimension": dimension,
        "h": h[order],
        "quantities": quantities,
    }
    return Result._of("gci", data, report, out, progress)
