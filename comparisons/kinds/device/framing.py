"""Which part of a drawn device to show, and which details to enlarge."""

import numpy as np

from meshes.drawing import Arc, Drawing
from meshes.drawing.curves import Bounds, bounds_of
from meshes.drawing.features import Feature, features

MARGIN = 0.35
"""Round the corners and curves of a device, as a share of their extent."""
NEARBY = 1.5
"""A wall or a flat interface within this many extents of them is shown too."""
UNSEEN = 1 / 50
"""A layer or a detail that takes less than this share of the window is too small to see."""
MOST_LAYERS = 4
MOST_INSETS = 2
INSET = 5
"""An inset reaches this many times a detail's size to each side of it."""
SORTS = ("gap", "bend", "join", "corner")
"""In the order in which they deserve an inset."""


def window(drawing: Drawing) -> Bounds:
    """It holds every corner and curve but those of the domain's own walls, and a whole periodic cell."""
    inner = [edge.curve for edge in drawing.edges if len(edge.names) > 1]
    ends = {end for curve in inner for end in (curve.start, curve.end)}
    points = [feature.point for feature in features(drawing) if feature.point in ends]
    points += [complex(*curve.bounds[k::2]) for curve in inner if isinstance(curve, Arc) for k in (0, 1)]
    walls = [end for end in drawing.vertices if not drawing.at_infinity(end)]
    if len(set(points)) < 2:
        points = walls if len(walls) > 1 else list(drawing.vertices)
    core = np.reshape(bounds_of(points), (2, 2))
    if drawing.periodic:
        core[0] = drawing.frame[:2]
    extent, limits = np.ptp(core, axis=1).max(), []
    for axis, (low, high) in enumerate(core.tolist()):
        near = [at for at in _flat(drawing, axis) if low - NEARBY * extent <= at <= high + NEARBY * extent]
        limits += [min([low, *near]) - MARGIN * extent, max([high, *near]) + MARGIN * extent]
    return _clipped(drawing, (limits[0], limits[1], limits[2], limits[3]))


def layers(drawing: Drawing, shown: Bounds, axis: int) -> list[float]:
    """The ends of the window along an axis, and the faces of the thin layers that lie across all of it."""
    low, high = shown[2 * axis : 2 * axis + 2]
    first, last = shown[2 - 2 * axis : 4 - 2 * axis]
    faces = []
    for at, spans in _flat(drawing, axis).items():
        if low <= at <= high and sum(max(min(b, last) - max(a, first), 0) for a, b in spans) > 0.99 * (last - first):
            faces.append(at)
    faces.sort()
    thin = np.flatnonzero(np.diff(faces) < UNSEEN * (high - low))[:MOST_LAYERS]
    return sorted({low, high, *(faces[k + step] for k in thin for step in (0, 1))})


def insets(drawing: Drawing, shown: Bounds) -> list[Bounds]:
    """Round the details that are too small to see, but only one of several that are alike or close together."""
    extent = max(shown[1] - shown[0], shown[3] - shown[2])
    small = [feature for feature in features(drawing) if feature.size < UNSEEN * extent and drawing.at(feature.point)]
    chosen: list[Feature] = []
    for feature in sorted(small, key=lambda f: (SORTS.index(f.sort), float(f"{f.size:.3g}"), abs(f.point))):
        alike = any(0.5 < feature.size / other.size < 2 for other in chosen)
        if not alike and all(
            abs(feature.point - other.point) > 2 * INSET * max(feature.size, other.size) for other in chosen
        ):
            chosen.append(feature)
    return [
        _clipped(drawing, bounds_of([feature.point + way * INSET * feature.size for way in (-1 - 1j, 1 + 1j)]))
        for feature in chosen[:MOST_INSETS]
    ]


def _flat(drawing: Drawing, axis: int) -> dict[float, list[tuple[float, float]]]:
    """The places along an axis at which edges lie square to it, each with the stretches that those cover."""
    found: dict[float, list[tuple[float, float]]] = {}
    for edge in drawing.edges:
        along, across = np.reshape(edge.curve.bounds, (2, 2))[[axis, 1 - axis]].tolist()
        if along[0] == along[1] and not drawing.is_open(edge):
            found.setdefault(along[0], []).append((across[0], across[1]))
    return found


def _clipped(drawing: Drawing, bounds: Bounds) -> Bounds:
    left, right, bottom, top = (
        (-np.inf, np.inf)[side % 2] if drawing.open[side] else drawing.frame[side] for side in range(4)
    )
    return max(bounds[0], left), min(bounds[1], right), max(bounds[2], bottom), min(bounds[3], top)
