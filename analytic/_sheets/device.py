"""What is to be solved. x runs along the layers and y across them; with axial symmetry they are r and z."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

Pair = tuple[float, float]


@dataclass(frozen=True)
class Medium:
    """Relative permittivity and conductivity (S/m), each one value or two: along the layers, and across them."""

    permittivity: float | Pair
    conductivity: float | Pair = 0.0
    loss_tangent: float = 0.0

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in self.permittivities):
            raise ValueError("a permittivity must be positive and finite")
        if not all(0 <= value < math.inf for value in (*self.conductivities, self.loss_tangent)):
            raise ValueError("a conductivity or a loss tangent must be finite and not negative")

    @property
    def permittivities(self) -> Pair:
        return _pair(self.permittivity)

    @property
    def conductivities(self) -> Pair:
        return _pair(self.conductivity)


@dataclass(frozen=True)
class Sheet:
    """Part of a conductor, with no thickness, from x = `start` to `end` on the face at `heights[face]`."""

    conductor: str
    face: int
    start: float = -math.inf
    end: float = math.inf


@dataclass(frozen=True)
class Device:
    """Layers between rising `heights` (m), each a medium or the name of a conductor, and sheets on their faces.

    The first and last heights, and the ends of `span` in x, may be infinite. Where they are finite they insulate,
    unless `periodic` joins the two ends in x. Sheets are clipped to the span, which with axial symmetry is r ≥ 0.
    """

    heights: Sequence[float]
    layers: Sequence[Medium | str]
    sheets: Sequence[Sheet] = ()
    span: Pair = (-math.inf, math.inf)
    periodic: bool = False
    axisymmetric: bool = False

    def __post_init__(self) -> None:
        if self.axisymmetric:
            object.__setattr__(self, "span", (max(self.span[0], 0.0), self.span[1]))
        if len(self.heights) != len(self.layers) + 1 or not all(a < b for a, b in pairwise(self.heights)):
            raise ValueError("give rising heights, one more than there are layers")
        if not self.span[0] < self.span[1] or (self.periodic and not self.is_cell):
            raise ValueError("the span must rise, and be finite if it is periodic")
        if self.axisymmetric and self.span != (0, math.inf):
            raise ValueError("with axial symmetry the layers must reach from the axis to infinity")
        for sheet in self.sheets:
            if sheet.face not in range(len(self.heights)) or math.isinf(self.heights[sheet.face]):
                raise ValueError("a sheet must lie on a face at a finite height")
            if not max(sheet.start, self.span[0]) < min(sheet.end, self.span[1]):
                raise ValueError("a sheet must have some width inside the span")
        if not self.conductors or not any(isinstance(layer, Medium) for layer in self.layers):
            raise ValueError("a device needs a conductor and a medium")
        if len(self.endless) > 1:
            raise ValueError("only one conductor may reach infinity, since two would have an infinite capacitance")
        walled = math.isfinite(self.heights[-1] - self.heights[0]) and not self.is_cell
        if walled and all(self.plane_on(face) is None for face in range(len(self.heights))):
            raise ValueError("an endless slab between insulating walls needs a conducting plane")

    @property
    def is_cell(self) -> bool:
        """Whether it is finite in x."""
        return math.isfinite(self.span[1] - self.span[0])

    @property
    def conductors(self) -> tuple[str, ...]:
        names = [layer for layer in self.layers if isinstance(layer, str)]
        return tuple(dict.fromkeys([*names, *(sheet.conductor for sheet in self.sheets)]))

    @property
    def endless(self) -> set[str]:
        """The conductors that reach infinity along the layers."""
        metal = [sheet for face in range(len(self.heights)) for sheet in self.on_face(face)]
        return {sheet.conductor for sheet in metal if math.isinf(sheet.end - sheet.start)}

    def on_face(self, face: int) -> list[Sheet]:
        """The metal on a face from left to right, joined where it touches. A conducting layer covers both its faces.

        A sheet that crosses the ends of a periodic cell runs on beyond its right end.
        """
        low, high = self.span
        slabs = [Sheet(layer, face) for layer in self.layers[max(face - 1, 0) : face + 1] if isinstance(layer, str)]
        joined: list[Sheet] = []
        for sheet in sorted([*slabs, *(s for s in self.sheets if s.face == face)], key=lambda s: s.start):
            piece = Sheet(sheet.conductor, face, max(sheet.start, low), min(sheet.end, high))
            if joined and piece.start <= joined[-1].end:
                piece = _join(joined.pop(), piece, piece.end)
            joined.append(piece)
        if self.periodic and len(joined) > 1 and (joined[0].start, joined[-1].end) == self.span:
            first = joined.pop(0)
            joined[-1] = _join(joined[-1], first, first.end + (high - low))
        return joined

    def plane_on(self, face: int) -> str | None:
        """The conductor that covers a whole face, if one does."""
        return next((sheet.conductor for sheet in self.on_face(face) if (sheet.start, sheet.end) == self.span), None)


def _pair(value: float | Pair) -> Pair:
    along, across = np.broadcast_to(np.asarray(value, dtype=float), 2).tolist()
    return along, across


def _join(left: Sheet, right: Sheet, end: float) -> Sheet:
    if left.conductor != right.conductor:
        raise ValueError(f'"{left.conductor}" touches "{right.conductor}", so their capacitance is infinite')
    return Sheet(left.conductor, left.face, left.start, max(left.end, end))
