"""A device drawn as named rectangles, lines and round bodies. `build` turns it into a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

FAR = "far"
"""The boundary that stands for infinity."""


class Box(NamedTuple):
    """A rectangle, or with two equal limits a line. Limits may be infinite."""

    left: float = -inf
    right: float = inf
    bottom: float = -inf
    top: float = inf


@dataclass(frozen=True)
class Spheroid:
    """A hole on the axis x = 0, made of two half-spheroids; its surface is the boundary `name`.

    Nothing else may lie between the heights `floor` and `ceiling`.
    """

    name: str
    centre: float
    radius: float
    lower_radius: float
    upper_radius: float
    floor: float = -inf
    ceiling: float = inf


@dataclass(frozen=True)
class Layout:
    """A device in the plane, at any scale."""

    regions: Sequence[tuple[str | None, Box]]
    """Painted in order, later over earlier. `None` cuts a hole."""
    boundaries: Mapping[str, Sequence[Box]] = field(default_factory=dict, hash=False)
    """Every side of a cell that lies within one of the boxes takes the name."""
    corners: Sequence[tuple[float, float]] = ()
    """Points where the field is singular."""
    foci: Sequence[tuple[float, float, float]] = ()
    """Points that become vertices, each with the cell size wanted round it."""
    probes: Sequence[tuple[float, float]] = ()
    """Points where values are wanted. Those converge half as fast as energies, so the cells there are smaller."""
    bodies: Sequence[Spheroid] = ()
    extent: float = inf
    """The size of the device. An infinite limit stands `Resolution.reach` times as far away."""
    largest: tuple[float, float] = (inf, inf)
    """The greatest width and height of a cell."""
    polar: bool = False
    """Whether the coordinates are (ln r, angle), which keeps angles and so the shapes of cells."""
