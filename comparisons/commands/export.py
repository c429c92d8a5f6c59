"""`export`: a case for another solver."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from comparisons.cases.parameters import Unit
from comparisons.commands.check import Source, number
from comparisons.commands.result import Result, delivered
from comparisons.errors import InputError
from comparisons.loading import CaseLike, load_case
from comparisons.readers.arrays import from_arrays
from comparisons.readers.formats import load
from comparisons.readers.options import ExportOptions
from comparisons.reports.export import report
from comparisons.studies.export.study import Request, export_case
from comparisons.studies.progress import Progress, silent, solving

REACH = Unit("", 2, 1e6, zero=False)
MOST_HALVINGS = 8


def export(
    case: CaseLike,
    *,
    refine: int = 0,
    order: int = 1,
    reach: float | None = None,
    at: Source | None = None,
    coordinates: Sequence[str] | None = None,
    length_unit: str | None = None,
    axis: str | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """A geometry and a mesh for Gmsh, with a sheet of materials, conditions and expected values. `out` gets the files.

    Each step of `refine` halves the cells, `order` 2 curves them, and open space ends at `reach` sizes of the device.
    `at` is a table or an array of points, at which `reference.csv` gives the potential and the field.
    """
    loaded = load_case(case)
    if not isinstance(refine, int) or abs(refine) > MOST_HALVINGS:
        raise InputError(f"--refine: give how often to halve the cells, as a whole number up to {MOST_HALVINGS}")
    if order not in (1, 2):
        raise InputError("--order: give 1 for straight cells, or 2 for curved ones")
    reach = None if reach is None else number("--reach", REACH, reach)
    points, in_a_file = None, False
    if isinstance(at, str | os.PathLike):
        points, in_a_file = load(Path(at)), True
    elif at is not None:
        points = from_arrays("arrays", at, loaded.axes)
    given = {"refine": refine, "order": order, "reach": reach, "at": points and str(points.path)}
    options = given | {"coordinates": coordinates, "length_unit": length_unit, "axis": axis}
    reading = ExportOptions(coordinates=coordinates, length_unit=length_unit, bare_is_si=not in_a_file)
    request = Request(refine, order, reach, points, reading, axis, {k: v for k, v in options.items() if v is not None})
    with solving(loaded._source):
        record, exported = export_case(loaded, request, progress)
    return delivered(record, partial(report, record, exported), loaded, out, progress)
