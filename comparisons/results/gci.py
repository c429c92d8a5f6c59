"""What `gci` finds."""

from typing import Literal

from comparisons.results.record import Omissible, Outcome, Record, Values

LEAST_ORDER = 0.25
"""Below this a sequence is too slow to extrapolate."""


class PowerLaw(Record):
    """A least-squares fit to all grids, with the half-widths of 95 % intervals."""

    order: float
    order_uncertainty: float
    extrapolated: float
    extrapolated_uncertainty: float


class Trend(Record):
    behaviour: Literal["monotonic", "oscillating", "diverging", "constant", "round-off", "too-few"]
    order: float | None
    extrapolated: float | None
    gci: float | None
    fit: PowerLaw | None

    @property
    def settles(self) -> bool:
        return self.behaviour in ("monotonic", "oscillating") and (self.order or 0) >= LEAST_ORDER


class AgainstExact(Record):
    value: float
    errors: Values
    """Each grid's value less the exact one."""
    trend: Trend
    """Of those errors."""
    approached: bool
    """Whether the errors fall, and extrapolating, where it can be done, removes at least half of the finest."""


class Column(Trend):
    values: Values
    exact: Omissible[AgainstExact] = None


class Gci(Outcome):
    command: Literal["gci"] = "gci"
    verified: bool
    file: str
    dimension: int | None
    columns: Omissible[list[str]] = None
    """Those that were asked for, if not all."""
    h: Values
    """Finest first, as all values are."""
    quantities: dict[str, Column]

    @property
    def ok(self) -> bool:
        return self.verified
