"""What a family of random trials hands to `benchmarks.uncertainty`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

Data = dict[str, Any]


@dataclass(frozen=True)
class Known:
    """A case, with what is known of its answer."""

    case: Data
    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    """By quantity and in its shape, with NaN for an unknown entry. If empty, the case's exact solution serves."""
    error: float = 1e-10
    """Of the scale: below this the known values cannot tell whose error it is."""
    copies: Sequence[tuple[Data, Mapping[str, float]]] = ()
    """The same device turned, shifted or rescaled, each with the factors that carry its quantities to the first's."""
