"""A quantity at its several times, whether they stand in the headings or in a column."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from comparisons import limits, units
from comparisons.errors import InputError
from comparisons.readers.dataset import Array, Dataset, Series

_TIME = re.compile(r"(?:^|[\s,;:])(?:t|time) ?= ?([^;\t]*?)(?=[,;\t] *+[A-Za-z_][\w.]*+ ?=|$)", re.IGNORECASE)


def by_heading(
    dataset: Dataset, group: Sequence[Series], flag: str, time_unit: str | None, notes: list[str]
) -> tuple[Array | None, list[Series]]:
    """The times in the headings, rising and in seconds, with the series in that order."""
    stamps = [_TIME.search(series.parameters) for series in group]
    rest = {_TIME.sub("", series.parameters).strip(" ,;") for series in group}
    if len({re.sub("^[0-9]+:?", "", each) for each in rest}) > 1:  # COMSOL may number its solutions: @ 3: t=0.1
        raise InputError(
            f'{dataset.path}: "{group[0].name}" is given for several values of a parameter other than time; export '
            f'one of them, or choose a column by its whole heading, as in {flag} "{group[0].header}"'
        )
    times = [_seconds(dataset, s, stamp[1], time_unit, notes) for s, stamp in zip(group, stamps, strict=True) if stamp]
    if len(group) == 1 and not times:
        return None, list(group)
    if len(set(times)) < len(group):
        raise InputError(
            f'{dataset.path}: "{group[0].name}" is given more than once for one time; keep or rename one, '
            f"and choose it with {flag}"
        )
    _check_count(dataset, len(times))
    order = np.argsort(times)
    return np.array(times)[order], [group[k] for k in order]


def by_column(dataset: Dataset, times: Array, points: Array) -> tuple[Array, NDArray[np.intp]]:
    """The distinct times in a column, and the rows (times, points) that hold each point at each."""
    distinct, counts = np.unique(times, return_counts=True)
    _check_count(dataset, len(distinct))
    if np.all(counts == counts[0]):
        # The file's own order is kept if it is the same at each time.
        for keys in ((times,), (*points, times)):
            rows = np.lexsort(keys).reshape(len(distinct), -1)
            if np.all(points[:, rows] == points[:, rows[:1]]):
                return distinct, rows
    raise InputError(f"{dataset.path}: the points differ from one time to another; give each time its own file")


def _seconds(dataset: Dataset, series: Series, text: str, time_unit: str | None, notes: list[str]) -> float:
    text = text.replace("[", " ").replace("]", "").strip()
    if text[-1:].isdigit() or text.endswith("."):
        text += f" {time_unit or 's'}"
        if time_unit is None:
            notes.append("The times in the headings name no unit, and are taken as seconds.")
    try:
        return units.to_si(text, "s")
    except InputError as error:
        raise InputError(f'{dataset.path}: "{series.header}": {error}') from None


def _check_count(dataset: Dataset, count: int) -> None:
    if count > limits.TIMES:
        raise InputError(f"{dataset.path}: holds {count:,} times; export at most {limits.TIMES:,}")
