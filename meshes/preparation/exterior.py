"""Open space: rings of ever larger cells beyond the open boundaries, and where to stop them.

A ray leaves each open vertex. Where a wall, a conductor or an interface arrives, the ray continues it. The others are
normal to the boundary as far as they can be without crossing those, and fan out at its corners.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshes.coarse import Conditions
from meshes.layout import FAR
from meshes.mesh import MeshError
from meshes.preparation.bends import length
from meshes.preparation.tiling import NONE, Tiling, refusal
from meshes.shapes import Array

FURTHEST = 1e13
"""In sizes of the device."""
PARALLEL = 1e-6
"""Directions that differ by less are one, as are places, relative to the device: files round their coordinates."""
GRAZING = np.radians(85)
"""The most that a ray may lean from the normal."""
# A ring's outer radius over its inner one grows with the distance, as the energy that is left falls.
QUICKENING = 0.18
SLOW_QUICKENING = 0.11
GREATEST_RATIO = 10.0
_REMEDY = "draw the open boundary as a box or a circle round everything, or as part of one"


@dataclass(frozen=True)
class Spacing:
    ratio: float
    """Of the first ring's outer radius to its inner one."""
    wedge: float
    """The angle between the rays that fan out from a corner."""


@dataclass(frozen=True)
class Rings:
    distances: tuple[float, ...] = ()
    """To the end of each, in sizes of the device."""
    slow: bool = False
    """Whether the energy beyond a distance R falls as 1/R, as round a charged body, and not as 1/R² or faster."""

    def within(self, reach: float) -> int:
        """How many it takes to get that far."""
        return min(bisect_left(self.distances, reach) + 1, len(self.distances))


@dataclass(frozen=True)
class _Ray:
    vertex: int
    angle: float
    continues: int
    """The side of the device that it continues, or `NONE`."""
    cell: int
    """The cell that the space up to the next ray takes after, or `NONE` if that is not part of the device."""


def extend(tiling: Tiling, conditions: Conditions, spacing: Spacing) -> tuple[Tiling, Rings]:
    is_open = tiling.among(conditions.open)
    if (is_open & ~tiling.outer & ~tiling.seam.ravel()).any():
        where = tiling.points[tiling.ends[is_open & ~tiling.outer][0, 0]]
        raise refusal("an open curve runs inside the mesh", where, "name only outer curves as open")
    is_open &= tiling.outer & ~tiling.among(conditions.conductors)
    if conditions.axisymmetric:
        is_open &= tiling.points[tiling.ends, 0].any(axis=1)
    if not is_open.any():
        raise MeshError("the open curves are all conductors, periodic ends or the axis; name an outer wall as open")
    names = tuple(names - set(conditions.open) for names in tiling.names)
    tiling = replace(tiling, names=names, label=tiling.label * np.array([bool(n) for n in names])[tiling.label])
    rays = _rays(tiling, is_open, spacing.wedge)

    continued = [ray.continues for ray in rays if ray.continues != NONE]
    slow = conditions.axisymmetric and not tiling.among(conditions.conductors)[continued].any()
    distances, quickening = [0.0], SLOW_QUICKENING if slow else QUICKENING
    while distances[-2 if len(distances) > 1 else 0] < FURTHEST:
        radius = distances[-1] + 0.5
        distances.append(radius * min(1 + (spacing.ratio - 1) * (2 * radius) ** quickening, GREATEST_RATIO) - 0.5)
    angles, vertices = np.array([ray.angle for ray in rays]), np.array([ray.vertex for ray in rays])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    directions = np.where(
        np.abs(directions) < PARALLEL,
        0,
        np.where(np.abs(directions[:, ::-1]) < PARALLEL, np.sign(directions), directions),
    )
    if conditions.axisymmetric and (directions[:, 0] < 0).any():
        raise refusal("open space would cross the axis", tiling.points[vertices[directions[:, 0] < 0][0]], _REMEDY)
    size = np.ptp(tiling.points[tiling.cells].reshape(-1, 2), axis=0).max()
    points = tiling.points[vertices] + size * np.array(distances[1:])[:, None, None] * directions
    sides = np.flatnonzero(is_open)
    extended = _with_rings(tiling, rays, points)
    return extended.with_bends(tiling.ends[sides], tiling.bends[tiling.bend.ravel()[sides]]), Rings(tuple(distances[1:-1]), slow)


def truncate(tiling: Tiling, rings: int) -> Tiling:
    """Keep that many rings, and call their end `FAR`."""
    beyond = tiling.layer > rings
    label = np.where(beyond[tiling.twin // 4].reshape(-1, 4) & (tiling.lengths > 0), len(tiling.names), tiling.label)
    named = replace(tiling, label=label, names=(*tiling.names, frozenset([FAR])))
    nothing = np.zeros((0, 4), int)
    return named.replaced(np.flatnonzero(beyond), nothing, nothing[:, 0], nothing)


def _with_rings(tiling: Tiling, rays: Sequence[_Ray], points: Array) -> Tiling:
    rings, count = points.shape[:2]
    vertices, continued, parents = np.array([(ray.vertex, ray.continues, ray.cell) for ray in rays]).T
    numbers = np.vstack([vertices, len(tiling.points) + np.arange(rings * count).reshape(rings, count)])
    partner, joined = np.arange(count), np.flatnonzero((continued != NONE) & tiling.seam.ravel()[continued])
    _, first, group, members = np.unique(
        tiling.same[vertices[joined]], return_index=True, return_inverse=True, return_counts=True
    )
    if (members != 2).any():
        where = tiling.points[vertices[joined[first[members != 2][0]]]]
        raise refusal("a periodic end is open on one side only", where, "make the whole width of the cell open")
    partner[joined] = joined[first[group]]

    left = np.flatnonzero(parents != NONE)
    right, none = (left + 1) % count, np.full(len(left), NONE)
    cells = np.stack([numbers[:-1, left], numbers[1:, left], numbers[1:, right], numbers[:-1, right]], axis=-1)
    sides = np.tile(np.column_stack([continued[left], none, continued[right], none]), (rings, 1))
    result = tiling.with_points(points.reshape(-1, 2), numbers[1:, partner].ravel())
    result = result.replaced(np.zeros(0, int), cells.reshape(-1, 4), np.tile(parents[left], rings), sides)
    layer = np.concatenate([tiling.layer, np.repeat(1 + np.arange(rings), len(left))])
    return replace(result, layer=layer, bend=result.bend * (layer == 0)[:, None])


def _rays(tiling: Tiling, is_open: Array, wedge: float) -> list[_Ray]:
    """Anticlockwise round the device. Their angles never fall, so that they never cross."""
    sides, normals = _round_the_hull(tiling, is_open)
    starts, ends = tiling.ends[sides].T
    arriving = _arriving(tiling, is_open)
    # At the start and the end of each side: the angle of what goes straight on there, if anything does.
    given = np.array([[arriving.get(vertex, (np.nan,))[0] for vertex in pair] for pair in tiling.ends[sides].tolist()])
    given = _near(given, normals[:, None])
    if (grazing := np.abs(given - normals[:, None]) > GRAZING).any():
        where = tiling.points[tiling.ends[sides][grazing][0]]
        raise refusal("a wall, conductor or interface cannot go straight on into open space", where, _REMEDY)
    known = np.flatnonzero(np.isfinite(given))
    if len(known):
        angles = given.ravel()[known]
        steps = np.diff(angles, append=angles[0] + 2 * np.pi)
        if steps.min() < -PARALLEL:
            where = tiling.points[tiling.ends[sides].ravel()[known[steps.argmin()]]]
            raise refusal(
                "walls, conductors or interfaces would cross in open space, going straight on from",
                where,
                "enlarge the mesh until those that reach the open boundary run parallel or apart",
            )
        distinct = np.append(True, steps[:-1] > PARALLEL)
        given.flat[known] = angles = angles[distinct][np.cumsum(distinct) - 1]
        limits = np.concatenate([angles[-1:] - 2 * np.pi, angles, angles[:1] + 2 * np.pi])
        place = np.searchsorted(known, 2 * np.arange(len(sides)), side="right")
        normals = np.clip(normals, limits[place], limits[place + 1])

    rays = []
    for k, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        cell, after = int(sides[k] // 4), (k + 1) % len(sides)
        if np.isfinite(given[k, 0]):
            rays.append(_Ray(start, given[k, 0], arriving[start][1], cell))
            rays += [_Ray(start, angle, NONE, cell) for angle in _fan(given[k, 0], normals[k], wedge)[1:]]
        if np.isfinite(given[k, 1]):
            rays += [_Ray(end, angle, NONE, cell) for angle in _fan(normals[k], given[k, 1], wedge)[:-1]]
            if starts[after] != end:
                rays.append(_Ray(end, given[k, 1], arriving[end][1], NONE))
        else:
            fan = _fan(normals[k], float(_near(normals[after], normals[k])), wedge)
            rays += [_Ray(end, angle, NONE, cell) for angle in fan]
    return rays


def _fan(first: float, last: float, wedge: float) -> list[float]:
    """Angles from the first to the last, or just one between them if they are close."""
    if last - first < 0.7 * wedge:
        return [(first + last) / 2]
    return list(np.linspace(first, last, round((last - first) / wedge) + 1))


def _near(angles: Array, others: Array) -> Array:
    return np.asarray(angles - 2 * np.pi * np.round((angles - others) / (2 * np.pi)))


def _round_the_hull(tiling: Tiling, is_open: Array) -> tuple[Array, Array]:
    """The open sides in order, and the angles of their outward normals."""
    sides = np.flatnonzero(is_open)
    outline = tiling.points[tiling.ends[tiling.outer | tiling.seam.ravel(), 0]]
    chords, starts = tiling.chords.reshape(-1, 2)[sides], tiling.points[tiling.ends[sides, 0]]
    normals = chords[:, ::-1] * [1, -1] / length(chords)[:, None]
    size = np.ptp(outline, axis=0).max()
    for normal, start, chord in zip(normals, starts, length(chords), strict=True):
        if ((outline - start) @ normal).max() > PARALLEL * size * max(1, 0.1 * size / chord):
            raise refusal("part of the mesh lies beyond the open boundary", start, _REMEDY)
    middles = starts + chords / 2 - outline.mean(axis=0)
    bearings = np.arctan2(middles[:, 1], middles[:, 0])
    order = np.argsort(bearings)
    return sides[order], np.maximum.accumulate(_near(np.arctan2(normals[:, 1], normals[:, 0]), bearings)[order])


def _arriving(tiling: Tiling, is_open: Array) -> dict[int, tuple[float, int]]:
    """For each open vertex where a curve of the device ends: the direction in which it goes on, and its last side."""
    found: dict[int, tuple[float, int]] = {}
    touching = np.isin(tiling.ends, tiling.ends[is_open]) & (tiling.fixed & ~is_open)[:, None]
    for side, end in np.argwhere(touching).tolist():
        vertex, (x, y) = int(tiling.ends[side, end]), tiling.tangents[end][side] * (1 if end else -1)
        angle = float(np.arctan2(y, x))
        earlier = found.setdefault(vertex, (angle, side))[1]
        if side not in (earlier, tiling.twin[earlier]):
            raise refusal(
                "two curves meet on the open boundary", tiling.points[vertex], "enlarge the mesh beyond there"
            )
    return found
