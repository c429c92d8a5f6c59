"""Seeded random devices with known answers, on plain Gmsh meshes. Each has one probe at most, the hardest case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.constants import epsilon_0
from scipy.integrate import quad
from scipy.special import ellipk, ellipkm1

from benchmarks.known import Data, Known
from benchmarks.random_cases import Draw
from benchmarks.sketch import Sketch, Stroke, arcs, lines, meshed, polygon
from meshes.shapes import Array

ENDLESS = 5.0
"""A channel this many widths long ends without effect: exp(-10π) is 2e-14."""
SPLINE_ERROR = 1e-7
"""How far Gmsh's spline through `SPLINE_POINTS` points may move the answer from that for the curve itself."""
SPLINE_POINTS = 720


@dataclass(frozen=True)
class Solved:
    """A drawing with 1 V on the conductor "a" and 0 V on any other. Values are for ε0 = 1, in the drawing's units."""

    sketch: Sketch
    permittivities: Mapping[str, float]
    capacitances: Mapping[tuple[int, int], float]
    probe: tuple[complex, float, complex] | None = None
    """A point, with its potential and field."""
    force: complex | None = None
    """On "a"."""
    keys: Data = field(default_factory=dict)
    error: float = 1e-10
    asked: Mapping[str, tuple[str, float, int]] = field(default_factory=dict)
    """Quantities that may be asked for: the expression, its value, and the power of length in its unit."""
    of_materials: Callable[..., Any] | None = None
    """The capacitance as a function of the permittivities, which then holds for complex ones too."""


@cache
def _motz_series() -> Array:
    """The cₙ of Σ cₙ r^(n+½) cos (n+½)θ, fitted to the three other sides. 500 c₀ is 401.1624537452."""
    along, powers = (1 - np.cos(np.linspace(0, np.pi, 300)))[:, None] / 2, np.arange(70) + 0.5
    right = ((1 + 1j * along) ** powers).real
    top = (powers * (2 * along - 1 + 1j) ** (powers - 1)).imag
    left = (powers * (-1 + 1j * along) ** (powers - 1)).real
    rows, sizes = np.vstack([right, top, left]), 2 ** (powers / 2)
    return np.asarray(np.linalg.lstsq(rows / sizes, np.repeat([1.0, 0, 0], len(along)), rcond=1e-15)[0] / sizes)


def motz(draw: Draw) -> Solved:
    """A conductor that ends on an insulating wall."""
    series = _motz_series()
    powers = np.arange(len(series)) + 0.5
    z = complex(draw.even(-1, 1), draw.even(0, 1))
    z = z * draw.log(1e-4, 1) if draw.chance(0.4) else z
    probe = z, float((series @ z**powers).real), -np.conj(series @ (powers * z ** (powers - 1)))
    curves = {"a": lines(1, 1 + 1j), "b": lines(-1, 0)}
    sketch = Sketch([("d", [polygon(-1, 0, 1, 1 + 1j, -1 + 1j)])], curves, 0.2)
    return Solved(sketch, {"d": 1}, {(0, 0): float(series @ np.sin(np.pi * powers))}, probe)


def _ratio(k: float) -> float:
    """K(k)/K(k')."""
    return float(ellipk(k**2) / ellipkm1(k**2))


def _channel(end: float, strips: Mapping[str, list[Stroke]]) -> Sketch:
    corners = [complex(x * (end + ENDLESS), y / 2) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    planes = lines(*corners[:2]) + lines(*corners[2:])
    return Sketch([("d", [polygon(*corners)])], {**strips, "ground": planes}, 0.4)


def stripline(draw: Draw) -> Solved:
    """Cohn (1954), with the field of the same conformal map."""
    half, permittivity = draw.log(0.03, 1), draw.log(1, 10)
    strength = np.pi * np.cosh(np.pi * half) / ellipk(np.cosh(np.pi * half) ** -2)

    def strength_at(z: complex) -> complex:
        return complex(np.conj(strength / np.sqrt(np.sinh(np.pi * (z - half))) / np.sqrt(np.sinh(np.pi * (z + half)))))

    z = complex(draw.even(0, half + 1), draw.even(0.01, 0.49))
    potential = quad(lambda y: strength_at(complex(z.real, y)).imag, z.imag, 0.5, epsabs=1e-13, epsrel=1e-12)[0]
    capacitance = 4 * permittivity * _ratio(np.tanh(np.pi * half))
    sketch = _channel(half, {"a": lines(-half, half)})
    return Solved(sketch, {"d": permittivity}, {(0, 0): capacitance}, (z, potential, strength_at(z)), 0)


def coupled_strips(draw: Draw) -> Solved:
    """Cohn (1955), from the even and odd modes. The coupling may be as weak as 1e-5."""
    width, gap = draw.log(0.1, 1), draw.log(0.05, 3)
    even, odd = (4 * _ratio(np.tanh(np.pi * width / 2) * np.tanh(np.pi * (width + gap) / 2) ** k) for k in (1, -1))
    strips = {"a": lines(gap / 2, gap / 2 + width), "b": lines(-gap / 2 - width, -gap / 2)}
    return Solved(_channel(gap / 2 + width, strips), {"d": 1}, {(0, 0): (even + odd) / 2, (0, 1): (even - odd) / 2})


def interdigital(draw: Draw) -> Solved:
    """From the middle of one finger to the middle of the next, between two half-spaces."""
    half, permittivity = draw.even(0.05, 0.47), draw.log(1, 300)
    level = [0, half, 1 - half, 1]
    surfaces = [
        (name, [polygon(*level, 1 + depth, depth)]) for name, depth in (("air", 1j * ENDLESS), ("d", -1j * ENDLESS))
    ]
    sketch = Sketch(surfaces, {"a": lines(*level[:2]), "b": lines(*level[2:])}, 0.35)
    ratio = _ratio(np.sin(np.pi * half))
    return _of_materials(sketch, {"air": 1, "d": permittivity}, lambda air, d: (air + d) / 2 * ratio)


def _of_materials(sketch: Sketch, permittivities: Mapping[str, float], capacitance: Callable[..., Any]) -> Solved:
    """A region's share of the energy is ∂ln C/∂ln ε, which a small imaginary step gives to rounding."""
    values, name = list(permittivities.values()), next(iter(permittivities))
    share = np.angle(capacitance(values[0] * (1 + 1e-20j), *values[1:])) / 1e-20
    asked = {"share": (f"energy({name}) / energy()", share, 0)}
    return Solved(sketch, permittivities, {(0, 0): capacitance(*values)}, asked=asked, of_materials=capacitance)


def self_dual(draw: Draw) -> Solved:
    """Any shape whose mirror image swaps conductors with walls, and ε₁ with ε₂, has C = √(ε₁ε₂) (Keller, 1964)."""
    count, permittivity = int(draw.rng.integers(1, 5)), draw.log(1, 1e3 if draw.chance(0.3) else 20)
    angles = np.pi * (np.arange(1, count + 1) + draw.rng.uniform(-0.3, 0.3, count)) / (count + 1)
    upper = [1, *(draw.rng.uniform(0.4, 1.3, count) * np.exp(1j * angles)), -1]
    lower, split = list(np.conj(upper)), draw.rng.integers(1, count + 1)
    curves = {"a": lines(*upper[: split + 1]), "b": lines(*lower[split:])}
    sketch = Sketch([("air", [polygon(*upper)]), ("d", [polygon(*lower)])], curves, 0.3)
    return _of_materials(sketch, {"air": 1, "d": permittivity}, lambda air, d: np.sqrt(air * d))


def checkerboard(draw: Draw) -> Solved:
    """Four squares of any permittivities, by the formula of Mortola and Steffé (1985)."""

    def capacitance(a: complex, b: complex, c: complex, d: complex) -> Any:
        mean = (a * b * c + a * b * d + a * c * d + b * c * d) / (a + b + c + d)
        return np.sqrt((a + c) * (b + d) / ((a + b) * (c + d)) * mean)

    corners = {"sw": -1 - 1j, "se": 1 - 1j, "nw": -1 + 1j, "ne": 1 + 1j}
    surfaces = [(name, [polygon(0, z.real, z, 1j * z.imag)]) for name, z in corners.items()]
    sketch = Sketch(surfaces, {"a": lines(-1 - 1j, -1, -1 + 1j), "b": lines(1 - 1j, 1, 1 + 1j)}, 0.4)
    return _of_materials(sketch, {name: draw.log(1, 1e3 if draw.chance(0.2) else 30) for name in corners}, capacitance)


def _of_line_charges(
    z: complex, near: float, far: float, on_a: complex, on_b: complex
) -> tuple[complex, float, complex]:
    """The probe at z between two circles, whose field is that of opposite line charges at `near` and `far`."""
    own, other, here = (np.log(abs((point - near) / (point - far))) for point in (on_a, on_b, z))
    return z, (here - other) / (own - other), np.conj(1 / (z - near) - 1 / (z - far)) / (other - own)


def eccentric_coax(draw: Draw) -> Solved:
    radius = draw.even(0.1, 0.7)
    offset = draw.even(0.05, 0.85) * (1 - radius)
    cosh = (1 + radius**2 - offset**2) / (2 * radius)
    middle = (1 - radius**2 + offset**2) / (2 * offset)
    near, ray = middle - np.sqrt(middle**2 - 1), np.exp(1j * draw.even(0, 2 * np.pi))
    share = 0.0 if draw.chance(0.2) else draw.even(0, 0.95)
    probe = _of_line_charges((1 - share) * (offset + radius * ray) + share * ray, near, 1 / near, offset + radius, 1)
    force = np.pi * offset / radius / np.sqrt(cosh**2 - 1) / np.arccosh(cosh) ** 2
    curves = {"a": arcs(offset, radius), "b": arcs(0, 1)}
    sketch = Sketch([("d", [curves["b"], curves["a"]])], curves, 0.2)
    peak = abs(_of_line_charges(offset + radius, near, 1 / near, offset + radius, 1)[2])
    asked = {"peak": ("peak_field(d)", peak, -1)}
    return Solved(sketch, {"d": 1}, {(0, 0): 2 * np.pi / np.arccosh(cosh)}, probe, force, asked=asked)


def two_wires(draw: Draw) -> Solved:
    """In open space, with their centres at ±1."""
    radius, box = draw.even(0.1, 0.9), draw.log(2.5, 8)
    pole, spread = np.sqrt(1 - radius**2), np.arccosh(1 / radius)
    probe = _of_line_charges(complex(draw.even(-2, 2), draw.even(1, 2)), pole, -pole, 1 + radius, -1 - radius)
    outline = arcs(0, box) if draw.chance(0.5) else polygon(*(box * (1 + 1j) * 1j ** np.arange(4)))
    curves = {"a": arcs(1, radius), "b": arcs(-1, radius), "sky": outline}
    sketch = Sketch([("d", [outline, curves["a"], curves["b"]])], curves, box / 3, {"a": radius / 2, "b": radius / 2})
    return Solved(sketch, {"d": 1}, {(0, 0): np.pi / spread}, probe, -np.pi / (4 * pole * spread**2), {"open": ["sky"]})


def mapped_ring(draw: Draw) -> Solved:
    """The image of a ring under z + c zⁿ: curves that are no circles, and can only be estimated from their nodes."""
    inner, power = draw.even(0.3, 0.7), int(draw.rng.choice([-1, 2, 3, 4]))
    bend = draw.even(0.1, 0.5) * (inner**2 if power < 0 else 1 / power)
    circle = np.exp(2j * np.pi * np.arange(SPLINE_POINTS + 1) / SPLINE_POINTS)
    curves = {name: [Stroke(tuple(r * circle + bend * (r * circle) ** power))] for name, r in (("a", inner), ("b", 1))}
    z = draw.even(inner + 0.05, 0.95) * np.exp(1j * draw.even(0, 2 * np.pi))
    strength = -np.conj(1 / (z * (1 + power * bend * z ** (power - 1)))) / np.log(inner)
    probe = z + bend * z**power, np.log(abs(z)) / np.log(inner), strength
    sketch = Sketch([("d", [curves["b"], curves["a"]])], curves, 0.15)
    return Solved(sketch, {"d": 1}, {(0, 0): -2 * np.pi / np.log(inner)}, probe, error=SPLINE_ERROR)


def sphere_over_plane(draw: Draw) -> Solved:
    """A unit sphere in open space, by Kelvin's series of images."""
    height, box = 1 + draw.log(0.03, 2), draw.log(5, 12)
    angle, n = np.arccosh(height), np.arange(1, 2000)
    terms = 2 * np.exp(-n * angle) / -np.expm1(-2 * n * angle)
    force = 2 * np.pi * terms @ (1 / np.tanh(angle) - n / np.tanh(n * angle))
    sphere, sky = arcs(1j * height, 1, -np.pi / 2, 2), lines(box, box + 1j * box, 1j * box)
    back = [Stroke(stroke.points[::-1], stroke.centre) for stroke in sphere[::-1]]
    outline = [*lines(0, box), *sky, *lines(1j * box, 1j * (height + 1)), *back, *lines(1j * (height - 1), 0)]
    sketch = Sketch([("d", [outline])], {"a": sphere, "b": lines(0, box), "sky": sky}, box / 4, {"a": 0.3})
    keys = {"geometry": "axisymmetric", "open": ["sky"]}
    return Solved(sketch, {"d": 1}, {(0, 0): 4 * np.pi * np.sinh(angle) * terms.sum()}, None, 1j * force, keys)


def disc(draw: Draw) -> Solved:
    """A unit disc in open space: C = 8ε, and φ = (2/π) arcsin(2/(d₁ + d₂)), with d the distances to its rim."""
    box, z = draw.log(2, 6), complex(draw.even(0, 1.9), draw.even(0.02, 1.9))
    total, slope = abs(z - 1) + abs(z + 1), (z - 1) / abs(z - 1) + (z + 1) / abs(z + 1)
    probe = z, 2 / np.pi * np.arcsin(2 / total), 4 / np.pi * slope / (total * np.sqrt(total**2 - 4))
    sky = arcs(0, 1.5 * box, -np.pi / 2, 2)
    outline = [*sky, *lines(1.5j * box, 0, -1.5j * box)]
    sketch = Sketch([("d", [outline])], {"a": lines(0, 1), "sky": sky}, box / 2.5, {"a": 0.4})
    return Solved(sketch, {"d": 1}, {(0, 0): 8}, probe, 0, {"geometry": "axisymmetric", "open": ["sky"]})


DEVICES: list[Callable[[Draw], Solved]] = [
    *(motz, stripline, coupled_strips, interdigital, self_dual, checkerboard),
    *(eccentric_coax, two_wires, mapped_ring, sphere_over_plane, disc),
]


def random_mesh(seed: int, folder: Path, cells: int | None = None) -> Known:
    """With `cells`, on about that many triangles, to an accuracy of 1e-6."""
    draw = Draw(seed)
    solved = DEVICES[seed % len(DEVICES)](draw)
    round_ = solved.keys.get("geometry") == "axisymmetric"
    turn = complex(np.exp(1j * draw.even(0, 2 * np.pi))) if draw.chance(0.5) and not round_ else 1
    names = [name for name in solved.sketch.curves if name != "sky"]
    case = meshed(solved.sketch, draw, folder, turn, cells) | solved.keys
    case["regions"] = {name: {"permittivity": value} for name, value in solved.permittivities.items()}
    case["conductors"] = {name: {"voltage": float(name == "a")} for name in names}
    case["accuracy"] = draw.log(1e-7, 1e-2) if draw.chance(0.7) else 1e-3
    if cells:
        case["accuracy"] = 1e-6

    if solved.of_materials and draw.chance(0.3):
        return _alternating(case, solved.of_materials, draw)

    axes, unit = "rz" if round_ else "xy", epsilon_0 * (draw.size if round_ else 1)
    values = {"capacitance_matrix": np.full((len(names), len(names)), np.nan)}
    for entry, capacitance in solved.capacitances.items():
        values["capacitance_matrix"][entry] = unit * capacitance
    if solved.probe:
        point, strength = solved.probe[0] * turn * draw.size, solved.probe[2] * turn / draw.size
        case["probes"] = [[point.real, point.imag]]
        values["potential"] = np.array([solved.probe[1]])
        values |= {f"field_{axes[0]}": np.array([strength.real]), f"field_{axes[1]}": np.array([strength.imag])}
    if solved.asked and draw.chance(0.4):
        case["quantities"] = {name: text for name, (text, _, _) in solved.asked.items()}
        values |= {name: np.array(value * draw.size**power) for name, (_, value, power) in solved.asked.items()}
    elif solved.force is not None:
        force = solved.force * turn * unit / draw.size
        parts = {"force_z": force.imag} if round_ else {"force_x": force.real, "force_y": force.imag}
        values |= {name: np.array([part, *[np.nan] * (len(names) - 1)]) for name, part in parts.items()}
        if draw.chance(0.3):  # makes it meet the accuracy too
            case["quantity"] = min(parts)
    return Known(case, values, solved.error)


def _alternating(case: Data, capacitance: Callable[..., Any], draw: Draw) -> Known:
    """The same device with losses, where no bounds guard the uncertainty."""
    frequencies = np.array([draw.log(1, 1e3) for _ in range(2)])
    omega, materials = 2 * np.pi * frequencies, []
    for region in case["regions"].values():
        rate, tangent = draw.log(1, 1e3) * draw.chance(0.7), draw.log(1e-4, 1)
        region |= {"conductivity": rate * epsilon_0 * region["permittivity"], "loss_tangent": tangent}
        materials.append(region["permittivity"] * (1 - 1j * (tangent + rate / omega)))
    matrix = epsilon_0 * np.multiply.outer(capacitance(*materials), [[1, np.nan], [np.nan, np.nan]])
    values = {"capacitance_matrix": matrix.real, "conductance_matrix": -omega[:, None, None] * matrix.imag}
    return Known(case | {"frequencies": frequencies.tolist()}, values)
