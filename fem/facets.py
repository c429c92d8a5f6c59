"""Quadrature along sides of plane cells."""

import numpy as np

from fem.space import Space
from meshes.shapes import CORNERS, SIDES, Array, inverse


class Facets:
    """The sides given by `owners` (see `Mesh.owners`), each seen from that cell. Arrays are (sides, points, ...)."""

    def __init__(self, space: Space, owners: Array) -> None:
        mesh = space.mesh
        self.cells, self.sides = np.divmod(owners, len(SIDES[mesh.shape]))
        on_each, weights = space.reference.side_quadrature
        ends = CORNERS[mesh.shape][SIDES[mesh.shape]]
        along = ends[:, 1] - ends[:, 0]
        self.at: Array = on_each[self.sides]
        positions, jacobians = mesh.transform_each(np.repeat(self.cells, len(weights)), self.at.reshape(-1, 2))
        self.positions = positions.reshape(self.at.shape)
        jacobians = jacobians.reshape(*self.at.shape, 2)
        length = np.linalg.norm(np.einsum("fqka,fa->fqk", jacobians, along[self.sides]), axis=-1)
        self.weights: Array = length * weights * space.circumference(self.positions)
        self.values: Array = space.reference.side_values[self.sides]

        outwards = along[:, ::-1] * [1, -1]
        outwards *= np.sign(np.einsum("sa,sa->s", outwards, ends[:, 0] - CORNERS[mesh.shape].mean(axis=0)))[:, None]
        normals = np.einsum("fqak,fa->fqk", inverse(jacobians), outwards[self.sides])
        self.normals: Array = normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    @classmethod
    def of(cls, space: Space, boundary: str) -> "Facets":
        """Each side of a boundary once."""
        return cls(space, space.mesh.owners(space.mesh.boundaries[boundary])[:, 0])
