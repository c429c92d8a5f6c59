"""Users' two-dimensional Gmsh meshes."""

import codecs
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from meshes.mesh import Mesh, MeshError
from meshes.seams import check_seams
from meshes.session import GmshMissingError
from meshes.shapes import CORNERS, Array, Shape, lattice, vertex_functions

MAX_BYTES = 200_000_000
_SECONDS = 20.0
_SECONDS_PER_BYTE = 1e-6
_FORMAT = re.compile(rb"\$MeshFormat[ \t\r]*\n\s*([0-9.]+)[ \t]+([01])[ \t]")


def read_msh(path: Path, scale: float = 1.0) -> Mesh:
    """Read an MSH 2.2 or 4.1 file in the x-y plane, whose unit of length is `scale` metres.

    Physical surfaces become regions and physical curves boundaries; a group without a name is named by its number.
    """
    try:
        if not 0 < scale < math.inf:
            raise MeshError(f"its length unit is {scale} m; give a positive one")
        return assemble(_run_gmsh(*_content(path)), scale)
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from None


def _content(path: Path) -> tuple[bytes, str]:
    """The file, with text made plain UTF-8, and its version. Gmsh would run anything but a mesh as a script."""
    try:
        if not path.is_file():
            raise MeshError("is not a file; give a .msh file" if path.exists() else "no such file; check the path")
        if path.stat().st_size > MAX_BYTES:
            raise MeshError(f"is larger than {MAX_BYTES:,} bytes; use a coarser mesh, or save it as binary")
        data = path.read_bytes()
    except OSError as error:
        raise MeshError(f"cannot be read ({error.strerror}); check the path and its permissions") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).lstrip()
    header = _FORMAT.match(data)
    if header is None:
        raise MeshError(
            "is not a Gmsh mesh, which starts with $MeshFormat and a version. Scripts are never run; for a .geo file, "
            "make the mesh with `gmsh -2 FILE.geo`"
        )
    version = header[1].decode()
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise MeshError(f"is in MSH format {version}; save it as version 4.1 or 2.2")
    if header[2] == b"0":
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("windows-1252", errors="replace")
        data = text.replace("\r\n", "\n").encode()
    for section in ("Nodes", "Elements"):
        if f"$End{section}".encode() not in data and f"$EndParametric{section}".encode() not in data:
            raise MeshError(f"has no $End{section}, so it is cut short or holds no mesh; mesh it and export it again")
        if header[2] == b"0" and version != "4.1":
            _check_count(data, section)
    return data, version


def _check_count(data: bytes, section: str) -> None:
    """Gmsh reads as many rows of MSH 2 as the count above them says, and passes over any more in silence."""
    start = re.search(rf"\${section}\s+([0-9]{{1,18}})\s".encode(), data)
    if start is not None:
        body = data[start.end() : data.find(f"$End{section}".encode(), start.end())]
        rows = sum(1 for line in body.splitlines() if line.strip())
        if rows != int(start[1]):
            raise MeshError(f"is damaged: ${section} promises {int(start[1])} rows and has {rows}; export it again")


def _run_gmsh(data: bytes, version: str) -> dict[str, Array]:
    # A copy under a name of ours: Gmsh picks a reader by the extension, and runs a FILE.opt that lies beside the file.
    with tempfile.TemporaryDirectory(prefix="verifield-") as folder:
        copy, result = Path(folder, "mesh.msh"), Path(folder, "result.npz")
        copy.write_bytes(data)
        search = os.pathsep.join([str(Path(__file__).resolve().parents[1]), *filter(os.path.isabs, sys.path)])
        seconds = _SECONDS + _SECONDS_PER_BYTE * len(data)
        try:
            finished = subprocess.run(
                [sys.executable, "-P", "-m", "meshes.msh_worker", str(copy), str(result), version],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise MeshError(f"was not read by Gmsh in {seconds:.0f} s, and may be damaged; export it again") from None
        if finished.returncode or not result.exists():
            raise MeshError(f"stopped Gmsh (status {finished.returncode}), and may be damaged; export it again")
        with np.load(result) as archive:
            arrays = dict(archive)
    if "missing" in arrays:
        raise GmshMissingError(str(arrays["missing"]))
    if "error" in arrays:
        raise MeshError(str(arrays["error"]))
    return arrays


def assemble(arrays: Mapping[str, Array], scale: float = 1.0) -> Mesh:
    """The checked mesh from the arrays of `msh_worker.extract`."""
    shape: Shape = "triangle" if arrays["shape"] == "triangle" else "quadrilateral"
    corners = len(CORNERS[shape])
    names = [str(name) for name in arrays["names"]]
    cells, regions = _regions(arrays["cells"], arrays["cell_groups"], names, corners)

    rank = np.argsort(arrays["tags"])
    tags = arrays["tags"][rank]
    if (tags[1:] == tags[:-1]).any() or not np.isin(cells, tags).all():
        raise MeshError("is damaged: a node is missing, or two have one number; export it again")
    nodes = _in_plane(arrays["positions"][rank[np.searchsorted(tags, cells)]], scale)
    # Nodes that no cell uses, such as the centres of arcs, would make the matrix singular.
    vertices, first, numbered = np.unique(cells[:, :corners], return_index=True, return_inverse=True)
    points = nodes[:, :corners].reshape(-1, 2)[first]

    boundaries: dict[str, Array] = {}
    for name, members in _by_name(arrays["side_groups"], names).items():
        ends = np.unique(np.sort(arrays["sides"][members], axis=1), axis=0)
        if not np.isin(ends, vertices).all():
            raise _loose(name)
        boundaries[name] = np.searchsorted(vertices, ends)

    order = int(arrays["order"])
    offsets = nodes - nodes[:, :1]
    bent = arrays["to_lattice"] @ offsets
    straight = vertex_functions(shape, lattice(shape, order))[0] @ offsets[:, :corners]
    shortest = np.linalg.norm(offsets[:, :corners] - np.roll(offsets[:, :corners], 1, axis=1), axis=2).min(axis=1)
    noise = 1e-10 * shortest + 1e-14 * np.abs(nodes).max(axis=(1, 2))
    curved = np.flatnonzero(np.abs(bent - straight).max(axis=(1, 2)) > noise)
    shaped = (nodes[:, :1] + bent)[curved]
    mesh = Mesh(points, numbered.reshape(-1, corners), regions, boundaries, order if len(curved) else 1, curved, shaped)
    for name, sides in boundaries.items():
        try:
            mesh.owners(sides)
        except MeshError:
            raise _loose(name) from None
    check_seams(mesh.check())
    return mesh


def _loose(name: str) -> MeshError:
    return MeshError(
        f'the curve "{name}" does not follow the sides of the cells; embed it (Curve{{...}} In Surface{{...}}), and '
        "put the surface beside it in a Physical Surface"
    )


def _by_name(groups: Array, names: list[str]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for group in np.unique(groups[groups >= 0]):
        found[names[group]] = np.append(found.get(names[group], np.zeros(0, int)), np.flatnonzero(groups == group))
    return found


def _regions(rows: Array, groups: Array, names: list[str], corners: int) -> tuple[Array, dict[str, Array]]:
    """Each cell once, in the file's order, and the cells of each region."""
    if (groups < 0).all():
        raise MeshError(
            "has no Physical Surface; put each material in one. In MSH 2.2, Mesh.SaveAll = 1 loses the groups: "
            "export again without it, or as version 4.1"
        )
    _, first, copy_of = np.unique(np.sort(rows[:, :corners], axis=1), axis=0, return_index=True, return_inverse=True)
    cell_of = np.argsort(np.argsort(first))[copy_of.ravel()]
    regions = {name: np.unique(cell_of[members]) for name, members in _by_name(groups, names).items()}
    owner = np.full(len(first), -1)
    for place, (name, members) in enumerate(regions.items()):
        if (other := owner[members].max()) >= 0:
            raise MeshError(
                f'the groups "{list(regions)[other]}" and "{name}" share cells, so their material is ambiguous; '
                "put each surface in one Physical Surface"
            )
        owner[members] = place
    if (owner < 0).any():
        raise MeshError(f"{(owner < 0).sum()} of its {len(owner)} cells are in no Physical Surface; put each in one")
    return rows[np.sort(first)], regions


def _in_plane(nodes: Array, scale: float) -> Array:
    """The x and y of nodes (cells, nodes, 3), in metres."""
    with np.errstate(over="ignore"):
        nodes = nodes * scale
    if not (np.abs(nodes) < 1e100).all():
        raise MeshError("is damaged: some coordinates are not finite, or absurdly large; export it again")
    extent = np.ptp(nodes, axis=(0, 1))
    flat = extent <= 1e-9 * extent.max()
    if not flat[2]:
        plane = "the y-z plane" if flat[0] else "the x-z plane" if flat[1] else "no plane of constant z"
        raise MeshError(f"lies in {plane}; draw it in the x-y plane (if axisymmetric, with x as r and y as z)")
    return nodes[..., :2]
