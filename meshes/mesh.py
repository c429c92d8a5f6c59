"""A mesh with named regions and boundaries, and the checks it passes before any solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from meshes.shapes import SIDES, Array, Shape, determinant, lattice, shape_functions, vertex_functions

BATCH = 4000
SMALLEST_CELL = 1e-12
"""Relative to its coordinates. Below this, rounding would deform a cell."""


class MeshError(ValueError):
    """A mesh cannot be built, read or solved on. The message names the cause."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles or quadrilaterals in the plane, or hexahedra, in metres.

    `points` (n, dimension) are the vertices, each used by a cell; `cells` (m, vertices) index them, in either sense of
    rotation. `regions` gives cell numbers, and each cell is in exactly one. `boundaries` gives sides, outer or
    interior, as rows of vertex numbers. The cells listed in `curved` follow `nodes` (curved, lattice, dimension), their
    positions at `lattice(shape, order)`; all others are straight.

    `periodic` (pairs, 2, 2) lists pairs of outer sides that are one side of a periodic device. Their ends correspond,
    and both run from the lower vertex number to the higher.
    """

    points: Array
    cells: Array
    regions: Mapping[str, Array]
    boundaries: Mapping[str, Array]
    order: int = 1
    curved: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    nodes: Array = field(default_factory=lambda: np.zeros((0, 0, 2)))
    periodic: Array = field(default_factory=lambda: np.zeros((0, 2, 2), dtype=int))

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def shape(self) -> Shape:
        shapes: dict[int, Shape] = {3: "triangle", 4: "quadrilateral", 8: "hexahedron"}
        return shapes[self.cells.shape[1]]

    @cached_property
    def curve_of(self) -> Array:
        """For each cell its row in `nodes`, or -1 if it is straight."""
        rows = np.full(len(self.cells), -1)
        rows[self.curved] = np.arange(len(self.curved))
        return rows

    @cached_property
    def region_of(self) -> Array:
        """For each cell the position of its region in `regions`."""
        return self.by_cell({name: k for k, name in enumerate(self.regions)}).astype(int)

    def copy(self) -> "Mesh":
        """With arrays of its own."""
        regions = {name: cells.copy() for name, cells in self.regions.items()}
        boundaries = {name: sides.copy() for name, sides in self.boundaries.items()}
        arrays = (self.curved.copy(), self.nodes.copy(), self.periodic.copy())
        return Mesh(self.points.copy(), self.cells.copy(), regions, boundaries, self.order, *arrays)

    def by_cell(self, values: Mapping[str, float]) -> Array:
        """Values given by region, as one for each cell; zero where none is given."""
        result = np.zeros(len(self.cells))
        for name, value in values.items():
            result[self.regions[name]] = value
        return result

    def transform(self, cells: Array, at: Array) -> tuple[Array, Array]:
        """Positions (cells, points, dimension) and Jacobians of the same reference points in each cell."""
        positions, jacobians = _spread(self.points[self.cells[cells]], *vertex_functions(self.shape, at))
        rows = self.curve_of[cells]
        if (bent := rows >= 0).any():
            tables = shape_functions(self.shape, self.order, at)
            positions[bent], jacobians[bent] = _spread(self.nodes[rows[bent]], *tables)
        return positions, jacobians

    def transform_each(self, cells: Array, at: Array) -> tuple[Array, Array]:
        """Position (points, dimension) and Jacobian of one reference point in each listed cell."""
        positions, jacobians = _pair(self.points[self.cells[cells]], *vertex_functions(self.shape, at))
        rows = self.curve_of[cells]
        curved = np.flatnonzero(rows >= 0)
        for bent in (curved[start : start + BATCH] for start in range(0, len(curved), BATCH)):
            tables = shape_functions(self.shape, self.order, at[bent])
            positions[bent], jacobians[bent] = _pair(self.nodes[rows[bent]], *tables)
        return positions, jacobians

    def side_keys(self, sides: Array) -> Array:
        """One integer for each row of vertex numbers, whatever their order. Three vertices fix a hexahedron's face."""
        ordered = np.sort(sides, axis=-1)[..., : self.dimension].astype(np.int64)
        return np.asarray(ordered @ len(self.points) ** np.arange(self.dimension))

    @cached_property
    def all_sides(self) -> Array:
        """Every side of every cell, in the order in which `owners` numbers them."""
        return np.asarray(self.cells[:, SIDES[self.shape]].reshape(-1, SIDES[self.shape].shape[1]))

    @cached_property
    def side_owners(self) -> Array:
        """The `owners` of `all_sides`."""
        return self.owners(self.all_sides)

    def among(self, boundaries: Iterable[str]) -> Array:
        """Which of `all_sides` belong to these boundaries."""
        keys = [np.zeros(0, int), *(self.side_keys(self.boundaries[name]) for name in boundaries)]
        return np.isin(self.side_keys(self.all_sides), np.concatenate(keys))

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        keys = self.side_keys(self.all_sides)
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def owners(self, sides: Array) -> Array:
        """For each side its two owners, as cell × sides-per-cell + local side; an outer side has the same one twice."""
        keys, order = self._sides
        wanted = self.side_keys(sides)
        first, last = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right") - 1
        if (last < first).any():
            raise MeshError("a boundary does not follow the sides of the cells; embed the curve in the surface")
        return np.column_stack([order[first], order[last]])

    def check(self) -> "Mesh":
        """Return the mesh itself, or raise `MeshError` for an empty group or a missing, inverted or repeated cell."""
        if not np.isfinite(self.points).all() or not np.isfinite(self.nodes).all():
            raise MeshError("some coordinates are not finite numbers")
        for name, members in (*self.regions.items(), *self.boundaries.items()):
            if not len(members):
                raise MeshError(f'the group "{name}" is empty')
        counts = np.bincount(np.concatenate([np.zeros(0, int), *self.regions.values()]), minlength=len(self.cells))
        if not len(self.cells) or (counts != 1).any():
            raise MeshError(f"{(counts != 1).sum()} of {len(counts)} cells are in no region or in several")
        for sides in self.boundaries.values():
            self.owners(sides)
        self._check_orientation()
        return self

    def _check_orientation(self) -> None:
        samples = lattice(self.shape, min(self.order + 1, 4)) * 0.98 + 0.02 / 3
        signs = np.sign(determinant(self.transform(np.arange(len(self.cells)), samples)[1]))
        bad = (signs != signs[:, :1]).any(axis=1) | (signs[:, 0] == 0)
        if not bad.any() and self.dimension == 2:
            # Turned the same way, two neighbours run along their common side in opposite directions.
            cells = np.where(signs[:, :1] > 0, self.cells, self.cells[:, ::-1]).astype(np.int64)
            directed = cells * len(self.points) + np.roll(cells, -1, axis=1)
            _, place, count = np.unique(directed, return_inverse=True, return_counts=True)
            bad = (count[place].reshape(cells.shape) > 1).any(axis=1)
        if bad.any():
            where = ", ".join(f"{x:.4g}" for x in self.points[self.cells[bad][0]].mean(axis=0))
            raise MeshError(f"{bad.sum()} cells are inverted, flat or overlapping, the first at ({where}) m; remesh")


# Both work on offsets from a cell's first node, so that a cell far smaller than its coordinates keeps its digits.
def _spread(nodes: Array, values: Array, gradients: Array) -> tuple[Array, Array]:
    offsets = (nodes - nodes[:, :1]).transpose(0, 2, 1)
    positions = nodes[:, :1] + np.tensordot(offsets, values, axes=(2, 1)).transpose(0, 2, 1)
    return positions, np.tensordot(offsets, gradients, axes=(2, 2)).transpose(0, 3, 1, 2)


def _pair(nodes: Array, values: Array, gradients: Array) -> tuple[Array, Array]:
    offsets = nodes - nodes[:, :1]
    return nodes[:, 0] + (values[:, None] @ offsets)[:, 0], offsets.transpose(0, 2, 1) @ gradients.transpose(1, 2, 0)
