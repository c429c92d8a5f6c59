"""Verification: finite elements and a formula that solve the same problem must agree within the stated uncertainty."""

from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer
from comparisons.cases.scales import TARGET
from comparisons.studies.norms import overall
from comparisons.studies.sampling import Sample
from fem.refinement import Refined, relative, remaining_error

Check = dict[str, Any]


def check(against: str, what: str, error: float, allowed: float) -> Check:
    """An unbounded allowance proves nothing, and so does not pass; nor does NaN."""
    passed = bool(error <= allowed < np.inf)
    return {"against": against, "what": what, "error": error, "allowed": allowed, "passed": passed}


def of_quantities(case: Case, refined: Refined, answer: Answer, against: str) -> list[Check]:
    checks = []
    for quantity in case.reported_quantities():
        if quantity.name in answer.values:
            measured = refined.levels[-1].measured[quantity.name]
            error = np.abs(relative(measured.value - answer.values[quantity.name], measured.scale)).max()
            uncertainty = relative(refined.uncertainty[quantity.name], measured.scale).max()
            allowed = min(uncertainty, measured.target) + answer.accuracy * TARGET[quantity.sort]
            checks.append(check(against, quantity.name, float(error), float(allowed)))
    return checks


def of_fields(sample: Sample, refined: Refined, reference: Array, answer: Answer, against: str) -> list[Check]:
    """The uncertainty of a field comes from the last three levels, at the same points and in the same norm."""
    levels = np.array([sample.of_solution(solution) for solution in refined.solutions])
    usable = np.isfinite(reference).all(axis=0) & np.isfinite(levels).all(axis=(0, 1)) & sample.regular
    if not usable.any():
        return [check(against, "fields (no point has a value on both sides)", np.nan, 0.0)]
    changes = [overall(change, reference, usable) for change in np.diff(levels, axis=0)]
    orders = [level.resolution.order for level in refined.levels]
    words, checks = sample.case.words, []
    for (name, norm), error in overall(levels[-1] - reference, reference, usable).items():
        uncertainty = remaining_error([change[name, norm] for change in changes], orders) + refined.solutions[-1].noise
        allowed = uncertainty + answer.accuracy * TARGET["field" if name == "field" else "potential"]
        checks.append(check(against, f"{getattr(words, name)} over the window, {norm} norm", error, allowed))
    return checks
