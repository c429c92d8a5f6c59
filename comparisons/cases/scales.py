"""What a quantity's errors are measured against, and how small they must become."""

from collections.abc import Mapping, Sequence

import numpy as np

from analytic.fields import Array
from comparisons.cases.interface import Quantity, Sort
from fem.refinement import Measured

TARGET: dict[Sort, float] = {"potential": 1.0, "force": 10.0, "field": 100.0}
"""Multiples of `accuracy`. Capacitances and pressures count as potentials."""
HISTORY_FLOOR = 1e-3
"""An entry of a history is its own scale, down to this share of the peak."""

# A quantity that can vanish is refined against no less than a share of its natural size:
VANISHING = 1e-4
"""One that symmetry or matched materials can cancel."""
SCREENED = 1e-3
"""A beam's signal, which a detector one wavelength long cancels, and distance screens."""
SHIELDED = 1e-8
"""A potential behind a stack, which is small without being a difference of large numbers."""
CANCELLED = 1.0
"""One that is zero in the usual case, such as the force on a neutral sphere."""
BALANCED = 1e-2
"""Anything on a user's mesh, whose natural size is known only roughly."""


def measured(
    quantities: Sequence[Quantity], found: Mapping[str, Array | float], accuracy: float
) -> dict[str, Measured]:
    values = {name: np.asarray(value) for name, value in found.items()}
    undefined = {q.name: np.isnan(values[q.name]) & q.may_be_undefined for q in quantities}
    values = {name: np.where(mask, 0.0, values[name]) for name, mask in undefined.items()}
    result = {}
    for quantity in quantities:
        value, group = values[quantity.name], quantity.group or quantity.name
        peak = max(np.abs(values[q.name]).max() for q in quantities if (q.group or q.name) == group)
        scale = np.maximum(np.abs(value), HISTORY_FLOOR * peak) if quantity.history else np.full(value.shape, peak)
        floored = np.maximum(scale, quantity.floor)
        target = accuracy * TARGET[quantity.sort]
        result[quantity.name] = Measured(value, floored, target, scale, undefined[quantity.name])
    return result
