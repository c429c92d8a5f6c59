"""Fixed and floating conductors, as a renumbering of the unknowns."""

from collections.abc import Collection, Mapping

import numpy as np

from fem.facets import Facets
from fem.problem import Profile, sample
from fem.space import Space
from meshes import MeshError
from meshes.shapes import Array


class Constraints:
    def __init__(self, space: Space, fixed: Collection[str], floating: Collection[str] = ()) -> None:
        self.space = space
        self.dofs = {name: space.dofs_on(name) for name in (*fixed, *floating)}
        self.sharing = np.bincount(np.concatenate([np.zeros(0, int), *self.dofs.values()]), minlength=space.size)
        skeleton = space.size - space.reference.element.interior_dofs * len(space.dofs)
        free = self.sharing[:skeleton] == 0
        self.size = int(free.sum()) + len(floating)
        self.index: Array = np.where(free, np.cumsum(free) - 1, self.size)
        """For each unknown on the sides of cells, its row in the reduced system; `size` if it is held."""
        for row, name in enumerate(floating, start=int(free.sum())):
            dofs = self.dofs[name]
            if (self.sharing[dofs] > 1).any():
                raise MeshError(f'the floating conductor "{name}" touches another conductor')
            self.index[dofs[space.one[dofs] == 1]] = row

    def indicator(self, name: str) -> Array:
        """1 on a conductor and 0 on the others. Where walls meet they share, which cancels the leading error."""
        values, dofs = np.zeros(self.space.size), self.dofs[name]
        values[dofs] = self.space.one[dofs] / self.sharing[dofs]
        return values

    def lift(self, potentials: Mapping[str, Profile]) -> Array:
        """A function with the given potentials on the fixed boundaries."""
        u = np.zeros(self.space.size)
        for name, profile in potentials.items():
            if callable(profile):
                u += self._fit(name, profile) / np.maximum(self.sharing, 1)
            else:
                u += profile * self.indicator(name)
        return u

    def _fit(self, name: str, profile: Profile) -> Array:
        """Exact at the vertices, and by least squares along each side."""
        space = self.space
        u, vertices = np.zeros(space.size), np.unique(space.mesh.boundaries[name])
        u[vertices] = sample(profile, space.mesh.points[vertices])
        facets = Facets.of(space, name)
        rest = sample(profile, facets.positions) - np.einsum("fqi,fi->fq", facets.values, space.local(u, facets.cells))
        for side in np.unique(facets.sides):
            chosen = facets.sides == side
            modes = np.flatnonzero(space.reference.on_side[side])[2:]
            fitted = np.linalg.lstsq(facets.values[chosen][0][:, modes], rest[chosen].T)[0].T
            rows = np.ix_(facets.cells[chosen], modes)
            u[space.dofs[rows]] = fitted * space.signs[rows]
        return u
