"""Refinement that the geometry alone calls for: towards corners, tight curves and probes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from meshes.preparation import bends
from meshes.preparation.bends import length
from meshes.preparation.cutting import refine
from meshes.preparation.singular import Singularity
from meshes.preparation.tiling import NEXT, Tiling
from meshes.shapes import Array

MOST_PASSES = 60
NEAREST = 6
"""The foci that a side is compared with."""
SMALLEST_SIDE = 1e-10
"""Relative to its coordinates; the layers of grading must still fit in."""
DEPTH = 1 / 3
"""The field is taken to be analytic this far behind a curve, in radii. At the tip of an ellipse it is for a half."""
CROWD = 1500
"""The nearer the singular vertices come to this number, the less the cells can shrink towards each."""
MOST_CELLS = 100_000
"""Refinement stops here. A larger mesh could not be solved at a useful order."""


@dataclass(frozen=True)
class Fineness:
    """The longest that a side may be."""

    growth: float
    """In distances from its middle to the nearest focus. Below 2, or a side that ends on a focus would never be cut."""
    corner: float
    """At a singular vertex, in distances from there to the far sides of its cells."""
    curve: float
    """On a curve, in radii of curvature."""
    probe: float
    """At a probe, in lengths over which the field changes."""


def fit_cells(tiling: Tiling, singular: Sequence[Singularity], probes: Array, fineness: Fineness) -> Tiling:
    """The field is analytic up to the nearest singular vertex or centre of curvature, so cells must stop short."""
    vertices = np.array([s.vertex for s in singular if not s.weak], dtype=int)
    corner = max(fineness.corner, min(len(vertices) / CROWD, 1))
    on_curves, radii = _tightest(tiling)
    foci = np.vstack([tiling.points[vertices], on_curves])
    sizes = np.concatenate([corner * _clearance(tiling)[vertices], fineness.curve * radii])
    depths = np.concatenate([np.zeros(len(vertices)), DEPTH * radii])
    foci, sizes, depths = _with_images(tiling, foci, sizes, depths)
    if len(probes) and len(foci):
        distances, nearest = KDTree(foci).query(probes, np.arange(min(NEAREST, len(foci))) + 1)
        smooth = (distances + depths[nearest]).min(axis=1)
        apart = smooth > SMALLEST_SIDE * np.abs(tiling.points[tiling.cells[tiling.layer == 0]]).max()
        more = _with_images(tiling, probes[apart], fineness.probe * smooth[apart], np.zeros(apart.sum()))
        foci, sizes, depths = (np.concatenate(pair) for pair in zip((foci, sizes, depths), more, strict=True))
    if not len(foci):
        return tiling

    tree, ranks = KDTree(foci), np.arange(min(NEAREST, len(foci))) + 1
    checked = 0
    for _ in range(MOST_PASSES):
        sides = np.flatnonzero((tiling.ends.max(axis=1) >= checked) & (tiling.lengths.ravel() > sizes.min()))
        distances, nearest = tree.query(tiling.points[tiling.ends[sides]].mean(axis=1), ranks)
        allowed = np.maximum(sizes[nearest], fineness.growth * (distances + depths[nearest])).min(axis=1)
        marked = np.zeros(len(tiling.ends), bool)
        marked[sides] = tiling.lengths.ravel()[sides] > allowed
        marked &= (tiling.lengths > SMALLEST_SIDE * np.abs(tiling.points[tiling.cells]).max(axis=2)).ravel()
        if not marked.any() or len(tiling.cells) > MOST_CELLS:
            break
        checked, tiling = len(tiling.points), refine(tiling, marked)
    return tiling


def _clearance(tiling: Tiling) -> Array:
    """For each vertex, the distance to the nearest side of its cells that does not end on it."""
    corners, result = tiling.points[tiling.cells], np.full(len(tiling.points), np.inf)
    before = tiling.before.ravel()
    for far in (before[before], 4 * np.arange(len(corners))[:, None] + NEXT):
        sides = far.ravel()
        clear = np.flatnonzero((tiling.ends[sides] != tiling.ends[:, :1]).all(axis=1) & (tiling.lengths.ravel() > 0))
        clear = clear[tiling.lengths.ravel()[sides[clear]] > 0]
        chords = tiling.chords.reshape(-1, 2)[sides[clear]]
        offsets = corners.reshape(-1, 2)[clear] - corners.reshape(-1, 2)[sides[clear]]
        foot = np.clip((offsets * chords).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
        np.minimum.at(result, tiling.same[tiling.ends[clear, 0]], length(offsets - foot[:, None] * chords))
    return result


def _tightest(tiling: Tiling) -> tuple[Array, Array]:
    """The point of each of the device's bent sides where it curves most, and the radius there."""
    sides = np.flatnonzero(tiling.drawn & (tiling.bend.ravel() > 0) & (np.arange(tiling.bend.size) <= tiling.twin))
    chords, own, t = (
        tiling.chords.reshape(-1, 2)[sides],
        tiling.bends[tiling.bend.ravel()[sides]],
        np.linspace(0, 1, 17),
    )
    curvatures = np.abs(bends.curvature(chords, own, t))
    worst = curvatures.argmax(axis=1)
    offsets = t[worst, None] * chords + bends.offsets(own, t)[np.arange(len(sides)), worst]
    with np.errstate(divide="ignore"):
        return tiling.points[tiling.ends[sides, 0]] + offsets, 1 / curvatures.max(axis=1)


def _with_images(tiling: Tiling, points: Array, *values: Array) -> list[Array]:
    """The points and their values again, one period to each side."""
    images = np.flatnonzero(tiling.same != np.arange(len(tiling.same)))
    if not len(images):
        return [points, *values]
    period = tiling.points[images[0]] - tiling.points[tiling.same[images[0]]]
    return [np.vstack([points, points - period, points + period]), *(np.tile(value, 3) for value in values)]
