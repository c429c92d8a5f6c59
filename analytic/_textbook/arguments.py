"""Checks of the arguments that the textbook solutions share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from analytic.fields import Array

SLACK = 1e-9
"""A point this far beyond a boundary, relative to the size of the device, counts as on it. Mesh nodes often are."""


def positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite")


def finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise ValueError(f"{name} must be finite")


def coordinates(*values: ArrayLike) -> tuple[Array, ...]:
    """The values as arrays of one shape."""
    arrays = [np.asarray(value, dtype=float) for value in values]
    if not all(np.isfinite(array).all() for array in arrays):
        raise ValueError("coordinates and times must be finite")
    return tuple(np.broadcast_arrays(*arrays))


def between(value: Array, length: float, size: float) -> Array:
    """Whether each value lies from 0 to `length`, to within the slack for a device of this `size`."""
    return np.asarray((value >= -SLACK * size) & (value <= length * (1 + 1e-15) + SLACK * size))
