"""Forces from the Maxwell stress T = ε (E⊗E - ½E² I), integrated over a volume.

For a weight w that is 1 on a body and 0 on every other charge and interface, F = -∫ T ∇w. This averages the stress
over all the surfaces between, and converges like the energy; the stress along one line converges only like the field.
"""

import numpy as np

from fem.facets import Facets
from fem.problem import sample
from fem.solution import Solution
from meshes import Mesh
from meshes.shapes import SIDES, Array, vertex_functions

WIDEST_FAN = np.radians(200)
WIDEST_FAN_AT_A_WALL = np.radians(150)
"""E² can be integrated along a line into a vertex where the dielectric fills no more than 180° between a conductor's
faces (chords of a curve add a little), or clearly less than that between a conductor and an insulating wall."""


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
    """The force (2, times) on a conductor of any shape. An axisymmetric one has no radial force.

    A component is NaN if an interface or a wall that is pushed that way ends on a sharp edge of the conductor. Their
    forces are then concentrated at one point, and cannot be told apart.
    """
    force = np.array([_component(solution, conductor, axis) for axis in range(solution.space.axisymmetric, 2)])
    return np.pad(force, ((2 - len(force), 0), (0, 0)))


def _component(solution: Solution, conductor: str, axis: int) -> Array:
    from scipy.spatial import KDTree  # slow to import

    problem, space = solution.problem, solution.space
    mesh = space.mesh
    own, sides, pairs = np.unique(mesh.boundaries[conductor]), mesh.all_sides, mesh.side_owners
    cells = pairs // len(SIDES[mesh.shape])
    wall, charged = pairs[:, 0] == pairs[:, 1], mesh.among(problem.charged_boundaries)
    materials = np.array([problem.epsilon, mesh.by_cell(problem.conductivity)])[:, cells]
    # An uncharged interface or wall is pushed along its normal only, so one parallel to the force is harmless.
    run = np.abs(np.diff(mesh.points[sides], axis=1))[:, 0]
    pushed = (wall | np.ptp(materials[0], axis=1).astype(bool)) & (run[:, 1 - axis] > 1e-9 * run[:, axis])
    pushed |= charged | ((materials[1, :, 0] != materials[1, :, 1]) & (problem.times is not None))
    pushed &= ~mesh.among([conductor])
    for vertex in np.intersect1d(sides[pushed], own):
        on_wall = vertex in sides[wall & ~charged]
        if _widest_fan(mesh, vertex, conductor, on_wall) > (WIDEST_FAN_AT_A_WALL if on_wall else WIDEST_FAN):
            return np.full(len(problem.times if problem.times is not None else [0]), np.nan)

    avoided = np.setdiff1d(sides[pushed], own)
    near = KDTree(mesh.points[own]).query(mesh.points)[0]
    away = KDTree(mesh.points[avoided]).query(mesh.points)[0] if len(avoided) else np.full(len(near), near.max() or 1)
    weight = np.clip(2 * away / (near + away) - 0.5, 0, 1)  # level near both, where edges make the stress singular
    force = weighted_force(solution, weight, axis)
    # Where such a side meets the conductor the weight cannot vanish on it; take its force back out.
    if len(touched := np.flatnonzero(pushed & weight[sides].any(axis=1))):
        facets = Facets(space, touched)
        field, normal = solution.field_on(facets), facets.normals.transpose(2, 0, 1)[:, None]
        traction = field[axis] * (field * normal).sum(axis=0) - normal[axis] * (field**2).sum(axis=0) / 2
        hats = vertex_functions(mesh.shape, facets.at.reshape(-1, 2))[0].reshape(*facets.at.shape[:2], -1)
        along = np.einsum("fqv,fv->fq", hats, weight[mesh.cells[facets.cells]]) * facets.weights
        force = force + np.einsum("tfq,fq,f->t", traction, along, problem.epsilon[facets.cells])
    for region, density in problem.volume_charge.items():
        rows = mesh.regions[region]
        charge = sample(density, space.positions[rows]) * space.interpolate(weight, rows)[0]
        force = force - solution.linear(rows, charge, axis) * solution.remaining(region)
    return force


def _widest_fan(mesh: Mesh, vertex: int, conductor: str, on_wall: bool) -> float:
    """The largest angle that cells fill round a vertex without crossing the conductor or a wall."""
    flat = mesh.points @ [1, 1j] - mesh.points[vertex] @ [1, 1j]
    cells, corner = np.nonzero(mesh.cells == vertex)
    before, after = (flat[mesh.cells[cells, (corner + k) % mesh.cells.shape[1]]] for k in (-1, 1))
    rows = mesh.boundaries[conductor][(mesh.boundaries[conductor] == vertex).any(axis=1)]
    faces = np.sort(np.angle(flat[rows].sum(axis=1)))
    sector = np.searchsorted(faces, np.angle(before + after)) % len(faces)
    if len(faces) == 1:  # the conductor ends here: only a wall, if there is one, parts its two sides
        sector = np.angle((before + after) / np.exp(1j * faces[0])) > 0 if on_wall else sector
    return float(np.bincount(sector, np.abs(np.angle(before / after))).max())
