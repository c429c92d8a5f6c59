"""Refine until the answer stops changing, and say how far it may still be off."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fem.solution import Solution
from fem.space import TooLargeError
from meshes import Resolution
from meshes.shapes import Array

SAFETY = 2.0
ROUNDING = 1e-12
BEST_GAIN = 0.02
"""No step is trusted to have cut the error by more than this, since two values can agree by chance."""


@dataclass(frozen=True)
class Measured:
    """A quantity, the size its errors are measured against, and the relative error wanted."""

    value: Array
    scale: Array | float
    target: float
    own_scale: Array | float | None = None
    """The scale without any floor, if it has one."""
    undefined: Array | bool = False
    """Entries that do not exist for this device; their `value` is 0."""


@dataclass(frozen=True)
class Level:
    resolution: Resolution
    cells: int
    unknowns: int
    measured: Mapping[str, Measured]


@dataclass(frozen=True)
class Refined:
    levels: Sequence[Level]
    solutions: Sequence[Solution]
    """Those of the last three levels."""
    uncertainty: Mapping[str, Array]
    """Absolute, in the shape of each value; infinite if there were fewer than three levels."""
    met: bool

    @property
    def values(self) -> dict[str, Array]:
        return {name: np.where(m.undefined, np.nan, m.value) for name, m in self.levels[-1].measured.items()}


def remaining_error(changes: Sequence[float], orders: Sequence[int]) -> float:
    """The error left after the last two `changes`, made by raising the order through the last three `orders`.

    Convergence is taken to be a power of the order, as it is at a corner that no grading protects. When it is
    exponential the power is large, and the last change, which is about the error of the level before, is the bound.
    """
    if len(changes) < 2 or not np.isfinite(changes[-2:]).all():
        return np.inf
    earlier, last = changes[-2:]
    first, second, third = orders[-3:]
    powers = np.linspace(0.02, 8, 100)
    ratios = (second**-powers - third**-powers) / (first**-powers - second**-powers)
    power = np.interp(-last / earlier if earlier else -1.0, -ratios, powers)
    power = max(power - 0.3, powers[0])  # at low orders a slow decay looks faster than it is
    return float(SAFETY * max(last, BEST_GAIN * earlier, last / ((third / second) ** power - 1)))


def relative(error: ArrayLike, scale: ArrayLike) -> Array:
    """error / scale, where no error on no scale is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(error, 0), 0.0, np.divide(error, scale))


def refine(
    solve: Callable[[Resolution], Solution],
    measure: Callable[[Solution], Mapping[str, Measured]],
    resolutions: Iterable[Resolution],
) -> Refined:
    """Go through `resolutions` until every quantity meets its target; if none does, return the best with `met` false.

    All entries of a quantity share one relative uncertainty, the worst: one entry may stand still by chance.
    """
    levels: list[Level] = []
    solutions: list[Solution] = []
    best: tuple[float, Refined] | None = None
    for resolution in resolutions:
        try:
            solution = solve(resolution)
        except TooLargeError:
            if best is None:
                raise
            break
        if levels and resolution.order <= levels[-1].resolution.order:
            levels, solutions = [], []  # a new sequence, on a finer mesh
        measured = measure(solution)
        cells = len(solution.space.dofs)
        levels.append(Level(resolution, cells, solution.unknowns, measured))
        solutions = [*solutions[-2:], solution]
        uncertainty, shortfall = {}, 0.0
        for name, quantity in measured.items():
            steps = np.diff([level.measured[name].value for level in levels[-3:]], axis=0)
            changes = [float(np.abs(relative(step, quantity.scale)).max(initial=0)) for step in steps]
            error = remaining_error(changes, [level.resolution.order for level in levels])
            error += solution.noise + ROUNDING
            sizes = np.broadcast_to(quantity.scale, np.shape(quantity.value))
            uncertainty[name] = error * sizes if np.isfinite(error) else np.full(sizes.shape, np.inf)
            shortfall = max(shortfall, error / quantity.target if np.isfinite(error) else np.inf)
        if best is None or shortfall <= best[0]:
            best = shortfall, Refined(tuple(levels), solutions, uncertainty, shortfall <= 1)
        else:  # a level that looked best must still cover those that came after it
            kept = best[1]
            moved = {
                name: SAFETY * np.abs(m.value - kept.levels[-1].measured[name].value) for name, m in measured.items()
            }
            best = best[0], replace(kept, uncertainty={n: np.fmax(kept.uncertainty[n], moved[n]) for n in moved})
        rounded_off = len(levels) >= 3 and solution.noise > max(m.target for m in measured.values())
        if shortfall <= 1 or rounded_off:
            break
    if best is None:
        raise ValueError("give at least one resolution")
    return best[1]
