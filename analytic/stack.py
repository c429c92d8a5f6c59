"""Plane layers, and the reflection of a harmonic of wavenumber k in them.

In a layer the harmonic is a sum of exp(kz) and exp(−kz). What lies beyond one face of the layer returns the fraction R
of the term that decays towards that face. Continuity of potential and normal displacement gives, in the next layer,

    R' = (ε' P − ε M) / (ε' P + ε M),    P = 1 + R exp(−2kh),    M = 1 − R exp(−2kh),

starting from R = 0 in an open half-space and R = −1 at a grounded plane. At high contrast R is nearly ±1, so 1 + R and
1 − R are carried along too, as sums of terms of one sign. Only decaying exponentials appear.

The functions broadcast over k and over the permittivities. Either may be complex, with Re k ≥ 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analytic.fields import Array

__all__ = ["Reflection", "Side", "Stack", "admittance", "reflections", "transmission"]

Side = Literal["above", "below"]


@dataclass(frozen=True)
class Stack:
    """Layers from bottom to top, with z = 0 on the lowest interface.

    The first and last layers are half-spaces, and `thicknesses` (m) are those of the layers between them. The
    permittivity of a grounded half-space is ignored.
    """

    permittivities: Sequence[complex]
    thicknesses: Sequence[float]
    grounded_below: bool = False
    grounded_above: bool = False

    def __post_init__(self) -> None:
        count = len(self.permittivities)
        if count < 2:
            raise ValueError("a stack needs at least two layers")
        if len(self.thicknesses) != count - 2:
            raise ValueError(f"{count} layers need {count - 2} thicknesses, since the first and last are half-spaces")
        if not all(0 < thickness < np.inf for thickness in self.thicknesses):
            raise ValueError("thicknesses must be positive and finite")
        if count == 2 and self.grounded_below and self.grounded_above:
            raise ValueError("two grounded half-spaces need a layer between them")
        values = [1 + 0j if self.is_grounded(i) else complex(value) for i, value in enumerate(self.permittivities)]
        if not all(np.isfinite(value) and value.real > 0 for value in values):
            raise ValueError("permittivities must be finite, with a positive real part")
        object.__setattr__(self, "permittivities", tuple(value if value.imag else value.real for value in values))
        object.__setattr__(self, "thicknesses", tuple(float(thickness) for thickness in self.thicknesses))

    @property
    def interfaces(self) -> Array:
        """Heights of the interfaces, bottom to top."""
        return np.concatenate([[0.0], np.cumsum(self.thicknesses)])

    @property
    def is_real(self) -> bool:
        """Whether no permittivity has an imaginary part."""
        return not any(value.imag for value in self.permittivities)

    def is_grounded(self, layer: int) -> bool:
        """Whether the layer with this index, counted from 0 at the bottom, is a grounded half-space."""
        return (layer == 0 and self.grounded_below) or (layer == len(self.permittivities) - 1 and self.grounded_above)

    def layer_at(self, z: ArrayLike, side: Side = "above") -> Array:
        """Index of the layer at each height. A height on an interface, to within rounding, takes the given side."""
        if side not in ("above", "below"):
            raise ValueError(f'side must be "above" or "below", not {side!r}')
        rounding = 4 * np.finfo(float).eps  # thicknesses of 0.1 and 0.2 do not add up to 0.3
        if side == "above":
            return np.asarray(np.searchsorted(self.interfaces * (1 - rounding), np.asarray(z), side="right"))
        return np.asarray(np.searchsorted(self.interfaces * (1 + rounding), np.asarray(z), side="left"))


@dataclass(frozen=True)
class Reflection:
    """A reflection coefficient R, with 1 + R (`plus`) and 1 − R (`minus`) each to full relative precision.

    A harmonic of unit incident amplitude has potential `plus` and normal field k `minus`.
    """

    value: Array
    plus: Array
    minus: Array

    def at(self, k: ArrayLike, distance: ArrayLike) -> "Reflection":
        """The coefficient R exp(−2k distance) seen from further away."""
        exponent = -2 * np.asarray(k) * np.asarray(distance)
        kept, lost = np.exp(exponent), -np.expm1(exponent)
        return Reflection(self.value * kept, lost + self.plus * kept, lost + self.minus * kept)


def reflections(
    k: ArrayLike, permittivities: Sequence[ArrayLike], thicknesses: Sequence[ArrayLike], grounded: bool = False
) -> list[Reflection]:
    """For each layer, the reflection at its face towards the first layer, seen from inside it.

    The first layer is a half-space, `grounded` or open, and reflects nothing. `thicknesses` start with that of the
    second layer; the last layer's is not needed. Reverse both sequences to look the other way.
    """
    if not 0 <= len(thicknesses) - len(permittivities) + 2 <= 1:
        raise ValueError("give a thickness for every layer between the first and the last")
    one = np.ones(np.shape(k))
    result = [Reflection(0 * one, one, one)]
    for layer in range(1, len(permittivities)):
        if layer == 1 and grounded:
            result.append(Reflection(-one, 0 * one, 2 * one))
            continue
        here, beyond = np.asarray(permittivities[layer]), np.asarray(permittivities[layer - 1])
        seen = result[-1].at(k, thicknesses[layer - 2]) if layer > 1 else result[-1]
        plus, minus = here * seen.plus, beyond * seen.minus
        # The first form keeps the digits of a weak reflection, and is exactly zero between equal media.
        alike = abs(here - beyond) < abs(here + beyond) / 2
        difference = np.where(alike, here - beyond + (here + beyond) * seen.value, plus - minus)
        total = plus + minus
        result.append(Reflection(difference / total, 2 * plus / total, 2 * minus / total))
    return result


def admittance(k: ArrayLike, permittivity: ArrayLike, reflection: Reflection, distance: ArrayLike) -> Array:
    """Displacement towards a reflecting face over ε0 k times the potential, at a distance from that face.

    It is the permittivity of the half-space that would draw the same charge.
    """
    seen = reflection.at(k, distance)
    return np.asarray(np.asarray(permittivity) * seen.minus / seen.plus)


def transmission(k: ArrayLike, reflection: Reflection, thickness: ArrayLike, depth: ArrayLike) -> tuple[Array, Array]:
    """Potential, and field along the depth over k, inside a layer whose near face is at unit potential.

    `reflection` is that of the far face, and `depth` is measured from the near one.
    """
    seen = reflection.at(k, np.subtract(thickness, depth))
    amplitude = np.exp(-np.asarray(k) * np.asarray(depth)) / reflection.at(k, thickness).plus
    return amplitude * seen.plus, amplitude * seen.minus
