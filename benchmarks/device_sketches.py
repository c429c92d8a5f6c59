"""Random drawings of about unit size: as engineers make them, with known answers, and scattered on a coarse grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, pi

import numpy as np

from benchmarks.known import Data
from benchmarks.random_cases import Draw


@dataclass(frozen=True)
class Sketch:
    """Conductor "a" is driven, "b" is grounded, "c" floats, and "air", "p" and "q" are regions."""

    shapes: list[Data]
    axisymmetric: bool = False
    periodic: bool = False
    capacitance: Callable[[float], float] | None = None
    """Of "a" over ε0, given the permittivity of "p", where a closed form is known."""


AIR = {"of": "air"}


def box(name: str, x: tuple[float, float] = (-inf, inf), y: tuple[float, float] = (-inf, inf)) -> Data:
    return {"of": name, "x": x, "y": y}


def oval(name: str, centre: complex, radius: float, upright: float | None = None) -> Data:
    return {"of": name, "centre": centre, "radius": (radius, upright or radius)}


def polygon(name: str, points: list[complex], rounding: float | list[float] = 0.0) -> Data:
    return {"of": name, "points": points, "rounding": np.broadcast_to(rounding, len(points)).tolist()}


def wire_over_plane(draw: Draw) -> Sketch:
    gap = draw.log(1e-7, 1e3)
    shapes = [AIR, box("b", y=(-inf, 0)), oval("a", (1 + gap) * 1j, 1)]
    return Sketch(shapes, capacitance=lambda _: 2 * pi / math.acosh(1 + gap))


def eccentric_coax(draw: Draw) -> Sketch:
    radius = draw.log(1e-4, 0.999)
    offset = (1 - radius) * (1 - draw.log(1e-4, 1))
    excess = (1 - radius - offset) * (1 - radius + offset) / (2 * radius)
    shapes = [{"of": "b"}, oval("p", 0, 1), oval("a", offset, radius)]
    return Sketch(shapes, capacitance=lambda eps: 2 * pi * eps / math.log1p(excess + math.sqrt(excess * (2 + excess))))


def coated_ellipse(draw: Draw) -> Sketch:
    """Confocal ellipses, in whose coordinate u the potential is linear."""
    u = np.cumsum([draw.log(1e-2, 2), draw.log(1e-6, 1), draw.log(0.1, 3)]).tolist()
    ovals = [oval(name, 0, math.cosh(at), math.sinh(at)) for name, at in zip(("a", "p", "air"), u, strict=True)]
    return Sketch([{"of": "b"}, *ovals[::-1]], capacitance=lambda eps: 2 * pi / ((u[1] - u[0]) / eps + u[2] - u[1]))


def coated_sphere(draw: Draw) -> Sketch:
    outer = 1 + draw.log(1e-7, 10)
    shapes = [AIR, oval("p", 0, outer), oval("a", 0, 1)]
    return Sketch(shapes, True, capacitance=lambda eps: 4 * pi / ((1 - 1 / outer) / eps + 1 / outer))


def spheroid(draw: Draw) -> Sketch:
    height = draw.log(1e-3, 1e3)
    focus = math.sqrt(abs(height**2 - 1))
    angle = math.acosh(height) if height > 1 else math.acos(height)
    return Sketch([AIR, oval("a", 0, 1, height)], True, capacitance=lambda _: 4 * pi * focus / angle)


def sphere_over_plane(draw: Draw) -> Sketch:
    gap = draw.log(1e-6, 1e2)
    alpha = math.acosh(1 + gap)
    images = float((math.sinh(alpha) / np.sinh(alpha * np.arange(1, 40 / alpha + 2))).sum())
    shapes = [box("air", y=(0, inf)), box("b", y=(0, 0)), oval("a", (1 + gap) * 1j, 1)]
    return Sketch(shapes, True, capacitance=lambda _: 4 * pi * images)


def masked_traces(draw: Draw) -> Sketch:
    """Etched traces under a solder mask that follows them."""
    height, board, mask = draw.log(0.01, 0.4), draw.log(0.2, 10), draw.log(1e-5, 0.2)
    slope, pitch = draw.even(0, 1), 1 + draw.log(0.05, 2)

    def trace(name: str, middle: float, grown: float) -> Data:
        foot = 0.5 + grown * math.hypot(1, slope)
        head, top = foot - slope * (height + grown), (height + grown) * 1j
        return polygon(name, [middle - foot, middle + foot, middle + head + top, middle - head + top])

    shapes = [AIR, box("p", y=(-board, 0)), box("b", y=(-board, -board)), box("q", y=(0, mask))]
    return Sketch([*shapes, trace("q", 0, mask), trace("q", pitch, mask), trace("a", 0, 0), trace("c", pitch, 0)])


def resting_wires(draw: Draw) -> Sketch:
    """A twin lead whose coatings touch each other and the board, or a coated sphere on a film."""
    outer, board = 1 + draw.log(1e-6, 1), draw.log(1e-4, 10)
    shapes = [AIR, box("p", y=(-board, 0)), box("b", y=(-inf, -board)), oval("q", outer * 1j, outer)]
    shapes.append(oval("a", outer * 1j, 1))
    if draw.chance(0.4):
        return Sketch(shapes, True)
    return Sketch([*shapes, oval("q", outer * (2 + 1j), outer), oval("c", outer * (2 + 1j), 1)])


def guarded_electrode(draw: Draw) -> Sketch:
    gap, film, height = draw.log(1e-4, 0.3), draw.log(1e-6, 1), draw.log(1e-4, 0.3)
    radius = height / 2 if draw.chance(0.5) else 0.0

    def ring(name: str, inner: float, outer: float) -> Data:
        return polygon(name, [inner, outer, outer + height * 1j, inner + height * 1j], radius)

    shapes = [AIR, box("p", (0, 3), (-film, 0)), box("b", (0, 3), (-film - 0.5, -film))]
    return Sketch([*shapes, ring("a", -1, 1), ring("c", 1 + gap, 2)], True)


def coated_bar(draw: Draw) -> Sketch:
    radius, coat = draw.log(1e-3, 0.5), draw.log(1e-6, 0.1)

    def bar(name: str, grown: float) -> Data:
        corners = [complex(i * (1 + grown), j * (0.5 + grown)) for i, j in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
        return polygon(name, corners, radius + grown)

    return Sketch([AIR, bar("p", coat), bar("a", 0), oval("b", 2j, draw.log(1e-3, 1.3))])


def comb(draw: Draw) -> Sketch:
    width, height, cover = draw.even(0.1, 0.95), draw.log(1e-4, 0.5) * draw.chance(0.6), draw.log(1e-6, 1)
    start = -draw.even(0, 1) * draw.chance(0.5)
    shapes = [box("air", (start, start + 2)), box("p", y=(-inf, 0)), box("q", y=(0, cover))]
    fingers = [box(name, (at, at + width), (0, height)) for name, at in (("b", -1), ("a", 0), ("b", 1))]
    return Sketch([*shapes, *fingers[start + 1 >= width :]], periodic=True)


def scattered(draw: Draw) -> Sketch:
    """On a grid of halves, where outlines often coincide, touch or pass through one point."""

    def half(least: int = -4) -> float:
        return int(draw.rng.integers(least, 5)) / 2

    def point() -> complex:
        return complex(half(), half())

    def span() -> tuple[float, float]:
        low, high = sorted([half(), half()])
        if draw.chance(0.15):
            return low, low + draw.log(1e-6, 1e-2)
        return -inf if draw.chance(0.15) else low, inf if draw.chance(0.15) else high

    def shape(name: str) -> Data:
        if draw.chance(0.35):
            return box(name, span(), span())
        if draw.chance(0.5):
            return oval(name, point(), half(1), half(1) if draw.chance(0.3) else None)
        if name in "abc" and draw.chance(0.3):
            return {"of": name, "line": [point(), point(), point()]}
        return polygon(name, [point(), point(), point()], [draw.log(1e-3, 0.2) * draw.chance(0.3) for _ in range(3)])

    domain = [AIR, AIR, box("air", (-2, 2)), box("air", y=(-2, inf)), oval("air", 0, 2.5)][draw.rng.integers(5)]
    names = ["a", "b", *draw.rng.choice(["p", "q", "p", "q", "air", "c"], draw.rng.integers(4)).tolist()]
    shapes = [domain, *(shape(name) for name in draw.rng.permutation(names).tolist())]
    axisymmetric = draw.chance(0.25)
    return Sketch(shapes, axisymmetric, periodic="x" in domain and not axisymmetric and draw.chance(0.5))


SKETCHES = (
    *(wire_over_plane, eccentric_coax, coated_ellipse, coated_sphere, spheroid, sphere_over_plane),
    *(masked_traces, resting_wires, guarded_electrode, coated_bar, comb),
    *[scattered] * 9,
)
