"""Curves in the half-plane of a body of revolution, as complex numbers r + iz.

A point is an origin, which is a corner or a joint of the surface, plus an offset. Differences between nearby points
are formed from offsets and chords, so they keep their digits on panels 1e-12 the size of the body.
"""

from dataclasses import dataclass

import numpy as np

from analytic.fields import Array


@dataclass(frozen=True)
class Line:
    """origin + direction t^power. The power makes a singular density at the origin smooth, or nearly so, in t."""

    origin: complex
    direction: complex
    power: int

    def offset(self, t: Array) -> Array:
        return np.asarray(self.direction * t**self.power + 0j)

    def speed(self, t: Array) -> Array:
        return np.asarray(self.power * t ** (self.power - 1))

    def chord(self, t: Array, step: Array) -> Array:
        """offset(t + step) − offset(t)."""
        end = t + step
        return np.asarray(self.direction * step * sum(end**i * t ** (self.power - 1 - i) for i in range(self.power)))

    def parameter(self, offset: Array) -> Array:
        """The complex t at which the continued curve reaches a point off it."""
        return np.asarray((offset / self.direction) ** (1 / self.power))


@dataclass(frozen=True)
class Arc:
    """A quarter of the ellipse r = cos t, z = height + axis sin t, from the equator to a pole."""

    height: float
    axis: float

    @property
    def origin(self) -> complex:
        return complex(1, self.height)

    def offset(self, t: Array) -> Array:
        return self.chord(np.zeros(1), t)

    def speed(self, t: Array) -> Array:
        return np.asarray(np.hypot(np.sin(t), self.axis * np.cos(t)))

    def chord(self, t: Array, step: Array) -> Array:
        """offset(t + step) − offset(t)."""
        middle = t + step / 2
        return np.asarray(2 * np.sin(step / 2) * (1j * self.axis * np.cos(middle) - np.sin(middle)))

    def parameter(self, offset: Array) -> Array:
        """The complex t, of least imaginary part, at which the continued curve reaches a point off it."""
        point = 1 + (offset if self.axis > 0 else offset.conj())
        root = np.sqrt(offset.real * (2 + offset.real) - offset.imag**2 + 2j * point.real * point.imag + self.axis**2)
        root = np.where((root * point.conj()).real < 0, -root, root)
        return np.asarray(-1j * np.log((point + root) / (1 + abs(self.axis)) + 1e-300))
