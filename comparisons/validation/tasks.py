"""The work of `validate`, as independent tasks. One that crashes is recorded as not verified, and the rest go on."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from comparisons.commands.result import strict
from comparisons.loading import load_case
from comparisons.studies.progress import Progress, solving
from comparisons.studies.run.assessment import Assessment
from comparisons.studies.workers import complete
from comparisons.validation.claims import INCONCLUSIVE, Claim, judged
from comparisons.validation.figures import Redrawing, drawn

Record = dict[str, Any]
_OF_A_RUN = (
    "kind",
    "title",
    "verified",
    "main_quantity",
    "tolerance",
    "accuracy",
    "quantities",
    "assumptions",
    "models",
    "verification",
    "notes",
)


def _assessed(name: str) -> Record:
    data = Assessment(load_case(name)).data()
    return {key: data[key] for key in _OF_A_RUN}


def _timed(name: str, work: Callable[[], Record]) -> Record:
    start = time.perf_counter()
    with solving(name):
        return {**strict(work()), "seconds": time.perf_counter() - start}


def gather(
    cases: Sequence[str], figures: Sequence[Redrawing], claims: Sequence[Claim], jobs: int | None, progress: Progress
) -> Record:
    """Each record starts as that of a failure, and its task fills it in."""
    start = time.perf_counter()
    failed: Record = {"verified": False, "verification": [], "error": None}
    work: dict[str, tuple[Record, Callable[[], Record]]] = {}
    data: Record = {"cases": [], "figures": [], "claims": []}

    def add(group: str, label: str, record: Record, task: Callable[[], Record]) -> None:
        data[group].append(record)
        work[label] = record, partial(_timed, label, task)

    for name in cases:
        record = {"name": name, **failed, "models": {}, "assumptions": {}}
        add("cases", f"case {name}", record, partial(_assessed, name))
    for figure in figures:
        record = {"name": figure.name, "paper": figure.paper, "number": figure.number, "caption": figure.caption}
        record |= {**failed, "points": 0, "points_compared": 0, "accuracy_missed": [], "panels": []}
        add("figures", f"figure {figure.name}", record, partial(drawn, figure))
    for number, claim in enumerate(claims, start=1):
        record = {"number": number, "paper": claim.paper, "section": claim.section, "claim": claim.text}
        record |= {"note": claim.note, "mark": INCONCLUSIVE, "readings": [], "error": None}
        add("claims", f"claim {number}", record, partial(judged, claim))

    progress(f"Starting {len(work)} tasks")
    for done, (label, outcome) in enumerate(complete({key: task for key, (_, task) in work.items()}, jobs), start=1):
        crashed = isinstance(outcome, BaseException)
        work[label][0].update({"error": f"{type(outcome).__name__}: {outcome}"} if crashed else outcome)
        progress(f"{done} of {len(work)}: {label}{' failed' * crashed}")
    verified = all(record["verified"] for record in (*data["cases"], *data["figures"]))
    return {
        "verified": verified and not any(claim["error"] for claim in data["claims"]),
        **data,
        "timings": {"total": time.perf_counter() - start},
    }
