"""Pairs of timings, taken in turn so that both sides meet the same load."""

import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    measured: str
    target: str
    met: bool


def medians(*tasks: Callable[[], object], repeats: int = 7, warm: bool = True) -> list[float]:
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(repeats + warm):
        for record, task in zip(seconds, tasks, strict=True):
            start = time.perf_counter()
            task()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[warm:]) for record in seconds]


def cheapest(settings: Iterable[Setting], error: Callable[[Setting], float], target: float = 1e-6) -> Setting:
    """The first setting that is accurate enough."""
    return next(setting for setting in settings if error(setting) <= target)


def pair(ours: float, theirs: float) -> str:
    return (
        f"{1e3 * ours:.3g} ms against {1e3 * theirs:.3g} ms"
        if max(ours, theirs) < 1
        else f"{ours:.3g} s against {theirs:.3g} s"
    )
