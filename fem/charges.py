"""The charge on a conductor, as a linear function of the potential.

With w equal to 1 on the conductor and 0 on all other charge, it is ∫ ε∇φ · ∇w, which converges twice as fast as the
field on the surface. Where other charge meets the conductor, w cannot be both, and the surface field makes up for it.
"""

from collections.abc import Sequence

import numpy as np

from fem.constraints import Constraints
from fem.facets import Facets
from fem.operator import Operator
from fem.problem import Problem
from fem.space import Space
from meshes.shapes import Array

SAME_RATE = 1e-12
"""Ratios σ/ε that differ by less than this share differ by rounding."""


def gathering_charge(problem: Problem, space: Space) -> tuple[Array, Array]:
    """The sides of cells, and the cells, in which currents leave free charge: where σ/ε changes, or has two values."""
    topology = space.topology
    if problem.static:
        return np.zeros(len(topology.side_of), bool), np.zeros(len(space.dofs), bool)
    rates = problem.conductivities / problem.permittivities
    cells = np.ptp(rates, axis=1) > SAME_RATE * rates.max(axis=1)
    kinds = np.column_stack([rates, cells, problem.dielectric_losses / problem.permittivities])
    return topology.between_unlike(kinds), cells


def charge_reading(problem: Problem, operator: Operator, conductor: str, coefficient: Array) -> Array:
    """The vector whose product with a potential is the flux of -c∇φ out of a conductor, but for given charges."""
    space, constraints = operator.space, operator.constraints
    sides, cells = gathering_charge(problem, space)
    if not problem.static:
        sides = sides | space.topology.marked(map(space.topology.owners, problem.surface_charge))
    volume = operator.stiffness.apply(coefficient * ~cells[:, None], constraints.indicator(conductor))
    return np.asarray(volume + junction_reading(constraints, conductor, coefficient, sides, cells))


def junction_reading(
    constraints: Constraints,
    conductor: str,
    coefficient: Array,
    sides: Array | bool = False,
    cells: Array | None = None,
) -> Array:
    """What the surface field adds, where other conductors or the charged `sides` and `cells` meet the conductor."""
    space = constraints.space
    topology = space.topology
    if space.mesh.dimension == 3 or not (constraints.touches(conductor) or np.any(sides) or np.any(cells)):
        return np.zeros(space.size)
    held = sum(topology.marked([owners]).astype(int) for owners in constraints.conductors.sides.values())
    own = topology.marked([constraints.conductors.sides[conductor]]) / np.maximum(held, 1)
    weight = constraints.indicator(conductor)[topology.ends]
    if cells is not None:
        weight[cells[topology.cell_of]] = 0
    missing = own[:, None] - weight
    owners = np.flatnonzero((np.greater(held, 0) | sides) & missing.any(axis=1))
    if not len(owners):
        return np.zeros(space.size)
    facets = Facets(space, owners)
    return space.gather(facets.test_flux(coefficient, facets.between(missing[owners])), facets.cells)


def touching(constraints: Constraints, conductors: Sequence[str]) -> Array:
    """Which entries of a capacitance matrix are infinite: between conductors that touch, and their own."""
    shared = np.flatnonzero(constraints.sharing > 1)
    on = np.array([np.isin(shared, constraints.dofs[name]) for name in conductors])
    return np.asarray(on @ on.T)
