"""Gmsh's reading of a mesh file, run as a process of its own, since a damaged file can crash or hang Gmsh.

`python -m meshes.msh_worker MESH RESULT VERSION` writes the arrays of `extract` to RESULT, or an array "error".
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from meshes.mesh import MeshError
from meshes.session import GmshMissingError, gmsh_model, load_gmsh
from meshes.shapes import Array, Shape, lattice

_SPARE_BYTES = 1_000_000_000
_BYTES_PER_FILE_BYTE = 40
_SHAPES: dict[int, Shape] = {3: "triangle", 4: "quadrilateral"}


def extract(path: Path, old_format: bool) -> dict[str, Array]:
    """A trusted file's nodes, cells and groups, by node tag. Cells may repeat, once for each group that they are in.

    `cells` are rows of nodes, corners first, and `to_lattice` carries their positions to `lattice(shape, order)`.
    `cell_groups` and `side_groups` index `names`, with -1 for none.
    """
    with gmsh_model() as gmsh:
        # MSH 2 gives each element a group, but Gmsh keeps groups by entity. Converters often put all elements in one
        # entity, which would then join every group. Read with the two tags switched, each entity is one group.
        gmsh.option.setNumber("Mesh.SwitchElementTags", old_format)
        try:
            gmsh.merge(str(path))
        finally:
            gmsh.option.setNumber("Mesh.SwitchElementTags", 0)
        kind, order, shape = _cell_type(gmsh)
        tags, positions, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        names: list[str] = []
        cells, cell_groups = _elements(gmsh, 2, old_format, names)
        sides, side_groups = _elements(gmsh, 1, old_format, names)
        at = lattice(shape, order) if shape == "triangle" else 2 * lattice(shape, order) - 1
        basis = gmsh.model.mesh.getBasisFunctions(kind, np.pad(at, ((0, 0), (0, 1))).ravel(), "Lagrange")[1]
    return {
        "tags": tags,
        "positions": positions.reshape(-1, 3),
        "cells": cells,
        "cell_groups": cell_groups,
        "sides": sides,
        "side_groups": side_groups,
        "names": np.array(names, dtype=str),
        "shape": np.array(shape),
        "order": np.array(order),
        "to_lattice": basis.reshape(len(at), -1),
    }


def _cell_type(gmsh: Any) -> tuple[int, int, Shape]:
    if len(gmsh.model.mesh.getElementTypes(3)):
        raise MeshError("is a 3-D mesh; give a 2-D mesh of the cross-section")
    kinds = list(gmsh.model.mesh.getElementTypes(2))
    if not kinds:
        raise MeshError(
            "has no triangles or quadrilaterals; mesh in 2-D and put each surface in a Physical Surface, since Gmsh "
            "saves only what is in a group"
        )
    properties = [gmsh.model.mesh.getElementProperties(kind) for kind in kinds]
    if len(kinds) > 1:
        raise MeshError(
            f"mixes cell types ({', '.join(each[0] for each in properties)}); mesh with triangles alone or "
            "quadrilaterals alone (Mesh.SubdivisionAlgorithm = 1), of one order"
        )
    name, _, order, _, _, corners = properties[0]
    if corners not in _SHAPES or not 1 <= order <= 3:
        raise MeshError(f"has cells of type {name}, of order {order}; use triangles or quadrilaterals of order 1 to 3")
    return kinds[0], order, _SHAPES[corners]


def _elements(gmsh: Any, dimension: int, old_format: bool, names: list[str]) -> tuple[Array, Array]:
    """All cells, or the ends of all sides, with their groups, whose names are added to `names`."""
    places: dict[int, int] = {}
    rows: list[Array] = []
    groups: list[Array] = []
    for _, entity in gmsh.model.getEntities(dimension):
        tags = [entity] if old_format else gmsh.model.getPhysicalGroupsForEntity(dimension, entity)
        members = sorted({abs(int(tag)) for tag in tags} - {0})  # a negative tag only reverses the orientation
        _, elements, nodes = gmsh.model.mesh.getElements(dimension, entity)
        for tag in members or [0]:
            for numbers, flat in zip(elements, nodes, strict=True):
                if tag and tag not in places:
                    places[tag] = len(names)
                    names.append(gmsh.model.getPhysicalName(dimension, tag) or str(tag))
                rows.append(flat.reshape(len(numbers), -1)[:, : 2 if dimension == 1 else None])
                groups.append(np.full(len(numbers), places.get(tag, -1)))
    for tag, place in places.items():
        if names[place] == str(tag) and any(names[other] == str(tag) for other in places.values() if other != place):
            raise MeshError(f'has both a group named "{tag}" and another numbered {tag}; rename one')
    if not rows:
        return np.zeros((0, 2), dtype=np.uint64), np.zeros(0, dtype=int)
    return np.concatenate(rows), np.concatenate(groups)


def _limit_resources(file_bytes: int) -> None:
    """Where the system allows, let a damaged count fail to allocate rather than fill the machine's memory."""
    if sys.platform == "linux":
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        wanted = in_use + _SPARE_BYTES + _BYTES_PER_FILE_BYTE * file_bytes
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > wanted:
            resource.setrlimit(resource.RLIMIT_AS, (wanted, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main(mesh: str, result: str, version: str) -> None:
    arrays: dict[str, Any]
    try:
        load_gmsh()
        _limit_resources(Path(mesh).stat().st_size)
        arrays = extract(Path(mesh), old_format=version.startswith("2"))
    except GmshMissingError as error:
        arrays = {"missing": str(error)}
    except MeshError as error:
        arrays = {"error": str(error)}
    except Exception as error:  # Gmsh raises nothing more specific
        detail = " ".join(str(error).replace(mesh, "the file").split())[:200] or type(error).__name__
        arrays = {"error": f"is damaged (Gmsh says: {detail}); export it again"}
    np.savez(result, **arrays)


if __name__ == "__main__":
    main(*sys.argv[1:])
