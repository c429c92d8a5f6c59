"""A film's thickness from a measured capacitance: by finite elements, and as each formula would give it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from analytic.mandelis import parallel_plate
from comparisons.cases.interface import REAL, Answer, Supplement
from comparisons.errors import InputError
from comparisons.formatting import listing, percent, with_unit
from fem.refinement import Refined, refine
from meshes import Resolution

if TYPE_CHECKING:
    from comparisons.kinds.film_capacitor.case import FilmCapacitor

THINNEST, THICKEST = 1e-7, 100.0
"""In radii of the plate."""


@dataclass(frozen=True)
class Found:
    capacitance: float
    thickness: float
    slope: float
    """-d ln C / d ln thickness: 1 for a thin film, and towards 0 where the ground is too far to matter."""


def _root(misfit: Callable[[float], float], guess: float, radius: float, tolerance: float) -> float | None:
    """The ln(thickness) at which a falling `misfit` vanishes, searched outwards from the guess."""
    misfit, ends = cache(misfit), np.log([THINNEST * radius, THICKEST * radius])
    here = float(np.clip(np.log(guess), *ends))
    step = 1.5 * misfit(here)
    while step and np.isfinite(step):
        there = float(np.clip(here + step, *ends))
        if there == here or not np.isfinite(misfit(there)):
            return None
        if misfit(here) * misfit(there) <= 0:
            return float(brentq(misfit, here, there, xtol=tolerance))
        here, step = there, 3 * step
    return here if step == 0 else None


def find(case: "FilmCapacitor", capacitance: float) -> Found:
    def misfit(log_thickness: float, resolution: Resolution) -> float:
        solution = case.with_thickness(np.exp(log_thickness)).solve(REAL, resolution)
        return float(np.log(2 * solution.energy()[0] / capacitance))

    rough, radius = Resolution.at(1), case.outer_radius
    guess = parallel_plate(case.with_thickness(1.0)._plate) / capacitance
    if (root := _root(lambda x: misfit(x, rough), guess, radius, 1e-5)) is None:
        span = " and ".join(with_unit(ratio * radius, "m") for ratio in (THINNEST, THICKEST))
        raise InputError(
            f"{case._source}: measured_capacitance: no film between {span} thick gives {with_unit(capacitance, 'F')}; "
            "check its unit, the radii and the permittivity"
        )
    slope = (misfit(root - 0.02, Resolution.at(2)) - misfit(root + 0.02, Resolution.at(2))) / 0.04
    start = case.with_thickness(np.exp(root))
    accurate = refine(lambda r: start.solve(REAL, r), lambda s: start.measured(s, REAL), start.resolutions())
    error = float(np.log(accurate.values["capacitance"] / capacitance))
    for _ in range(4):  # Newton's steps on the converged mesh
        root += error / slope
        if abs(error := misfit(root, accurate.levels[-1].resolution)) < case.accuracy / 100:
            break
    return Found(capacitance, float(np.exp(root)), slope)


def reported(
    supplement: Supplement, case: "FilmCapacitor", found: Found, real: Refined, exact: Answer | None
) -> Supplement:
    def by_model(k: int) -> float | None:
        def misfit(log_thickness: float) -> float:
            answer = case.with_thickness(np.exp(log_thickness)).kind_models()[k].answer()
            value = float(answer.values["capacitance"])
            return float(np.log(value / found.capacitance)) if answer.converged and value > 0 else np.nan

        root = _root(misfit, found.thickness, case.outer_radius, 1e-10)
        return None if root is None else float(np.exp(root))

    def miss(capacitance: float) -> float:
        """The change in thickness that would bring this capacitance to the measured one."""
        return found.thickness * (capacitance / found.capacitance - 1) / found.slope

    models = {model.name: by_model(k) for k, model in enumerate(case.kind_models())}
    value, uncertainty = float(real.values["capacitance"]), float(real.uncertainty["capacitance"])
    entry = {
        "unit": "m",
        "fem": found.thickness,
        "uncertainty": 1.1
        * (abs(miss(value)) + abs(miss(value + uncertainty) - miss(value))),  # 1.1 for the slope's error
        "exact": found.thickness + miss(float(exact.values["capacitance"])) if exact else None,
        "models": models,
        "labels": [],
        "scale": found.thickness,
        "derived": True,
    }
    errors = (
        f"{name} {'fits no thickness' if d is None else percent(d / found.thickness - 1)}" for name, d in models.items()
    )
    note = (
        f"A capacitance of {with_unit(found.capacitance, 'F', 6)} means a film "
        f"{with_unit(found.thickness, 'm', 6)} thick; "
        f"an error of 1 % in the measurement moves that by {percent(0.01 / found.slope, False)}. "
        f"The formulas' errors in the thickness: {listing(errors)}."
    )
    return replace(supplement, derived={"film_thickness": entry}, notes=[note])
