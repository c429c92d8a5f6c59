"""Does the stated uncertainty cover the true error? `python -m benchmarks.uncertainty [COUNT [FIRST_SEED]]`."""

import sys
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.random_cases import random_case
from comparisons import load_case
from comparisons.studies.progress import solving
from comparisons.studies.run.assessment import Assessment
from comparisons.studies.workers import complete
from fem.refinement import relative

FORMULA_ERROR = 1e-10
"""Of the scale: below this the exact solutions cannot tell whose error it is."""


@dataclass(frozen=True)
class Trial:
    kind: str
    share: float | None
    """The largest true error over its stated uncertainty; `None` if the exact solution did not converge."""
    met: bool
    failed: list[str]
    seconds: float


def trial(seed: int) -> Trial:
    case, start = load_case(random_case(seed)), time.perf_counter()
    with solving("case"):
        found = Assessment(case)
    shares = [
        relative(
            np.abs(m.value - found.exact.values[name]), found.real.uncertainty[name] + FORMULA_ERROR * m.scale
        ).max()
        for name, m in found.real.levels[-1].measured.items()
        if found.exact
    ]
    failed = [
        f"{c['what']} against {c['against']}: {c['error']:.1e} > {c['allowed']:.1e}"
        for c in found.checks
        if not c["passed"]
    ]
    return Trial(case.kind, float(max(shares)) if shares else None, found.real.met, failed, time.perf_counter() - start)


def main(count: int = 300, first: int = 0) -> int:
    trials = []
    for seed, found in complete({seed: partial(trial, seed) for seed in range(first, first + count)}):
        if isinstance(found, BaseException):
            found = Trial(random_case(seed)["kind"], None, False, [repr(found)], 0.0)
        if found.share is None or found.share > 1 or found.failed or not found.met or found.seconds > 15:
            print(f"seed {seed}: {found}", flush=True)
        trials.append(found)
    shares = [t.share for t in trials if t.share is not None]
    covered = sum(share <= 1 for share in shares)
    print(dict(Counter(t.kind for t in trials)))
    print(f"The uncertainty covers the true error in {covered} of {len(shares)} cases with an exact solution.")
    print(f"The largest error is {max(shares):.2f} of its uncertainty, and the median {np.median(shares):.3f}.")
    print(f"{sum(t.met and not t.failed for t in trials)} of {count} cases are verified.")
    return int(covered < len(shares) or any(t.failed for t in trials))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
