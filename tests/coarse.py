"""Coarse meshes for `meshes.prepare`, made without files, and the capacitance that they give."""

import numpy as np

import fem
from fem.problem import EPSILON_0
from meshes import FAR
from meshes.coarse import NO_VERTEX, Coarse, Curve
from meshes.session import gmsh_model


def grid(x, y, regions=lambda x, y: "air", *, quads=False, periodic=False, **boundaries):
    """Cells on grid lines; where `regions` of the centre is None there is none. Boundaries test sides' middles."""
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2).astype(float)
    number = np.arange(len(points)).reshape(len(x), len(y))
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1).reshape(-1, 4)
    names = np.array([regions(*centre) or "" for centre in points[cells].mean(axis=1)])
    cells, names = cells[names != ""], names[names != ""]
    sides = np.unique(np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=-1).reshape(-1, 2)), axis=0)
    if not quads:
        cells = np.pad(cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), ((0, 0), (0, 1)), constant_values=NO_VERTEX)
        names = np.repeat(names, 2)
    return Coarse(
        points,
        cells,
        {str(name): np.flatnonzero(names == name) for name in np.unique(names)},
        {name: sides[test(*points[sides].mean(axis=1).T)] for name, test in boundaries.items()},
        periodic=np.column_stack([number[0], number[-1]]) if periodic else np.zeros((0, 2), int),
    )


def ring(inner, outer, *, tagged=True):
    """Quadrilaterals between two closed chains of complex points, "a" and "b"."""
    count, nodes = len(inner), np.concatenate([inner, (np.asarray(inner) + outer) / 2, outer])
    sides = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    cells = np.hstack([sides, sides[:, ::-1] + count])
    boundaries = {"a": sides, "b": sides + 2 * count}
    curves = [Curve(rows) for rows in boundaries.values()] if tagged else []
    points = np.column_stack([nodes.real, nodes.imag])
    return Coarse(points, np.vstack([cells, cells + count]), {"air": np.arange(2 * count)}, boundaries, curves)


def plain(draw, name_of, size, *, order=1, quads=False):
    """Gmsh's mesh of what `draw` does with its OpenCASCADE kernel. Surfaces are "r0", "r1", ... by rising area."""
    with gmsh_model() as gmsh:
        model = gmsh.model
        draw(model.occ)
        model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.RecombineAll", quads)
        gmsh.option.setNumber("Mesh.RecombinationAlgorithm", 0)
        model.mesh.generate(2)
        model.mesh.setOrder(order)
        tags, coordinates, _ = model.mesh.getNodes()
        points = np.zeros((int(tags.max()) + 1, 2))
        points[tags] = coordinates.reshape(-1, 3)[:, :2]
        cells, regions, boundaries, curves = [], {}, {}, []
        for k, surface in enumerate(sorted(model.getEntities(2), key=lambda entity: model.occ.getMass(*entity))):
            first = len(cells)
            for sort, elements, nodes in zip(*model.mesh.getElements(*surface), strict=True):
                corners = model.mesh.getElementProperties(sort)[5]
                cells += [[*row[:corners], NO_VERTEX][:4] for row in nodes.reshape(len(elements), -1).tolist()]
            regions[f"r{k}"] = np.arange(first, len(cells))
        for curve in model.getEntities(1):
            rows = model.mesh.getElements(*curve)[2][0].reshape(-1, order + 1).astype(int)
            (low,), (high,) = model.getParametrizationBounds(*curve)
            name = name_of(complex(*model.getValue(*curve, [0.6 * low + 0.4 * high])[:2]))
            boundaries[name] = np.vstack([boundaries.get(name, rows[:0, :2]), rows[:, :2]])
            curves.append(Curve(rows[:, :2], points[rows[:, 2:]] if order > 1 else None))
    return Coarse(points, np.array(cells), regions, boundaries, curves)


def solve(prepared, level):
    """With 1 V on the first conductor, and the others grounded."""
    conditions, resolution = prepared.conditions, prepared.resolutions()[level]
    fixed = {name: float(k == 0) for k, name in enumerate(conditions.conductors)}
    mesh, far = prepared.mesh(resolution), FAR if conditions.open else None
    return fem.solve(
        fem.Problem(mesh, conditions.materials[0], conditions.axisymmetric, fixed, far=far), resolution.order
    )


def capacitance(prepared, level):
    """In units of ε0."""
    return solve(prepared, level).charge(prepared.conditions.conductors[0])[0] / EPSILON_0
