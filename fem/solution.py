"""A solved problem, and what is read from it.

Every result has a leading axis of times or frequencies, of length 1 if static. At a frequency, potentials, fields and
charges are complex amplitudes, and energies, losses and forces are means over a cycle.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fem.admittance import Admittances
from fem.capacitance import UnitPotentials
from fem.charges import charge_reading, gathering_charge
from fem.coulomb import Coulomb
from fem.facets import Facets
from fem.problem import Problem, sample
from fem.space import Space
from meshes.shapes import SIDES, Array, inverse, vertex_functions

BATCH_ENTRIES = 1_000_000
ROUNDING = 1e-15
ON_A_SIDE = 1e-10
"""A point this near to a side, in widths of its cell, is on it; so is one within the rounding of its coordinates."""
SAME_POTENTIAL = 1e-12
"""Potentials that differ by less than this share of the largest differ by rounding."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The potential as a few modes with amplitudes in time, so that a thousand times cost little more than one."""

    problem: Problem
    units: UnitPotentials
    _modes: Array
    _amplitudes: Array
    noise: float
    """The relative error left by rounding, and by the reduction of a transient or a spectrum to a few modes."""
    _loads: Mapping[str | None, Array] = field(default_factory=dict)
    """The given charge of each region, and under `None` all other sources."""
    _sources: Sequence[Coulomb] = ()
    _admittances: Admittances | None = None

    @property
    def space(self) -> Space:
        return self.units.operator.space

    @property
    def unknowns(self) -> int:
        return self.space.size

    @property
    def moments(self) -> int:
        """The length of the leading axis."""
        return int(self._amplitudes.shape[1])

    @property
    def mean_square(self) -> float:
        """The mean of a squared quantity, over its squared amplitude."""
        return 1.0 if self.problem.frequencies is None else 0.5

    def at_times(self, which: Array) -> "Solution":
        """The solution at some of its times or frequencies, given by their positions."""
        problem, amplitudes = self.problem, self._amplitudes
        if problem.times is not None:
            problem = replace(problem, times=[problem.times[k] for k in which])
            return replace(self, problem=problem, _amplitudes=amplitudes[:, which])
        if problem.frequencies is not None and self._admittances is not None:
            problem = replace(problem, frequencies=[problem.frequencies[k] for k in which])
            return replace(
                self, problem=problem, _amplitudes=amplitudes[:, which], _admittances=self._admittances.at(which)
            )
        return self

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Potential (times, n) and field (dimension, times, n) at `points` (dimension, n).

        NaN outside the mesh and on a point charge. A point on an interface takes the upper side, or if that is
        upright the right one.
        """
        return self.evaluate_in(*self.space.locate(np.asarray(points, dtype=float).T))

    def evaluate_in(self, cells: Array, at: Array) -> tuple[Array, Array]:
        """The same at one reference point in each listed cell."""
        space = self.space
        modes, amplitudes = self._compact()
        values = np.full((1 + space.mesh.dimension, self.moments, len(cells)), np.nan, amplitudes.dtype)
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

    def field_on(self, facets: Facets) -> Array:
        """The field as (2, times, sides, points)."""
        field = self.evaluate_in(np.repeat(facets.cells, facets.at.shape[1]), facets.at.reshape(-1, 2))[1]
        return field.reshape(*field.shape[:2], *facets.at.shape[:2])

    def fields_at(self, cells: Array, at: Array) -> Iterator[tuple[Array, Array]]:
        """Batches of positions in `cells`, with the field (2, times, cells, points) at the same reference points."""
        modes, amplitudes = self._compact()
        table = self.space.reference.tabulate(at)[1].mT
        for batch in self._batches(cells, max(amplitudes.shape)):
            back = inverse(self.space.mesh.transform(cells[batch], at)[1])
            slopes = self.space.local(modes, cells[batch]) @ table[:, None]
            yield (
                batch,
                -np.einsum("cqak,atcq->ktcq", back, np.einsum("mt,amcq->atcq", amplitudes, slopes, optimize=True)),
            )

    def coefficients(self, moments: Array, cells: Array) -> Array:
        """Of the functions of each listed cell, at the moment listed with it."""
        return np.asarray(np.einsum("mc,mci->ci", self._amplitudes[:, moments], self.space.local(self._modes, cells)))

    def two_valued(self, points: Array) -> Array:
        """Which of `points` (2, n) lie where the field jumps: on a sheet, a charged surface or an interface."""
        problem, space = self.problem, self.space
        topology = space.topology
        jumps = topology.marked(map(topology.owners, problem.charged_boundaries)) & ~topology.outer
        jumps |= topology.between_unlike(problem.permittivities) | gathering_charge(problem, space)[0]
        cells, at = space.locate(np.asarray(points, dtype=float).T)
        positions, jacobians = space.mesh.transform_each(cells, at)
        rounding = ROUNDING * (np.abs(inverse(jacobians)) @ np.abs(positions)[..., None]).max(axis=1) + ON_A_SIDE
        near = vertex_functions(space.mesh.shape, at)[0] > rounding
        vertices = topology.vertex_of[space.mesh.cells[cells]]
        on_vertex = (near.sum(axis=1) == 1) & (near & np.isin(vertices, topology.ends[jumps])).any(axis=1)
        on_side = near[:, SIDES[space.mesh.shape]].sum(axis=2) == near.sum(axis=1)[:, None]
        on_jump = on_side & jumps.reshape(len(space.dofs), -1)[cells]
        return np.asarray((cells >= 0) & (on_vertex | on_jump.any(axis=1)))

    def roughness(self) -> Array:
        """Each cell's share of the energy that lies in polynomials of the highest order, at its worst moment."""
        space, (modes, amplitudes) = self.space, self._compact()
        energy, rough = np.empty((2, self.moments, len(space.dofs)))
        for cells in self._batches(np.arange(len(space.dofs)), max(amplitudes.shape)):
            local = np.tensordot(amplitudes, space.local(modes, cells), axes=(0, 0))
            weights = self.problem.permittivities[cells, :, None] * space.weights[cells, None]
            for total, part in ((energy, local), (rough, local @ space.reference.highest.T)):
                total[:, cells] = (np.abs(space.gradient(part, cells)) ** 2 * weights).sum(axis=(2, 3))
        return np.asarray((rough / np.maximum(energy.sum(axis=1, keepdims=True), np.finfo(float).tiny)).max(axis=0))

    def _compact(self) -> tuple[Array, Array]:
        """Real modes and their amplitudes; the snapshots themselves if they are fewer."""
        parts, amplitudes = self._amplitudes, np.eye(self.moments)
        if np.iscomplexobj(parts):
            parts, amplitudes = np.hstack([parts.real, parts.imag]), np.vstack([amplitudes, 1j * amplitudes])
        if parts.shape[1] < len(self._modes):
            return parts.T @ self._modes, amplitudes
        return self._modes, self._amplitudes

    def _batches(self, cells: Array, rows: int) -> list[Array]:
        """Positions in `cells`, few enough at a time for `rows` fields."""
        entries = len(cells) * rows * self.space.weights.shape[1]
        return np.array_split(np.arange(len(cells)), 1 + entries // BATCH_ENTRIES)

    def _gradients(self, modes: Array, cells: Array) -> Array:
        gradients = self.space.gradient(self.space.local(modes, cells), cells)
        for source in self._sources:
            gradients += source.gradient(cells)
        return gradients

    def quadratic(self, cells: Array, tensor: Array) -> Array:
        """∫ E · tensor E over some cells, for `tensor` (cells, dimension, dimension, points)."""
        modes, amplitudes = self._compact()
        form = np.zeros((len(modes), len(modes)))
        for batch in self._batches(cells, len(modes)):
            field = self._gradients(modes, cells[batch])
            other = np.einsum("cjkq,mckq->mcjq", tensor[batch] * self.space.weights[cells[batch], None, None], field)
            form += field.reshape(len(field), -1) @ other.reshape(len(field), -1).T
        return np.asarray(self.mean_square * (amplitudes.conj() * (form @ amplitudes)).sum(axis=0).real)

    def linear(self, cells: Array, density: Array, axis: int) -> Array:
        """∫ density E along one axis over some cells, for `density` (cells, points)."""
        modes, amplitudes = self._compact()
        field = -self._gradients(modes, cells)[:, :, axis]
        return np.asarray(np.tensordot(field, density * self.space.weights[cells]) @ amplitudes)

    def _squares(self, coefficient: Array, region: str | None) -> Array:
        """∫ c E². The fields are summed before they are squared, so that one that modes cancel keeps its digits."""
        cells = np.arange(len(coefficient)) if region is None else self.space.mesh.regions[region]
        cells = cells[coefficient[cells].any(axis=1)]
        modes, amplitudes = self._compact()
        total = np.zeros(self.moments)
        for batch in self._batches(cells, max(amplitudes.shape)):
            root = np.sqrt(coefficient[cells[batch], :, None] * self.space.weights[cells[batch], None])
            field = (self._gradients(modes, cells[batch]) * root).reshape(len(modes), -1)
            for part in (amplitudes.real, amplitudes.imag):
                if part.any():
                    total += np.square(part.T @ field).sum(axis=1)
        return self.mean_square * total

    def energy(self, region: str | None = None) -> Array:
        """½ ∫ ε E² over the mesh or one region, in J."""
        if self._sources:
            raise ValueError("the energy of a point charge is infinite")
        return self._squares(self.problem.permittivities, region) / 2

    def loss(self, region: str | None = None) -> Array:
        """The power that turns into heat in the mesh or one region, in W."""
        problem = self.problem
        heat = self._squares(problem.conductivities, region)
        if problem.frequencies is not None:
            heat += 2 * np.pi * np.array(problem.frequencies) * self._squares(problem.dielectric_losses, region)
        return heat

    def charge(self, boundary: str) -> Array:
        """The free charge on a conductor or an interface, in C. NaN on a conductor that touches another potential."""
        problem, space, operator = self.problem, self.space, self.units.operator
        parts: list[tuple[complex, Array]] = [(1.0, problem.permittivities)]
        if problem.frequencies is not None and problem.loss_tangent:
            parts.append((-1j, problem.dielectric_losses))
        if boundary not in operator.constraints.dofs:
            facets = Facets(space, np.flatnonzero(space.topology.marked([space.topology.owners(boundary)])))
            permittivity = sum(factor * part[facets.cells] for factor, part in parts)
            flux = np.einsum("ktfq,fqk,fk,fq->t", self.field_on(facets), facets.normals, permittivity, facets.weights)
            return np.asarray(-flux)
        if self._shorted(boundary):
            return np.full(self.moments, np.nan)
        reading = sum(factor * charge_reading(problem, operator, boundary, part) for factor, part in parts)
        indicator = operator.constraints.indicator(boundary)
        given = sum(load @ indicator * self.remaining(region) for region, load in self._loads.items())
        return np.asarray(self._modes @ reading @ self._amplitudes - given)

    def _shorted(self, conductor: str) -> bool:
        """Whether the potential jumps where this conductor meets another."""
        space, constraints = self.space, self.units.operator.constraints
        if not constraints.touches(conductor):
            return False
        vertex_of, lift = space.topology.vertex_of, constraints.lift(self.problem.fixed)
        points = np.unique(space.mesh.all_sides[constraints.conductors.sides[conductor]])
        jumps = sample(self.problem.fixed[conductor], space.mesh.points[points]) - lift[vertex_of[points]]
        return bool(np.abs(jumps).max() > SAME_POTENTIAL * np.abs(lift).max())

    def remaining(self, region: str | None) -> Array:
        """The fraction of a region's given charge that is still spread as it was given.

        It is 0 for charge that currents reshape, which is then read from the field: on surfaces, and in a material
        whose σ/ε has two values.
        """
        problem = self.problem
        if problem.times is None:
            return np.ones(1)
        cell = None if region is None else self.space.mesh.regions[region][0]
        if cell is None or gathering_charge(problem, self.space)[1][cell]:
            return np.zeros(1)
        rate = problem.conductivities[cell, 0] / problem.permittivities[cell, 0]
        return np.asarray(np.exp(-rate * np.array(problem.times)))

    def potential_of(self, conductor: str) -> Array:
        """The potential of a floating conductor."""
        return np.asarray(self._modes[:, self.units.operator.constraints.vertices(conductor)[0]] @ self._amplitudes)

    def capacitance_matrix(self, conductors: Sequence[str]) -> Array:
        """Maxwell's matrix of these conductors, with the problem's other fixed boundaries grounded.

        Where conductors touch, their own entries and those between them are infinite, and given as NaN.
        """
        return self.units.matrix(conductors)

    def admittance_matrix(self, conductors: Sequence[str]) -> Array:
        """Its counterpart G + jωC at each frequency, for conductors among the problem's `ports`."""
        if self._admittances is None:
            raise ValueError("admittances need frequencies")
        return self._admittances.between(conductors)
