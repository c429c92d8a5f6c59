"""A finite-element space on a mesh: scikit-fem's unknowns, and integrals batched over all cells.

Arrays at quadrature points are (cells, points), or (cells, dimension, points) for vectors.
"""

from functools import cached_property

import numpy as np
import skfem
from skfem.assembly import Dofs

from fem.elements import reference
from meshes import Mesh, MeshError
from meshes.locate import Locator
from meshes.refine import sort_triangles
from meshes.shapes import SIDES, Array, determinant, inverse, vertex_functions

MOST_UNKNOWNS = 2_000_000
ALL = slice(None)

_TOPOLOGY = {"triangle": skfem.MeshTri1, "quadrilateral": skfem.MeshQuad1, "hexahedron": skfem.MeshHex1}


class TooLargeError(MeshError):
    """The problem has more unknowns than `MOST_UNKNOWNS`."""


class Space:
    def __init__(self, mesh: Mesh, order: int, axisymmetric: bool = False) -> None:
        count = len(mesh.cells) * order**mesh.dimension // (2 if mesh.shape == "triangle" else 1)
        if count > MOST_UNKNOWNS:
            raise TooLargeError(f"order {order} needs {count:,} unknowns, and the limit is {MOST_UNKNOWNS:,}")
        self.mesh = mesh = sort_triangles(mesh) if mesh.shape == "triangle" else mesh
        self.order, self.axisymmetric = order, axisymmetric
        self.reference = reference(mesh.shape, order)
        self.topology = _TOPOLOGY[mesh.shape](np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.cells.T))
        numbering = Dofs(self.topology, self.reference.element)
        self.size = int(numbering.N)
        self.dofs: Array = np.ascontiguousarray(numbering.element_dofs.T, dtype=np.intp)
        self.signs = self.reference.signs(mesh.cells)

        at, weights = self.reference.quadrature
        positions, jacobians = mesh.transform(np.arange(len(mesh.cells)), at)
        self.positions: Array = positions
        self.weights: Array = np.abs(determinant(jacobians)) * weights * self.circumference(positions)
        self.inverse: Array = np.ascontiguousarray(inverse(jacobians).transpose(0, 2, 3, 1))
        """∂ξ_a/∂x_k as (cells, a, k, points)."""

    def circumference(self, positions: Array) -> Array:
        """What turns an area into a volume: 2πr, or in the plane one metre of depth."""
        return 2 * np.pi * positions[..., 0] if self.axisymmetric else np.ones(positions.shape[:-1])

    @cached_property
    def locate(self) -> Locator:
        return Locator(self.mesh)

    @cached_property
    def one(self) -> Array:
        """The coefficients of the constant function."""
        one = np.zeros(self.size)
        one[self.dofs] = self.reference.one
        return one

    def dofs_on(self, boundary: str) -> Array:
        cells, sides = np.divmod(self.mesh.owners(self.mesh.boundaries[boundary])[:, 0], len(SIDES[self.mesh.shape]))
        return np.unique(self.dofs[cells][self.reference.on_side[sides]])

    def local(self, u: Array, cells: Array | slice = ALL) -> Array:
        """Coefficients (..., unknowns) as (..., cells, functions)."""
        return np.asarray(u[..., self.dofs[cells]] * self.signs[cells])

    def gather(self, local: Array, cells: Array | slice = ALL) -> Array:
        """The transpose of `local`: sum the cells' contributions."""
        return np.bincount(self.dofs[cells].ravel(), (local * self.signs[cells]).ravel(), self.size)

    def gradient(self, local: Array, cells: Array | slice = ALL) -> Array:
        table = self.reference.gradients
        slopes = local.reshape(-1, table.shape[2]) @ table.reshape(-1, table.shape[2]).T
        slopes = slopes.reshape(*local.shape[:-1], *table.shape[:2])
        return np.asarray(np.einsum("cakq,...caq->...ckq", self.inverse[cells], slopes))

    def test_gradient(self, flux: Array) -> Array:
        """∫ flux · ∇v for every basis function v."""
        table = self.reference.gradients
        pulled = np.einsum("cakq,ckq->caq", self.inverse, flux * self.weights[:, None])
        return self.gather(pulled.reshape(len(flux), -1) @ table.reshape(-1, table.shape[2]))

    def test_value(self, density: Array, cells: Array | slice = ALL) -> Array:
        """∫ density v for every basis function v."""
        return self.gather((density * self.weights[cells]) @ self.reference.values, cells)

    def interpolate(self, at_vertices: Array, cells: Array | slice = ALL) -> tuple[Array, Array]:
        """Value and gradient of the first-order function with the given values at the vertices."""
        hats, slopes = vertex_functions(self.mesh.shape, self.reference.quadrature[0])
        corner = at_vertices[self.mesh.cells[cells]]
        along = np.tensordot(corner - corner[:, :1], slopes, axes=(1, 2))
        return corner @ hats.T, np.einsum("cakq,caq->ckq", self.inverse[cells], along)
