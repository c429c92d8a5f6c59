"""A solved problem, and what is read from it. Every result has a leading time axis, of length 1 if static."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem.constraints import Constraints
from fem.coulomb import Coulomb
from fem.facets import Facets
from fem.operator import Operator
from fem.problem import EPSILON_0, Problem
from fem.space import Space
from meshes.shapes import Array, inverse

BATCH_ENTRIES = 1_000_000


@dataclass(frozen=True, eq=False)
class Solution:
    """The potential as a few modes with amplitudes in time, so that a thousand times cost little more than one."""

    problem: Problem
    _operator: Operator
    _modes: Array
    _amplitudes: Array
    noise: float
    """The relative error left by rounding and by the time integration."""
    _loads: Mapping[str | None, Array]
    """The given charge of each region, and under `None` all other sources."""
    _sources: Sequence[Coulomb]

    @property
    def space(self) -> Space:
        return self._operator.space

    @property
    def unknowns(self) -> int:
        return self.space.size

    def at_times(self, which: Array) -> "Solution":
        """The solution at some of its times, given by their positions."""
        if self.problem.times is None:
            return self
        problem = replace(self.problem, times=[self.problem.times[k] for k in which])
        return replace(self, problem=problem, _amplitudes=self._amplitudes[:, which])

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Potential (times, n) and field (dimension, times, n) at `points` (dimension, n).

        NaN outside the mesh and on a point charge. A point on an interface takes the upper side.
        """
        return self.evaluate_in(*self.space.locate(np.asarray(points, dtype=float).T))

    def evaluate_in(self, cells: Array, at: Array) -> tuple[Array, Array]:
        """The same at one reference point in each listed cell."""
        space = self.space
        modes, amplitudes = self._compact()
        values = np.full((1 + space.mesh.dimension, amplitudes.shape[1], len(cells)), np.nan)
        inside = np.flatnonzero(cells >= 0)
        entries = len(inside) * space.dofs.shape[1] * max(len(modes), 4)
        for batch in np.array_split(inside, 1 + entries // BATCH_ENTRIES) if len(inside) else ():
            plain, slopes = space.reference.tabulate(at[batch])
            positions, jacobians = space.mesh.transform_each(cells[batch], at[batch])
            table = np.concatenate(
                [plain[:, None], -inverse(jacobians).transpose(0, 2, 1) @ slopes.transpose(1, 0, 2)], 1
            )
            by_mode = table @ space.local(modes, cells[batch]).transpose(1, 2, 0)
            values[:, :, batch] = np.tensordot(by_mode, amplitudes, axes=1).transpose(1, 2, 0)
            for source in self._sources:
                potential, gradient = source.at(cells[batch], at[batch], positions, jacobians)
                values[:, :, batch] += np.vstack([potential, -gradient.T])[:, None]
        return values[0], values[1:]

    def _compact(self) -> tuple[Array, Array]:
        """Modes and amplitudes; with fewer times than modes, the snapshots themselves."""
        count, times = self._amplitudes.shape
        return (self._amplitudes.T @ self._modes, np.eye(times)) if times < count else (self._modes, self._amplitudes)

    def quadratic(self, cells: Array, tensor: Array) -> Array:
        """∫ E · tensor E over some cells, for `tensor` (cells, dimension, dimension, points)."""
        field, amplitudes = self._gradients(cells)
        other = np.einsum("cjkq,mckq->mcjq", tensor * self.space.weights[cells, None, None], field)
        form = field.reshape(len(field), -1) @ other.reshape(len(field), -1).T
        return np.asarray((amplitudes * (form @ amplitudes)).sum(axis=0))

    def linear(self, cells: Array, density: Array, axis: int) -> Array:
        """∫ density E along one axis over some cells, for `density` (cells, points)."""
        field, amplitudes = self._gradients(cells)
        return np.asarray(-np.tensordot(field[:, :, axis], density * self.space.weights[cells]) @ amplitudes)

    def _gradients(self, cells: Array) -> tuple[Array, Array]:
        modes, amplitudes = self._compact()
        smooth = self.space.gradient(self.space.local(modes, cells), cells)
        return smooth + sum(source.gradient(cells) for source in self._sources), amplitudes

    def energy(self) -> Array:
        """½ ∫ ε E² over the mesh, in J."""
        if self._sources:
            raise ValueError("the energy of a point charge is infinite")
        tensor = self.problem.epsilon[:, None, None, None] * np.eye(self.space.mesh.dimension)[:, :, None] / 2
        return self.quadratic(np.arange(len(tensor)), tensor)

    def charge(self, boundary: str) -> Array:
        """The free charge on a conductor or an interface, in C.

        A conductor's comes from the residual of the equations, which converges twice as fast as the field on it.
        """
        space, constraints = self.space, self._operator.constraints
        if boundary in constraints.dofs:
            indicator = constraints.indicator(boundary)
            residual = self._modes @ self._operator.apply(indicator) @ self._amplitudes
            return np.asarray(residual - sum(load @ indicator * self.remaining(r) for r, load in self._loads.items()))
        facets = Facets(space, np.unique(space.mesh.owners(space.mesh.boundaries[boundary])))
        flux = np.einsum("ktfq,fqk->tfq", self.field_on(facets), facets.normals) * facets.weights
        return np.asarray(-flux.sum(axis=2) @ self.problem.epsilon[facets.cells])

    def remaining(self, region: str | None) -> Array:
        """The fraction of a region's volume charge that has not yet been conducted away."""
        problem = self.problem
        if region is None or problem.times is None:
            return np.ones(1)
        rate = problem.conductivity.get(region, 0.0) / (EPSILON_0 * problem.permittivity[region])
        return np.asarray(np.exp(-rate * np.array(problem.times)))

    def field_on(self, facets: Facets) -> Array:
        """The field as (2, times, sides, points)."""
        field = self.evaluate_in(np.repeat(facets.cells, facets.at.shape[1]), facets.at.reshape(-1, 2))[1]
        return field.reshape(*field.shape[:2], *facets.at.shape[:2])

    def potential_of(self, conductor: str) -> Array:
        """The potential of a floating conductor."""
        return np.asarray(self._modes[:, self._operator.constraints.dofs[conductor][0]] @ self._amplitudes)

    def capacitance_matrix(self, conductors: Sequence[str]) -> Array:
        """Maxwell's matrix of these conductors, with the problem's other fixed boundaries grounded."""
        operator = self._operator
        if set(conductors) & set(self.problem.floating):
            constraints = Constraints(
                self.space,
                dict.fromkeys([*self.problem.fixed, *conductors]),
                [name for name in self.problem.floating if name not in conductors],
            )
            operator = Operator(constraints, operator.coefficient, self.problem.open_boundary)
        lifts = np.array([operator.constraints.indicator(name) for name in conductors])
        return np.array([lifts @ operator.apply(operator.solve(0 * lift, lift)[0]) for lift in lifts])
