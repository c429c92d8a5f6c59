"""Restores the curves of the drawing from the nodes that lie on them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from meshes.coarse import Curve, Ellipse
from meshes.preparation import bends, fitting
from meshes.preparation.bends import SAMPLES, TERMS, cross, length, turn
from meshes.preparation.tiling import NONE, Tiling
from meshes.shapes import Array

Curves = Literal["restored", "faceted", "displaced"]

EXACT = 1e-10
"""Nodes this near a curve, relative to their extent, lie on it."""
DIGITS = 1e-14
"""The same, relative to their coordinates."""
SIX_DIGITS = 6e-6
"""In a file with few digits they may be this far off, if that is little beside a side. The curve is then in doubt."""
CORNER = np.radians(61)
"""A sharper turn is a corner. Gmsh gives a circle at least six sides."""
POLYGON = np.radians(35)
"""Sides that turn by more, and that no tag says are one curve, may as well be a regular polygon as a circle."""
SUDDEN = 4.0
"""A turn this many times those on both sides of it is a corner."""
UNEVEN = 3.0
"""The chord that closes an arc has its ends on the circle too. It is told by being this much longer than the rest."""
TANGENT = 1e-7


@dataclass(frozen=True)
class _Chain:
    """Nodes in order along the sides of the cells. `places` says which of them are the mesh's `vertices`."""

    nodes: Array
    places: Array
    vertices: Array
    tagged: bool
    closed: bool
    """Whether it returns to its start with no known corner there."""

    def part(self, first: int, last: int) -> "_Chain":
        """From one vertex to another, which on a closed chain may be in the next round."""
        nodes, places, vertices = self.nodes, self.places, self.vertices
        if last >= len(vertices):
            nodes, vertices = np.vstack([nodes, nodes[1:]]), np.append(vertices, vertices[1:])
            places = np.append(places, places[1:] + places[-1])
        places = places[first : last + 1]
        return _Chain(
            nodes[places[0] : places[-1] + 1], places - places[0], vertices[first : last + 1], self.tagged, False
        )

    @property
    def turns(self) -> Array:
        """At each node; 0 at the ends of an open chain."""
        steps = np.diff(self.nodes, axis=0)
        at_ends = turn(steps[-1], steps[0]) if self.closed else 0.0
        return np.concatenate([[at_ends], turn(steps[:-1], steps[1:]), [at_ends]])

    @property
    def noise(self) -> float:
        return float(EXACT * np.ptp(self.nodes, axis=0).max() + DIGITS * np.abs(self.nodes).max())


@dataclass(frozen=True)
class _Piece:
    chain: _Chain
    bends: Array
    doubts: Array | float = 0.0
    """How far each side may be from the truth."""
    guess: Ellipse | None = None
    """A circle that the nodes do not prove."""


@dataclass(frozen=True)
class Restoration:
    restored: bool = False
    """Whether the curves differ from the sides that were given."""
    estimated: bool = False
    """Whether a curve is in doubt. The same mesh with `curves="displaced"` then shows what that may cost."""
    presumed: bool = False
    """Whether sides were taken for a curve although nothing in the file says that they are not a polygon."""


def bend(tiling: Tiling, curves: Sequence[Curve], how: Curves) -> tuple[Tiling, Restoration]:
    rows, given = [np.zeros((0, 2), int)], [np.zeros((0, TERMS, 2))]
    tags, between = np.full(len(tiling.ends), NONE), {}
    known = np.zeros(len(tiling.ends), bool)
    for tag, curve in enumerate(curves):
        starts, ends = tiling.points[curve.sides.T]
        sides = np.concatenate([tiling.find(curve.sides), tiling.find(curve.sides[:, ::-1])])
        if curve.tagged:
            tags[sides[sides != NONE]] = tag
        if curve.ellipse is not None:
            rows.append(curve.sides)
            given.append(fitting.arcs(curve.ellipse, starts, ends))
            known[sides[sides != NONE]] = True
        elif curve.between is not None and curve.between.size:
            heights = np.abs(cross((ends - starts)[:, None], curve.between - starts[:, None])).max(axis=1)
            lengths = length(ends - starts)
            off = heights / lengths > EXACT * lengths + DIGITS * np.abs(starts).max(axis=1)
            off &= tiling.fixed[sides.reshape(2, -1).max(axis=0)]
            rows.append(curve.sides[off])
            given.append(fitting.polynomials(starts[off], curve.between[off], ends[off]))
            if off.any():  # else the inner nodes were put on the chords, or the curve is a line
                for (a, b), nodes in zip(curve.sides.tolist(), curve.between, strict=True):
                    between[a, b], between[b, a] = nodes, nodes[::-1]
    faceted = tiling.with_bends(np.concatenate(rows), np.concatenate(given))
    if how == "faceted":
        return faceted, Restoration()

    pieces = _confirmed([p for chain in _chains(tiling, tags, known, between) for p in _pieces(chain)])
    if not pieces:
        return faceted, Restoration()
    sides = np.concatenate([np.column_stack([p.chain.vertices[:-1], p.chain.vertices[1:]]) for p in pieces])
    found = [_displaced(tiling, piece) if how == "displaced" else piece.bends for piece in pieces]
    result = faceted.with_bends(sides, np.concatenate(found))
    changed = np.flatnonzero(result.bend != faceted.bend)
    change = result.bends[result.bend.ravel()[changed]] - faceted.bends[faceted.bend.ravel()[changed]]
    restored = (np.abs(change).max(axis=(1, 2)) > EXACT * tiling.lengths.ravel()[changed]).any()
    estimated = any(piece.guess is not None or np.any(piece.doubts) for piece in pieces)
    return result, Restoration(bool(restored), estimated, any(map(_is_presumed, pieces)))


def _is_presumed(piece: _Piece) -> bool:
    chain = piece.chain
    only_vertices = len(chain.nodes) == len(chain.vertices)
    return only_vertices and not chain.tagged and piece.guess is None and bool(piece.bends.any())


def _chains(tiling: Tiling, tags: Array, known: Array, between: dict[tuple[int, int], Array]) -> Iterator[_Chain]:
    """Runs of sides that have one tag, the same names and the same regions beside them, up to where others join."""
    sides = np.flatnonzero(tiling.fixed)
    regions = tiling.region[sides // 4]
    across = np.where(tiling.outer | tiling.seam.ravel(), NONE, tiling.region[tiling.twin // 4])[sides]
    own = np.column_stack([tags, known, tiling.label.ravel(), tiling.seam.ravel()])[sides]
    sorts = np.column_stack([own, np.minimum(regions, across), np.maximum(regions, across)])
    links: dict[int, dict[int, tuple[int, ...]]] = defaultdict(dict)
    for (a, b), sort in zip(tiling.ends[sides].tolist(), sorts.tolist(), strict=True):
        links[a][b] = links[b][a] = tuple(sort)
    inner = {vertex for vertex, others in links.items() if len(others) == 2 and len(set(others.values())) == 1}
    for start in sorted(links, key=lambda vertex: vertex in inner):
        while links[start]:
            path = [start]
            while len(path) == 1 or (path[-1] in inner and path[-1] != start):
                following, sort = links[path[-1]].popitem()
                del links[following][path[-1]]
                path.append(following)
            if sort[1] or (len(path) == 2 and (path[0], path[1]) not in between):
                continue
            nodes, places = [tiling.points[start]], [0]
            for a, b in pairwise(path):
                nodes += [*between.get((a, b), ()), tiling.points[b]]
                places.append(len(nodes) - 1)
            yield _Chain(np.array(nodes), np.array(places), np.array(path), sort[0] != NONE, start in inner)


def _pieces(chain: _Chain) -> Iterator[_Piece]:
    if piece := _exact(chain):
        yield piece
    elif corners := _corners(chain):
        count = len(chain.vertices) - 1
        for first, last in pairwise([*corners, corners[0] + count] if chain.closed else [0, *corners, count]):
            yield from _pieces(chain.part(first, last))
    elif len(chain.nodes) > 4:
        found, doubts = fitting.spline(chain.nodes, chain.places, chain.closed)
        yield _Piece(chain, found, np.where(doubts > chain.noise, doubts, 0))
    else:
        yield _guessed(chain)


def _exact(chain: _Chain) -> _Piece | None:
    """A line, a circle or an ellipse, if more nodes lie on it than it has freedom."""
    nodes, corners = chain.nodes, chain.nodes[chain.places]
    count, steps = len(nodes) - chain.closed, length(np.diff(nodes, axis=0))
    fit = fitting.line(nodes)
    if fit.residual <= chain.noise:
        return _Piece(chain, np.zeros((len(corners) - 1, TERMS, 2)))
    sharpest = np.abs(chain.turns).max()
    if sharpest > CORNER and not chain.tagged and count < 7:
        return None
    # Each with the fewest nodes that prove it. Any four that are symmetric lie on a circle, and any six on a conic.
    fits, even = [(fit, 3)], np.ptp(steps) < 1e-6 * steps.max() and sharpest <= CORNER
    for circle, fewest in ((True, 4 if even else 5), (False, 7)):
        if count >= fewest and fits[-1][0].residual > chain.noise:
            fits.append((fitting.conic(nodes, circle), fewest))
    rough = min(SIX_DIGITS * np.abs(nodes).max(), 1e-3 * steps.mean())
    exact = [fit for fit, _ in fits if fit.residual <= chain.noise]
    close = [fit for fit, fewest in fits if fit.residual <= rough and count >= 2 * fewest - 3]
    if not exact and not close:
        return None
    fit = (exact or close)[0]
    doubt = 0.0 if exact else fit.residual
    if fit.ellipse is None:
        return _Piece(chain, np.zeros((len(corners) - 1, TERMS, 2)), doubt)
    guess = None
    if fit is fits[1][0] and len(corners) == len(nodes):  # a circle, of which only vertices are known
        uneven = np.abs(np.log(steps / np.roll(steps, 1))) > np.log(UNEVEN)
        if (uneven & (np.abs(chain.turns[:-1]) > (CORNER if chain.tagged else POLYGON))).any():
            return None
        if sharpest > POLYGON and not chain.tagged:
            guess = fit.ellipse
    return _Piece(chain, fitting.arcs(fit.ellipse, corners[:-1], corners[1:]), doubt, guess)


def _guessed(chain: _Chain) -> _Piece:
    """Too few nodes to prove anything: the circle that fits them best."""
    corners, circle = chain.nodes[chain.places], fitting.conic(chain.nodes, circle=True).ellipse
    if circle is None:
        return _Piece(chain, np.zeros((len(corners) - 1, TERMS, 2)), fitting.line(chain.nodes).residual)
    return _Piece(chain, fitting.arcs(circle, corners[:-1], corners[1:]), guess=circle)


def _corners(chain: _Chain) -> list[int]:
    """The vertices where the chain turns sharply or suddenly, or where a line or a circle within it ends."""
    turns, nodes = chain.turns[:-1], chain.nodes[:-1]
    before, after = np.roll(nodes, 1, axis=0), chain.nodes[1:]
    if not chain.closed:
        before[0] = 2 * nodes[0] - after[0]
    spans = length(after - before)
    noise = 10 * chain.noise / np.minimum(length(nodes - before), length(after - nodes))
    size = np.abs(turns)
    beside = np.maximum(np.roll(size, 1), np.roll(size, -1))
    sudden = size > SUDDEN * beside + 1e3 * noise
    if not chain.closed:  # next to an end, the one neighbour may be a point of inflection
        sudden[[1, -1]] &= beside[[1, -1]] < noise[[1, -1]]
    # The circle through each node and its neighbours; two in a row that are lines, or three alike, are no accident.
    curvature, straight = 2 * np.sin(turns) / spans, size < noise
    alike = np.abs(curvature - np.roll(curvature, -1)) * spans < noise
    if not chain.closed:
        alike[[0, -1]] = straight[0] = False
    linked = alike & (np.roll(alike, 1) | np.roll(alike, -1) | straight)
    within = linked | np.roll(linked, 1)
    ends = ~within & (np.roll(within, 1) | np.roll(within, -1))
    # Where a line runs into an evenly divided arc, however short, the turn is just half of the next.
    steps = length(after - nodes)
    even = (np.abs(steps - np.roll(steps, 1)) < 10 * chain.noise) & (size > 1e3 * noise)
    for way in (1, -1):
        ends |= np.roll(even, way) & (np.abs(2 * turns - np.roll(turns, way)) < noise)
    sharp = size > CORNER
    if len(chain.nodes) == 3 and (chain.tagged or (even[1] and not sharp[1])):  # maybe an arc in two sides
        sharp[:] = sudden[:] = False
    found = np.flatnonzero((sharp | sudden | ends)[chain.places[:-1]]).tolist()
    return [vertex for vertex in found if vertex or chain.closed]


def _confirmed(pieces: list[_Piece]) -> list[_Piece]:
    """A guessed circle is proved by a tangent neighbour, such as another arc of it. Else a sharp turn is a corner."""
    if all(piece.guess is None for piece in pieces):
        return pieces
    leaving = defaultdict(list)
    for k, piece in enumerate(pieces):
        chords = np.diff(piece.chain.nodes[piece.chain.places], axis=0)
        slopes = chords[:, None] + bends.offsets(piece.bends, np.array([0.0, 1.0]), 1)
        leaving[int(piece.chain.vertices[0])].append((k, slopes[0, 0]))
        leaving[int(piece.chain.vertices[-1])].append((k, -slopes[-1, 1]))
    tangent = Counter(
        k for ends in leaving.values() for k, a in ends for j, b in ends if j != k and abs(turn(a, -b)) < TANGENT
    )
    result = []
    for k, piece in enumerate(pieces):
        if tangent[k]:
            result.append(replace(piece, guess=None))
        elif piece.guess is None or np.abs(piece.chain.turns).max() <= CORNER:
            result.append(piece)
    return result


def _displaced(tiling: Tiling, piece: _Piece) -> Array:
    """Each side moves by its doubt, and all towards the same regions, so that the effects add and cannot cancel."""
    if piece.guess is not None:
        return 0 * piece.bends
    vertices = piece.chain.vertices
    left, right = (side // 4 for side in tiling.find(np.array([vertices[:2], vertices[1::-1]])))
    leftwards = left == NONE or (right != NONE and tiling.region[left] <= tiling.region[right])
    chords = np.diff(tiling.points[vertices], axis=0)
    normals = chords[:, ::-1] * ([-1, 1] if leftwards else [1, -1]) / length(chords)[:, None]
    hump = 140 * (SAMPLES * (1 - SAMPLES)) ** 3  # its mean is 1, and it leaves slope and curvature alone at the ends
    heights = np.minimum(piece.doubts, 0.05 * length(chords))
    return np.asarray(piece.bends + bends.fit(hump[:, None] * (heights[:, None] * normals)[:, None]))
