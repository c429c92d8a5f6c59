"""From a drawing to a coarse mesh: points in the regions, their triangles, then pairs of those as quadrilaterals."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from meshes.coarse import NO_VERTEX, Coarse, Curve, Ellipse
from meshes.drawing.curves import Arc, distance_to_bounds
from meshes.drawing.delaunay import delaunay
from meshes.drawing.division import Division, Side
from meshes.drawing.drawing import Drawing
from meshes.drawing.features import features
from meshes.drawing.figures import DrawingError
from meshes.drawing.scale import STEP, Scale
from meshes.drawing.triangles import NONE, Triangles
from meshes.shapes import Array

OPEN = "open space"
"""The boundary beyond which the device goes on for ever."""
LONGEST_INSIDE = 1.7 * STEP
"""Of a triangle's leg, which may be the diagonal of a quadrilateral."""
BLUNT = np.radians(130)
"""A triangle with a wider angle gets a new point, if there is room for one. Sharp angles do no harm."""
FLAT = np.radians(165)
"""No angle of a curved cell is wider."""
PINCHED = 0.3
"""A curved side leaves at least this share of the angle that its chord makes."""
SQUARISH = np.radians(55)
"""Two triangles become a quadrilateral if its angles are within this of right ones."""
KEEP_OFF = 1.1
"""No point is put within this many half-lengths of the middle of a side."""
SPACING = 0.7
"""Between a new point and any other, in radii of the circle whose centre it is."""
MOST_REPAIRS = 8
"""Rounds in which misshapen curved cells are made anew. Any that are left are mended when the mesh is prepared."""
MOST_ROUNDS = 100


def mesh(drawing: Drawing) -> Coarse:
    """Delaunay refinement after Ruppert (1995), which here bounds the widest angle rather than the sharpest."""
    scale = Scale(drawing, features(drawing))
    division = Division(drawing, scale)
    inner = scale.rings(np.unique(np.concatenate(division.points)))
    inner = inner[distance_to_bounds(np.array(drawing.frame), inner) == 0]
    repairs = 0
    for _ in range(MOST_ROUNDS):
        sides = division.sides()
        inner = inner[_clear_of(sides, inner)]
        triangles = _triangles(sides, inner)
        faulty = np.flatnonzero((triangles.beside == NONE).all(axis=0))
        if not len(faulty):
            regions = triangles.regions(drawing)
            filled = np.flatnonzero(regions != NONE)
            if len(added := _new_points(triangles, filled, scale)):
                inner = np.append(inner, added)
                continue
            cells = _paired(triangles, filled)
            legs = _misshapen(triangles, cells)
            if not len(legs) or repairs == MOST_REPAIRS:
                return _coarse(drawing, triangles, cells, regions)
            inner = inner[~np.isin(inner, triangles.points[triangles.cells[legs // 3]])]
            faulty, repairs = triangles.side_of[legs], repairs + 1
        for side in faulty:
            division.halve(sides[side])
    raise DrawingError("no sound mesh was found for the shapes; simplify the drawing")


def _plane(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _triangles(sides: Sequence[Side], inner: Array) -> Triangles:
    outline, ends = np.unique([(side.curve.start, side.curve.end) for side in sides], return_inverse=True)
    points, ends = np.append(outline, inner), ends.reshape(-1, 2)
    return Triangles(points, delaunay(points, ends), sides, ends)


def _clear_of(sides: Sequence[Side], points: Array) -> Array:
    starts, ends = np.array([(side.curve.start, side.curve.end) for side in sides]).T
    clear = np.ones(len(points), bool)
    if len(points):
        near = KDTree(_plane(points)).query_ball_point(_plane(starts + ends) / 2, KEEP_OFF * np.abs(ends - starts) / 2)
        clear[np.concatenate(near).astype(int)] = False
    return clear


def _new_points(triangles: Triangles, filled: Array, scale: Scale) -> Array:
    """The centres of the circles of triangles that are too long or too blunt, as far as there is room for them."""
    corners = triangles.points[triangles.cells[filled]]
    lengths = scale.lengths(corners.ravel(), np.roll(corners, -1, axis=1).ravel()).reshape(-1, 3)
    angles = triangles.corners[1].reshape(-1, 3)[filled]
    corners = corners[(lengths > LONGEST_INSIDE).any(axis=1) | (angles > BLUNT).any(axis=1)]
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        offsets = 1j * (np.abs(v) ** 2 * u - np.abs(u) ** 2 * v) / (2 * (np.conj(u) * v).imag)
    centres, radii = corners[:, 0] + offsets, np.abs(offsets)
    known = _plane(triangles.points)
    within = ((_plane(centres) > known.min(axis=0)) & (_plane(centres) < known.max(axis=0))).all(axis=1)
    centres, radii = centres[within], radii[within]
    free = _clear_of(triangles.sides, centres) & (KDTree(known).query(_plane(centres))[0] > SPACING * radii)
    tree, chosen = KDTree(_plane(centres)), []
    for k in np.argsort(-radii, kind="stable"):
        if free[k]:
            chosen.append(k)
            free[tree.query_ball_point([centres[k].real, centres[k].imag], SPACING * radii[k])] = False
    return np.asarray(centres[chosen])


def _following(legs: Array, steps: int = 1) -> Array:
    return np.asarray(legs - legs % 3 + (legs + steps) % 3)


def _paired(triangles: Triangles, filled: Array) -> Array:
    """The cells as their legs in order, (cells, 4), with `NONE` last for a triangle. The squarest pairs go first."""
    legs = (3 * filled[:, None] + np.arange(3)).ravel()
    legs = legs[(triangles.side_of[legs] == NONE) & (triangles.opposite[legs] > legs)]
    others = triangles.opposite[legs]
    quads = np.column_stack([_following(legs), _following(legs, 2), _following(others), _following(others, 2)])
    angles = triangles.corners[1]
    corners = angles[quads] + np.column_stack([angles[others], 0 * legs, angles[legs], 0 * legs])
    skew = np.abs(corners - np.pi / 2).max(axis=1)
    single, chosen = set(filled.tolist()), []
    for k in np.argsort(skew, kind="stable")[: (skew < SQUARISH).sum()]:
        if (pair := {legs[k] // 3, others[k] // 3}) <= single:
            single -= pair
            chosen.append(k)
    rest = 3 * np.array(sorted(single), int)
    return np.vstack([quads[chosen], np.column_stack([rest, rest + 1, rest + 2, np.full(len(rest), NONE)])])


def _misshapen(triangles: Triangles, cells: Array) -> Array:
    """The curved legs that fold or flatten a corner of a triangle. Two sides may meet at any sharp angle."""
    leaving = cells[cells[:, 3] == NONE, :3].ravel()
    chords, angles = (values[leaving] for values in triangles.corners)
    legs = np.column_stack([leaving, _following(leaving, 2)])
    free = (triangles.side_of[legs] == NONE).any(axis=1)
    bad = np.unique(legs[(angles > FLAT) | ((angles < PINCHED * chords) & free)])
    curved = np.array([*(isinstance(side.curve, Arc) for side in triangles.sides), False])
    return np.asarray(bad[curved[triangles.side_of[bad]]])


def _coarse(drawing: Drawing, triangles: Triangles, cells: Array, regions: Array) -> Coarse:
    used = np.unique(triangles.legs[cells[cells != NONE]])
    points, ends = triangles.points[used], np.searchsorted(used, triangles.ends)
    corners = np.where(cells == NONE, NO_VERTEX, np.searchsorted(used, triangles.legs[cells, 0]))
    region_of = regions[cells[:, 0] // 3]
    edge_of = np.array([side.edge for side in triangles.sides])
    boundaries, curves = defaultdict(list), []
    for number, edge in enumerate(drawing.edges):
        sides, arc = ends[edge_of == number], edge.curve
        for name in {OPEN} if drawing.is_open(edge) else drawing.boundaries(edge):
            boundaries[name].append(sides)
        ellipse = Ellipse((arc.centre.real, arc.centre.imag), arc.radii) if isinstance(arc, Arc) else None
        curves.append(Curve(sides, ellipse=ellipse))
    number_of = {point: number for number, point in enumerate(points.tolist())}
    twins = [(k, number_of.get(drawing.twin(p))) for p, k in number_of.items() if p.real == drawing.frame[0]]
    return Coarse(
        _plane(points),
        corners,
        {drawing.regions[k]: np.flatnonzero(region_of == k) for k in np.unique(region_of)},
        {name: np.vstack(sides) for name, sides in boundaries.items()},
        curves,
        np.array([pair for pair in twins if pair[1] is not None], int).reshape(-1, 2),
    )
