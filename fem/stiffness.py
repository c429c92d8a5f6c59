"""Element matrices of ∫ c ∇u · ∇v, for all cells at once."""

import numpy as np

from fem.space import Space
from meshes.shapes import Array


def element_matrices(space: Space, coefficient: Array, cells: Array) -> Array:
    """`coefficient` has one value a cell, or one for each cell, direction and quadrature point."""
    count = space.dofs.shape[1]
    affine = _is_affine(space, cells) if coefficient.ndim == 1 else np.zeros(len(cells), bool)
    matrices = np.empty((len(cells), count, count))
    if affine.any():
        matrices[affine] = _from_moments(space, coefficient, cells[affine]).reshape(-1, count, count)
    if not affine.all():
        matrices[~affine] = _by_quadrature(space, coefficient, cells[~affine])
    return matrices


def _is_affine(space: Space, cells: Array) -> Array:
    inverse = space.inverse[cells]
    spread = np.ptp(inverse[..., [0, inverse.shape[-1] // 2, -1]], axis=-1)
    uniform = (spread <= 1e-14 * np.abs(inverse[..., 0]).max(axis=2, keepdims=True)).all(axis=(1, 2))
    return np.asarray(uniform & (space.mesh.curve_of[cells] < 0))


def _from_moments(space: Space, coefficient: Array, cells: Array) -> Array:
    """On a parallelogram the metric is constant and the radius linear, so a few reference matrices serve."""
    inverse = space.inverse[cells, :, :, 0]
    metric = inverse @ inverse.transpose(0, 2, 1) * (coefficient[cells] / np.abs(np.linalg.det(inverse)))[:, None, None]
    factors = space.circumference(space.mesh.points[space.mesh.cells[cells]])[:, :, None, None] * metric[:, None]
    return np.asarray(factors.reshape(len(cells), -1) @ space.reference.moments)


def _by_quadrature(space: Space, coefficient: Array, cells: Array) -> Array:
    table, inverse = space.reference.gradients, space.inverse[cells]
    local = coefficient[cells] if coefficient.ndim == 3 else coefficient[cells, None, None]
    metric = np.einsum("cakq,cbkq->cqab", inverse * (local * space.weights[cells, None])[:, None], inverse)
    by_point = table.transpose(1, 0, 2)
    flux = (metric @ by_point).reshape(len(cells), -1, table.shape[2])
    return np.asarray(by_point.reshape(-1, table.shape[2]).T @ flux)
