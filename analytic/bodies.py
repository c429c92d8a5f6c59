"""A conducting sphere, spheroid or drop above any stack.

The charge is found as rings (`analytic._revolution.rings`). The stack answers their spectrum s(k) = Σ q J0(kr)
exp(−kz), with z measured from the top interface, by the potential ∫ R(k) s(k) J0(kr) exp(−kz) dk, and pulls with the
force ∫ k R(k) s(k)² dk. The field outside continues analytically into the body down to a focus, so s(k) decays like
exp(−k depth) with the depth of that focus, which near contact is √(2 gap ρ) for a tip of radius ρ and not the gap. The
integrals can therefore run along real k.

Panels are halved until the density's Legendre coefficients have decayed, and the range of k is doubled until s(k) has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from analytic._layered.green import Green
from analytic._layered.quadrature import to_legendre, wavenumber_rule
from analytic._layered.sources import COULOMB, partition
from analytic._layered.transform import transform
from analytic._revolution.meridians import Arc
from analytic._revolution.rings import ConductorSolution, Panels, collocation_matrix, ring, split, surface_fields
from analytic.fields import Array, Sum
from analytic.stack import Stack

__all__ = ["Body", "ConductorSolution", "solve_body"]

_ORDER = 16
_TOLERANCE = 1e-9
_DECAY = 32  # exp(−32) is negligible
_MOST_NODES, _MOST_WAVENUMBER = 3000, 1e5
_NEAR = 4  # radii, within which fields are integrated along real k


@dataclass(frozen=True)
class Body:
    """Two half-spheroids joined at an equator of the given `radius`, with semi-axes below and above it (m).

    The body is centred on the z axis in the top half-space, and its lowest point is `gap` above the top interface.
    """

    radius: float
    lower_radius: float
    upper_radius: float
    gap: float

    def __post_init__(self) -> None:
        if not all(0 < length < np.inf for length in (self.radius, self.lower_radius, self.upper_radius)):
            raise ValueError("the radii of a body must be positive and finite")
        if not 0 < self.gap < np.inf:
            raise ValueError("the gap must be positive and finite: the body may not touch the layers")


@dataclass(frozen=True)
class _Charge:
    """The solved surface at unit potential. Lengths are in radii, and heights are measured from the top interface."""

    surface: list[Panels]
    density: Array
    largest: float  # wavenumber
    known: dict[complex, complex] = field(default_factory=dict)

    @property
    def rings(self) -> tuple[Array, Array]:
        return _positions(self.surface), np.concatenate([panels.weights for panels in self.surface]) * self.density

    def spectrum(self, k: Array) -> Array:
        """s(k) at real or complex wavenumbers. It is remembered, since every band of points asks for the same."""
        new = np.array([value for value in k.tolist() if value not in self.known])
        positions, charges = self.rings
        for block in _blocks(new):
            used, harmonics = _harmonics(new[block], positions)
            self.known.update(zip(new[block].tolist(), (charges[used] @ harmonics).tolist(), strict=True))
        return np.array([self.known[value] for value in k.tolist()])


def require_open_top(stack: Stack, voltage: float) -> None:
    """Refuse a stack or a voltage for which a body has no capacitance and force."""
    if stack.grounded_above:
        raise ValueError("the body lies in the top half-space, which therefore cannot be grounded")
    if not stack.is_real:
        raise ValueError("a conductor's capacitance and force need real permittivities")
    if not (np.isrealobj(voltage) and np.isfinite(voltage)):
        raise ValueError("the voltage must be real and finite")


def solve_body(stack: Stack, body: Body, voltage: float) -> ConductorSolution:
    """The body at a voltage (V) against infinity and any ground."""
    require_open_top(stack, voltage)
    scaled = Stack(stack.permittivities, [h / body.radius for h in stack.thicknesses], stack.grounded_below)
    lower, upper, gap = (length / body.radius for length in (body.lower_radius, body.upper_radius, body.gap))
    focus = lower - np.sqrt(max(lower**2 - 1, 0))
    largest = min(28 / min(np.sqrt(gap**2 + 2 * gap / lower), gap + focus), _MOST_WAVENUMBER)
    surface = [_first_panels(Arc(gap + lower, axis), largest, lower != upper) for axis in (-lower, upper)]
    while True:
        k, weights = wavenumber_rule(1e-13 / (1 + gap + lower + upper), largest, 2)
        weights = weights * Green(scaled, k).looking[-1][-1].value
        charge = _Charge(surface, _solve(surface, k, weights), largest)
        total, spectrum = charge.rings[1].sum(), charge.spectrum(k)
        decayed = abs(spectrum[-_ORDER:]).max() <= _TOLERANCE / 10 * total
        finer = [
            _refine(*pair, abs(charge.density).max())
            for pair in zip(surface, split(surface, charge.density), strict=True)
        ]
        resolved = _positions(finer).size == charge.density.size
        if not decayed:
            largest *= 2
            finer = [_resolve_harmonics(panels, largest) for panels in finer]
        if (decayed and resolved) or _positions(finer).size > _MOST_NODES or largest > _MOST_WAVENUMBER:
            break
        surface = finer
    unit = stack.permittivities[-1].real / COULOMB
    force = unit * voltage**2 * (k * weights) @ spectrum**2
    evaluate = partial(_fields, stack, scaled, body, voltage, charge)
    return ConductorSolution(float(unit * body.radius * total), float(force), bool(decayed and resolved), evaluate)


def _positions(surface: list[Panels]) -> Array:
    return np.concatenate([panels.curve.origin + panels.offsets for panels in surface])


def _blocks(k: Array) -> Iterator[slice]:
    return (slice(start, start + 128) for start in range(0, k.size, 128))


def _harmonics(k: Array, positions: Array) -> tuple[Array, Array]:
    """The rings that these wavenumbers reach, and J0(kr) exp(−kz) for them."""
    used = np.flatnonzero((positions.imag - positions.imag.min()) * k.real.min() < _DECAY)
    r, z = positions.real[used, None], positions.imag[used, None]
    return used, (special.jv(0, k * r) if np.iscomplexobj(k) else special.j0(k * r)) * np.exp(-k * z)


def _free_space(with_field: bool, points: Array, apart: Array) -> Array:
    return ring(points.real, apart.real, apart.imag, with_field)


def _solve(surface: list[Panels], k: Array, weights: Array) -> Array:
    positions = _positions(surface)
    reflected = np.zeros((positions.size, positions.size))
    for block in _blocks(k):
        used, harmonics = _harmonics(k[block], positions)
        reflected[np.ix_(used, used)] += (harmonics * weights[block]) @ harmonics.T
    reflected *= np.concatenate([panels.weights for panels in surface])
    matrix = collocation_matrix(surface, partial(_free_space, False)) + reflected
    return np.linalg.solve(matrix, np.ones(positions.size))


def _halve(panels: Panels, marked: Array) -> Panels:
    middles = (panels.edges[:-1] + panels.edges[1:]) / 2
    return Panels(panels.curve, np.sort(np.concatenate([panels.edges, middles[marked]])), panels.order)


def _first_panels(arc: Arc, largest: float, jointed: bool) -> Panels:
    """Panels shorter than the distance to the foci, and graded into an equator where the curvature jumps."""
    slenderness = min(abs(arc.axis), 1 / abs(arc.axis), 0.4)
    edges = np.linspace(0, np.pi / 2, min(int(np.ceil(np.pi / 2 / slenderness)), 64) + 1)
    if jointed:
        levels = np.ceil(np.log(edges[1] * abs(arc.axis) / 1e-6) / np.log(3))  # any deeper, and rounding wins
        edges = np.concatenate([[0], edges[1] * 3.0 ** np.arange(-levels, 0), edges[1:]])
    return _resolve_harmonics(Panels(arc, edges, _ORDER), largest)


def _resolve_harmonics(panels: Panels, largest: float) -> Panels:
    """Halve panels until their nodes can integrate every harmonic that reaches them."""
    while True:
        ends = panels.curve.origin + panels.curve.offset(panels.edges)
        marked = abs(np.diff(ends)) > np.maximum(18 / largest, np.minimum(ends.imag[:-1], ends.imag[1:]))
        if not marked.any():
            return panels
        panels = _halve(panels, marked)


def _refine(panels: Panels, density: Array, peak: float) -> Panels:
    """Halve the panels on which the density is unresolved. Very short ones hold too little charge to matter."""
    values = density.reshape(-1, _ORDER)
    tail = abs(values @ to_legendre(_ORDER)[-2:].T).max(axis=1)
    scale = np.maximum(abs(values).max(axis=1), 1e-2 * peak)
    return _halve(panels, tail * np.minimum(np.diff(panels.edges) / 1e-2, 1) ** 2 > _TOLERANCE * scale)


def _fields(stack: Stack, scaled: Stack, body: Body, voltage: float, charge: _Charge, r: Array, z: Array) -> Sum:
    layers, top = stack.layer_at(z), len(stack.permittivities) - 1
    r, height = r / body.radius, (z - stack.interfaces[-1]) / body.radius
    rise = height - (body.gap + body.lower_radius) / body.radius
    axis = np.where(rise < 0, body.lower_radius, body.upper_radius) / body.radius
    level = np.hypot(r, rise / axis) - 1
    rounding = 1e-13 + 8 * np.finfo(float).eps * abs(z) / (body.radius * axis)
    inside, on = level < -rounding, abs(level) <= rounding
    outside = (layers == top) & ~inside
    nudge = np.where(on, (1e-11 - level) * (r + 1j * rise), 0)
    values = np.zeros((3, r.size))
    points, kernel = (r + 1j * height)[outside], partial(_free_space, True)
    values[:, outside] = surface_fields(charge.surface, charge.density, kernel, points, nudge[outside])
    converged = True
    distance = abs(height) + body.gap / body.radius
    far = np.maximum(r, distance) >= _NEAR
    for members in partition(2 * layers + far):
        layer, members = layers[members[0]], members[~inside[members]]
        if stack.is_grounded(layer) or not members.size:
            continue
        spectrum = partial(_layered_spectrum, scaled, charge, layer)
        at = height[members] if layer == top else z[members] / body.radius
        if far[members[0]]:
            part = transform(spectrum, r[members], at, distance[members])
            values[:, members] += part.value
            converged &= part.converged
            continue
        k, weights = wavenumber_rule(1e-14, charge.largest, 1 + np.ceil(r[members].max()))
        for block in _blocks(k):
            reached = k[block][0] * (abs(height[members]) + 28 / charge.largest) < _DECAY
            if reached.any():
                g, f = spectrum(k[block], at[reached, None])
                phase, w = k[block] * r[members[reached], None], weights[block]
                j0, j1 = special.j0(phase), special.j1(phase)
                values[:, members[reached]] += [(g * j0) @ w, (g * j1) @ (k[block] * w), (f * j0) @ w]
    values[0, inside | on] = 1
    values[1:] /= body.radius
    return Sum(voltage * values, converged)


def _layered_spectrum(stack: Stack, charge: _Charge, layer: int, k: Array, z: Array) -> Array:
    """What the stack reflects to heights z above its top interface, or lets through to heights z in a lower layer."""
    green, top = Green(stack, k), len(stack.permittivities) - 1
    if layer == top:
        g = green.looking[-1][top].value * charge.spectrum(k) * np.exp(-k * z)
        return np.array([g, k * g])
    passed = green.response(top, stack.interfaces[-1], layer, z, -1)
    return np.asarray(passed * (stack.permittivities[top] * charge.spectrum(k)))
