"""The points at which fields are compared and drawn: the middles of a grid that gives every layer its share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.fields import Array, Fields
from comparisons.cases.base import Case
from comparisons.cases.interface import FieldFunction
from fem import Solution

LEAST_SHARE = 0.08
MOST_TIMES = 8


@dataclass(frozen=True)
class Axis:
    """Positions along one side of the window, and where they are drawn: thin layers are widened."""

    breaks: Array
    drawn: Array
    """Where each break is drawn, from 0 to 1."""
    edges: Array
    stretched: bool

    @classmethod
    def over(cls, limits: Sequence[float], count: int) -> "Axis":
        breaks = np.unique(limits)
        true = np.diff(breaks) / np.ptp(breaks)
        shares = np.maximum(np.sqrt(true), 2 * LEAST_SHARE) if true.min() < LEAST_SHARE / 2 else true
        shares = shares / shares.sum()
        pieces = [np.linspace(breaks[k], breaks[k + 1], max(3, round(s * count)) + 1)[1:] for k, s in enumerate(shares)]
        drawn = np.concatenate([[0], np.cumsum(shares)])
        return cls(breaks, drawn, np.concatenate([breaks[:1], *pieces]), bool(true.min() < LEAST_SHARE / 2))

    @property
    def middles(self) -> Array:
        return np.asarray((self.edges[1:] + self.edges[:-1]) / 2)

    def draw(self, positions: Array | float) -> Array:
        """Linear within each layer and beyond the window."""
        layer = np.clip(np.searchsorted(self.breaks, positions) - 1, 0, len(self.breaks) - 2)
        slope = np.diff(self.drawn) / np.diff(self.breaks)
        return np.asarray(self.drawn[layer] + slope[layer] * (positions - self.breaks[layer]))


def some_of(count: int, most: int) -> Array:
    """Positions spread evenly over a list, the first and last included."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def stacked(fields: Fields, times: int) -> Array:
    """Potential and field components as (1 + dimension, times, points), with or without a time axis of their own."""
    count = np.shape(fields.potential)[-1]
    rows = [np.broadcast_to(np.reshape(row, (-1, count)), (times, count)) for row in (fields.potential, *fields.field)]
    return np.array(rows)


class Sample:
    def __init__(self, case: Case, solution: Solution) -> None:
        self.case, self.view, self.mesh = case, case.view(), solution.space.mesh
        self.x, self.y = Axis.over(self.view.x, self.view.samples[0]), Axis.over(self.view.y, self.view.samples[1])
        x, y = np.meshgrid(self.x.middles, self.y.middles)
        points = np.array([x.ravel(), y.ravel(), *([np.full(x.size, self.view.depth)] if self.view.depth else [])])
        cells = solution.space.locate(self.view.into_mesh(points).T, slack=1e-7)[0]
        self.inside = (cells >= 0).reshape(x.shape)
        self.points: Array = points[:, cells >= 0]
        self.region: Array = self.mesh.region_of[cells[cells >= 0]]
        area = np.outer(np.diff(self.y.edges), np.diff(self.x.edges))[self.inside]
        self.weights: Array = area * solution.space.circumference(self.points.T)
        self.which = some_of(len(case.moments or [0]), MOST_TIMES)
        self.times: Array = np.array(case.moments or [0.0], dtype=float)[self.which]

    @cached_property
    def regular(self) -> Array:
        """Which points lie clear of the singular ones."""
        return ~self.view.is_singular(self.points)

    def of_solution(self, solution: Solution) -> Array:
        return stacked(self.case.fem_fields(solution.at_times(self.which), self.points), len(self.times))

    def of_formula(self, function: FieldFunction) -> Array | None:
        """`None` if the formula did not converge."""
        fields = function(self.points, self.times)
        return stacked(fields, len(self.times)) if fields.converged else None

    def as_grid(self, values: Array) -> Array:
        grid = np.full(self.inside.shape, np.nan)
        grid[self.inside] = values
        return grid
