"""Sums at many points at once. One that is not known to have converged is NaN.

An endless sum is cut off smoothly after N terms, for N = 128, 256, .... What a smooth cut leaves out of oscillating
terms falls faster than any power of N; what it leaves out of a power law is a series in powers of N, which Aitken's
process removes. Both methods would also give a value to some sums that have none, such as 1 - 1 + 1 - ..., so the terms
are sampled far beyond the cut as well, to see that they vanish, and go on as they began.
"""

import math
from collections.abc import Callable

import numpy as np

from analytic.fields import Array

Terms = Callable[[Array, Array], Array]
"""For some of the points, and some numbers of terms counted from 0, an array (points, terms)."""

MOST_TERMS = 1_000_000
TOLERANCE = 1e-10
"""Of an endless sum, against its value or its largest term."""
_FIRST_CUT, _LAST_CUT = 64, 2**18
_THOROUGH_CUT, _FEW_POINTS = 4096, 16
"""So few points are summed this far in any case, since terms may start late."""
_CHUNK = 2**16
"""Values in one array: few enough to stay in the processor's cache."""
_ROUNDING = 1e-14
"""The share of the largest term below which another may be rounding error."""
_MOST_CANCELLED = 1e7
"""A sum this much smaller than its largest term has kept fewer than nine digits."""
_SLOWEST_RATIO = 0.95
"""Of one change to the one before. For n^-p it is 2^(1-p), so this admits p above 1.07."""
_FAR = 8.0 ** np.arange(9)[:, None] * (1 + np.arange(1, 33) * (math.sqrt(5) - 1) / 2 % 1)
"""Nine groups of samples, in multiples of the cut. Steps of the golden ratio fall in with no period of the terms."""


def finite(terms: Terms, points: int, count: int) -> Array:
    everywhere = np.arange(points)
    total = np.zeros(points)
    for start in range(0, count, _CHUNK):
        total = total + _block(terms, everywhere, np.arange(start, min(start + _CHUNK, count)))[0]
    return total


def endless(terms: Terms, points: int) -> Array:
    active = np.arange(points)
    cut = _FIRST_CUT
    total, _, largest = _block(terms, active, np.arange(cut // 2))
    result, peak = np.full(points, np.nan, complex), largest.copy()
    estimates = np.empty((0, points))
    while active.size and cut <= _LAST_CUT:
        whole, faded, latest = _block(terms, active, np.arange(cut // 2, cut), fade=True)
        estimates = np.vstack([estimates, total + faded])
        total, largest = total + whole, np.maximum(largest, latest)
        value, done, extrapolated = _limit(estimates, largest)
        if cut < _THOROUGH_CUT:
            done &= (largest > 0) & (points > _FEW_POINTS)
        if done.any():
            far = _block_sizes(terms, active[done], cut)
            done[done] = _vanishes(far, latest[done], largest[done], extrapolated[done])
        result[active[done]], peak[active] = value[done], largest
        going = ~done & np.isfinite(total)
        active, total, largest, estimates = active[going], total[going], largest[going], estimates[:, going]
        cut *= 2
    # Against the largest value, since a potential may well be zero at some of the points.
    result[peak > _MOST_CANCELLED * np.nan_to_num(np.abs(result)).max(initial=0.0)] = np.nan
    return result if np.iscomplexobj(total) else result.real


def _chunks(points: Array, count: int) -> list[Array]:
    return np.array_split(points, min(len(points), math.ceil(len(points) * count / _CHUNK)))


def _block(terms: Terms, points: Array, numbers: Array, *, fade: bool = False) -> tuple[Array, Array, Array]:
    """The sum of these terms, their sum as they fade out, and the size of the largest."""
    weights = np.zeros(len(numbers))
    if fade:  # a step shaped like the error function, whose ends are within rounding of 1 and 0
        bell = np.exp(-np.square(12 * (np.arange(len(numbers)) / len(numbers) - 0.5)))
        weights = 1 - (np.cumsum(bell) - bell / 2) / bell.sum()
    found = []
    for chunk in _chunks(points, len(numbers)):
        values = terms(chunk, numbers)
        found.append((values.sum(axis=1), (values * weights).sum(axis=1), np.abs(values).max(axis=1)))
    whole, faded, largest = map(np.concatenate, zip(*found, strict=True))
    return whole, faded, largest


def _block_sizes(terms: Terms, points: Array, cut: int) -> Array:
    """The mean size of the terms in each far group, as an array (groups, points)."""
    numbers = np.floor(cut * _FAR).ravel()
    sizes = [np.abs(terms(chunk, numbers)) for chunk in _chunks(points, len(numbers))]
    return np.asarray(np.concatenate(sizes).reshape(len(points), *_FAR.shape).mean(axis=2).T)


def _limit(estimates: Array, largest: Array) -> tuple[Array, Array, Array]:
    """The limit of each column, whether it has settled, and whether that took extrapolation."""
    value, scale = estimates[-1], np.maximum(np.abs(estimates[-1]), largest)
    changes = np.abs(np.diff(estimates, axis=0))
    if not len(changes):
        return value, np.zeros(value.shape, bool), np.zeros(value.shape, bool)
    direct = changes[-1] <= TOLERANCE / 1000 * scale
    shrinking = (changes[1:] < _SLOWEST_RATIO * changes[:-1])[-3:].all(axis=0)
    done = direct.copy()
    while len(estimates) >= 5:
        steps = np.diff(estimates, axis=0)
        estimates = estimates[2:] - steps[1:] * (steps[1:] / (steps[1:] - steps[:-1]))
        settled = (np.abs(estimates[-3:] - estimates[-1]) <= TOLERANCE * scale).all(axis=0) & shrinking & ~done
        value, done = np.where(settled, estimates[-1], value), done | settled
    return value, done, done & ~direct


def _vanishes(far: Array, latest: Array, largest: Array, extrapolated: Array) -> Array:
    """Whether the far terms fall to nothing; and, if the sum leans on that, by one power law."""
    noise = _ROUNDING * largest
    bounded = ~(far > 2 * latest + noise).any(axis=0)
    # Terms too far out to be computed at all count as gone only if the last ones that were summed are.
    falling = (far[-1] <= np.maximum(far[-4] / 2, noise)) | (np.isnan(far[-1]) & (latest <= noise))
    expected = far[:-1] * (far[1] / far[0])
    steady = ((expected <= noise) | (np.abs(np.log(far[1:] / expected)) < np.log(2))).all(axis=0)
    return np.asarray(bounded & falling & (steady | ~extrapolated))
