"""How finely a device is resolved."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resolution:
    """Everything that limits the accuracy of a solution. `Resolution.at` moves all of it with one parameter."""

    order: int
    """Polynomial order of the elements."""
    corner: float
    """Size of the cells at a singular corner, as a fraction of their neighbours before grading; 1 for no grading."""
    reach: float
    """Distance to an open boundary, in sizes of the device."""
    halvings: int = 0
    """How often every cell is then halved in each direction."""
    curve_order: int | None = None
    """Polynomial order of curved geometry; by default that of the elements, between 2 and 8."""
    time_tolerance: float = 1e-9
    """Relative error allowed to the modes of a transient."""
    time_steps: int | None = None
    """Steps between successive times if a transient is to be stepped; by default it is exact in time."""

    @classmethod
    def at(cls, level: int) -> "Resolution":
        """Level 0 is good to a few per cent, and each further one gains about two digits."""
        return cls(
            order=2 + 2 * level,
            corner=10.0 ** -(2.5 + 1.5 * level),
            reach=10.0 ** (2 + 0.7 * level),
            time_tolerance=max(10.0 ** -(3 + 2 * level), 1e-11),
        )
