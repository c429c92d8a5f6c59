"""The charge that Mandelis (1982) assumes on a plate, and its transforms.

Across each surface the density is (1 − u²)^α, where u is ±1 at the edges. α is −1/3 on thick plates and on rings
(Eqs. 3.11 and 3.15), −1/2 on a thin disc (Eq. 3.17) and 0 for a uniform charge (Eq. 4.14). The total charge is 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import beta, gamma, hankel1e, hankel2e, hyp2f1, ive, j0, jv, roots_jacobi

from analytic.fields import Array

_LARGE = 200.0  # beyond this, eight terms of Hankel's expansion reach rounding; scipy gives NaN from about 1e9


def hankel(order: float, z: Array, sign: int) -> Array:
    """H⁽¹⁾(z) exp(−iz) for `sign` 1, or H⁽²⁾(z) exp(iz) for −1."""
    large = np.abs(z) > _LARGE
    result = np.empty(z.shape, dtype=complex)
    result[~large] = (hankel1e if sign > 0 else hankel2e)(order, z[~large])
    phase = np.exp(-1j * sign * np.pi * (order / 2 + 0.25))
    result[large] = phase * np.sqrt(2 / np.pi / z[large]) * _expansion(order, 1j * sign / z[large])
    return result


def _expansion(order: float, inverse: Array) -> Array:
    total = np.ones_like(inverse)
    for j in range(7, 0, -1):
        total = 1 + total * inverse * ((4 * order**2 - (2 * j - 1) ** 2) / (8 * j))
    return total


def half_line(span: float, step: float) -> tuple[Array, Array]:
    """Nodes and weights on 0 < t < span, for integrands with a power of t at 0 and features at any scale above 1."""
    s = np.arange(-4.4, np.log(span) + step, step)
    t = np.exp(s - np.exp(-s))
    return t, step * t * (1 + np.exp(-s))


@dataclass(frozen=True)
class PlateCharge:
    """A plate's radii and thickness, α, and the share of the charge that lies on its cylindrical sides."""

    outer: float
    inner: float
    thickness: float
    exponent: float
    side_share: float

    @property
    def width(self) -> float:
        return self.outer - self.inner

    def density(self, r: Array) -> Array:
        """Surface charge on both flat faces together: infinite at an edge, and zero off the plate."""
        start = self.inner or -self.outer
        shape = 4 * (r - start) * (self.outer - r) / (self.outer - start) ** 2
        with np.errstate(divide="ignore"):
            return np.where(shape < 0, 0.0, (1 - self.side_share) / self._area * np.abs(shape) ** self.exponent)

    @property
    def _area(self) -> float:
        mean = beta(0.5, self.exponent + 1) / 2 if self.inner else 1 / (self.exponent + 1)
        return float(np.pi * self.width * (self.outer + self.inner) * mean)

    def transforms(self, k: Array) -> Array:
        """∫ J0(kr) dq over the flat faces, and over the sides, for real k."""
        sides = (self.outer * j0(k * self.outer) + self.inner * j0(k * self.inner)) / (self.outer + self.inner)
        if self.inner:
            faces = np.empty_like(k)
            slow = k * self.width < 60
            nodes, weights = roots_jacobi(40, self.exponent, self.exponent)
            r = self.inner + self.width * (1 + nodes) / 2
            faces[slow] = j0(np.outer(k[slow], r)) @ (weights * r) / (weights @ r)
            if (fast := k[~slow]).size:
                waves = [np.exp(1j * fast * edge) * self._face_wave(fast, edge, 1) for edge in (self.outer, self.inner)]
                faces[~slow] = (waves[0] + waves[1]).real
        else:
            order, z = self.exponent + 1, k * self.outer
            faces = gamma(order + 1) * (2 / z) ** order * jv(order, z)
        return np.stack([(1 - self.side_share) * faces, self.side_share * sides])

    def wave(self, k: Array, edge: float, sign: int) -> Array:
        """The smooth P in `transforms` = ½ Σ P exp(i sign k edge), over edges and signs, for 0 ≤ arg k ≤ π/4."""
        if edge == 0:
            return np.zeros((2, k.size))
        sides = edge / (self.outer + self.inner) * hankel(0, k * edge, sign)
        return np.stack([(1 - self.side_share) * self._face_wave(k, edge, sign), self.side_share * sides])

    def _face_wave(self, k: Array, edge: float, sign: int) -> Array:
        if not self.inner:
            order, z = self.exponent + 1, k * edge
            return np.asarray(gamma(order + 1) * (2 / z) ** order * hankel(order, z, sign))
        # The path across the face is bent into two that leave the edges in the direction where the kernel decays.
        size = np.abs(k)[:, None]
        scale = 0.3 * np.minimum(1 / size, min(self.width, self.inner))
        t, weights = half_line(float(np.max(50 / (size * scale))), 0.22)
        unit = scale * np.exp(1j * np.pi * (sign / 2 - 1 / 8))
        offset, inwards = unit * t, 1 if edge == self.inner else -1
        across = inwards * offset / self.width
        shape = (4 * across * (1 - across)) ** self.exponent
        kernel = hankel(0, k[:, None] * (edge + offset), sign) * np.exp(1j * sign * k[:, None] * offset)
        return np.asarray(2 * np.pi * inwards / self._area * (unit * shape * (edge + offset) * kernel) @ weights)

    def side_to_face(self, k: Array) -> Array:
        """The mean of exp(−k h) over the side's charge, where h is the distance to one flat face (Eq. A.15)."""
        order, x = self.exponent + 0.5, k * self.thickness / 2 + 0j
        large = np.abs(x) > _LARGE
        scaled = np.empty_like(x)
        scaled[~large] = ive(order, x[~large]) * np.exp(-1j * x[~large].imag)
        scaled[large] = _expansion(order, -1 / x[large]) / np.sqrt(2 * np.pi * x[large])
        return np.asarray(gamma(order + 1) * (2 / x) ** order * scaled)

    def side_to_side(self, k: Array) -> Array:
        """The mean of exp(−k |z − z'|) over pairs of the side's charges, from the density of |z − z'|."""
        t = np.arange(-60, 26, 0.2)
        apart, rest, alpha = 1 / (1 + np.exp(-t)), 1 / (1 + np.exp(t)), self.exponent
        overlap = hyp2f1(-alpha, 0.5, alpha + 1.5, (rest / (1 + apart)) ** 2)
        weights = apart * rest ** (2 * alpha + 2) * (1 + apart) ** (2 * alpha) * overlap
        return np.asarray(np.exp(-np.outer(k * self.thickness, apart)) @ (weights / weights.sum()))


def trial(outer: float, inner: float, thickness: float) -> PlateCharge:
    """Eqs. 3.11, 3.15 and 3.17, with the shares of Eqs. A.4 and B.2. A ring keeps the printed factor of Eq. 3.10."""
    if not inner and not thickness:
        return PlateCharge(outer, inner, thickness, -1 / 2, 0.0)
    mean = beta(1 / 2, 2 / 3) / 2
    faces = (outer - inner) * (mean if inner else 3 / 2)
    sides = (2 * (outer - inner) * thickness**2) ** (1 / 3) * mean
    return PlateCharge(outer, inner, thickness, -1 / 3, float(sides / (faces + sides)))


def uniform(outer: float, inner: float, thickness: float) -> PlateCharge:
    """Eq. 4.14: one density on faces and sides."""
    return PlateCharge(outer, inner, thickness, 0.0, thickness / (outer - inner + thickness))
