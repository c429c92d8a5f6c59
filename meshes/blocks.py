"""Gmsh's part: structured blocks with named groups, meshed in a logical space.

Gmsh merges points closer than about 1e-8 of the model, and a film can be 1e-10 of the distance to an open boundary. So
the blocks are meshed where each cell is about a unit square, and the caller carries the vertices to the device.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from meshes.mesh import Mesh, MeshError
from meshes.session import gmsh_model
from meshes.shapes import CORNERS, Array

REMEMBERED = 128
"""Meshes kept for reuse: those of all the levels and assumptions of a few points of a sweep."""

Point = tuple[float, float]
Side = frozenset[Point]


@dataclass(frozen=True)
class Block:
    region: str
    corners: tuple[Point, Point, Point, Point]
    counts: tuple[int, int]
    """Cells along the first side and along the second."""

    @property
    def sides(self) -> list[tuple[Point, Point]]:
        return list(zip(self.corners, (*self.corners[1:], self.corners[0]), strict=True))


@lru_cache(REMEMBERED)
def mesh_blocks(blocks: tuple[Block, ...], boundaries: tuple[tuple[str, tuple[Side, ...]], ...]) -> Mesh:
    """Devices that differ a little have the same blocks, and share the result."""
    with gmsh_model() as gmsh:
        import pygmsh

        geometry = pygmsh.geo.Geometry()
        points = {p: geometry.add_point(p) for p in dict.fromkeys(p for block in blocks for p in block.corners)}
        lines: dict[tuple[Point, Point], Any] = {}
        surfaces = defaultdict(list)
        for block in blocks:
            for k, (start, end) in enumerate(block.sides):
                if (start, end) not in lines:
                    line = geometry.add_line(points[start], points[end])
                    geometry.env.mesh.setTransfiniteCurve(line._id, block.counts[k % 2] + 1)
                    lines[start, end] = line
                    lines[end, start] = _reversed(line)
            surface = geometry.add_plane_surface(geometry.add_curve_loop([lines[side] for side in block.sides]))
            geometry.env.mesh.setTransfiniteSurface(surface._id)
            geometry.env.mesh.setRecombine(2, surface._id)
            surfaces[block.region].append(surface._id)
        geometry.synchronize()
        gmsh.model.mesh.generate(2)
        curves = {name: [abs(lines[min(s), max(s)]._id) for s in sides] for name, sides in boundaries}
        mesh = _collect(gmsh, 2, surfaces, curves)
    if len(mesh.cells) != (expected := sum(block.counts[0] * block.counts[1] for block in blocks)):
        raise MeshError(f"Gmsh made {len(mesh.cells)} of the {expected} cells")
    return mesh


def _reversed(line: Any) -> Any:
    """pygmsh's `-line` makes a deep copy, points and all, which takes longer than the meshing."""
    other = object.__new__(type(line))
    vars(other).update(vars(line), _id=-line._id, points=line.points[::-1])
    return other


def brick(x: Array, y: Array, z: Array) -> Mesh:
    """Hexahedra on the given grid lines: the region "inside", and the boundaries "x0", "x1", "y0" and so on."""
    lines = (x, y, z)
    counts = [len(line) - 1 for line in lines]
    with gmsh_model() as gmsh:
        import pygmsh

        geometry = pygmsh.geo.Geometry()
        entity = geometry.add_point((0, 0, 0))
        for axis, count in zip(np.eye(3), counts, strict=True):
            entity = geometry.extrude(entity, list(count * axis), num_layers=count, recombine=True)[1]
        geometry.synchronize()
        gmsh.model.mesh.generate(3)
        faces = {}
        for _, tag in gmsh.model.getEntities(2):
            low, high = np.round(gmsh.model.getBoundingBox(2, tag)).reshape(2, 3)
            normal = int(np.argmin(high - low))
            faces[f"{'xyz'[normal]}{int(low[normal] > 0)}"] = [tag]
        mesh = _collect(gmsh, 3, {"inside": [entity._id]}, faces)
    index = np.round(mesh.points).astype(int)
    # All cells are turned the same way, so that high-order modes match across faces without signs.
    number = np.empty([count + 1 for count in counts], dtype=int)
    number[tuple(index.T)] = np.arange(len(index))
    corners = index[mesh.cells].min(axis=1)[:, None] + CORNERS["hexahedron"].astype(int)
    points = np.column_stack([line[index[:, k]] for k, line in enumerate(lines)])
    return Mesh(points, number[tuple(np.moveaxis(corners, -1, 0))], mesh.regions, mesh.boundaries).check()


def _collect(gmsh: Any, dim: int, regions: Mapping[str, list[int]], boundaries: Mapping[str, list[int]]) -> Mesh:
    """Read groups from Gmsh itself: the cell sets that pygmsh returns are shifted."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    number = np.zeros(int(tags.max()) + 1, dtype=int)
    number[tags] = np.arange(len(tags))

    def elements(d: int, entities: list[int]) -> Array:
        kind = {1: 1, 2: 3, 3: 5}[d]  # Gmsh's numbers for lines, quadrilaterals and hexahedra
        nodes = [number[gmsh.model.mesh.getElementsByType(kind, tag)[1]] for tag in entities]
        return np.concatenate([np.zeros(0, int), *nodes]).reshape(-1, 2**d)

    cells = {name: elements(dim, entities) for name, entities in regions.items()}
    ends = np.cumsum([len(rows) for rows in cells.values()])
    return Mesh(
        coordinates.reshape(-1, 3)[:, :dim],
        np.concatenate(list(cells.values())),
        {name: np.arange(end - len(rows), end) for (name, rows), end in zip(cells.items(), ends, strict=True)},
        {name: elements(dim - 1, entities) for name, entities in boundaries.items()},
    )
