"""The finite-element fields for ParaView. Each cell is cut into straight pieces, and keeps its own points."""

import tempfile
from pathlib import Path

import numpy as np

from comparisons.cases.base import Case
from comparisons.output import Content
from comparisons.studies.sampling import some_of
from fem import Solution
from meshes.shapes import Shape, lattice

MOST_TIMES = 25
MOST_POINTS = 300_000
_PATTERNS: dict[Shape, tuple[str, list[list[tuple[int, ...]]]]] = {
    "triangle": ("triangle", [[(0, 0), (1, 0), (0, 1)], [(1, 0), (1, 1), (0, 1)]]),
    "quadrilateral": ("quad", [[(0, 0), (1, 0), (1, 1), (0, 1)]]),
    "hexahedron": ("hexahedron", [[(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]]),
}


def field_files(case: Case, solution: Solution) -> dict[str, Content]:
    """`fields.vtu`, at the last time; for a transient also `fields.pvd`, which lists a file for each time."""
    import meshio

    mesh, words = solution.space.mesh, case.words
    count = len(mesh.cells)
    cuts = 1 if count * 4**mesh.dimension > MOST_POINTS else 3 if mesh.dimension == 2 else 2
    at = lattice(mesh.shape, cuts)
    number = {tuple(index): k for k, index in enumerate(np.round(at * cuts).astype(int))}
    cell_type, patterns = _PATTERNS[mesh.shape]
    shifted = [[tuple(np.add(index, step)) for step in pattern] for index in number for pattern in patterns]
    pieces = np.array([[number[p] for p in piece] for piece in shifted if all(p in number for p in piece)])
    cells = (pieces + len(at) * np.arange(count)[:, None, None]).reshape(-1, pieces.shape[1])
    pad = ((0, 0), (0, 3 - mesh.dimension))
    points = np.pad(mesh.transform(np.arange(count), at)[0].reshape(-1, mesh.dimension), pad)
    times = np.array(case.moments or [0.0])
    which = np.argsort(times)[some_of(len(times), MOST_TIMES)]
    owners = np.repeat(np.arange(count), len(at))
    found = case.fields_in(solution.at_times(which), owners, np.tile(at, (count, 1)))
    potentials, fields = found.potential, found.field
    frames = []
    with tempfile.TemporaryDirectory() as folder:
        for k in range(len(which)):
            data = {
                f"{words.potential} ({words.potential_unit})": potentials[k],
                f"{words.field} ({words.field_unit})": np.pad(fields[:, k].T, pad),
            }
            region = {"region": [np.repeat(mesh.region_of, len(pieces))]}
            meshio.vtu.write(Path(folder, "f.vtu"), meshio.Mesh(points, [(cell_type, cells)], data, region))
            frames.append(Path(folder, "f.vtu").read_bytes())
    files: dict[str, Content] = {"fields.vtu": frames[-1]}
    if case.moments:
        names = [f"fields/{k:03}.vtu" for k in range(len(which))]
        entries = "".join(
            f'<DataSet timestep="{t}" file="{name}"/>\n' for t, name in zip(times[which], names, strict=True)
        )
        files |= dict(zip(names, frames, strict=True))
        files["fields.pvd"] = (
            f'<VTKFile type="Collection" version="0.1"><Collection>\n{entries}</Collection></VTKFile>\n'
        )
    return files
