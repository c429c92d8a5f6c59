"""Mends the cells that a curve crosses or squeezes, by putting more vertices on it and joining them up anew."""

from dataclasses import dataclass, field

import numpy as np

from meshes.preparation import bends
from meshes.preparation.bends import cross, turn
from meshes.preparation.cutting import long_sides, stretched
from meshes.preparation.tiling import NEXT, NONE, OPPOSITE, Tiling, refusal
from meshes.shapes import Array

BLUNT = np.radians(150)
"""No cell should have a wider angle."""
SQUEEZED = 0.4
"""Curves may make a cell's Jacobian vary by this factor. In a gap g under a radius R, that allows sides of √(gR)."""
MOST_PASSES = 40


@dataclass
class _Changes:
    """New vertices, each joined to the sides round a cavity."""

    removed: set[int] = field(default_factory=set)
    points: list[Array] = field(default_factory=list)
    cells: list[tuple[int, int, int, int]] = field(default_factory=list)
    sides: list[tuple[int, int, int, int]] = field(default_factory=list)
    halved: list[tuple[int, int]] = field(default_factory=list)
    """Each side that was cut, and the vertex on it."""

    def add(self, tiling: Tiling, point: Array) -> int:
        self.points.append(point)
        return len(tiling.points) + len(self.points) - 1


def untangle(tiling: Tiling) -> Tiling:
    """Raises `MeshError` if curves cross each other."""
    if not tiling.bent.any():
        return tiling
    limit = 10 * len(tiling.cells) + 20_000
    for _ in range(MOST_PASSES):
        changes, (least, greatest) = _Changes(), tiling.squeeze()
        curving = (tiling.bend > 0) | (tiling.bend.ravel()[tiling.before] > 0)
        enclosed = tiling.fixed.reshape(-1, 4) & tiling.fixed[tiling.before]
        flat = (curving & enclosed & (tiling.angles > BLUNT)).any(axis=1)
        pinched = ((tiling.angles < SQUEEZED * tiling.chord_angles) & ~tiling.cusps).any(axis=1)
        squeezed = pinched | (least < np.where(tiling.cusps.any(axis=1), 0, SQUEEZED * greatest))
        for cell in np.flatnonzero(flat).tolist():
            changes.removed.add(cell)
            rim = _sides(tiling, cell)
            _join(tiling, changes, rim, changes.add(tiling, tiling.points[tiling.ends[rim, 0]].mean(axis=0)), NONE)
        films = (long_sides(tiling) & stretched(tiling)[:, None]).ravel()
        for cell in np.flatnonzero(squeezed & ~flat).tolist():
            side = 4 * cell + int(np.abs(tiling.bends[tiling.bend[cell]]).max(axis=(1, 2)).argmax())
            obstacle = _halve(tiling, changes, side, films)
            if obstacle != NONE and tiling.bend.flat[obstacle]:
                _halve(tiling, changes, obstacle, films)
        if not changes.points or len(tiling.cells) > limit:
            break
        tiling = _applied(tiling, changes)
    if (inverted := tiling.squeeze()[0] <= 0).any():
        where = tiling.points[tiling.cells[inverted][0]].mean(axis=0)
        raise refusal("curves cross each other or the cells beside them", where, "mesh more finely there")
    return tiling


def _sides(tiling: Tiling, cell: int) -> list[int]:
    return list(range(4 * cell, 4 * cell + (3 if tiling.triangle[cell] else 4)))


def _halve(tiling: Tiling, changes: _Changes, side: int, films: Array) -> int:
    """Put a vertex in the middle of a bent side. If another of the device's sides is in the way, return that.

    The cut goes straight on through thin `films`, and ends in a cavity on either side.
    """
    crossed, ends = [], []
    for base in {side, int(tiling.twin[side])}:
        while base != NONE and films[base] and _halves_are_convex(tiling, base) and base not in crossed:
            crossed.append(base)
            base = NONE if tiling.outer[_opposite(base)] else int(tiling.twin[_opposite(base)])
        if base != NONE:
            ends.append(base)
    cavities = [_cavity(tiling, base, _middle(tiling, base)) for base in ends]
    cleared = [cell for cells, _, _ in cavities for cell in cells] + [base // 4 for base in crossed]
    halved = sorted({min(cut, int(tiling.twin[cut])) for cut in (side, *map(_opposite, crossed))})
    if changes.removed.intersection(cleared) or tiling.seam.ravel()[halved].any():
        return NONE
    obstacles = [obstacle for _, _, obstacle in cavities if obstacle != NONE]
    if obstacles or len(set(cleared)) < len(cleared):
        return max(obstacles, default=NONE)

    changes.removed.update(cleared)
    vertex_on = {}
    for cut in halved:
        vertex_on[cut] = vertex_on[int(tiling.twin[cut])] = changes.add(tiling, _middle(tiling, cut))
        changes.halved.append((cut, vertex_on[cut]))
    for base, (_, rim, _) in zip(ends, cavities, strict=True):
        _join(tiling, changes, rim, vertex_on[base], base)
    for near in (*crossed, *map(_opposite, crossed)):
        far, end = _opposite(near), int(tiling.before.flat[near])
        changes.cells.append((tiling.ends[near, 0], vertex_on[near], vertex_on[far], tiling.ends[far, 1]))
        changes.sides.append((near, NONE, far, end))
    return NONE


def _opposite(side: int) -> int:
    return side - side % 4 + int(OPPOSITE[side % 4])


def _middle(tiling: Tiling, side: int) -> Array:
    bulge = bends.offsets(tiling.bends[tiling.bend.flat[side]], np.array([0.5]))[0]
    return np.asarray(tiling.points[tiling.ends[side]].mean(axis=0) + bulge)


def _halves_are_convex(tiling: Tiling, side: int) -> bool:
    near, far = _middle(tiling, side), _middle(tiling, _opposite(side))
    (a, b), (c, d) = tiling.points[tiling.ends[[side, _opposite(side)]]]
    halves = np.array([[a, near, far, d], [near, b, c, far]])
    chords = halves[:, NEXT] - halves
    return bool((turn(chords, chords[:, NEXT]) > np.pi - BLUNT).all())


def _cavity(tiling: Tiling, base: int, point: Array) -> tuple[set[int], list[int], int]:
    """The cells to clear so that the point sees all sides round them (Bowyer-Watson), and those sides."""

    def sees(side: int) -> bool:
        start, end = tiling.points[tiling.ends[side]] - point
        return bool(cross(start, end) > 1e-9 * abs(start @ end))

    def may_join(side: int) -> bool:
        """Not the curve's next side, which would give a triangle two sides on it."""
        return sees(side) and not (tiling.fixed[side] and set(tiling.ends[side]) & set(tiling.ends[base]))

    cells = {base // 4}
    rim: list[int] = []
    waiting = [side for side in _sides(tiling, base // 4) if side != base]
    while waiting:
        side = waiting.pop()
        twin = int(tiling.twin[side])
        beyond = [other for other in _sides(tiling, twin // 4) if other != twin]
        if tiling.fixed[side]:
            if not sees(side):
                return cells, rim, side
            rim.append(side)
        elif twin // 4 in cells:
            continue
        elif not sees(side) or (_in_circle(tiling, twin, point) and all(map(may_join, beyond))):
            cells.add(twin // 4)
            waiting += beyond
        else:
            rim.append(side)
    return cells, [side for side in rim if tiling.fixed[side] or tiling.twin[side] // 4 not in cells], NONE


def _in_circle(tiling: Tiling, side: int, point: Array) -> bool:
    """Whether the point sees the side under so wide an angle that the cell behind it is better joined to the point."""
    start, end = tiling.points[tiling.ends[side]]
    others = tiling.points[np.setdiff1d(tiling.cells[side // 4], tiling.ends[side])]
    return bool(turn(end - point, start - point) + turn(start - others, end - others).max() > np.pi)


def _join(tiling: Tiling, changes: _Changes, rim: list[int], vertex: int, base: int) -> None:
    """Triangles from the rim to a new vertex, which lies on the side `base` if there is one."""
    first, last = (NONE, NONE) if base == NONE else tiling.ends[base]
    for side in rim:
        start, end = tiling.ends[side].tolist()
        changes.cells.append((start, end, vertex, start))
        changes.sides.append((side, base if end == first else NONE, base if start == last else NONE, NONE))


def _applied(tiling: Tiling, changes: _Changes) -> Tiling:
    sides = np.array(changes.sides)
    result = tiling.with_points(np.array(changes.points))
    result = result.replaced(np.array(list(changes.removed)), np.array(changes.cells), sides[:, 0] // 4, sides)
    halved, middles = np.array(changes.halved, dtype=int).reshape(-1, 2).T
    starts, ends = tiling.ends[halved].T
    rows = np.vstack([np.column_stack([starts, middles]), np.column_stack([middles, ends])])
    return result.with_bends(rows, np.concatenate(bends.halves(tiling.bends[tiling.bend.ravel()[halved]])))
