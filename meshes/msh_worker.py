"""Gmsh's reading of a mesh file. A damaged one can crash or hang Gmsh, so a user's is read in a process of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meshes.mesh import MeshError
from meshes.session import gmsh_model
from meshes.shapes import Array, lattice

HIGHEST_ORDER = 3


@dataclass(frozen=True)
class Block:
    """Elements of one type in one physical group (0 for none), as rows of node numbers with the corners first."""

    group: int
    rows: Array


@dataclass(frozen=True)
class Extracted:
    """What a file holds, by node number. An element comes once for each group that it is in."""

    tags: Array
    positions: Array
    order: int
    cells: dict[int, list[Block]]
    """By their number of corners."""
    to_lattice: dict[int, Array]
    """Carries the nodes of such a cell to `lattice(shape, order)`."""
    lines: list[Block]
    curves: list[Array]
    """The nodes of each curve of the drawing, without its ends."""
    points: Array
    """The nodes that are points of the drawing."""
    drawn_lines: list[Array]
    """The ends of the line elements of each curve of the drawing."""
    periodic: Array
    """Pairs of nodes."""


def extract(path: Path, old_format: bool) -> Extracted:
    try:
        # MSH 2 gives each element a group, but Gmsh keeps groups by entity. Converters often put all elements in one
        # entity, which would then join every group. Read with the two tags switched, each entity is one group.
        with gmsh_model() as gmsh:
            _open(gmsh, path, switched=False)
            curves, drawn_lines = _drawing(gmsh, old_format)
            periodic = _periodic(gmsh)
            points = np.array(gmsh.model.mesh.getNodes(0)[0] if curves and not old_format else [], dtype=int)
            if old_format:
                gmsh.clear()
                _open(gmsh, path, switched=True)
            tags, positions, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
            order, kinds = _cell_types(gmsh)
            cells = {corners: list(_blocks(gmsh, 2, kind, old_format)) for corners, kind in kinds.items()}
            to_lattice = {corners: _to_lattice(gmsh, kind, corners, order) for corners, kind in kinds.items()}
            lines = [
                block for kind in gmsh.model.mesh.getElementTypes(1) for block in _blocks(gmsh, 1, kind, old_format)
            ]
    except MeshError:
        raise
    except Exception as error:  # Gmsh raises nothing more specific
        detail = " ".join(str(error).replace(str(path), "the file").split())[:200] or type(error).__name__
        raise MeshError(f"is damaged (Gmsh says: {detail}); export it again") from None
    return Extracted(
        tags.astype(int),
        positions.reshape(-1, 3),
        order,
        cells,
        to_lattice,
        lines,
        curves,
        points,
        drawn_lines,
        periodic,
    )


def _open(gmsh: Any, path: Path, *, switched: bool) -> None:
    gmsh.option.setNumber("Mesh.SwitchElementTags", switched)
    gmsh.option.setNumber("Mesh.IgnorePeriodicity", switched)  # the section names entities by their own tags
    try:
        gmsh.merge(str(path))
    finally:
        gmsh.option.setNumber("Mesh.SwitchElementTags", 0)
    if gmsh.model.getNumberOfPartitions():
        gmsh.model.mesh.unpartition()


def _cell_types(gmsh: Any) -> tuple[int, dict[int, int]]:
    """The order of the cells, and Gmsh's type for each number of corners."""
    if len(gmsh.model.mesh.getElementTypes(3)):
        raise MeshError("is a 3-D mesh; give a 2-D mesh of the cross-section")
    kinds, orders = {}, set()
    for kind in (found := gmsh.model.mesh.getElementTypes(2)):
        name, _, order, _, _, corners = gmsh.model.mesh.getElementProperties(kind)
        if corners not in (3, 4) or not 1 <= order <= HIGHEST_ORDER:
            raise MeshError(
                f"has cells of type {name}, of order {order}; use triangles or quadrilaterals of order 1 to 3"
            )
        kinds[corners] = kind
        orders.add(order)
    if not kinds:
        raise MeshError(
            "has no triangles or quadrilaterals; mesh in 2-D and put each surface in a Physical Surface, since Gmsh "
            "saves only what is in a group"
        )
    if len(orders) > 1 or len(kinds) < len(found):
        raise MeshError("mixes cells of different orders; mesh again with one Mesh.ElementOrder")
    return orders.pop(), kinds


def _to_lattice(gmsh: Any, kind: int, corners: int, order: int) -> Array:
    at = lattice("triangle", order) if corners == 3 else 2 * lattice("quadrilateral", order) - 1
    basis = gmsh.model.mesh.getBasisFunctions(kind, np.pad(at, ((0, 0), (0, 1))).ravel(), "Lagrange")[1]
    return np.reshape(basis, (len(at), -1))


def _rows(gmsh: Any, kind: int, entity: int) -> Array:
    nodes = gmsh.model.mesh.getElementsByType(kind, entity)[1]
    return np.reshape(nodes, (-1, gmsh.model.mesh.getElementProperties(kind)[3])).astype(int)


def _blocks(gmsh: Any, dimension: int, kind: int, switched: bool) -> Iterator[Block]:
    for _, entity in gmsh.model.getEntities(dimension):
        if len(rows := _rows(gmsh, kind, entity)):
            tags = [entity] if switched else gmsh.model.getPhysicalGroupsForEntity(dimension, entity)
            groups = sorted({abs(int(tag)) for tag in tags} - {0})  # a negative tag only reverses the orientation
            yield from (Block(group, rows) for group in groups or [0])


def _drawing(gmsh: Any, old_format: bool) -> tuple[list[Array], list[Array]]:
    """The inner nodes and the line elements of each entity that is one curve of a drawing.

    A converter's entities are not: it makes one for everything, or one for each group, and gives them no ends.
    """
    entities = [entity for _, entity in gmsh.model.getEntities(1)]
    if old_format:
        groups = [list(np.abs(gmsh.model.getPhysicalGroupsForEntity(1, entity))) for entity in entities]
        if len(entities) == 1 or all(own == [entity] for entity, own in zip(entities, groups, strict=True)):
            entities = []
    else:
        entities = [entity for entity in entities if len(gmsh.model.getAdjacencies(1, entity)[1])]
    nodes, lines = [], []
    for entity in entities:
        # MSH 2 does not say which curve a node is on.
        nodes.append(np.array([] if old_format else gmsh.model.mesh.getNodes(1, entity)[0], dtype=int))
        ends = [_rows(gmsh, kind, entity)[:, :2] for kind in gmsh.model.mesh.getElementTypes(1, entity)]
        lines.append(np.vstack([np.zeros((0, 2), dtype=int), *ends]))
    return nodes, lines


def _periodic(gmsh: Any) -> Array:
    pairs = [np.column_stack(gmsh.model.mesh.getPeriodicNodes(*entity)[1:3]) for entity in gmsh.model.getEntities(1)]
    return np.vstack([np.zeros((0, 2)), *pairs]).astype(int)
