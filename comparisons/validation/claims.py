"""A paper's claim as numbers with the ranges that they must lie in. Its mark follows from them alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from math import inf, isfinite

import numpy as np
from numpy.typing import ArrayLike

from comparisons.results.validate import ABOUT, FAILS, HOLDS, IN_PART, INCONCLUSIVE, Evidence, Mark, Marked
from comparisons.validation.estimates import Estimate

FORMULA_ERROR = 1e-6
"""Taken as the relative error of a converged formula, with room for ratios and roots of sums good to 1e-8."""

Range = tuple[float, float]


def about(stated: float) -> Range:
    return stated - ABOUT * abs(stated), stated + ABOUT * abs(stated)


def within(size: float) -> Range:
    return -size, size


def at_least(low: float) -> Range:
    return low, inf


def at_most(high: float) -> Range:
    return -inf, high


@dataclass(frozen=True)
class Reading:
    what: str
    value: float
    uncertainty: float
    required: Range | None
    """`None` for a number that only informs."""
    unit: str
    """SI; "%" marks a fraction that is shown in per cent."""

    @property
    def met(self) -> bool | None:
        """`None` if there is no criterion, or the number is too uncertain to say."""
        if self.required is None or not (isfinite(self.value) and isfinite(self.uncertainty)):
            return None
        (low, high), least, most = self.required, self.value - self.uncertainty, self.value + self.uncertainty
        if low <= least and most <= high:
            return True
        return False if most < low or high < least else None


def reading(what: str, found: Estimate | ArrayLike, required: Range | None = None, unit: str = "") -> Reading:
    """A formula's fraction is a ratio less one, so however small it is, it keeps an absolute error of 1e-7."""
    if isinstance(found, Estimate):
        return Reading(what, float(found.value), float(found.uncertainty) if found.met else inf, required, unit)
    value = float(np.asarray(found))
    return Reading(what, value, FORMULA_ERROR * (abs(value) + 0.1 * (unit == "%")), required, unit)


@dataclass(frozen=True)
class Claim:
    paper: str
    section: str
    text: str
    """In our words."""
    readings: Callable[[], Sequence[Reading]]
    note: str = ""
    """How we read the claim, and what we had to choose. It states no result."""


def mark(readings: Iterable[Reading]) -> Mark:
    outcomes = {entry.met for entry in readings if entry.required}
    if {True, False} <= outcomes:
        return IN_PART
    return HOLDS if outcomes == {True} else FAILS if outcomes == {False} else INCONCLUSIVE


def unjudged(claim: Claim, number: int) -> Marked:
    return Marked(number=number, paper=claim.paper, section=claim.section, claim=claim.text, note=claim.note)


def judged(claim: Claim, number: int = 1) -> Marked:
    readings = claim.readings()
    evidence = [Evidence(**asdict(entry), met=entry.met) for entry in readings]
    return unjudged(claim, number).model_copy(update={"mark": mark(readings), "readings": evidence})
