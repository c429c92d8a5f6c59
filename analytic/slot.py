"""The slot attenuator (Haus and Melcher 1989, section 5.5).

∇²φ = 0 in 0 < x < a, 0 < y < b, with a constant potential on each wall. With the top alone at v,

    φ = (4v/π) Σ_{n odd} sin(nπx/a) sinh(nπy/a)/(n sinh(nπb/a))    (Eq. 5.5.9),

and the other walls add their like. The sum is rearranged into closed forms, so it is exact to rounding up to the walls.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from analytic._textbook.arguments import between, coordinates, finite, positive
from analytic._textbook.rectangle import rectangle
from analytic.fields import EPSILON_0, Fields, Sum

__all__ = ["first_term", "mutual_capacitance", "potential_and_field"]


def potential_and_field(
    width: float,
    height: float,
    x: ArrayLike,
    y: ArrayLike,
    *,
    left: float = 0,
    right: float = 0,
    bottom: float = 0,
    top: float = 1,
) -> Fields:
    """Potential and (Ex, Ey). Both are NaN outside the slot, and at a corner between unequal potentials."""
    positive(width=width, height=height)
    finite(left=left, right=right, bottom=bottom, top=top)
    x, y = coordinates(x, y)
    inside = between(x, width, min(width, height)) & between(y, height, min(width, height))
    x, y = np.clip(x, 0, width), np.clip(y, 0, height)
    result = rectangle((width, height), (x, width - x), (y, height - y), (left, right), (bottom, top))
    result = np.where(inside, result, np.nan)
    return Fields(result[0, ...], -result[1:])


def mutual_capacitance(width: float, height: float) -> Sum:
    """Between top and bottom, per depth and in vacuum (F/m): (8ε0/π) Σ_{n odd} 1/(n sinh(nπb/a)) (Eq. 5.5.11).

    In a flat slot, Jacobi's transformation turns this into the parallel-plate value plus a fast series.
    """
    positive(width=width, height=height)
    ratio = max(width, height) / min(width, height)
    n = np.arange(1, 40 / (np.pi * ratio) + 3)
    q = np.exp(-np.pi * ratio * n)
    if height >= width:
        plates, terms = 0.0, (2 * q / (n * (1 - q**2)))[::2]
    else:
        plates, terms = ratio - 4 * math.log(2) / np.pi, -((-1) ** n) * np.log1p(q)
    total = plates + 8 / np.pi * terms.sum()
    return Sum(np.asarray(EPSILON_0 * total), bool(q[-1] <= 1e-14 * total))


def first_term(width: float, height: float) -> float:
    """The mutual capacitance (F/m) from one term, with one exponential for its sinh, as behind Eq. 5.5.15."""
    positive(width=width, height=height)
    return 16 * EPSILON_0 / math.pi * math.exp(-math.pi * height / width)
