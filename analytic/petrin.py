"""Multipole collocation for a conductor near a film, after Petrin (2023).

The body's own potential is Σ A_n P_n(cos θ)/ρⁿ⁺¹ over n < N, about the centre of its equator (58). The image series
(51, 53 and 54) adds the film's answer, and the total is set to the voltage at N points of the meridian (61).

The expansion reaches the surface only while the foci lie inside the inscribed sphere, which for a spheroid means an
aspect ratio between 1/√2 and √2. So the surface potential is measured between the points. By the maximum principle its
largest relative error bounds that of the capacitance, and that of the potential everywhere.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy import special

from analytic._layered.sources import COULOMB, partition
from analytic._revolution.rings import ConductorSolution
from analytic.bodies import Body, require_open_top
from analytic.fields import Array, Sum
from analytic.images import Film
from analytic.stack import Stack

__all__ = ["Collocation", "collocate"]

Spacing = Literal["polar", "parametric"]

_TERMS = (4, 8, 12, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128)
_MOST_TERMS = 256
_BLOCK = 2**15


@dataclass(frozen=True)
class Collocation(ConductorSolution):
    """A solution with `terms` multipoles. `residual` is the largest error in the surface potential over the voltage.

    Unless it has `converged`, the capacitance, the force and the fields are NaN.
    """

    residual: float
    terms: int


@dataclass(frozen=True)
class _Problem:
    """Lengths are in radii. The multipoles are scaled to the inscribed sphere, so that none overflows."""

    film: Film
    lower: float
    upper: float
    centre: float

    @property
    def inscribed(self) -> float:
        return min(1, self.lower, self.upper)


def collocate(
    stack: Stack,
    body: Body,
    voltage: float,
    terms: int | None = None,
    *,
    spacing: Spacing = "polar",
    tolerance: float = 1e-4,
) -> Collocation:
    """Solve with `terms` multipoles, or with the number up to 128 that leaves the least residual.

    The points include both poles. They are even in the polar angle, which does best, or with `"parametric"` in the
    angle t of r = radius sin t. The result has converged if the residual is within `tolerance`; pass infinity to see
    the numbers of a divergent expansion.
    """
    require_open_top(stack, voltage)
    if terms is not None and terms not in range(2, _MOST_TERMS + 1):
        raise ValueError(f"terms must be a whole number from 2 to {_MOST_TERMS}")
    if spacing not in ("polar", "parametric"):
        raise ValueError(f'spacing must be "polar" or "parametric", not {spacing!r}')
    if not tolerance > 0:
        raise ValueError("the tolerance must be positive")
    film = Film(Stack(stack.permittivities, [h / body.radius for h in stack.thicknesses], stack.grounded_below))
    lower, upper = body.lower_radius / body.radius, body.upper_radius / body.radius
    problem = _Problem(film, lower, upper, film.thickness + body.gap / body.radius + lower)
    residual, amplitudes = np.inf, np.full(terms or _TERMS[0], np.nan)
    for count in _TERMS if terms is None else (int(terms),):
        error, candidate = _fit(problem, count, spacing)
        if error < residual:
            residual, amplitudes = error, candidate
        if residual < 1e-12 or error > 1e4 * residual:
            break
    converged = bool(residual <= tolerance and residual < np.inf) and film.rule.converged
    if not converged:
        amplitudes = np.full_like(amplitudes, np.nan)
    unit = stack.permittivities[2].real / COULOMB
    capacitance = float(unit * body.radius * problem.inscribed * amplitudes[0])
    force = unit * voltage**2 * _force(problem, amplitudes)
    evaluate = partial(_fields, problem, body.radius, voltage, amplitudes)
    return Collocation(capacitance, force, converged, evaluate, residual, amplitudes.size)


def _fit(problem: _Problem, terms: int, spacing: Spacing) -> tuple[float, Array]:
    """The residual and the amplitudes. Three more points lie between each two that are collocated."""
    angle = np.linspace(0, np.pi, 4 * terms - 3)
    axis = np.where(angle < np.pi / 2, problem.lower, problem.upper)
    if spacing == "polar":
        angle = np.arctan2(axis * np.sin(angle), np.cos(angle))
    matrix = _multipoles(problem, 2, np.sin(angle), problem.centre - axis * np.cos(angle), terms, False)[0].T
    try:
        amplitudes = np.linalg.solve(matrix[::4], np.ones(terms))
    except np.linalg.LinAlgError:
        return np.inf, np.full(terms, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(abs(matrix @ amplitudes - 1).max()), amplitudes


def _images(problem: _Problem, layer: int) -> tuple[Array, Array, Array]:
    """Strength, orientation and height of each image of the body that is seen from a layer."""
    parts = []
    for row in problem.film.rows(2, layer):
        strengths, offsets = problem.film.expand(row)
        parts.append([strengths, np.full(offsets.size, row.sign), row.sign * problem.centre + offsets])
    strengths, signs, heights = np.hstack(parts)
    return strengths * problem.film.stack.permittivities[2].real, signs, heights


def _multipoles(problem: _Problem, layer: int, r: Array, z: Array, terms: int, with_field: bool) -> Array:
    """Potential, and perhaps Er and Ez, of each multipole with its images, by (quantity, multipole, point)."""
    strengths, signs, heights = _images(problem, layer)
    r, dz = r[:, None], signs * (z[:, None] - heights)
    distance = np.hypot(r, dz)
    cosine, ratio = dz / distance, problem.inscribed / distance
    previous, legendre, slope, power = np.zeros_like(dz), np.ones_like(dz), np.zeros_like(dz), ratio
    result = np.empty((3 if with_field else 1, terms, len(r)))
    for n in range(terms):
        result[0, n] = (legendre * power) @ strengths
        following = ((2 * n + 1) * cosine * legendre - n * previous) / (n + 1)
        if with_field:
            slope = cosine * slope + (n + 1) * legendre  # the derivative of P_(n+1)
            result[1, n] = (slope * power * r / distance**2) @ strengths
            result[2, n] = (n + 1) * (following * power / distance) @ (signs * strengths)
        previous, legendre, power = legendre, following, power * ratio
    return result


def _force(problem: _Problem, amplitudes: Array) -> float:
    """The pull of the images: multipoles n and m at a distance D repel as (−1)ⁿ⁺ᵐ (n + m + 1)!/(n! m! Dⁿ⁺ᵐ⁺²)."""
    strengths, _, heights = (part[1:] for part in _images(problem, 2))
    n = np.arange(amplitudes.size)
    degree = n[:, None] + n
    halved = 2 * problem.inscribed / (problem.centre - heights)
    powers = halved ** (np.arange(2 * n.size)[:, None] + 2) @ strengths
    coupling = (degree + 1) * special.binom(degree, n) * (-0.5) ** (degree + 2) * powers[degree]
    return float(amplitudes @ coupling @ amplitudes)


def _fields(problem: _Problem, radius: float, voltage: float, amplitudes: Array, r: Array, z: Array) -> Sum:
    if np.isnan(amplitudes).any():
        return Sum(np.full((3, r.size), np.nan), False)
    r, z = r / radius, z / radius
    rise, layers = z - problem.centre, problem.film.stack.layer_at(z)
    axis = np.where(rise < 0, problem.lower, problem.upper)
    inside = np.hypot(r, rise / axis) - 1 < -1e-13 - 8 * np.finfo(float).eps * abs(z) / axis
    values = np.zeros((3, r.size))
    step = max(_BLOCK // problem.film.rule.index.size, 1)
    for members in partition(layers):
        layer, members = layers[members[0]], members[~inside[members]]
        for start in range(0, 0 if problem.film.stack.is_grounded(layer) else members.size, step):
            block = members[start : start + step]
            values[:, block] = amplitudes @ _multipoles(problem, layer, r[block], z[block], amplitudes.size, True)
    values[0, inside] = 1
    values[1:] /= radius
    return Sum(voltage * values)
