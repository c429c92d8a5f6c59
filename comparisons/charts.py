"""Curves as data. Cases and studies make them; reports draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Series:
    label: str
    """Empty to stay out of the legend."""
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "both"] = "line"
    colour: int | None = None
    """Series with the same number share a colour."""
    bars: ArrayLike | None = None
    """The uncertainty of each y."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    levels: Sequence[float] = ()
    """Heights to mark with a dotted line, such as a tolerance."""
