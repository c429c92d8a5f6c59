"""Changes to a finished mesh that keep it conforming and keep its curves: splitting, grading and renumbering."""

from dataclasses import replace

import numpy as np

from meshes.mesh import SMALLEST_CELL, Mesh
from meshes.shapes import CORNERS, SIDES, Array, lattice, vertex_functions


def _replace_cells(mesh: Mesh, points: Array, parents: Array, cells: Array, within: Array) -> Mesh:
    """Put `cells` in the place of their `parents`; `within` holds their vertices in the parents' reference cell."""
    kept = np.setdiff1d(np.arange(len(mesh.cells)), parents)
    origin = np.concatenate([kept, parents])
    bent = mesh.curve_of[parents] >= 0
    nodes = mesh.nodes[mesh.curve_of[kept][mesh.curve_of[kept] >= 0]]
    if bent.any():
        hats = vertex_functions(mesh.shape, lattice(mesh.shape, mesh.order))[0]
        patterns, pattern_of = np.unique(within[bent], axis=0, return_inverse=True)
        placed = np.empty((len(pattern_of), len(hats), 2))
        for k, pattern in enumerate(patterns):
            alike = pattern_of.ravel() == k
            placed[alike] = mesh.transform(parents[bent][alike], hats @ pattern)[0]
        nodes = np.concatenate([nodes, placed])
    return replace(
        mesh,
        points=points,
        cells=np.concatenate([mesh.cells[kept], cells]),
        regions={name: np.flatnonzero(mesh.region_of[origin] == k) for k, name in enumerate(mesh.regions)},
        curved=np.flatnonzero(mesh.curve_of[origin] >= 0),
        nodes=nodes,
    )


def halve(mesh: Mesh) -> Mesh:
    """Split every plane cell into four."""
    corners, sides = CORNERS[mesh.shape], SIDES[mesh.shape]
    count, everything = len(mesh.points), np.arange(len(mesh.cells))
    keys, side_number = np.unique(mesh.side_keys(mesh.cells[:, sides]), return_inverse=True)
    vertices = [mesh.cells, count + side_number.reshape(len(everything), -1)]
    at = [corners, corners[sides].mean(axis=1)]
    if mesh.shape == "triangle":
        pattern = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])
    else:
        pattern = np.array([[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]])
        vertices.append(count + len(keys) + everything[:, None])
        at.append(np.array([[0.5, 0.5]]))
    numbers, reference = np.hstack(vertices), np.vstack(at)
    points = np.empty((numbers.max() + 1, 2))
    points[numbers] = mesh.transform(everything, reference)[0]
    points[:count] = mesh.points
    boundaries = {}
    for name, edges in mesh.boundaries.items():
        middle = count + np.searchsorted(keys, mesh.side_keys(edges))
        boundaries[name] = np.vstack([np.column_stack([edges[:, 0], middle]), np.column_stack([middle, edges[:, 1]])])
    within = np.tile(reference[pattern], (len(everything), 1, 1))
    finer = _replace_cells(mesh, points, np.repeat(everything, 4), numbers[:, pattern].reshape(len(within), -1), within)
    return replace(finer, boundaries=boundaries)


def grade_corner(mesh: Mesh, vertex: int, fraction: float) -> Mesh:
    """Peel L-shaped layers off the quadrilaterals round a vertex, until those left are `fraction` of their size.

    Grading whole grid lines that deep would make slivers of aspect 1e10 and more, which cost digits and unknowns.
    """
    parents, turn = np.nonzero(mesh.cells == vertex)
    around = (turn[:, None] + np.arange(4)) % 4
    rim = np.take_along_axis(mesh.cells[parents], around, axis=1)[:, 1:]
    size = np.linalg.norm(mesh.points[rim] - mesh.points[vertex], axis=-1).min()
    scales = _layers(max(fraction, SMALLEST_CELL * np.abs(mesh.points[vertex]).max() / size))
    if not (layers := len(scales) - 1):
        return mesh
    spokes, spoke_of = np.unique(rim, return_inverse=True)
    along = np.vstack([spokes, len(mesh.points) + np.arange(layers * len(spokes)).reshape(layers, -1)])
    numbers = along[:, spoke_of.reshape(rim.shape)]  # (layer, parent, spoke)
    reference = CORNERS[mesh.shape][around]
    at = reference[:, :1] + scales[:, None, None, None] * (reference[:, 1:] - reference[:, :1])
    points = np.vstack([mesh.points, np.empty((layers * len(spokes), 2))])
    owners = np.broadcast_to(parents[:, None], numbers[1:].shape).ravel()
    points[numbers[1:].ravel()] = mesh.transform_each(owners, at[1:].reshape(-1, 2))[0]
    # A side that is level, or on the axis, stays exactly so.
    level = mesh.points[spokes] == mesh.points[vertex]
    straight = np.isin(spokes, rim[mesh.curve_of[parents] < 0])[:, None]
    points[along[1:]] = np.where(level & straight, mesh.points[vertex], points[along[1:]])

    def pieces(ring: Array, centre: Array) -> Array:
        trapezoids = [
            np.stack([ring[1:, :, k], ring[:-1, :, k], ring[:-1, :, k + 1], ring[1:, :, k + 1]], axis=2) for k in (0, 1)
        ]
        core = np.concatenate([centre, ring[-1]], axis=1)[None]
        return np.concatenate([*trapezoids, core]).reshape(-1, *core.shape[2:])

    cells = pieces(numbers, np.full((len(parents), 1), vertex))
    graded = _replace_cells(mesh, points, np.tile(parents, 2 * layers + 1), cells, pieces(at, reference[:, :1]))
    boundaries = {}
    for name, edges in mesh.boundaries.items():
        touching = (edges == vertex).any(axis=1)
        ends = np.searchsorted(spokes, edges[touching].sum(axis=1) - vertex)
        chain = np.vstack([along[:, ends], np.full(len(ends), vertex)])
        boundaries[name] = np.vstack([edges[~touching], np.column_stack([chain[:-1].ravel(), chain[1:].ravel()])])
    return replace(graded, boundaries=boundaries)


def _layers(fraction: float) -> Array:
    """Layers thin faster with depth: the deeper one is, the less of the energy it holds."""
    scales = [1.0]
    while scales[-1] > fraction:
        scales.append(scales[-1] * max(0.4 - 0.035 * len(scales), 0.15))
    return np.array(scales)


def sort_triangles(mesh: Mesh) -> Mesh:
    """Number each triangle's vertices upwards, which cubic and quartic elements need to match across sides."""
    turn = np.argsort(mesh.cells, axis=1)
    cells = np.take_along_axis(mesh.cells, turn, axis=1)
    return _replace_cells(mesh, mesh.points, np.arange(len(cells)), cells, CORNERS["triangle"][turn])
