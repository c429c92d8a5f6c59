"""A device solved as it is and under assumptions, and the verdicts that follow."""

from collections.abc import Collection, Iterable

import numpy as np

from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.cases.interface import REAL, Assumed, Assumption
from comparisons.formatting import spoken
from comparisons.results.record import Verdict
from comparisons.results.run import Effect
from comparisons.studies.progress import Progress, silent
from fem import Solution
from fem.refinement import Measured, Refined, refine, relative
from meshes import Resolution

VANISHED = "the {} is zero within its uncertainty, so no relative error can be given"


def verdict(effects: Array, uncertainties: Array, tolerance: float) -> Verdict:
    """Every entry must hold for "holds"; one that surely fails is enough for "fails"."""
    if (np.abs(effects) + uncertainties <= tolerance).all():
        return "holds"
    return "fails" if (np.abs(effects) - uncertainties > tolerance).any() else "inconclusive"


def largest(effects: Array) -> int:
    return int(np.abs(effects).argmax())


class Variants:
    """Refines each distinct set of assumptions once."""

    def __init__(self, case: Case, progress: Progress = silent, *, main_only: bool = False) -> None:
        self.case, self.progress, self.main = case, progress, case.main.name
        self.assumptions = {assumption.name: assumption for assumption in case.all_assumptions()}
        self._done: dict[Assumed, tuple[Refined, frozenset[str]]] = {}
        self.real = self.under(
            REAL, [self.main] if main_only else [quantity.name for quantity in case.reported_quantities()]
        )

    def imposable(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.assumptions[name].obstacle]

    def effective(self, names: Iterable[str]) -> Assumed:
        """Those that change this device and can be imposed on it."""
        return frozenset(n for n in names if self.assumptions[n].changes and not self.assumptions[n].obstacle)

    def under(self, names: Iterable[str], quantities: Collection[str] = ()) -> Refined:
        """The device under these assumptions, refined until the main quantity and `quantities` are accurate."""
        assumed, wanted = self.effective(names), frozenset([self.main, *quantities])
        if assumed not in self._done or not wanted <= self._done[assumed][1]:
            label = " + ".join(sorted(assumed)) or "the real device"

            def solve(resolution: Resolution) -> Solution:
                self.progress(f"Solving {label}, order {resolution.order}")
                return self.case.solve(assumed, resolution)

            def measure(solution: Solution) -> dict[str, Measured]:
                return {name: m for name, m in self.case.measured(solution, assumed).items() if name in wanted}

            self._done[assumed] = refine(solve, measure, self.case.resolutions()), wanted
        return self._done[assumed][0]

    def scaled(self, difference: Array | float) -> Array:
        """A difference as a fraction of the real device's scale, entry by entry."""
        return np.ravel(relative(difference, self.scale(self.main)))

    def vanishes(self, name: str) -> bool:
        """Whether a quantity of the real device cannot be told from zero, so that no share of it means anything."""
        own = self.real.levels[-1].measured[name].own_scale
        return own is not None and bool(np.max(own) <= self.real.uncertainty[name].min() < np.inf)

    def scale(self, name: str) -> Array | float:
        """A floor serves refinement only: it would make a large error in a small quantity look small."""
        measured = self.real.levels[-1].measured[name]
        return measured.scale if measured.own_scale is None or self.vanishes(name) else measured.own_scale

    def change(self, names: Iterable[str]) -> tuple[Array, Array]:
        """The effect of assumptions on the main quantity, and its uncertainty."""
        variant, real, main = self.under(names), self.real, self.main
        uncertainty = 0 * real.values[main] if variant is real else variant.uncertainty[main] + real.uncertainty[main]
        return self.scaled(variant.values[main] - real.values[main]), self.scaled(uncertainty)

    def judge(self, assumption: Assumption) -> Effect:
        note = assumption.obstacle or ("" if assumption.changes else "it is already true of this device")
        if not note and self.vanishes(self.main):
            note = VANISHED.format(spoken(self.main))
        elif not assumption.obstacle:
            effects, uncertainties = self.change([assumption.name])
            worst = largest(effects)
            return Effect(
                effect=effects[worst],
                uncertainty=uncertainties[worst],
                verdict=verdict(effects, uncertainties, self.case.tolerance),
                effects=effects,
                description=assumption.description,
                note=note,
                minor=assumption.minor,
            )
        return Effect(
            effect=np.nan,
            uncertainty=np.nan,
            verdict="inconclusive",
            effects=None,
            description=assumption.description,
            note=note,
            minor=assumption.minor,
        )
