"""The outline of a solved device, for a report to draw."""

import numpy as np

from analytic.fields import Array
from comparisons.formatting import number
from comparisons.results.sampled import Axis, Sketch
from comparisons.studies.sampling import Sample, grid_over
from meshes import Mesh
from meshes.shapes import CORNERS, SIDES

MOST_SIDES = 60_000
INSET_SAMPLES = 90
POINTS_ON_A_SIDE = 7


def sketch(sample: Sample) -> Sketch:
    view, problem, mesh = sample.view, sample.solution.problem, sample.mesh
    sides = SIDES[mesh.shape]
    if mesh.dimension == 3:  # a cut through a brick looks like its face
        flat = CORNERS[mesh.shape][sides][:, :, 2].max(axis=1) == 0
        face = mesh.points[mesh.cells[:, sides[flat][0]], :2]
        lines = np.concatenate([face, face[:, :1]], axis=1)
        interfaces = conductors = lines[:0]
    else:
        pairs = np.unique(mesh.side_owners, axis=0)
        regions = mesh.region_of[pairs // len(sides)]
        named = [mesh.owners(mesh.boundaries[name])[:, 0] for name in (*problem.fixed, *problem.floating)]
        lines = _trace(mesh, pairs[:MOST_SIDES, 0])
        interfaces = _trace(mesh, pairs[regions[:, 0] != regions[:, 1], 0])
        conductors = _trace(mesh, np.concatenate([np.zeros(0, int), *named]))
        conductors = conductors[(conductors[..., 0] != view.mirror).any(axis=1)]
    insets = [
        grid_over(Axis.over(window[:2], INSET_SAMPLES), Axis.over(window[2:], INSET_SAMPLES), view, sample.solution)[0]
        for window in view.insets
    ]
    materials = {
        name: ", ".join(number(value, 4) for value in np.ravel(problem.permittivity[name])) for name in mesh.regions
    }
    return Sketch(view, sample.case.words, sample.grid, insets, materials, lines, interfaces, conductors)


def _trace(mesh: Mesh, owners: Array) -> Array:
    cells, sides = np.divmod(owners, len(SIDES[mesh.shape]))
    ends = CORNERS[mesh.shape][SIDES[mesh.shape][sides]]
    at = ends[:, :1] + np.linspace(0, 1, POINTS_ON_A_SIDE)[:, None] * (ends[:, 1:] - ends[:, :1])
    return mesh.transform_each(np.repeat(cells, POINTS_ON_A_SIDE), at.reshape(-1, 2))[0].reshape(at.shape)
