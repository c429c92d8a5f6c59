"""Element matrices of ∫ c ∇u · ∇v, for many cells at once."""

import numpy as np

from fem.elements import ElementTensor
from fem.space import Space
from meshes.shapes import Array


def element_matrices(space: Space, coefficient: Array, cells: slice) -> Array:
    """`coefficient` has one value a cell, or one for each cell, direction and quadrature point."""
    inverse, element = space.inverse[cells], space.reference.element
    local = coefficient[cells] if coefficient.ndim == 3 else coefficient[cells, None, None]
    metric = np.einsum("cakq,cbkq->cabq", inverse * (local * space.weights[cells, None])[:, None], inverse)
    if isinstance(element, ElementTensor):
        return _axis_by_axis(element, metric)
    table = space.reference.gradients
    products = np.einsum("aqi,bqj->abqij", table, table)
    return np.tensordot(metric, products, axes=3)


def _axis_by_axis(element: ElementTensor, metric: Array) -> Array:
    """Sum factorisation: the functions are products, so the sum over points is taken one axis at a time."""
    count, (first, *others) = len(metric), element.pair_tables
    terms, pairs, points = first.shape
    partial = np.ascontiguousarray(metric.reshape(count, -1).T)
    for done, table in enumerate(reversed(others)):
        partial = partial.reshape(terms, -1, points, count * pairs**done).mT @ table.mT[:, None]
    summed = partial.reshape(terms * points, -1).T @ first.mT.reshape(-1, pairs)
    return np.take(summed.reshape(count, -1), element.pair_order, axis=1)
