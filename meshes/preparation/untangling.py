"""Mends the cells that a curve crosses or squeezes, by putting more vertices on it and joining them up anew."""

from dataclasses import dataclass, field

import numpy as np

from meshes.preparation import bends
from meshes.preparation.bends import cross, turn
from meshes.preparation.tiling import NONE, Tiling, refusal
from meshes.shapes import Array

BLUNT = np.radians(150)
"""No cell should have a wider angle."""
SQUEEZED = 0.5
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


def untangle(tiling: Tiling) -> Tiling:
    """Raises `MeshError` if curves cross each other."""
    if not tiling.bent.any():
        return tiling
    limit = 10 * len(tiling.cells) + 20_000
    for _ in range(MOST_PASSES):
        changes, (least, greatest) = _Changes(), tiling.squeeze()
        curving = (tiling.bend > 0) | (tiling.bend.ravel()[tiling.before] > 0)
        flat = (curving & (tiling.angles > BLUNT) & tiling.fixed.reshape(-1, 4) & tiling.fixed[tiling.before]).any(
            axis=1
        )
        pinched = ((tiling.angles < SQUEEZED * tiling.chord_angles) & ~tiling.cusps).any(axis=1)
        squeezed = pinched | (least < np.where(tiling.cusps.any(axis=1), 0, SQUEEZED * greatest))
        for cell in np.flatnonzero(flat).tolist():
            changes.removed.add(cell)
            rim = _sides(tiling, cell)
            _join(tiling, changes, rim, NONE)
            changes.points.append(tiling.points[tiling.ends[rim, 0]].mean(axis=0))
        for cell in np.flatnonzero(squeezed & ~flat).tolist():
            side = 4 * cell + int(np.abs(tiling.bends[tiling.bend[cell]]).max(axis=(1, 2)).argmax())
            obstacle = _halve(tiling, changes, side)
            if obstacle != NONE and tiling.bend.flat[obstacle]:
                _halve(tiling, changes, obstacle)
        if not changes.points or len(tiling.cells) > limit:
            break
        tiling = _applied(tiling, changes)
    if (inverted := tiling.squeeze()[0] <= 0).any():
        where = tiling.points[tiling.cells[inverted][0]].mean(axis=0)
        raise refusal("curves cross each other or the cells beside them", where, "mesh more finely there")
    return tiling


def _sides(tiling: Tiling, cell: int) -> list[int]:
    return list(range(4 * cell, 4 * cell + (3 if tiling.triangle[cell] else 4)))


def _halve(tiling: Tiling, changes: _Changes, side: int) -> int:
    """Put a vertex in the middle of a bent side. If another of the device's sides is in the way, return that."""
    if tiling.seam.flat[side]:
        return NONE
    bulge = bends.offsets(tiling.bends[tiling.bend.flat[side]], np.array([0.5]))[0]
    point = tiling.points[tiling.ends[side]].mean(axis=0) + bulge
    cavities = {}
    for base in {side, int(tiling.twin[side])}:
        cells, rim, obstacle = _cavity(tiling, base, point)
        if cells & changes.removed:
            return NONE
        if obstacle != NONE:
            return obstacle
        cavities[base] = cells, rim
    if len(cavities) == 2 and set.intersection(*(cells for cells, _ in cavities.values())):
        return NONE
    for base, (cells, rim) in cavities.items():
        changes.removed |= cells
        _join(tiling, changes, rim, base)
    changes.halved.append((side, len(tiling.points) + len(changes.points)))
    changes.points.append(point)
    return NONE


def _cavity(tiling: Tiling, base: int, point: Array) -> tuple[set[int], list[int], int]:
    """The cells to clear so that the point sees all sides round them (Bowyer, 1981; Watson, 1981), and those sides."""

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


def _join(tiling: Tiling, changes: _Changes, rim: list[int], base: int) -> None:
    """Triangles from the rim to the next new vertex, which lies on the side `base` if there is one."""
    vertex = len(tiling.points) + len(changes.points)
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
