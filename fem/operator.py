"""The operator -div(c∇u), factorised once and solved many times."""

import numpy as np

from fem.cholesky import Cholesky
from fem.constraints import Constraints
from fem.facets import Facets
from fem.stiffness import element_matrices
from meshes.shapes import Array

BATCH_ENTRIES = 60_000
"""Element matrices are made and condensed in batches that stay in the processor's cache."""
CONVERGED = 1e-10
MOST_STEPS = 120


class Operator:
    """Unknowns inside cells are eliminated cell by cell, and the rest go to a sparse Cholesky."""

    def __init__(self, constraints: Constraints, coefficient: Array, open_boundary: str | None = None) -> None:
        self.space = space = constraints.space
        self.constraints, self.coefficient = constraints, coefficient
        self.open_cells, self.open_matrices = self._open(open_boundary)
        cells, count = space.dofs.shape
        outer = count - space.reference.element.interior_dofs
        self.inverse = np.empty((cells, count - outer, count - outer))
        self.extension = np.empty((cells, count - outer, outer))
        self.signs = space.signs[:, :outer]
        self.index = constraints.index[space.dofs[:, :outer]]
        lower = np.flatnonzero(np.tri(outer))
        triangles = np.empty((cells, len(lower)))
        step = max(1, BATCH_ENTRIES // count**2)
        for batch in (slice(start, start + step) for start in range(0, cells, step)):
            matrices = element_matrices(space, coefficient, batch)
            for k in np.flatnonzero((batch.start <= self.open_cells) & (self.open_cells < batch.stop)):
                matrices[self.open_cells[k] - batch.start] += self.open_matrices[k]
            self.inverse[batch] = np.linalg.inv(matrices[:, outer:, outer:])
            np.matmul(self.inverse[batch], matrices[:, outer:, :outer], out=self.extension[batch])
            schur = matrices[:, :outer, :outer] - matrices[:, :outer, outer:] @ self.extension[batch]
            schur *= self.signs[batch, :, None] * self.signs[batch, None, :]
            triangles[batch] = np.take(schur.reshape(len(schur), -1), lower, axis=1)
        self.factors = Cholesky(triangles, self.index, constraints.size)

    def _open(self, boundary: str | None) -> tuple[Array, Array]:
        """∂u/∂n = -u (n·x)/|x|² holds for a monopole, so the error falls as the square of the boundary's distance."""
        if boundary is None:
            return np.zeros(0, int), np.zeros((0, *self.space.dofs.shape[1:] * 2))
        facets = Facets.of(self.space, boundary)
        decay = (facets.normals * facets.positions).sum(axis=-1) / (facets.positions**2).sum(axis=-1)
        weights = self.coefficient[facets.cells, None] * decay * facets.weights
        return facets.cells, facets.values.transpose(0, 2, 1) @ (weights[..., None] * facets.values)

    def apply(self, u: Array) -> Array:
        """The product with the full matrix. Through gradients: the matrix itself cancels badly in thin cells."""
        space = self.space
        coefficient = self.coefficient if self.coefficient.ndim == 3 else self.coefficient[:, None, None]
        product = space.test_gradient(coefficient * space.gradient(space.local(u)))
        leaving = np.einsum("fij,fj->fi", self.open_matrices, space.local(u, self.open_cells))
        return np.asarray(product + space.gather(leaving, self.open_cells))

    def correction(self, residual: Array) -> Array:
        """The response to a load, with all fixed potentials zero."""
        constraints = self.constraints
        skeleton = len(constraints.index)
        inner = residual[skeleton:].reshape(*self.inverse.shape[:2], 1)
        passed = (inner.transpose(0, 2, 1) @ self.extension)[:, 0] * self.signs
        load = np.bincount(constraints.index, residual[:skeleton], constraints.size + 1)
        load -= np.bincount(self.index.ravel(), passed.ravel(), constraints.size + 1)
        reduced = np.append(self.factors.solve(load[:-1]), 0.0)
        inside = self.inverse @ inner - self.extension @ (reduced[self.index] * self.signs)[..., None]
        return np.concatenate([reduced[constraints.index], inside.ravel()])

    def solve(self, load: Array, lift: Array | None = None) -> tuple[Array, float]:
        """The solution that equals `lift` on fixed boundaries, and its relative rounding error.

        Thin cells cost the factorisation digits. Conjugate gradients on the accurate residual win them back, and the
        last steps measure what is left.
        """
        u = self.correction(load) if lift is None else lift + self.correction(load - self.apply(lift))
        size = float(np.abs(u).max()) or 1.0
        steps: list[float] = []
        direction, previous = np.zeros(len(u)), np.inf
        for _ in range(MOST_STEPS):
            residual = load - self.apply(u)
            step = self.correction(residual)
            if (change := float(np.abs(step).max()) / size) < CONVERGED and not steps:
                return u + step, change
            if (product := residual @ step) <= 0:
                break
            direction, previous = step + product / previous * direction, product
            move = (residual @ direction) / (direction @ self.apply(direction)) * direction
            u = u + move
            steps.append(float(np.abs(move).max()) / size)
            if max(steps[-2:]) < CONVERGED:
                break
        return u, max([change, sum(steps[-2:])]) * (MOST_STEPS if len(steps) == MOST_STEPS else 1)
