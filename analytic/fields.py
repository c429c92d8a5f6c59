"""What every solution in this package returns."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

__all__ = ["EPSILON_0", "Fields", "Sum"]

Array = NDArray[Any]

EPSILON_0 = 8.8541878188e-12
"""Permittivity of free space in F/m (CODATA 2022)."""


@dataclass(frozen=True)
class Fields:
    """Potential (V) and electric field (V/m) at points.

    `potential` has the broadcast shape of the coordinates, after a leading time axis in a transient. `field` stacks one
    such array for each coordinate. Both are NaN where the solution has no value, as on a point charge.
    """

    potential: Array
    field: Array
    converged: bool = True


@dataclass(frozen=True)
class Sum:
    """The value of a series or an integral, and whether it met its tolerance."""

    value: Array
    converged: bool = True
