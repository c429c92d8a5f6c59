"""Cutting cells so that the mesh stays conforming, and its cells no worse than they were."""

from collections.abc import Mapping, Sequence

import numpy as np

from meshes.preparation.tiling import NEXT, NONE, SQUARE, TRIANGLE, Tiling
from meshes.shapes import Array

Patterns = Mapping[tuple[int, ...], Sequence[Sequence[int]]]
"""The parts, by which sides are cut. 0 to 3 are the vertices, 4 to 7 lie on the sides, 8 is the centre."""

_QUARTERS = ((0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3))
REFINING: Patterns = {
    (1, 0, 0): ((0, 4, 2), (4, 1, 2)),
    (1, 1, 0): ((4, 1, 5), (0, 4, 5, 2)),
    (1, 1, 1): ((0, 4, 6), (4, 1, 5), (6, 5, 2), (4, 5, 6)),
    (1, 0, 0, 0): ((0, 4, 3), (4, 1, 2), (4, 2, 3)),
    (1, 1, 0, 0): ((4, 1, 5), (0, 4, 3), (4, 5, 3), (5, 2, 3)),
    (1, 0, 1, 0): ((0, 4, 6, 3), (4, 1, 2, 6)),
    (1, 1, 1, 0): ((0, 4, 6, 3), (4, 1, 5), (5, 2, 6), (4, 5, 6)),
    (1, 1, 1, 1): _QUARTERS,
}
_TO_QUADRILATERALS: Patterns = {(1, 1, 1): ((0, 4, 8, 6), (4, 1, 5, 8), (8, 5, 2, 6)), (1, 1, 1, 1): _QUARTERS}

STRETCHED = 2.5
"""A quadrilateral this much longer than wide is only ever cut right across: slanting cuts would leave slivers."""
NEEDLE = 4.0
"""The same for a triangle."""
BLUNT = np.radians(150)
"""A cell with a wider angle is cut there."""
MOST_PASSES = 20


def cut(tiling: Tiling, marked: Array, fractions: Array | None = None, patterns: Patterns = REFINING) -> Tiling:
    """Cut the `marked` sides, on which twins agree, in the middle or at `fractions` of their length."""
    count, twin, seam = len(tiling.points), tiling.twin, tiling.seam.ravel()
    sides = np.arange(len(twin))
    first = np.minimum(sides, twin)
    owner = np.where(seam, sides, first)
    creating = marked & (owner == sides)
    on_side = (count - 1 + np.cumsum(creating))[owner]
    same = [on_side[first[creating]]]
    count += int(creating.sum())

    corners = np.where(tiling.triangle[:, None, None], TRIANGLE, SQUARE)
    shares = np.full((len(corners), 4, 1), 0.5) if fractions is None else fractions.reshape(-1, 4, 1)
    centre = np.where(tiling.triangle[:, None, None], np.full(2, 1 / 3), 0.5)
    places = np.hstack([corners, corners + shares * (corners[:, NEXT] - corners), centre])
    numbers = np.column_stack([tiling.cells, on_side.reshape(-1, 4), np.full(len(corners), NONE)])
    codes = marked.reshape(-1, 4) @ [1, 2, 4, 8] + 16 * tiling.triangle

    parents, nodes = [], []
    for code in np.unique(codes[codes % 16 > 0]):
        cells, parts = np.flatnonzero(codes == code), _parts(int(code), patterns)
        if (parts == 8).any():
            numbers[cells, 8] = count + np.arange(len(cells))
            same.append(numbers[cells, 8])
            count += len(cells)
        parents.append(np.repeat(cells, len(parts)))
        nodes.append(np.tile(parts, (len(cells), 1)))
    if not parents:
        return tiling
    parent, node = np.concatenate(parents), np.concatenate(nodes)
    return tiling.divided(parent, numbers[parent[:, None], node], places[parent[:, None], node], np.concatenate(same))


def _parts(code: int, patterns: Patterns) -> Array:
    """The pattern, turned to fit the sides whose bits are set in `code`; its fifth bit is set for a triangle."""
    corners = 3 if code & 16 else 4
    turns = [tuple(code >> (k + step) % corners & 1 for k in range(corners)) for step in range(corners)]
    step = next(step for step in range(corners) if turns[step] in patterns)
    parts = np.array([(*part, part[0])[:4] for part in patterns[turns[step]]])
    return np.where(parts == 8, 8, parts // 4 * 4 + (parts % 4 + step) % corners)


def everywhere(tiling: Tiling) -> Tiling:
    """Cut every cell into four like it."""
    return cut(tiling, tiling.lengths.ravel() > 0)


def into_quadrilaterals(tiling: Tiling) -> Tiling:
    """Three from each triangle, and four from each quadrilateral."""
    return cut(tiling, tiling.lengths.ravel() > 0, patterns=_TO_QUADRILATERALS)


def into_triangles(tiling: Tiling, cells: Array | None = None) -> Tiling:
    """Cut these quadrilaterals, or all, from their widest angle."""
    cells = np.flatnonzero(~tiling.triangle) if cells is None else cells
    if not len(cells):
        return tiling
    nodes = (tiling.angles[cells].argmax(axis=1)[:, None, None] + np.array([[0, 1, 2, 0], [0, 2, 3, 0]])) % 4
    parents, nodes = np.repeat(cells, 2), nodes.reshape(-1, 4)
    return tiling.divided(parents, tiling.cells[parents[:, None], nodes], SQUARE[nodes], np.zeros(0, int))


def long_sides(tiling: Tiling) -> Array:
    """Which sides (cells, 4) to cut if a cell is too large: of a stretched cell, only those along it."""
    return np.asarray(STRETCHED * tiling.lengths >= tiling.lengths.max(axis=1, keepdims=True))


def refine(tiling: Tiling, marked: Array) -> Tiling:
    """Halve the marked sides, and as few others as keep the cells' shapes (after Rivara, 1984)."""
    lengths, triangle = tiling.lengths, tiling.triangle[:, None]
    longest = triangle & (np.arange(4) == lengths.argmax(axis=1)[:, None])
    needle = triangle & (NEEDLE * lengths[:, :3].min(axis=1, keepdims=True) < lengths.max(axis=1, keepdims=True))
    with_any = longest | (needle & long_sides(tiling))
    pairs = lengths.reshape(-1, 2, 2)
    stretched = ~triangle & (pairs.min(axis=1) > STRETCHED * pairs.max(axis=1)[:, ::-1]).any(axis=1, keepdims=True)
    marked, count = marked.ravel(), -1
    while count != (count := int(marked.sum())):
        rows = (marked | marked[tiling.twin]).reshape(-1, 4)
        cuts = rows.sum(axis=1, keepdims=True)
        opposite = rows[:, [2, 3, 0, 1]] & (stretched | (~triangle & (cuts == 3)))
        marked = (rows | (with_any & (cuts > 0)) | opposite).ravel()
    return cut(tiling, marked)


def square_up(tiling: Tiling) -> Tiling:
    """Cut cells at their blunt angles, straight across. A thin layer with right angles can be refined along."""
    limit = 3 * len(tiling.cells) + 1000  # in a stack of staggered layers, each vertex would cut them all
    for _ in range(MOST_PASSES):
        tiling = into_triangles(tiling, np.flatnonzero(~tiling.triangle & (tiling.chord_angles.max(axis=1) > BLUNT)))
        cells, apex = np.nonzero((tiling.chord_angles > BLUNT) & (tiling.angles > BLUNT) & tiling.triangle[:, None])
        if not len(cells) or len(tiling.cells) > limit:
            break
        base = 4 * cells + (apex + 1) % 3
        base = base[np.unique(np.minimum(base, tiling.twin[base]), return_index=True)[1]]
        chords = tiling.chords.reshape(-1, 2)
        foot = -(chords[tiling.before.ravel()[base]] * chords[base]).sum(axis=1) / tiling.lengths.ravel()[base] ** 2
        foot = np.round(foot * 2**50) / 2**50  # so that 1 − foot is exact
        marked, fractions = np.zeros(len(chords), bool), np.full(len(chords), 0.5)
        marked[base] = marked[tiling.twin[base]] = True
        fractions[tiling.twin[base]] = 1 - foot
        fractions[base] = foot
        tiling = cut(tiling, marked, fractions)
    return tiling


def pair_needles(tiling: Tiling) -> Tiling:
    """Join thin triangles two by two into quadrilaterals, which can follow a thin layer round a curve."""
    lengths, twin = tiling.lengths, tiling.twin
    needle = tiling.triangle & (NEEDLE * lengths[:, :3].min(axis=1) < lengths.max(axis=1))
    free = long_sides(tiling) & needle[:, None] & ~tiling.fixed.reshape(-1, 4)
    free &= free.ravel()[twin].reshape(-1, 4)
    diagonal = (free & (np.arange(4) == np.where(free, lengths, 0).argmax(axis=1)[:, None])).ravel()
    first = np.flatnonzero(diagonal & diagonal[twin] & (np.arange(len(twin)) < twin))
    before, angles = tiling.before.ravel(), tiling.chord_angles.ravel()
    second = twin[first]
    sides = np.column_stack([before[before[first]], before[first], before[before[second]], before[second]])
    widest = np.maximum(angles[first] + angles[sides[:, 2]], angles[second] + angles[sides[:, 0]])
    sides = sides[widest < BLUNT]
    return tiling.replaced(sides[:, [0, 2]].ravel() // 4, tiling.ends[sides, 0], sides[:, 0] // 4, sides)
