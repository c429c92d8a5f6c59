"""Results on a mesh: the area or volume that each point stands for."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparisons.errors import InputError
from comparisons.readers.dataset import Array, Dataset, Series
from comparisons.readers.tables import split_heading

Block = tuple[str, NDArray[Any]]
"""meshio's name for a type of cell, and the cells' points, corners first."""

# Each shape as triangles or tetrahedra of its corners, in VTK's order.
_SIMPLICES: dict[str, list[tuple[int, ...]]] = {
    "triangle": [(0, 1, 2)],
    "quad": [(0, 1, 2), (0, 2, 3)],
    "pixel": [(0, 1, 2), (1, 3, 2)],
    "tetra": [(0, 1, 2, 3)],
    "pyramid": [(0, 1, 2, 4), (0, 2, 3, 4)],
    "wedge": [(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)],
    "hexahedron": [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
}
_CHUNK = 200_000


@contextmanager
def damaged_as_input_error(path: Path, kind: str) -> Iterator[None]:
    """meshio meets damage with any exception at all, often without text."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(f"{type(error).__name__} {error}".split())[:200]
        raise InputError(f"{path}: is damaged, or not a {kind} file ({detail}); export it again") from None


def point_series(header: str, values: NDArray[Any], time: float | None = None) -> Series:
    name, unit, parameters = split_heading(header)
    parameters = parameters if time is None else f"t={time!r} s"
    if np.iscomplexobj(values):
        return Series(header, name, unit, np.zeros(0), parameters, "is complex; export real values")
    columns = np.asarray(values, dtype=np.float64).reshape(len(values), -1)
    return Series(header, name, unit, columns[:, 0] if columns.shape[1] == 1 else columns, parameters)


def cell_series(header: str) -> Series:
    name, unit, _ = split_heading(header)
    return Series(header, name, unit, np.zeros(0), fault="is not given at the points; export it as point data")


def on_mesh(
    path: Path, points: NDArray[Any], blocks: Iterable[Block], arrays: Sequence[Series], notes: Sequence[str] = ()
) -> Dataset:
    """A dataset whose coordinates are x, y and z; or x and y, if the cells are flat and z is zero throughout."""
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError(f"{path}: holds no points in two or three dimensions; export the mesh with the data")
    for series in arrays:
        if not series.fault and len(series.values) != len(points):
            raise InputError(
                f'{path}: "{series.header}" has {len(series.values):,} values for {len(points):,} points; '
                "export the file again"
            )
    notes = list(notes)
    if points.dtype.itemsize < 8:
        notes.append("The file is in single precision, so it holds about 7 digits.")
    position = np.zeros((len(points), 3))
    position[:, : points.shape[1]] = points

    solid: dict[int, list[tuple[Sequence[tuple[int, ...]], NDArray[Any]]]] = {0: []}
    for kind, cells in blocks:
        if simplices := _simplices(kind, cells):
            if cells.min() < 0 or cells.max() >= len(points):
                raise InputError(f"{path}: a cell refers to a point that the file lacks; export it again")
            solid.setdefault(len(simplices[0]) - 1, []).append((simplices, cells.astype(np.intp, copy=False)))
        elif not any(word in kind.lower() for word in ("vertex", "line", "curve")):
            notes.append(f"Cells of type {kind} cannot be measured, so all points weigh the same.")
            solid = {0: []}
            break
    dimension = max(solid)
    weights = np.zeros(len(points))
    for simplices, cells in solid[dimension]:
        for first in range(0, len(cells), _CHUNK):
            chunk = cells[first : first + _CHUNK]
            measure = sum(_measure(position[chunk[:, simplex]]) for simplex in simplices)
            np.add.at(weights, chunk.ravel(), np.repeat(measure / cells.shape[1], cells.shape[1]))

    axes = ("x", "y") if dimension < 3 and not position[:, 2].any() else ("x", "y", "z")
    if len(axes) < points.shape[1]:
        notes.append("z is zero throughout, so the file is taken as two-dimensional; --coordinates x,y,z keeps z.")
    coordinates = [Series(axis, axis, None, position[:, k]) for k, axis in enumerate("xyz")]
    return Dataset(
        path,
        (*coordinates, *(series for series in arrays if series.name.lower() not in ("x", "y", "z"))),
        coordinates=axes,
        weights=weights if dimension else None,
        cell_dimension=dimension,
        cell_count=sum(len(cells) for _, cells in solid[dimension]) or None,
        notes=tuple(notes),
    )


def _simplices(kind: str, cells: NDArray[Any]) -> Sequence[tuple[int, ...]]:
    if kind.startswith("polygon"):
        return [(0, k, k + 1) for k in range(1, cells.shape[1] - 1)]
    return next((simplices for shape, simplices in _SIMPLICES.items() if shape in kind.lower()), [])


def _measure(corners: Array) -> Array:
    edges = corners[:, 1:] - corners[:, :1]
    normal = np.cross(edges[:, 0], edges[:, 1])
    size = np.linalg.norm(normal, axis=1) if edges.shape[1] == 2 else np.abs((normal * edges[:, 2]).sum(axis=1))
    return np.asarray(size / math.factorial(edges.shape[1]))
