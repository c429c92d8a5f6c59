"""What a file of results holds, before any of it is chosen or converted. Each format's reader produces this."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from comparisons.errors import InputError
from comparisons.readers.tables import Table

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Series:
    """A column, or an array on a mesh's points: `values` is (n,), or (n, components) for a vector."""

    header: str
    name: str
    unit: str | None
    values: Array
    parameters: str = ""
    """As in COMSOL's headings: `t=0.1, gap=2`."""
    fault: str | None = None
    """Why it cannot be used, and the remedy."""


@dataclass(frozen=True, eq=False)
class Dataset:
    path: Path
    series: tuple[Series, ...]
    coordinates: tuple[str, ...] | None = None
    """The headers of the series that the format says are coordinates."""
    lines: NDArray[np.intp] | None = None
    """Each point's line in a text file."""
    weights: Array | None = None
    """Area or volume per point, in the file's length unit to the power `cell_dimension`."""
    cell_dimension: int = 0
    cell_count: int | None = None
    notes: tuple[str, ...] = ()

    def numbers(self, series: Series) -> Array:
        """A series' values, provided that each is a finite number or missing."""
        if series.fault:
            raise InputError(f'{self.path}: "{series.header}", {series.fault}')
        self.require(series, ~np.isinf(series.values), "is infinite; remove the point, or write NaN for no value")
        return series.values

    def require(self, series: Series, good: NDArray[np.bool_], complaint: str) -> None:
        if not good.all():
            row = int(np.argwhere(~good)[0, 0])
            place = f"point {row}" if self.lines is None else f"line {self.lines[row]}"
            raise InputError(f'{self.path}: "{series.header}", {place}: {complaint}')


def from_table(table: Table) -> Dataset:
    series = (Series(c.header, c.name, c.unit, c.values, c.parameters, c.fault) for c in table.columns)
    return Dataset(table.path, tuple(series), lines=table.lines)
