"""The strongest field in a region."""

from dataclasses import dataclass

import numpy as np

from fem.solution import Solution
from meshes.shapes import Array, inverse, lattice

NEAR_THE_PEAK = 0.8
"""A cell whose samples all lie below this share of the strongest sample cannot hold the peak."""
MOST_CELLS = 24
"""The best of the others are searched. There are more only where the field is level, or by symmetry."""
HALVINGS = 24
"""Of the search's step. What is left, 1e-8 of a cell, moves a maximum by its square."""


@dataclass(frozen=True)
class Peak:
    value: Array
    """|E| at each time; at a frequency, the largest that it becomes in a cycle."""
    position: Array
    """As (times, 2)."""


def peak_field(solution: Solution, region: str) -> Peak:
    """Each cell is sampled, sides and corners included, and from the best samples a pattern search climbs.

    It is the peak of the computed field. At a sharp corner, where the true one is infinite, it grows with refinement.
    """
    mesh = solution.space.mesh
    cells, samples = mesh.regions[region], lattice(mesh.shape, solution.space.order + 1)
    strongest, where = np.empty((solution.moments, len(cells))), np.empty((solution.moments, len(cells)), int)
    for batch, field in solution.fields_at(cells, samples):
        strengths = _strength(field)
        strongest[:, batch], where[:, batch] = strengths.max(axis=2), strengths.argmax(axis=2)
    best = np.argsort(-strongest, axis=1)[:, :MOST_CELLS]
    moments, ranks = np.nonzero(np.take_along_axis(strongest, best, 1) >= NEAR_THE_PEAK * strongest.max(1)[:, None])
    chosen = best[moments, ranks]
    values, at = _climb(solution, moments, cells[chosen], samples[where[moments, chosen]])
    order = np.lexsort((values, moments))
    winners = order[np.searchsorted(moments[order], np.arange(solution.moments), side="right") - 1]
    return Peak(values[winners], mesh.transform_each(cells[chosen[winners]], at[winners])[0])


def _strength(field: Array) -> Array:
    """The largest |Re E exp(jωt)|, which is the half-axis of an ellipse; for a real field, |E|."""
    return np.asarray(np.sqrt(((np.abs(field) ** 2).sum(axis=0) + np.abs((field**2).sum(axis=0))) / 2))


def _climb(solution: Solution, moments: Array, cells: Array, at: Array) -> tuple[Array, Array]:
    space = solution.space
    stencil = lattice("quadrilateral", 4) * 2 - 1
    local, step = solution.coefficients(moments, cells), 1 / (space.order + 1)
    for _ in range(HALVINGS):
        trials = np.clip(at[:, None] + step * stencil, 0, 1)
        if space.mesh.shape == "triangle":
            trials /= np.maximum(trials.sum(axis=2, keepdims=True), 1)
        flat = trials.reshape(-1, 2)
        slopes = space.reference.tabulate(flat)[1].reshape(2, len(cells), len(stencil), -1)
        back = inverse(space.mesh.transform_each(np.repeat(cells, len(stencil)), flat)[1]).reshape(*trials.shape, 2)
        strengths = _strength(np.einsum("csak,acs->kcs", back, (slopes @ local[..., None])[..., 0]))
        at, step = trials[np.arange(len(cells)), strengths.argmax(axis=1)], step / 2
    return strengths.max(axis=1), at
