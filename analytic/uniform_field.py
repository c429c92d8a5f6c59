"""A conductor at the origin in a uniform field E, in vacuum (Haus and Melcher 1989, sections 5.8 and 5.9).

∇²φ = 0 outside an equipotential of radius R. At a distance s from the origin, a neutral cylinder in a field along x has

    φ = −E x (1 − R²/s²)    (Eq. 5.8.4),

and a sphere with the charge q in a field along z has

    φ = −E z (1 − R³/s³) + q/(4πε0 s)    (Eq. 5.9.13).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic._textbook.arguments import SLACK, coordinates, finite, positive
from analytic.fields import EPSILON_0, Array, Fields

__all__ = ["Cylinder", "Sphere", "potential_and_field", "surface_charge"]


@dataclass(frozen=True)
class Cylinder:
    """Radius in m, and the field along x in V/m."""

    radius: float
    applied_field: float

    def __post_init__(self) -> None:
        positive(radius=self.radius)
        finite(applied_field=self.applied_field)


@dataclass(frozen=True)
class Sphere:
    """Radius in m, the field along z in V/m, and the net charge in C."""

    radius: float
    applied_field: float
    charge: float = 0.0

    def __post_init__(self) -> None:
        positive(radius=self.radius)
        finite(applied_field=self.applied_field, charge=self.charge)


def potential_and_field(body: Cylinder | Sphere, first: ArrayLike, second: ArrayLike, /) -> Fields:
    """Potential and (Ex, Ey) at (x, y) for a cylinder; potential and (Er, Ez) at (r, z) for a sphere.

    Inside, they are the conductor's potential and no field. The surface belongs to the outside.
    """
    points = np.stack(coordinates(first, second))
    axis, power, charge = (0, 2, 0.0) if isinstance(body, Cylinder) else (1, 3, body.charge)
    distance = np.hypot(*points)
    outside = distance >= body.radius * (1 - SLACK)
    distance = np.maximum(distance, body.radius)
    dipole, monopole = (body.radius / distance) ** power, charge / (4 * np.pi * EPSILON_0 * distance)
    potential = monopole - body.applied_field * points[axis] * (1 - dipole)
    field = (monopole + power * body.applied_field * points[axis] * dipole) * points / distance**2
    field[axis] += body.applied_field * (1 - dipole)
    return Fields(np.asarray(potential), np.where(outside, field, 0.0))


def surface_charge(body: Cylinder | Sphere, angle: ArrayLike) -> Array:
    """Surface charge (C/m²) at an angle (radians) from the applied field's axis (Eqs. 5.8.6 and 5.9.14)."""
    induced = EPSILON_0 * body.applied_field * np.cos(coordinates(angle)[0])
    if isinstance(body, Cylinder):
        return np.asarray(2 * induced)
    return np.asarray(3 * induced + body.charge / (4 * np.pi * body.radius**2))
