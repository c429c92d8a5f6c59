"""The keys of one shape, and the figures that they stand for."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from comparisons.cases.parameters import Extent, Position, Refusal, Table, Unit
from meshes import drawing

MOST_SHAPES = 200
MOST_POINTS = 200
MOST_COPIES = 200
MOST_CORNERS = 2000
"""In all shapes and their copies. A box or an ellipse counts as four."""
MOST_ELLIPSES = 64
"""Other than circles. Each pair of them takes a quartic equation."""

WHOLE_AXIS = (-math.inf, math.inf)
FORMS = {
    "box": ("x", "y", "r", "z"),
    "circle": ("centre", "radius"),
    "polygon": ("points", "rounding"),
    "line": ("line",),
}


def _one_or_two(given: object) -> object:
    if not isinstance(given, list | tuple):
        return given, given
    if len(given) != 2:
        raise ValueError(f"has {len(given)} values; give one, or a list of two")
    return given


def _one_or_more(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _two(given: object) -> object:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError('give two coordinates, such as [0, "1 mm"]')
    return given


Radius = Annotated[float, Unit("m", 0, 1e6)]
Reach = Annotated[float, Unit("m", 0, 1e6, infinite=True)]
Span = Annotated[tuple[Extent, Extent], BeforeValidator(_one_or_two)]
Point = Annotated[tuple[Position, Position], BeforeValidator(_two)]


class Shape(Table):
    of: StrictStr
    x: Span | None = None
    y: Span | None = None
    r: Span | None = None
    z: Span | None = None
    centre: Point | None = None
    radius: Annotated[tuple[Reach, Reach], BeforeValidator(_one_or_two)] | None = None
    points: Annotated[list[Point], Field(min_length=3, max_length=MOST_POINTS)] | None = None
    rounding: Annotated[list[Radius], BeforeValidator(_one_or_more)] | None = None
    line: Annotated[list[Point], Field(min_length=2, max_length=MOST_POINTS)] | None = None
    copies: Annotated[int, Unit("", 1, MOST_COPIES, zero=False, whole=True)] | None = None
    """How many there are in all."""
    step: Point | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [(form, key) for form, keys in FORMS.items() for key in keys if getattr(self, key) is not None]
        for form, key in given:
            if form != given[0][0]:
                remedy = "draw a box as four points to round it" if key == "rounding" else "draw them as two shapes"
                raise Refusal(key, f"belongs to a {form}, but {given[0][1]} to a {given[0][0]}; {remedy}")
        for key, needed in (("centre", "radius"), ("radius", "centre"), ("rounding", "points"), ("step", "copies")):
            if getattr(self, key) is not None and getattr(self, needed) is None:
                raise Refusal(needed, f"is missing; add it, or remove {key}")
        if (self.copies or 1) > 1 and not any(self.step or ()):
            raise Refusal("step", "is missing or zero; give the way from one copy to the next, as [dx, dy]")
        if self.rounding is not None and len(self.rounding) not in (1, count := len(self.points or ())):
            raise Refusal("rounding", f"has {len(self.rounding)} radii for {count} points; give one, or one for each")
        return self

    @property
    def at_infinity(self) -> bool:
        return any(span and math.isinf(span[0]) and span[0] == span[1] for span in (self.x, self.y, self.r, self.z))

    @property
    def lengths(self) -> list[float]:
        """The sides of a box, or the radii of an ellipse."""
        return [*(span[1] - span[0] for span in (self.x, self.y, self.r, self.z) if span), *(self.radius or ())]

    @property
    def corners(self) -> int:
        return (len(self.points or self.line or ()) or 4) * (self.copies or 1)

    def drawn(self) -> drawing.Shape:
        figure, step = self._figure(), complex(*self.step or (0, 0))
        return drawing.Shape(self.of, [drawing.shifted(figure, k * step) for k in range(self.copies or 1)])

    def _figure(self) -> drawing.Oval | drawing.Polygon:
        if self.centre and self.radius and math.inf in self.radius:
            (x, y), (a, b) = self.centre, self.radius
            return drawing.box(x - a, x + a, y - b, y + b)
        if self.centre and self.radius:
            return drawing.Oval(complex(*self.centre), self.radius)
        if self.points:
            radii = self.rounding or []
            return drawing.Polygon(_complex(self.points), tuple(radii * len(self.points) if len(radii) == 1 else radii))
        if self.line:
            return drawing.line(_complex(self.line))
        return drawing.box(*(self.x or self.r or WHOLE_AXIS), *(self.y or self.z or WHOLE_AXIS))


def _complex(points: Sequence[tuple[float, float]]) -> tuple[complex, ...]:
    return tuple(complex(*point) for point in points)
