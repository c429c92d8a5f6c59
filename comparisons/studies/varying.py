"""What `limit` and `fit` share: a key's range, a value to start from, and the case at another value."""

import gc
from collections.abc import Mapping

import numpy as np

from comparisons.cases.base import Case
from comparisons.errors import InputError
from comparisons.loading import load_case, numeric_key, value_of

Bracket = tuple[float | str, float | str]


def parsed_range(case: Case, key: str, bracket: Bracket) -> tuple[float, float]:
    unit = numeric_key(case, key)
    try:
        low, high = sorted(unit.parse_all(bracket))
    except ValueError as error:
        raise InputError(f"{case._source}: --vary {key}: {error}") from None
    if low == high:
        raise InputError(f"{case._source}: --vary {key}: the range is empty; give two different values")
    return low, high


def typical(case: Case, key: str) -> float:
    """The key's own value; if that is zero or unset, the geometric mean of the case's other values in its unit."""
    if own := value_of(case, key):
        return own
    unit = numeric_key(case, key)
    names = [name for name in case.scope.names() if getattr(case.scope.unit_of(name), "symbol", None) == unit.symbol]
    alike = [abs(value) for name in names if (value := value_of(case, name))]
    return float(np.exp(np.mean(np.log(alike)))) if alike else 1.0


def varied(case: Case, settings: Mapping[str, float]) -> Case:
    """The same sort of device with other values of some keys. Raises `InputError` if there is none."""
    gc.collect(1)  # the last trial is a few objects to Python, and may be a gigabyte of arrays
    other = load_case(case, case.carried(settings))
    if other.arrangement() != case.arrangement():
        key, value = next(iter(settings.items()))
        raise InputError(f"{case._source}: {key}: {value:g} moves a source into another layer; stay short of it")
    return other
