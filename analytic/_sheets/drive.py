"""The states in which a device is solved, and how they add up to the moments that were asked for.

In a state, a medium has the permittivity ε + σ/(ε0 s). The first state is always the static one, with 1/s = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic._layered.relaxation import angular, history
from analytic._sheets.device import Medium
from analytic.fields import EPSILON_0, Array
from analytic.pad import STEP, Waveform


@dataclass(frozen=True)
class Drive:
    """In each state the given voltages are multiplied by `voltages`, and the given charges by `charges`.

    The moments are the real part of `weights` (moment by state) times the states. An alternating drive has no weights:
    its moments are the states after the first.
    """

    inverse_s: Array
    voltages: Array
    charges: Array
    weights: Array | None
    converged: bool = True

    @classmethod
    def static(cls) -> "Drive":
        return cls(np.zeros(1), np.ones(1), np.ones(1), np.ones((1, 1)))

    @classmethod
    def alternating(cls, frequencies: ArrayLike) -> "Drive":
        inverse_s = np.append(0, 1 / (1j * angular(frequencies)))
        return cls(inverse_s, np.ones(inverse_s.size), np.ones(inverse_s.size), None)

    @classmethod
    def transient(cls, media: Sequence[Medium], times: ArrayLike, waveform: Waveform, charged: bool) -> "Drive":
        """The voltages follow the waveform. Any given charges are there from t = 0, and have states of their own."""
        fastest = max(np.divide(medium.conductivities, medium.permittivities).max() for medium in media) / EPSILON_0
        parts = [history(times, waveform, fastest)]
        if charged:
            parts.append(history(times, STEP, fastest))
        inverse_s = np.concatenate([part.inverse_s for part in parts])
        first = (np.arange(inverse_s.size) < parts[0].inverse_s.size).astype(float)
        weights = np.hstack([np.column_stack([p.factors - p.weights.sum(axis=1), p.weights]) for p in parts])
        if not inverse_s.any():
            inverse_s, weights = inverse_s.real, weights.real
        return cls(inverse_s, first, 1 - first, weights, all(part.converged for part in parts))

    @property
    def count(self) -> int:
        """The number of moments."""
        return self.inverse_s.size - 1 if self.weights is None else len(self.weights)

    @property
    def moments(self) -> Array:
        return np.arange(self.count)

    def dielectric(self, medium: Medium) -> Array:
        """Its permittivities at the moments, without its conductivities."""
        return np.multiply(medium.permittivities, 1 - 1j * medium.loss_tangent if self.weights is None else 1)

    def permittivities(self, medium: Medium) -> Array:
        """Along and across the layers, by state."""
        values: Array = self.dielectric(medium)[:, None] + np.outer(medium.conductivities, self.inverse_s / EPSILON_0)
        values[:, 0] = medium.permittivities
        return values

    def states(self, moments: Array) -> Array:
        """Those that the listed moments need."""
        return moments + 1 if self.weights is None else np.arange(self.inverse_s.size)

    def response(self, values: Array, moments: Array) -> Array:
        """From a row for each of `states(moments)` to a row for each moment."""
        return values if self.weights is None else np.tensordot(self.weights[moments], values, 1).real

    def at_all_moments(self, values: Array) -> Array:
        """From a row for every state to a row for every moment."""
        return self.response(values[self.states(self.moments)], self.moments)

    def product(self, first: Array, second: Array) -> Array:
        """Of two responses; for amplitudes, its mean over a cycle."""
        return np.asarray((first * second.conj()).real / 2 if self.weights is None else first * second)
