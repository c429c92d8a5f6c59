"""Arrays that a Python program passes in place of a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from comparisons.errors import InputError
from comparisons.readers.dataset import Dataset, Series
from comparisons.readers.tables import split_heading


def from_arrays(name: str, given: Any, axes: Sequence[str]) -> Dataset:
    """From named columns, as in a dict, a data frame or a structured array; or from one array of rows.

    The columns of such rows are the coordinates, the potential, and any components of the field. Among named columns,
    `points` holds all the coordinates.
    """
    try:
        if hasattr(given, "keys"):
            columns = {str(key): _array(given[key]) for key in list(given.keys())}
        elif (table := _array(given)).dtype.names:
            columns = {key: table[key] for key in table.dtype.names}
        else:
            headers = [*axes, "u", *(f"field {axis}" for axis in axes)]
            if table.ndim != 2 or not len(axes) <= table.shape[1] <= len(headers):
                raise InputError(
                    f"{name}: has the shape {table.shape}; give a row of {', '.join(headers)} for each point"
                )
            columns = dict(zip(headers, table.T, strict=False))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: its rows differ in length; give a dict of arrays, one entry for each point"
        ) from None
    series = [each for header, values in columns.items() for each in _series(name, header, values, axes)]
    if len({len(each.values) for each in series}) != 1 or not len(series[0].values):
        lengths = ", ".join(f'"{each.header}" has {len(each.values):,}' for each in series[:8]) or "there are none"
        raise InputError(f"{name}: give every array one row for each point; {lengths}")
    return Dataset(Path(name), tuple(series), lines=None)


def _array(given: Any) -> Any:
    return given if np.ma.isMaskedArray(given) else np.asarray(given)


def _series(source: str, header: str, values: Any, axes: Sequence[str]) -> list[Series]:
    name, unit, parameters = split_heading(header)
    if values.ndim not in (1, 2):
        raise InputError(f'{source}: "{header}" has the shape {values.shape}; flatten it to one row for each point')
    if values.dtype.kind not in "biufc":
        return [Series(header, name, unit, np.full(len(values), np.nan), parameters, "holds no numbers; give numbers")]
    # Interpolators mask the points that they miss, and leave anything at all under the mask.
    values = np.asarray(np.ma.filled(values.astype(np.result_type(values, float)), np.nan))
    if name.lower() == "points" and values.ndim == 2 and values.shape[1] in (2, 3):
        own = axes if values.shape[1] == len(axes) else "xyz"
        return [Series(axis, axis, unit, column) for axis, column in zip(own, values.T, strict=False)]
    return [Series(header, name, unit, values[:, 0] if values.shape[1:] == (1,) else values, parameters)]
