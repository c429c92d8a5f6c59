"""The capacitance of a plate on a film over a ground plane, by the formulas of Mandelis (1982).

The ground is at z = 0, the film has thickness d and the plate, a disc or a ring, fills d < z < d + D. A fixed trial
charge is put into the variational quotient (Eq. 1.4), with the Green's function of one medium inside a grounded
cylinder of radius a (Eq. 2.6). With k_n a the zeros of J0,

    1/C = 1/(πa²) Σ_n exp(−k_n (d + D)) Q2 Q3/(k_n J1²(k_n a) Q1²)    (Eq. 4.2).

Q1 is the total charge. Q2 is its transform with J0(k_n r), each source divided by the permittivity next to it, and Q3
its transform with J0(k_n r) sinh(k_n z). They are evaluated as Eq. 4.3 defines them, since the appendices have
misprints. The ambient's permittivity takes the place of the paper's ε0. All results are in farads.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic._mandelis import plate_charge
from analytic._mandelis.bessel_sum import Kernel, partial_sum, whole_sum
from analytic._mandelis.plate_charge import PlateCharge
from analytic.fields import EPSILON_0, Array, Sum

__all__ = ["Plate", "closed_form", "parallel_plate", "series", "trial_charge", "uniform_disc", "uniform_plate"]

_FAR = 2000  # a wall this many device sizes away changes C by about the inverse cube, 1e-10


@dataclass(frozen=True)
class Plate:
    """Lengths in m, and relative permittivities. A disc has no inner radius, and a thin plate no thickness."""

    outer_radius: float
    inner_radius: float
    thickness: float
    film_thickness: float
    film_permittivity: float
    ambient_permittivity: float

    def __post_init__(self) -> None:
        for name in ("outer_radius", "film_thickness", "film_permittivity", "ambient_permittivity"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite")
        if not 0 <= self.inner_radius < self.outer_radius:
            raise ValueError("inner_radius must be at least 0 and less than outer_radius")
        if not 0 <= self.thickness < math.inf:
            raise ValueError("thickness must be finite and not negative")


def parallel_plate(plate: Plate) -> float:
    """Eq. 4.13, with the area of the annulus for a ring."""
    area = math.pi * (plate.outer_radius - plate.inner_radius) * (plate.outer_radius + plate.inner_radius)
    return EPSILON_0 * plate.film_permittivity * area / plate.film_thickness


def closed_form(plate: Plate) -> float:
    """Eq. 4.8: a thin disc of the outer radius, in the film's material, with no wall."""
    ratio = plate.film_thickness / plate.outer_radius
    shape = math.atan(ratio) + ratio / 2 * math.log1p(ratio**-2)
    return 4 * math.pi * EPSILON_0 * plate.film_permittivity * plate.outer_radius / shape


def series(
    plate: Plate,
    wall_radius: float,
    terms: int | None = 400,
    *,
    charge: Literal["trial", "uniform"] = "trial",
    single_medium: bool = False,
    true_heights: bool = False,
) -> Sum:
    """Eq. 4.2 with `terms` terms. With None it is summed to 1e-8, and `wall_radius` may be infinite.

    A finite number of terms is part of the model, and counts as converged. A uniform `charge` is Eq. 4.14, one density
    on faces and sides. `single_medium` divides every source by the film's permittivity, which gives Eq. 4.4 for a thin
    disc. `true_heights` leaves each source where it is, where Eq. 4.1 moves it to the plate's top. With both, the
    converged result is a lower bound on the capacitance in a uniform medium inside the wall.
    """
    if charge not in ("trial", "uniform"):
        raise ValueError(f'charge must be "trial" or "uniform", not {charge!r}')
    build = plate_charge.trial if charge == "trial" else plate_charge.uniform
    sources = build(plate.outer_radius, plate.inner_radius, plate.thickness)
    film = 1 / plate.film_permittivity
    ambient = film if single_medium else 1 / plate.ambient_permittivity
    kernel = partial(_in_place if true_heights else _at_top, sources, plate.film_thickness, film, ambient)
    return _capacitance(plate, sources, kernel, wall_radius, terms)


def uniform_disc(plate: Plate, wall_radius: float, terms: int | None = 400) -> Sum:
    """Eq. 4.10: a uniformly charged thin disc of the outer radius, in the film's material."""
    disc = replace(plate, inner_radius=0.0, thickness=0.0)
    return series(disc, wall_radius, terms, charge="uniform", single_medium=True)


def uniform_plate(plate: Plate, wall_radius: float, terms: int | None = 400) -> Sum:
    """Eq. 4.15 for a ring, with R2² − R1² and J1(ka) squared in the denominators, and Eq. 4.17 for a disc.

    These are not `series` with a uniform charge: they have none on the sides, yet Eq. 4.16 counts the sides' medium.
    """
    sources = PlateCharge(plate.outer_radius, plate.inner_radius, plate.thickness, 0.0, 0.0)
    weight = (1 / plate.film_permittivity + 3 / plate.ambient_permittivity) / 4  # 1/(2 ε_eff)
    kernel = partial(_at_top, sources, plate.film_thickness, weight, weight)
    return _capacitance(plate, sources, kernel, wall_radius, terms)


def trial_charge(plate: Plate, r: ArrayLike) -> Array:
    """The trial surface charge (1/m²) on one flat face, or on both of a thin plate, for unit total charge.

    It is infinite at an edge and zero off the plate.
    """
    r = np.asarray(r, dtype=float)
    if not ((r >= 0) & np.isfinite(r)).all():
        raise ValueError("r must be finite and not negative")
    both = plate_charge.trial(plate.outer_radius, plate.inner_radius, plate.thickness).density(r)
    return both / 2 if plate.thickness else both


def _capacitance(plate: Plate, sources: PlateCharge, kernel: Kernel, wall_radius: float, terms: int | None) -> Sum:
    if not wall_radius >= plate.outer_radius:
        raise ValueError("wall_radius must be at least the plate's outer radius")
    if terms is None:
        size = max(plate.outer_radius, plate.film_thickness + plate.thickness)
        shortest = min(sources.width, plate.film_thickness, plate.thickness or math.inf)
        total = whole_sum(sources, kernel, min(wall_radius, _FAR * size), shortest)
    elif not (isinstance(terms, Integral) and terms >= 1):
        raise ValueError("terms must be a positive whole number, or None for the converged sum")
    elif math.isinf(wall_radius):
        raise ValueError("wall_radius must be finite, unless terms is None")
    else:
        total = Sum(np.asarray(partial_sum(sources, kernel, wall_radius, terms)))
    # A few terms of Eq. 4.1, which is not a square, could add up to something that is no capacitance.
    return Sum(np.asarray(2 * np.pi * EPSILON_0 / total.value), total.converged and bool(total.value > 0))


def _at_top(sources: PlateCharge, d: float, film: float, ambient: float, k: Array) -> Array:
    """exp(−k (d + D)) Q2 Q3/Q1² between faces and sides. `film` and `ambient` are inverse permittivities."""
    image = -np.expm1(-k * (2 * d + sources.thickness)) / 2
    faces = image * (1 + np.exp(-k * sources.thickness)) / 2
    sides = image * sources.side_to_face(k) if sources.side_share else 0 * k
    mean = (film + ambient) / 2
    mixed = (mean * sides + ambient * faces) / 2
    return np.array([[mean * faces, mixed], [mixed, ambient * sides]])


def _in_place(sources: PlateCharge, d: float, film: float, ambient: float, k: Array) -> Array:
    """The same with sinh(k z<) exp(−k z>) between every pair of heights, as Eq. 2.6 has it."""
    bottom, middle, top = (-np.expm1(-k * (2 * d + i * sources.thickness)) / 2 for i in range(3))
    mean = (film + ambient) / 2
    faces = (film * bottom + ambient * top + 2 * mean * bottom * np.exp(-k * sources.thickness)) / 4
    mixed = sides = 0 * k
    if sources.side_share:
        reach = sources.side_to_face(k)
        mixed = reach * (mean * bottom + ambient * middle) / 2
        sides = ambient * ((sources.side_to_side(k) - reach**2) / 2 + reach**2 * bottom)
    return np.array([[faces, mixed], [mixed, sides]])
