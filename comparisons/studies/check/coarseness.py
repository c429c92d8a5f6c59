"""Whether a file's error is that of its own mesh.

A mistake in the model leaves an error as smooth as the solution. A coarse mesh leaves one that changes from cell to
cell; or, at first order, one that we can make again by solving on that very mesh.
"""

import numpy as np
import skfem
from skfem.helpers import dot

from analytic.fields import Array
from comparisons.formatting import with_unit
from comparisons.readers.dataset import Cells
from comparisons.results.check import Mistake
from comparisons.studies.check.comparison import Comparison, distinct_points

ROUGH = 0.4
"""The share of an error that smoothing over neighbouring cells must take away."""
ROUGHER = 2.0
"""And how many times the share that it takes from the reference."""
REPRODUCED = 0.5
"""The share of the error that first-order elements on the same mesh may leave unexplained."""
MOST_CELLS = 200_000
SIDEWAYS = 1e-4
"""An outer side insulates if the field across it is less than this share of the field."""


def too_coarse(comparison: Comparison, group: str) -> Mistake | None:
    samples, export = comparison.samples, comparison.samples.export
    if export.cells is None or export.nodes is None or export.cells.sizes is None:
        return None
    nodes, copies = distinct_points(export.nodes)
    cells = Cells(tuple(copies[block] for block in export.cells.blocks), export.cells.sizes, export.cells.dimension)
    rows = samples.groups[group]
    counted = comparison.compared[rows] & (~samples.places.far | samples.places.far[comparison.used].all())
    errors = np.where(counted, comparison.errors[rows], np.nan)
    if not counted.any():
        return None
    if _is_rough(comparison, cells, copies, errors, np.where(counted, comparison.wanted[rows], np.nan)):
        reason = "the error changes from cell to cell"
    elif group == "potential" and export.on_nodes and _is_of_first_order(comparison, cells, nodes, copies, errors):
        reason = "first-order elements on the same mesh, with the right model, err alike"
    else:
        return None
    worst = int(np.nan_to_num(np.abs(errors)).max(axis=(0, 1)).argmax())
    point, region = (
        samples.points[:, worst],
        list(samples.reference.outline.space.mesh.regions)[samples.places.region[worst]],
    )
    nearest = np.linalg.norm(cells.means(nodes).T - export.points[:, worst], axis=1).argmin()
    corners = nodes[:, [row for block in cells.blocks for row in block][nearest]]
    place = ", ".join(with_unit(x, "m", 3) for x in point)
    text = (
        f"The mesh is too coarse: {reason}. Refine it first in {region} near ({place}), where its cells are "
        f"{with_unit(np.ptp(corners, axis=1).max(), 'm', 2)} across, or raise the order."
    )
    return Mistake(mistake="mesh", point=point.tolist(), text=text)


def _is_rough(comparison: Comparison, cells: Cells, copies: Array, errors: Array, wanted: Array) -> bool:
    """A wild point is rough too, but far rougher than the solution itself."""
    moment = np.nansum(np.abs(errors) ** 2, axis=(0, 2)).argmax()
    regions = comparison.samples.places.region
    rough = np.zeros(2)
    for k, values in enumerate((errors[:, moment], wanted[:, moment])):
        for region in np.unique(regions[regions >= 0]):
            for row in np.where(regions == region, values, np.nan):
                rough[k] += np.nansum(
                    np.abs(row - _smoothed(row, cells, copies, comparison.samples.export.on_nodes)) ** 2
                )
    shares = np.sqrt(rough / [np.nansum(np.abs(values[:, moment]) ** 2) or 1.0 for values in (errors, wanted)])
    return bool(shares[0] > max(ROUGH, ROUGHER * shares[1]) and rough[0] < ROUGHER**2 * rough[1])


def _smoothed(values: Array, cells: Cells, copies: Array, on_nodes: bool) -> Array:
    """Values on the file's points, on its cells or on both, as the mean over the cells that share a node with each."""
    first_centre, count = len(copies) if on_nodes else 0, copies.max() + 1
    totals = []
    for part in (np.nan_to_num(values.real), np.nan_to_num(values.imag), np.isfinite(values).astype(float)):
        on_cells = cells.means(np.bincount(copies[:first_centre], part[:first_centre], count))
        if len(values) > first_centre:
            on_cells = on_cells + part[first_centre:]
        spread = cells.spread(on_cells, count)
        totals.append(np.concatenate([spread[copies[:first_centre]], cells.means(spread)])[: len(values)])
    return np.asarray((totals[0] + 1j * totals[1]) / np.where(totals[2] > 0, totals[2], 1.0))


def _is_of_first_order(comparison: Comparison, cells: Cells, nodes: Array, copies: Array, errors: Array) -> bool:
    samples, problem = comparison.samples, comparison.samples.reference.outline.problem
    flat = len(nodes) == 2 and len(cells.blocks) == 1 and cells.blocks[0].shape[1] in (3, 4)
    if not flat or cells.count > MOST_CELLS or np.iscomplexobj(errors) or samples.reference.case.moments:
        return False
    points, block = samples.frame.points(nodes), cells.blocks[0]
    regions = samples.reference.places(cells.means(points)).region
    used, block = np.unique(block[regions >= 0], return_inverse=True)
    if not len(used):
        return False
    shape = skfem.MeshTri1 if cells.blocks[0].shape[1] == 3 else skfem.MeshQuad1
    mesh = shape(
        np.ascontiguousarray(points[:, used]), np.ascontiguousarray(block.reshape(-1, shape.elem.refdom.nnodes).T)
    )
    materials = np.array([np.broadcast_to(problem.permittivity[name], 2) for name in problem.mesh.regions])
    permittivity = materials[regions[regions >= 0]].T[:, :, None]

    def weak_form(u: skfem.DiscreteField, v: skfem.DiscreteField, w: skfem.DiscreteField) -> Array:
        return np.asarray(dot(permittivity * u.grad, v.grad) * (w.x[0] if problem.axisymmetric else 1))

    rows = np.unique(copies, return_index=True)[1][used]
    given, wanted = samples.given[0, 0, rows], comparison.wanted[0, 0, rows]
    fixed = _fixed(mesh, comparison.fields[1:, 0, rows], given, samples.places.on_interface[rows] | np.isnan(wanted))
    if not len(fixed):
        return False
    matrix = skfem.BilinearForm(weak_form).assemble(skfem.Basis(mesh, mesh.elem()))
    ours = skfem.solve(*skfem.condense(matrix, x=np.nan_to_num(np.where(np.isnan(wanted), given, wanted)), D=fixed))
    theirs, known = errors[0, 0, rows], np.isfinite(errors[0, 0, rows])
    return bool(np.linalg.norm((theirs - (ours - wanted))[known]) < REPRODUCED * np.linalg.norm(theirs[known]))


def _fixed(mesh: skfem.Mesh, field: Array, given: Array, on_face: Array) -> Array:
    """The nodes whose potential is given: on conductors, and on outer sides that the field crosses."""
    ends = mesh.facets
    level = np.abs(np.diff(given[ends], axis=0)[0]) <= 1e-9 * np.nanmax(np.abs(given))
    along = np.diff(mesh.p[:, ends], axis=1)
    across = np.abs(field[0, ends] * along[1] - field[1, ends] * along[0])
    crossed = across > SIDEWAYS * np.linalg.norm(field[:, ends], axis=0) * np.linalg.norm(along, axis=0)
    outer = mesh.f2t[1] < 0
    chosen = (level & on_face[ends].all(axis=0)) | (
        outer & (crossed | np.isnan(across)).all(axis=0) & crossed.any(axis=0)
    )
    return np.unique(ends[:, chosen])
