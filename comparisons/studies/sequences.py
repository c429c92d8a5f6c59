"""What a sequence of results on finer and finer grids says about its limit.

Three grids follow Celik et al., J. Fluids Eng. 130, 078001 (2008). Four or more are also fitted with
value = limit + a h^order by least squares, weighted by 1/h as Eça and Hoekstra do, J. Comput. Phys. 262, 104 (2014).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from comparisons.errors import InputError

Array = NDArray[np.float64]
Behaviour = Literal["monotonic", "oscillating", "diverging", "constant", "round-off", "too-few"]

_SAFETY = 1.25
_SAFETY_OF_TWO_GRIDS = 3.0  # Roache's factor for an order that is assumed rather than observed
_ROUNDING = 8 * float(np.finfo(float).eps)
_LEAST_ORDER = 1e-6
_FITTED_ORDERS = np.geomspace(0.05, 30, 120)


@dataclass(frozen=True)
class Fit:
    """A least-squares fit to all grids. The uncertainties are absolute half-widths of 95 % confidence intervals."""

    order: float
    order_uncertainty: float
    extrapolated: float
    extrapolated_uncertainty: float


@dataclass(frozen=True)
class Convergence:
    """The verdict on a sequence. Every number is finite; None stands where the sequence supports none."""

    behaviour: Behaviour
    order: float | None = None
    extrapolated: float | None = None
    gci: float | None = None
    """Grid convergence index of the finest grid, as a fraction of its value."""
    fit: Fit | None = None


def analyse(h: ArrayLike, values: ArrayLike, *, theory: float | None = None, noise: float = 0.0) -> Convergence:
    """Order, limit and uncertainty of `values` on grids of size `h`, in any order.

    Differences up to `noise` (absolute) count as rounding. With `theory`, the method's order, the GCI takes no credit
    for a higher observed order, and two grids give a limit and a GCI, though still no observed order.

    >>> round(analyse([1, 2, 4], [0.97050, 0.96854, 0.96178]).order, 6)
    1.78617
    """
    if theory is not None and not _LEAST_ORDER <= theory < math.inf:
        raise InputError(f"the theoretical order is {theory}; give a positive number")
    log_h, found = _finest_first(h, values)
    if len(found) < 2:
        return Convergence("too-few")
    # A power of two scales exactly, and keeps differences and their squares from overflowing.
    scale = math.ldexp(1.0, math.frexp(np.abs(found).max())[1] - 1)
    scaled = found / scale
    floor = max(noise / scale, _ROUNDING * float(np.abs(scaled[:3]).max()))
    if len(found) == 2:
        if theory is None or abs(scaled[1] - scaled[0]) <= floor:
            return Convergence("too-few")
        step = _remainder(log_h, scaled, theory)
        limit = _finite((float(scaled[0]) + step) * scale)
        return Convergence("too-few", None, limit, _fraction(_SAFETY_OF_TWO_GRIDS * step, scaled[0]))
    if np.all(found == found[0]):
        return Convergence("constant", extrapolated=float(found[0]))

    fine, coarse = float(scaled[1] - scaled[0]), float(scaled[2] - scaled[1])
    if abs(fine) <= floor:
        return Convergence("round-off")
    fit = _fit_power_law(log_h, scaled, scale) if len(found) > 3 else None
    order = _observed_order(log_h, coarse / fine) if abs(coarse) > floor else None
    if order is None:
        undamped = abs(coarse + fine) <= floor
        return Convergence("oscillating" if undamped else "diverging", fit=fit)
    return Convergence(
        "monotonic" if coarse / fine > 0 else "oscillating",
        order,
        _finite((float(scaled[0]) + _remainder(log_h, scaled, order)) * scale),
        _fraction(_SAFETY * _remainder(log_h, scaled, min(order, theory or order)), scaled[0]),
        fit,
    )


def error_order(h: ArrayLike, errors: ArrayLike, *, noise: float = 0.0) -> Convergence:
    """The order at which errors against an exact solution fall, between the two finest grids still above `noise`.

    There is nothing to extrapolate, and so no GCI; the fit, a straight line in logarithms, has the limit zero.
    """
    log_h, signed = _finest_first(h, errors)
    sizes = np.abs(signed)
    if len(sizes) < 2:
        return Convergence("too-few")
    above = sizes > max(noise, 0.0)
    if not above.any():
        return Convergence("round-off")
    first = int(np.argmax(above))
    if not above[first:].all():  # a coarser grid was exact, and a finer one is not
        return Convergence("round-off" if first else "diverging")
    log_h, log_errors = log_h[first:], np.log(sizes[first:])
    if len(log_h) < 2:
        return Convergence("round-off")
    falls = np.diff(log_errors)
    if np.all(np.abs(falls) <= _ROUNDING):
        return Convergence("round-off" if first else "constant")
    behaviour: Behaviour
    if first:
        behaviour = "round-off"
    elif np.all(falls > 0):
        behaviour = "monotonic"
    else:
        behaviour = "oscillating" if falls[0] > 0 or _zigzags(falls) else "diverging"
    fit = _fit_line(log_h, log_errors) if len(log_h) > 3 else None
    return Convergence(behaviour, _finite(falls[0] / (log_h[1] - log_h[0])), fit=fit)


def _zigzags(falls: Array) -> bool:
    return bool(falls.sum() > 0 and np.count_nonzero(np.diff(falls > 0)) > 1)


def _finest_first(h: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    sizes, found = np.asarray(h, dtype=float), np.asarray(values, dtype=float)
    if sizes.ndim != 1 or sizes.shape != found.shape:
        raise InputError(f"{sizes.size} grid sizes do not go with {found.size} values; give one value for each grid")
    if not np.all(np.isfinite(sizes) & (sizes > 0)):
        raise InputError("a grid size is not a positive number; give a positive size for each grid")
    if not np.all(np.isfinite(found)):
        raise InputError("a grid's value is NaN or infinite; leave that grid out")
    rank = np.argsort(sizes)
    log_h = np.log(sizes[rank])
    if np.any(np.diff(log_h) < 1e-9):
        raise InputError("two grids have the same size; give each grid once")
    return log_h, found[rank]


def _observed_order(log_h: Array, ratio: float) -> float | None:
    """The root of Celik's equation 3, or None if the differences do not shrink fast enough for a positive order.

    The paper takes the absolute value of the right-hand side, which gives a diverging sequence a positive order, and
    iterates, which need not converge for very unequal grid ratios. The signed equation is monotonic in the order.
    """
    fine, coarse = float(log_h[1] - log_h[0]), float(log_h[2] - log_h[1])

    def tail(exponent: float) -> float:  # ln(1 − s r^−p), where s is the sign of the ratio
        return math.log(-math.expm1(-exponent)) if ratio > 0 else math.log1p(math.exp(-exponent))

    def mismatch(order: float) -> float:
        return order * coarse + tail(order * coarse) - tail(order * fine) - math.log(abs(ratio))

    if mismatch(_LEAST_ORDER) >= 0:
        return None
    upper = 1.0
    while mismatch(upper) < 0:
        upper *= 2
    return float(optimize.brentq(mismatch, _LEAST_ORDER, upper, xtol=1e-14, maxiter=500))


def _remainder(log_h: Array, values: Array, order: float) -> float:
    """Richardson's estimate of limit − finest value."""
    return float(values[0] - values[1]) / math.expm1(min(order * float(log_h[1] - log_h[0]), 700))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _fraction(part: float, whole: float) -> float | None:
    return _finite(abs(part / float(whole))) if whole else None


def _fit_power_law(log_h: Array, values: Array, scale: float) -> Fit | None:
    """None if no order between 0.05 and 30 fits best, so that a power law does not describe the values."""
    x = log_h - log_h[-1]
    root_weights = np.exp((log_h[0] - log_h) / 2)
    spread = float(np.ptp(values))
    target = root_weights * (values - values[0]) / spread

    def project(order: float) -> tuple[Array, Array, Array]:
        design = root_weights[:, None] * np.column_stack([np.ones_like(x), np.exp(order * x)])
        coefficients = np.linalg.lstsq(design, target)[0].astype(np.float64)
        return design @ coefficients - target, design, coefficients

    best = int(np.argmin([np.linalg.norm(project(order)[0]) for order in _FITTED_ORDERS]))
    if best in (0, len(_FITTED_ORDERS) - 1):
        return None
    with np.errstate(all="ignore"):
        solution = optimize.least_squares(
            lambda order: project(order[0])[0],
            _FITTED_ORDERS[best],
            bounds=(_FITTED_ORDERS[best - 1], _FITTED_ORDERS[best + 1]),
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-15,  # without it, a gradient of exactly zero gives a step of NaN
        )
    order = float(solution.x[0])
    residual, design, coefficients = project(order)
    widths = _half_widths(np.column_stack([design, coefficients[1] * x * design[:, 1]]), residual)
    limit = (float(values[0]) + float(coefficients[0]) * spread) * scale
    numbers = (order, widths[2], limit, widths[0] * spread * scale)
    return Fit(*numbers) if all(map(math.isfinite, numbers)) else None


def _fit_line(log_h: Array, log_errors: Array) -> Fit | None:
    design = np.column_stack([np.ones_like(log_h), log_h - log_h.mean()])
    coefficients = np.linalg.lstsq(design, log_errors)[0]
    width = _half_widths(design, design @ coefficients - log_errors)[1]
    return Fit(float(coefficients[1]), width, 0.0, 0.0) if math.isfinite(width) else None


def _half_widths(jacobian: Array, residual: Array) -> list[float]:
    """Standard errors times Student's t; not finite where the data do not fix a parameter."""
    freedom = jacobian.shape[0] - jacobian.shape[1]
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    with np.errstate(all="ignore"):
        variances = ((directions / singular[:, None]) ** 2).sum(axis=0) * (residual @ residual) / freedom
    return [float(special.stdtrit(freedom, 0.975)) * math.sqrt(variance) for variance in variances]
