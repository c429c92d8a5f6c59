"""A plane mesh as it arrives, from a file or from a drawing, and what a problem asks of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from meshes.shapes import Array

NO_VERTEX = -1
"""Stands for a triangle's fourth vertex."""

Material = float | tuple[float, float]
"""A permittivity or conductivity: one value, or one along each axis."""


@dataclass(frozen=True)
class Ellipse:
    """A circle if its radii are equal. `tilt` is the angle from the x axis to the first radius."""

    centre: tuple[float, float]
    radii: tuple[float, float]
    tilt: float = 0.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The sides that follow one curve of the drawing, as rows of two vertices, in any order and direction."""

    sides: Array
    between: Array | None = None
    """In a mesh of higher order, each side's inner nodes (sides, order - 1, 2), from its first vertex to its second."""
    ellipse: Ellipse | None = None
    """The curve, if it is known. Each side is the shorter arc between its ends."""
    tagged: bool = True
    """False if the sides may belong to several curves of the drawing."""


@dataclass(frozen=True, eq=False)
class Coarse:
    """Triangles and quadrilaterals, in metres, with what is known of the curves that they were made from.

    `cells` (m, 4) index `points`, in either sense of rotation; a triangle ends in `NO_VERTEX`. `regions` and
    `boundaries` are as in `Mesh`. `periodic` (k, 2) pairs the vertices that are one point of a periodic device.
    """

    points: Array
    cells: Array
    regions: Mapping[str, Array]
    boundaries: Mapping[str, Array]
    curves: Sequence[Curve] = ()
    periodic: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=int))


@dataclass(frozen=True, eq=False)
class Conditions:
    """What decides where the field is singular, and where the mesh must be fine."""

    materials: Sequence[Mapping[str, Material]]
    """By region: the permittivities, and the conductivities too if currents flow."""
    conductors: Sequence[str]
    """Boundaries of given or floating potential. Other outer sides insulate."""
    axisymmetric: bool = False
    sources: Sequence[str] = ()
    """Regions and boundaries with a charge density, and conductors whose voltage varies along them."""
    open: Sequence[str] = ()
    """Boundaries beyond which the device goes on for ever."""
    probes: Sequence[tuple[float, float]] = ()
