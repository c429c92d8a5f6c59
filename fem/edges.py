"""Forces at a sharp edge of a body, where an interface, a wall or another conductor ends on it.

The potential leaves the edge as a sum of powers r^λ, so the force on the last stretch ρ of that interface is a sum of
powers ρ^(λᵢ + λⱼ - 1). For λ ≤ 1/2 it is infinite, or stays finite as ρ → 0 and cannot be told from the body's own.
Above that it vanishes, but so slowly (as ρ^0.05 for copper on silicon) that no grading will do. The weight then falls
from 1 to 0 along the interface in steps that cancel the leading powers: Richardson's extrapolation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fem.charges import gathering_charge
from fem.solution import Solution
from fem.space import Space
from meshes.preparation.exponents import between_walls
from meshes.preparation.singular import GREATEST_CONTRAST
from meshes.shapes import CORNERS, SIDES, Array

SHARPEST = 0.505
"""At a lower exponent the extrapolation would magnify errors a hundredfold, and at 1/2 it has no limit."""
BLUNTEST = 0.99
"""From here on the field is all but finite, and the grading alone will do."""
GRADED = 1.5
"""Each vertex of a graded stretch is at least this many times farther from the edge than the one before."""
STEPS = 4
"""In the weight: one more than the powers that they cancel."""


@dataclass(frozen=True)
class _Fan:
    """The cells round a vertex, from one conductor or wall to the next."""

    sides: Array
    """As (cells, 2), the side of each cell by which the turn enters it, and the one by which it leaves."""
    conducting: Array
    """Whether the first side and the last are conductors."""


@dataclass(frozen=True)
class Stretch:
    """Sides that lead away from an edge, and add no force if their vertices have these weights."""

    sides: Array
    vertices: Array
    weights: Array
    core: Array
    """The vertices so near the edge that their weight must be 1."""


def stretches(solution: Solution, vertices: Array, pushed: Array) -> list[Stretch] | None:
    """Those that the `pushed` sides form at some vertices of a body; `None` if the body's force has no value."""
    problem, space = solution.problem, solution.space
    topology, held = space.topology, solution.constraints.held
    gathering_sides, gathering_cells = gathering_charge(problem, space)
    drawn = pushed | held | topology.outer | topology.between_unlike(problem.permittivities)
    if space.axisymmetric:  # the shrinking circumference tames any edge
        vertices = np.setdiff1d(vertices, topology.vertex_of[space.mesh.points[:, 0] == 0])
    found: list[Stretch] = []
    for vertex in vertices:
        for fan in _fans(space, vertex, held):
            gathers = gathering_sides[fan.sides[1:, 0]].any() or gathering_cells[topology.cell_of[fan.sides]].any()
            if not gathers and not pushed[fan.sides].any():
                continue
            powers = _exponents(space, vertex, fan, problem.permittivities)
            if powers[0] < SHARPEST or (
                gathers and _exponents(space, vertex, fan, problem.conductivities)[0] < SHARPEST
            ):
                return None
            if powers[0] < BLUNTEST and not gathers:  # where charge gathers, the powers change with time
                rays = np.append(fan.sides[:, 0], fan.sides[-1, 1])
                rays = rays[pushed[rays] & (topology.outer | ~held)[rays]]
                found += _stretches_from(space, vertex, rays, drawn, powers)
    return found


def _stretches_from(space: Space, vertex: int, rays: Array, drawn: Array, powers: Array) -> Iterator[Stretch]:
    """They end short of anything else that is drawn. On a mesh that is not graded there are none."""
    topology, points = space.topology, space.mesh.points
    distances = np.full(space.vertices, np.inf)
    for image in points[topology.vertex_of == vertex]:
        np.minimum.at(distances, topology.vertex_of, np.linalg.norm(points - image, axis=1))
    leaving = np.flatnonzero(drawn & (topology.ends == vertex).any(axis=1))
    graded = {side: _graded_sides(space, vertex, side, drawn) for side in leaving.tolist()}
    others = np.setdiff1d(topology.ends[drawn], np.concatenate([vertices for _, vertices in graded.values()]))
    for sides, vertices in (graded[side] for side in rays):
        vertices = vertices[distances[vertices] < distances[others].min(initial=np.inf)]
        if len(vertices) > STEPS + 2:
            first = (len(vertices) - STEPS) // 2
            weights = _falling_weights(distances[vertices], first, powers)
            yield Stretch(sides[: len(vertices) - 1], vertices, weights, distances <= distances[vertices[first]])


def _fans(space: Space, vertex: int, held: Array) -> Iterator[_Fan]:
    topology = space.topology
    left = set(np.flatnonzero((topology.ends == vertex).any(axis=1)).tolist())
    bounding = held | topology.outer
    while starts := [side for side in left if bounding[side]]:
        side, sides = min(starts), []
        while True:
            left.discard(side)
            other = min((s for s in left if topology.cell_of[s] == topology.cell_of[side]), default=side)
            left.discard(other)
            sides.append((side, other))
            side = int(topology.across[other])
            if bounding[other] or side not in left:
                break
        yield _Fan(np.array(sides), held[[sides[0][0], sides[-1][1]]])


def _exponents(space: Space, vertex: int, fan: _Fan, materials: Array) -> Array:
    """The two lowest, for `materials` (cells, axes)."""
    mesh = space.mesh
    cells, local = np.divmod(fan.sides.ravel(), len(SIDES[mesh.shape]))
    ends = CORNERS[mesh.shape][SIDES[mesh.shape][local]]
    backwards = space.topology.ends[fan.sides.ravel(), 0] != vertex
    ends[backwards] = ends[backwards, ::-1]
    tangents = np.einsum("nka,na->nk", mesh.transform_each(cells, ends[:, 0])[1], ends[:, 1] - ends[:, 0])
    values = np.maximum(materials[cells] / (materials[cells].max() or 1.0), 1 / GREATEST_CONTRAST)
    stretched = (tangents / np.sqrt(values)) @ [1, 1j]
    angles, means = np.abs(np.angle(stretched[1::2] / stretched[::2])), np.sqrt(values[::2].prod(axis=1))
    if np.ptp(means) == 0:
        first = np.pi / angles.sum() / (1 if fan.conducting[0] == fan.conducting[1] else 2)
        return np.array([first, first + np.pi / angles.sum()])
    return np.asarray(between_walls(angles[None], means[None], fan.conducting[None])[0, :2])


def _graded_sides(space: Space, vertex: int, side: int, drawn: Array) -> tuple[Array, Array]:
    """The `drawn` sides that go on from one at a vertex while they grow, and their vertices, outwards."""
    topology, points = space.topology, space.mesh.points
    candidates = np.flatnonzero(drawn)
    sides, vertices, distance = [], [vertex], 0.0
    while True:
        length = float(np.linalg.norm(np.diff(points[space.mesh.all_sides[side]], axis=0)))
        if distance + length < GRADED * distance:
            break
        distance += length
        sides.append(side)
        vertices.append(int(topology.ends[side].sum()) - vertices[-1])
        onwards = candidates[(topology.ends[candidates] == vertices[-1]).any(axis=1)]
        onwards = onwards[topology.side_of[onwards] != topology.side_of[side]]
        if len(np.unique(topology.side_of[onwards])) != 1:
            break
        side = onwards[0]
    return np.array(sides), np.array(vertices)


def _falling_weights(distances: Array, first: int, powers: Array) -> Array:
    """At the vertices that are these distances from the edge, falling from the `first` on.

    The third power that the steps cancel, 1/ρ, is the finest cells' own error.
    """
    radii = distances[first : first + STEPS + 1] / distances[first + STEPS // 2]
    rising = 1 + np.array([0, 2 * powers[0] - 1, powers.sum() - 1])[:, None]
    means = np.vstack([np.diff(radii**rising) / rising, np.diff(np.log(radii))]) / np.diff(radii)
    drops = np.zeros(len(distances))
    drops[first + 1 : first + STEPS + 1] = np.linalg.solve(means, np.eye(STEPS)[0])
    return np.asarray(1 - np.cumsum(drops))
