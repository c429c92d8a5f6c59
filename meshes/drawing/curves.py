"""Straight segments and elliptic arcs. A point is the complex number x + iy, and each curve runs from t = 0 to 1."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshes.shapes import Array

Bounds = tuple[float, float, float, float]
"""Left, right, bottom and top."""

POLISHING_STEPS = 3
"""Newton's method doubles the digits of a root with each."""
SHORT_STEP = 1e-2
"""A longer step of it, in radians, means a double root, which is left where it is."""


def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def bounds_of(points: Sequence[complex]) -> Bounds:
    x, y = [point.real for point in points], [point.imag for point in points]
    return min(x), max(x), min(y), max(y)


def distance_to_bounds(bounds: Array, points: Array | complex) -> Array:
    """From points to rectangles (..., 4), which is never more than the distance to what they enclose."""
    x, y = np.real(points), np.imag(points)
    across = np.maximum(np.maximum(bounds[..., 0] - x, x - bounds[..., 1]), 0)
    return np.asarray(np.hypot(across, np.maximum(np.maximum(bounds[..., 2] - y, y - bounds[..., 3]), 0)))


@dataclass(frozen=True)
class Segment:
    start: complex
    end: complex

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of([self.start, self.end])

    def at(self, t: float) -> complex:
        return self.start + t * (self.end - self.start)

    def tangent(self, t: float) -> complex:
        return (self.end - self.start) / abs(self.end - self.start)

    def curvature(self, t: float) -> float:
        return 0.0

    def feet(self, point: complex) -> list[float]:
        """Where, between its ends, the curve is locally nearest to a point."""
        t = ((point - self.start) / (self.end - self.start)).real
        return [t] if 0 < t < 1 else []

    def part(self, first: float, last: float, start: complex, end: complex) -> "Segment":
        """The stretch between two values of t, whose ends are known to rounding."""
        return Segment(start, end)

    def reversed(self) -> "Segment":
        return Segment(self.end, self.start)


@dataclass(frozen=True)
class Arc:
    """The points centre + a cos θ + i b sin θ, for θ from `angle` to `angle + sweep`, with `radii` (a, b)."""

    start: complex
    end: complex
    centre: complex
    radii: tuple[float, float]
    angle: float
    sweep: float

    @property
    def circular(self) -> bool:
        return self.radii[0] == self.radii[1]

    @cached_property
    def bounds(self) -> Bounds:
        extremes = self.within([quarter * math.pi / 2 for quarter in range(4)])
        return bounds_of([self.start, self.end, *map(self.at, extremes)])

    def point(self, angle: float) -> complex:
        """Of the whole ellipse."""
        return self.centre + complex(self.radii[0] * math.cos(angle), self.radii[1] * math.sin(angle))

    def at(self, t: float) -> complex:
        return self.point(self.angle + t * self.sweep)

    def _velocity(self, angle: float) -> complex:
        return complex(-self.radii[0] * math.sin(angle), self.radii[1] * math.cos(angle))

    def tangent(self, t: float) -> complex:
        velocity = self._velocity(self.angle + t * self.sweep)
        return math.copysign(1, self.sweep) * velocity / abs(velocity)

    def curvature(self, t: float) -> float:
        """Positive if it turns to the left."""
        return math.copysign(
            self.radii[0] * self.radii[1] / abs(self._velocity(self.angle + t * self.sweep)) ** 3, self.sweep
        )

    def within(self, angles: Sequence[float]) -> list[float]:
        """The t of those angles that lie between the ends."""
        turns = [math.copysign(1, self.sweep) * (angle - self.angle) % math.tau / abs(self.sweep) for angle in angles]
        return [t for t in turns if 0 < t < 1]

    def support(self, normal: complex) -> tuple[float, float]:
        """The angle at which the ellipse reaches furthest along a unit normal, and how far that is from its centre."""
        along, up = self.radii[0] * normal.real, self.radii[1] * normal.imag
        return math.atan2(up, along), math.hypot(along, up)

    def feet(self, point: complex) -> list[float]:
        offset = point - self.centre
        if self.circular:
            return self.within([cmath.phase(offset)])
        a, b = self.radii
        angles = turning_points(-2 * complex(a * offset.real, -b * offset.imag), (a * a - b * b) / 2)[0]
        return self.within([self._polished(angle, point) for angle in angles])

    def _polished(self, angle: float, point: complex) -> float:
        """A step of Newton's method on the offset itself, which keeps its digits at the tip of a slender ellipse."""
        here, velocity = self.point(angle), self._velocity(angle)
        slope, bend = dot(here - point, velocity), abs(velocity) ** 2 - dot(here - point, here - self.centre)
        return angle - slope / bend if abs(slope) < SHORT_STEP * bend else angle

    def part(self, first: float, last: float, start: complex, end: complex) -> "Arc":
        return Arc(start, end, self.centre, self.radii, self.angle + first * self.sweep, (last - first) * self.sweep)

    def reversed(self) -> "Arc":
        return replace(self, start=self.end, end=self.start, angle=self.angle + self.sweep, sweep=-self.sweep)

    def height(self, points: Array | complex) -> Array:
        """The distance outside the whole ellipse, negative inside: exact in sign, and in size when it is small."""
        offset = points - self.centre
        u, v = offset.real / self.radii[0], offset.imag / self.radii[1]
        scale = np.hypot(u, v)
        slope = np.hypot(u / self.radii[0], v / self.radii[1]) + (scale == 0)
        return np.asarray(np.where(scale == 0, -min(self.radii), (scale - 1) * scale / slope))


Curve = Segment | Arc


def turning_points(first: complex, second: float) -> tuple[list[float], list[float]]:
    """The angles at which Re(first e^iθ) + second cos 2θ is least, and those at which it is greatest."""
    least: list[float] = []
    greatest: list[float] = []
    if abs(second) < 1e-8 * abs(first):  # the quartic has lost its leading term
        guesses = [-cmath.phase(first), math.pi - cmath.phase(first)]
    else:
        roots = np.roots([2 * second, first, 0, -first.conjugate(), -2 * second])
        guesses = [cmath.phase(root) for root in roots if abs(abs(root) - 1) < 1e-4]
    for angle in guesses:
        for _ in range(POLISHING_STEPS):
            turned = first * cmath.exp(1j * angle)
            slope, bend = (
                -turned.imag - 2 * second * math.sin(2 * angle),
                -turned.real - 4 * second * math.cos(2 * angle),
            )
            if abs(slope) < SHORT_STEP * abs(bend):
                angle -= slope / bend
        (least if bend > 0 else greatest).append(angle)
    return least, greatest


def nearest(curve: Curve, point: complex) -> tuple[float, float]:
    """The distance from a point to a curve, and the t at which it is met."""
    options = [(abs(point - curve.at(t)), t) for t in curve.feet(point)]
    return min([(abs(point - curve.start), 0.0), (abs(point - curve.end), 1.0), *options])
