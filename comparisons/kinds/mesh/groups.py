"""A user's mesh, with its groups renamed as the case names them, and checked for what would make it unsolvable."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from comparisons.cases.parameters import Refusal
from meshes import Mesh, MeshError
from meshes.msh import read_msh
from meshes.refine import hollow


@lru_cache(maxsize=2)
def _read(path: Path, scale: float, stamp: tuple[int, int] | None) -> Mesh:
    return read_msh(path, scale)


def read(path: Path, scale: float) -> Mesh:
    try:
        status = path.stat() if path.is_file() else None
        return _read(path, scale, status and (status.st_mtime_ns, status.st_size))
    except (MeshError, OSError, ValueError) as error:
        raise Refusal("mesh", str(error)) from None


def _match(table: str, name: str, groups: Collection[str], mesh: Mesh) -> str:
    found = [name] if name in groups else [group for group in groups if group.lower() == name.strip().lower()]
    if len(found) != 1:
        listed = (", ".join(f'"{group}"' for group in sort) or "none" for sort in (mesh.regions, mesh.boundaries))
        wanted = {"regions": "surface", "surfaces": "curve"}.get(table, "group")
        raise Refusal(
            f"{table}.{name}", "the mesh has no such {}; its surfaces are {}, and its curves {}".format(wanted, *listed)
        )
    return found[0]


def named(mesh: Mesh, regions: Iterable[str], conductors: Iterable[str], surfaces: Iterable[str]) -> Mesh:
    """A conductor that is a surface of the mesh is cut out, leaving its outline."""
    materials = {_match("regions", name, mesh.regions, mesh): name for name in regions}
    solids = [group for group in mesh.regions if group not in materials]
    curves = {}
    for table, names in (("surfaces", surfaces), ("conductors", conductors)):
        for name in names:
            group = _match(table, name, dict.fromkeys([*mesh.boundaries, *solids * (table == "conductors")]), mesh)
            if group in curves:
                raise Refusal(f"{table}.{name}", "names a group that is already in use; keep one of the two")
            curves[group] = name
    for group in solids:
        if group not in curves:
            raise Refusal(
                f"regions.{group}", "is missing; give every surface of the mesh a permittivity, or make it a conductor"
            )
        mesh = hollow(mesh, group)
    for group, name in curves.items():
        if group not in mesh.boundaries:
            raise Refusal(f"conductors.{name}", "touches no dielectric; remove it")
    return replace(
        mesh,
        regions={name: mesh.regions[group] for group, name in materials.items()},
        boundaries={name: mesh.boundaries[group] for group, name in curves.items()},
    )


def about_axis(mesh: Mesh) -> Mesh:
    """Refuse a mesh that crosses r = 0, and put on the axis what misses it by rounding."""
    radius = mesh.points[:, 0]
    slack = 1e-9 * np.abs(radius).max()
    if radius.min() < -slack:
        raise Refusal("geometry", "the mesh reaches x < 0, and x is the radius; mesh the half x ≥ 0 only")
    return replace(mesh, points=np.column_stack([np.where(radius < slack, 0.0, radius), mesh.points[:, 1]]))


def check_conductors(mesh: Mesh, floating: Mapping[str, bool], axisymmetric: bool) -> None:
    vertices = {name: np.unique(mesh.boundaries[name]) for name in floating}
    for first, second in combinations(vertices, 2):
        if len(np.intersect1d(vertices[first], vertices[second])):
            message = f'touches "{first}", so their capacitance is infinite; leave a gap, or make them one group'
            raise Refusal(f"conductors.{second}", message)
    for name in floating if axisymmetric else ():
        if (mesh.points[mesh.boundaries[name], 0] == 0).all(axis=1).any():
            raise Refusal(f"conductors.{name}", "runs along the axis, where it has no area; leave the axis out of it")
    chains = [mesh.cells, *(rows[None] for rows in vertices.values())]
    links = np.concatenate([np.stack([rows[:, :-1].ravel(), rows[:, 1:].ravel()]) for rows in chains], axis=1)
    count, part = connected_components(
        coo_array((np.ones(links.shape[1]), tuple(links)), (len(mesh.points),) * 2), directed=False
    )
    if len({part[vertices[name][0]] for name, free in floating.items() if not free}) < count:
        raise Refusal("conductors", "part or all of the mesh touches no conductor with a voltage; give one a voltage")
