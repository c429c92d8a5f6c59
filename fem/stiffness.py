"""The form ∫ c ∇u · ∇v: as a sum over sample points, and as element matrices with their interiors eliminated.

A coefficient c is given as (cells, axes), or as (cells, axes, quadrature points).
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from fem.elements import ElementTensor
from fem.facets import Facets
from fem.space import Space
from meshes.shapes import Array

BATCH_ENTRIES = 60_000
"""Element matrices are made and condensed in batches that stay in the processor's cache."""
SAME_PATTERN = 1e-14
"""Coefficients that are proportional but for this much rounding share their element matrices."""


@dataclass(frozen=True)
class Condensed:
    """Element matrices, with i for the unknowns inside a cell and o for those on its sides."""

    pattern: Array
    """The coefficient that they were made for."""
    inverse: Array
    """Kii⁻¹."""
    extension: Array
    """Kii⁻¹ Kio."""
    triangles: Array
    """The lower triangle of Koo - Koi Kii⁻¹ Kio, row by row."""


class Stiffness:
    """On an open boundary ∂u/∂n = -u (n·x)/|x|². That holds for a monopole, so the error falls as 1/distance²."""

    def __init__(self, space: Space, open_boundary: str | None = None) -> None:
        self.space, self.root = space, np.sqrt(space.weights)[:, None]
        self.open_cells = np.zeros(0, int)
        self.open_values = np.zeros((0, 1, space.dofs.shape[1]))
        if open_boundary is not None:
            facets = Facets.of(space, open_boundary)
            decay = (facets.normals * facets.positions).sum(axis=-1) / (facets.positions**2).sum(axis=-1)
            self.open_cells = facets.cells
            self.open_values = np.sqrt(np.maximum(decay, 0) * facets.weights)[..., None] * facets.values
        self._condensed: Condensed | None = None

    def on(self, cut: Space) -> "Stiffness":
        """The same form and element matrices, on a `Space.cut` of the same cells."""
        other = copy(self)
        other.space = cut
        return other

    def field(self, u: Array) -> Array:
        """Samples of u in one long vector, such that the form is field(u) · (spread(c) field(v))."""
        local = self.space.local(u)
        inside = self.space.gradient(local)
        inside *= self.root
        if not len(self.open_cells):
            return inside.ravel()
        return np.concatenate([inside.ravel(), (self.open_values @ local[self.open_cells, :, None]).ravel()])

    def spread(self, coefficient: Array) -> Array:
        """The coefficient at each sample."""
        coefficient = np.atleast_3d(coefficient)
        inside = np.broadcast_to(coefficient, (*coefficient.shape[:2], self.root.shape[2]))
        beyond = np.repeat(coefficient[self.open_cells, 0, 0], self.open_values.shape[1])
        return np.concatenate([inside.ravel(), beyond])

    def test(self, samples: Array) -> Array:
        """The transpose of `field`."""
        space, count = self.space, self.root.size * self.space.mesh.dimension
        local = space.pull(samples[:count].reshape(len(self.root), -1, self.root.shape[2]) * self.root)
        if len(self.open_cells):
            beyond = samples[count:].reshape(len(self.open_cells), 1, -1)
            np.add.at(local, self.open_cells, (beyond @ self.open_values)[:, 0])
        return space.gather(local)

    def apply(self, coefficient: Array, u: Array) -> Array:
        """The product with the full matrix. Through gradients: the matrix itself cancels badly in thin cells."""
        return self.test(self.spread(coefficient) * self.field(u))

    def condensed(self, coefficient: Array) -> tuple[Array, Condensed]:
        """A factor for each cell, and the matrices that it multiplies. All isotropic materials share theirs."""
        coefficient = np.atleast_3d(coefficient)
        factors = coefficient[:, 0, 0]
        pattern, known = coefficient / factors[:, None, None], self._condensed
        if known is None or np.abs(pattern / known.pattern - 1).max() > SAME_PATTERN:
            known = self._condensed = self._condense(pattern)
        return factors, known

    def _condense(self, pattern: Array) -> Condensed:
        space = self.space
        cells, count = space.dofs.shape
        outer = count - space.reference.element.interior_dofs
        inverse, extension = np.empty((cells, count - outer, count - outer)), np.empty((cells, count - outer, outer))
        lower = np.flatnonzero(np.tri(outer))
        triangles = np.empty((cells, len(lower)))
        step = max(1, BATCH_ENTRIES // count**2)
        for batch in (slice(start, start + step) for start in range(0, cells, step)):
            matrices = element_matrices(space, pattern, batch)
            for k in np.flatnonzero((batch.start <= self.open_cells) & (self.open_cells < batch.stop)):
                matrices[self.open_cells[k] - batch.start] += self.open_values[k].T @ self.open_values[k]
            inverse[batch] = np.linalg.inv(matrices[:, outer:, outer:])
            np.matmul(inverse[batch], matrices[:, outer:, :outer], out=extension[batch])
            schur = matrices[:, :outer, :outer] - matrices[:, :outer, outer:] @ extension[batch]
            schur *= space.signs[batch, :outer, None] * space.signs[batch, None, :outer]
            triangles[batch] = np.take(schur.reshape(len(schur), -1), lower, axis=1)
        return Condensed(pattern, inverse, extension, triangles)


def element_matrices(space: Space, coefficient: Array, cells: slice) -> Array:
    inverse, element = space.inverse[cells], space.reference.element
    local = np.atleast_3d(coefficient[cells])
    metric = np.einsum("cakq,cbkq->cabq", inverse * (local * space.weights[cells, None])[:, None], inverse)
    if isinstance(element, ElementTensor):
        return _axis_by_axis(element, metric)
    table = space.reference.gradients
    products = np.einsum("aqi,bqj->abqij", table, table)
    return np.tensordot(metric, products, axes=3)


def _axis_by_axis(element: ElementTensor, metric: Array) -> Array:
    """Sum factorisation: the functions are products, so the sum over points is taken one axis at a time."""
    count, (first, *others) = len(metric), element.pair_tables
    terms, pairs, points = first.shape
    partial = np.ascontiguousarray(metric.reshape(count, -1).T)
    for done, table in enumerate(reversed(others)):
        partial = partial.reshape(terms, -1, points, count * pairs**done).mT @ table.mT[:, None]
    summed = partial.reshape(terms * points, -1).T @ first.mT.reshape(-1, pairs)
    return np.take(summed.reshape(count, -1), element.pair_order, axis=1)
