"""Forces from the Maxwell stress T = ε (E⊗E - ½E² I), integrated over a volume.

For a weight w that is 1 on a body and 0 on every other charge and interface, F = -∫ T ∇w. This averages the stress
over all the surfaces between, and converges like the energy; the stress along one line converges only like the field.
"""

import numpy as np

from fem.facets import Facets
from fem.problem import sample
from fem.solution import Solution
from meshes.shapes import SIDES, Array, vertex_functions


def weighted_force(solution: Solution, weight: Array, axis: int = 1) -> Array:
    """-∫ T ∇w along one axis at each time, for `weight` given at the vertices."""
    space = solution.space
    cells = np.flatnonzero(np.ptp(weight[space.mesh.cells], axis=1) > 0)
    slope = space.interpolate(weight, cells)[1] * solution.problem.epsilon[cells, None, None]
    tensor = np.eye(2)[:, :, None] * slope[:, None, None, axis] / 2
    tensor[:, axis] -= slope
    return solution.quadratic(cells, tensor)


def force_above(solution: Solution, low: float, high: float) -> Array:
    """The force along +y or +z on everything above a slab, which may hold no charge and no level interface."""
    return weighted_force(solution, np.clip((solution.space.mesh.points[:, 1] - low) / (high - low), 0, 1))


def conductor_force(solution: Solution, conductor: str) -> Array:
    """The force (2, times) on a conductor of any shape. An axisymmetric one has no radial force."""
    from scipy.spatial import KDTree  # slow to import

    problem, space = solution.problem, solution.space
    mesh = space.mesh
    own = mesh.boundaries[conductor]
    sides = mesh.cells[:, SIDES[mesh.shape]].reshape(-1, 2)
    pairs = mesh.owners(sides)
    regions = mesh.region_of[pairs // len(SIDES[mesh.shape])]
    loaded = [mesh.side_keys(mesh.boundaries[n]) for n in (*problem.fixed, *problem.floating, *problem.surface_charge)]
    keys = mesh.side_keys(sides)
    other = (pairs[:, 0] == pairs[:, 1]) | (regions[:, 0] != regions[:, 1]) | np.isin(keys, np.concatenate(loaded))
    other &= ~np.isin(keys, mesh.side_keys(own))
    on_axis = (mesh.points[sides, 0] == 0).all(axis=1) & space.axisymmetric
    avoided = np.setdiff1d(sides[other & ~on_axis], own)
    near = KDTree(mesh.points[np.unique(own)]).query(mesh.points)[0]
    away = KDTree(mesh.points[avoided]).query(mesh.points)[0] if len(avoided) else np.ones(len(near))
    weight = away / (near + away)
    force = np.array([weighted_force(solution, weight, axis) for axis in (0, 1)])

    # Where an interface or a wall meets the conductor the weight cannot vanish on it; take its force back out.
    if len(touched := np.flatnonzero(other & weight[sides].any(axis=1))):
        facets = Facets(space, touched)
        field = solution.field_on(facets)
        normal = facets.normals.transpose(2, 0, 1)[:, None]
        traction = field * (field * normal).sum(axis=0) - normal * (field**2).sum(axis=0) / 2
        hats = vertex_functions(mesh.shape, facets.at.reshape(-1, 2))[0].reshape(*facets.at.shape[:2], -1)
        along = np.einsum("fqv,fv->fq", hats, weight[mesh.cells[facets.cells]]) * facets.weights
        force += np.einsum("ktfq,fq,f->kt", traction, along, problem.epsilon[facets.cells])
    for region, density in problem.volume_charge.items():
        cells, at = mesh.regions[region], space.reference.quadrature[0]
        field = solution.evaluate_in(np.repeat(cells, len(at)), np.tile(at, (len(cells), 1)))[1]
        charge = sample(density, space.positions[cells]) * space.weights[cells] * space.interpolate(weight, cells)[0]
        force -= (field @ charge.ravel()) * solution.remaining(region)
    if space.axisymmetric:
        force[0] = 0.0
    return force
