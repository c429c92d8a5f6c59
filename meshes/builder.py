"""From a layout to a mesh: graded grid lines, Gmsh's blocks, curved cells, then layers round each corner."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from meshes.blocks import REMEMBERED, Block, Point, Side, mesh_blocks
from meshes.collar import Collar
from meshes.grading import grid_lines, local_size, thin_out, with_collars
from meshes.layout import FAR, Box, Layout
from meshes.mesh import Mesh, MeshError
from meshes.refine import grade_corner, halve
from meshes.resolution import Resolution
from meshes.shapes import Array, lattice, vertex_functions

CURVE_ORDER = 8
MOST_CELLS = 500_000
REMEMBERED_CELLS = 20_000
"""A larger mesh is not kept, and takes far longer to solve on than to build."""
PROBE_CELL = 0.3
"""The size of the cells at a probe, as a fraction of its distance from anything singular."""


@dataclass(frozen=True)
class _Grid:
    """Lines along both axes, those of them that bound blocks, and the corners with their cell sizes."""

    lines: list[Array]
    breaks: list[list[int]]
    corners: list[tuple[float, float, float]]

    def index(self, axis: int, position: float) -> int:
        return int(np.argmin(np.abs(self.lines[axis] - position)))

    def position(self, logical: Array) -> Array:
        index = np.round(logical).astype(int)
        return np.stack([self.lines[k][index[..., k]] for k in (0, 1)], axis=-1)


def build(layout: Layout, resolution: Resolution) -> Mesh:
    """Mesh a layout with quadrilaterals. Raises `MeshError` rather than return a faulty mesh."""
    fixed = replace(
        layout,
        regions=tuple((name, Box(*box)) for name, box in layout.regions),
        boundaries={name: [Box(*box) for box in boxes] for name, boxes in layout.boundaries.items()},
        corners=tuple((x, y) for x, y in layout.corners),
        foci=tuple((x, y, size) for x, y, size in layout.foci),
        probes=tuple((x, y) for x, y in layout.probes),
        bodies=tuple(layout.bodies),
        largest=(layout.largest[0], layout.largest[1]),
    )
    order = resolution.curve_order or min(max(resolution.order, 2), CURVE_ORDER)
    mesh = _build(fixed, resolution.corner, resolution.reach, resolution.halvings, order)
    if len(mesh.cells) > REMEMBERED_CELLS:
        forget()
    return mesh.copy()


def forget() -> None:
    """Drop the meshes that are kept for reuse."""
    _build.cache_clear()
    mesh_blocks.cache_clear()


@lru_cache(REMEMBERED)
def _build(layout: Layout, corner: float, reach: float, halvings: int, order: int) -> Mesh:
    collars = [Collar(body, layout.probes) for body in layout.bodies]
    far = reach * layout.extent
    grid = _grid(layout, collars, far)
    count = len(grid.lines[0]) * len(grid.lines[1]) * 4**halvings
    if count > MOST_CELLS:
        raise MeshError(f"the mesh would have {count:,} cells, and the limit is {MOST_CELLS:,}; simplify the device")
    blocks = _rectangles(layout, collars, grid)
    boundaries = _name_sides(layout, collars, blocks, grid, far)
    rings = [collar.rings(grid.corners) for collar in collars]
    for collar, fractions in zip(collars, rings, strict=True):
        ring = _ring_blocks(layout, collar, len(fractions) - 1, grid)
        boundaries[collar.body.name] = [frozenset(block.corners[2:]) for block in ring]
        blocks += ring
    logical = mesh_blocks(tuple(blocks), tuple((name, tuple(sides)) for name, sides in boundaries.items()))
    mesh = _place(logical, grid, collars, rings, order)
    if layout.polar:
        nodes = mesh.transform(np.arange(len(mesh.cells)), lattice(mesh.shape, order))[0]
        mesh = replace(mesh, points=_polar(mesh.points), curved=np.arange(len(nodes)), nodes=_polar(nodes))
    flat, on_grid = grid.position(logical.points), _on_grid(logical, grid, collars)
    for point in layout.corners:
        for vertex in np.flatnonzero((flat == point).all(axis=1) & on_grid):
            mesh = grade_corner(mesh, int(vertex), corner)
    for body in layout.bodies:
        if body.lower_radius != body.upper_radius:  # the curvature jumps, a mild singularity
            vertex = np.argmin(np.hypot(*(mesh.points - [body.radius, body.centre]).T))
            mesh = grade_corner(mesh, int(vertex), corner**0.3)
    for _ in range(halvings):
        mesh = halve(mesh)
    return mesh.check()


def _polar(points: Array) -> Array:
    return np.asarray(np.exp(points[..., :1]) * np.stack([np.cos(points[..., 1]), np.sin(points[..., 1])], axis=-1))


def _grid(layout: Layout, collars: list[Collar], far: float) -> _Grid:
    domain = np.array([box for _, box in layout.regions])
    boxes = np.array([*domain, *(b for group in layout.boundaries.values() for b in group), *(c.box for c in collars)])
    breaks, features = [], []
    for k in (0, 1):
        values = [*boxes[:, 2 * k : 2 * k + 2].ravel(), *(p[k] for p in (*layout.corners, *layout.foci))]
        values += [collar.body.centre for collar in collars if k == 1]
        low, high = max(domain[:, 2 * k].min(), -far), min(domain[:, 2 * k + 1].max(), far)
        breaks.append(np.unique(np.clip(values, low, high)).tolist())
        features.append([(f[k], f[2]) for f in layout.foci] + [f for c in collars for f in c.features()[k]])
        if not np.isfinite([low, high]).all():
            raise MeshError("an open layout needs its extent")

    def room(k: int, position: float) -> float:
        return min(0.5 * min(abs(position - b) for b in breaks[k] if b != position), layout.largest[k])

    sizes = [min(room(0, x), room(1, y)) for x, y in layout.corners]
    for _ in sizes:  # a small cell at one corner makes the cells small at every corner on its lines
        for k in (0, 1):
            wanted = features[k] + [(corner[k], size) for corner, size in zip(layout.corners, sizes, strict=True)]
            sizes = np.minimum(sizes, local_size(wanted, np.array(layout.corners)[:, k])).tolist()
    singular = [[(corner[k], size) for corner, size in zip(layout.corners, sizes, strict=True)] for k in (0, 1)]
    probes = np.array(layout.probes).reshape(-1, 2)
    smooth = np.maximum(*(local_size(features[k] + singular[k], probes[:, k]) for k in (0, 1)))
    smooth = PROBE_CELL * np.minimum(smooth, min(layout.largest))
    lines = []
    for k in (0, 1):
        wanted = features[k] + singular[k] + thin_out(probes[:, k], smooth)
        lines.append(grid_lines(with_collars(breaks[k], singular[k]), wanted, layout.largest[k], layout.extent))
    return _Grid(
        lines,
        [np.searchsorted(lines[k], breaks[k]).tolist() for k in (0, 1)],
        [(x, y, size) for (x, y), size in zip(layout.corners, sizes, strict=True)],
    )


def _contains(box: Box, x: float, y: float) -> bool:
    return box.left <= x <= box.right and box.bottom <= y <= box.top


def _region_at(layout: Layout, x: float, y: float) -> str | None:
    return next((name for name, box in reversed(layout.regions) if _contains(box, x, y)), None)


def _rectangles(layout: Layout, collars: list[Collar], grid: _Grid) -> list[Block]:
    blocks = []
    for (i0, i1), (j0, j1) in product(pairwise(grid.breaks[0]), pairwise(grid.breaks[1])):
        x, y = grid.lines[0][[i0, i1]].mean(), grid.lines[1][[j0, j1]].mean()
        region = _region_at(layout, x, y)
        if region is not None and not any(_contains(collar.box, x, y) for collar in collars):
            blocks.append(Block(region, ((i0, j0), (i1, j0), (i1, j1), (i0, j1)), (i1 - i0, j1 - j0)))
    return blocks


def _name_sides(
    layout: Layout, collars: list[Collar], blocks: list[Block], grid: _Grid, far: float
) -> dict[str, list[Side]]:
    named: dict[str, list[Side]] = defaultdict(list, {name: [] for name in layout.boundaries})
    sides = [frozenset(side) for block in blocks for side in block.sides]
    sides += [frozenset(side) for collar in collars for side in pairwise(_outline(collar, grid))]
    for side in dict.fromkeys(sides):
        ends = grid.position(np.array(list(side)))
        if ((np.abs(ends[0]) == far) & (ends[0] == ends[1])).any():
            named[FAR].append(side)
            continue
        for name, boxes in layout.boundaries.items():
            if any(_contains(box, *ends[0]) and _contains(box, *ends[1]) for box in boxes):
                named[name].append(side)
    return dict(named)


def _logical_box(collar: Collar, grid: _Grid) -> tuple[int, int, int, int]:
    """The grid indices of the collar's right side, bottom, centre and top."""
    box = collar.box
    heights = (box.bottom, collar.body.centre, box.top)
    bottom, centre, top = (grid.index(1, height) for height in heights)
    return grid.index(0, box.right), bottom, centre, top


def _outline(collar: Collar, grid: _Grid) -> list[Point]:
    """The corners of blocks round the collar's box, from the axis below the body to the axis above it."""
    right, bottom, _, top = _logical_box(collar, grid)
    across = [i for i in grid.breaks[0] if i < right]
    return [
        *((i, bottom) for i in across),
        *((right, j) for j in grid.breaks[1] if bottom <= j <= top),
        *((i, top) for i in reversed(across)),
    ]


def _ring_blocks(layout: Layout, collar: Collar, rings: int, grid: _Grid) -> list[Block]:
    """In logical space the body is the collar's box at half its size."""
    centre = _logical_box(collar, grid)[2]
    region = _region_at(layout, 0.0, collar.body.centre)
    if region is None:
        raise MeshError(f'the body "{collar.body.name}" lies in no region')
    return [
        Block(
            region,
            (a, b, (b[0] / 2, (b[1] + centre) / 2), (a[0] / 2, (a[1] + centre) / 2)),
            (int(abs(b[0] - a[0]) + abs(b[1] - a[1])), rings),
        )
        for a, b in pairwise(_outline(collar, grid))
    ]


def _scale(points: Array, collar: Collar, grid: _Grid) -> Array:
    """The factor by which the collar's logical box must shrink to pass through each point."""
    right, bottom, centre, top = _logical_box(collar, grid)
    x, y = points[..., 0], points[..., 1] - centre
    return np.asarray(np.maximum(x / right, np.maximum(y / (top - centre), y / (bottom - centre))))


def _on_grid(logical: Mesh, grid: _Grid, collars: list[Collar]) -> Array:
    outside = [_scale(logical.points, collar, grid) > 1 - 1e-6 for collar in collars]
    return np.asarray(np.all([np.ones(len(logical.points), bool), *outside], axis=0))


def _place(logical: Mesh, grid: _Grid, collars: list[Collar], rings: list[Array], order: int) -> Mesh:
    points = grid.position(logical.points)
    weights = vertex_functions(logical.shape, lattice(logical.shape, order))[0]
    curved, nodes = [np.zeros(0, int)], [np.zeros((0, len(weights), 2))]
    for collar, fractions in zip(collars, rings, strict=True):
        corners = logical.points[logical.cells]
        inside = np.flatnonzero(_scale(corners.mean(axis=1), collar, grid) < 1)
        scale = _scale(corners[inside], collar, grid)
        centre = np.array([0, _logical_box(collar, grid)[2]])
        outer = grid.position(centre + (corners[inside] - centre) / scale[..., None])
        fraction = fractions[np.round((2 * scale - 1) * (len(fractions) - 1)).astype(int)]
        angle = collar.angle(outer)
        points[logical.cells[inside]] = collar.place(angle, outer, fraction)
        curved.append(inside)
        nodes.append(collar.place(angle @ weights.T, weights @ outer, fraction @ weights.T))
    return replace(logical, points=points, order=order, curved=np.concatenate(curved), nodes=np.concatenate(nodes))
