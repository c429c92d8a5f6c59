"""A piecewise-linear drive, and a decaying mode's exact response to it."""

from typing import NamedTuple

import numpy as np

from fem.problem import Waveform
from meshes.shapes import Array


class Drive(NamedTuple):
    """An electrostatic solution u₀, the load Kε u₀ of its free charges, and the factor f(t) on it."""

    start: Array
    load: Array
    waveform: Waveform


def _pieces(waveform: Waveform, times: Array) -> tuple[Array, Array, Array, Array]:
    """Knots, values and slopes after each knot, and the piece each time is in. Piece 0 is the rest before the first."""
    knots, values = np.array([(min(waveform[0][0], times.min()), 0.0), (waveform[0][0], 0.0), *waveform]).T
    spans = np.diff(knots)
    slopes = np.append(np.diff(values) / np.where(spans > 0, spans, np.inf), 0.0)
    return knots, values, slopes, np.searchsorted(knots, times, side="right") - 1


def factor(waveform: Waveform, times: Array) -> Array:
    """The drive at `times`; at a jump, just after it."""
    knots, values, slopes, piece = _pieces(waveform, times)
    return np.asarray(values[piece] + slopes[piece] * (times - knots[piece]))


def response(waveform: Waveform, times: Array, rates: Array) -> Array:
    """∫ exp(-rate (t - s)) f(s) ds up to each time t, as (rates, times)."""
    knots, values, slopes, piece = _pieces(waveform, times)

    def advance(state: Array, k: Array, span: Array) -> Array:
        z = rates[:, None] * span
        small = z < 1e-2
        safe = np.where(small, 1.0, z)
        series = np.polyval([-1 / 5040, 1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2], np.where(small, z, 0.0))
        first = np.where(small, 1 - z * series, -np.expm1(-safe) / safe)
        second = np.where(small, series, (1 - first) / safe)
        return np.asarray(state * np.exp(-z) + span * (values[k] * first + slopes[k] * span * second))

    states = np.zeros((len(rates), len(knots)))
    for k in range(piece.max()):
        states[:, k + 1 : k + 2] = advance(states[:, k : k + 1], np.array([k]), np.diff(knots[k : k + 2]))
    return advance(states[:, piece], piece, times - knots[piece])


def lags(waveform: Waveform, times: Array) -> Array:
    """Every positive delay between a change in the drive and a time asked for."""
    delays = times[:, None] - np.array(waveform)[:, 0]
    return np.asarray(delays[delays > 0])
