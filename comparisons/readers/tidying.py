"""What is put right in any dataset before its series are chosen: units in capitals, complex pairs, and masks."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from comparisons.readers.dataset import Dataset, Series

# MV and MW are missing, since they may be milli or mega. Their series are left without a unit, which is then asked for.
_UNITS = "m cm mm um µm nm in inch mil meter metre micron s ms us µs ns sec Hz kHz V kV uV volt K mK W kW"
_CAPITALS = {unit.upper(): unit for unit in _UNITS.split()} | {"VOLTS": "V", "METERS": "m", "MICRONS": "micron"}
_WORD = re.compile(r"[^\W\d_]++")
_PARTS = [
    re.compile(r"(?P<part>real|imag|re|im)\((?P<stem>.*)\)", re.IGNORECASE),
    re.compile(r"(?P<part>real|imag|re|im)[ _](?P<stem>.+)", re.IGNORECASE),
    re.compile(r"(?P<stem>.+?)[ _.]?(?P<part>real|imaginary|imag|re|im)(?P<index>[:_][0-9])?", re.IGNORECASE),
]
_BOOKKEEPING = re.compile(r"vtk.*|gmsh:.*|region|arc_length|label", re.IGNORECASE)


def tidied(dataset: Dataset) -> Dataset:
    return replace(dataset, series=tuple(_masked(_paired(_in_lower_case(dataset.series)))))


def is_bookkeeping(series: Series) -> bool:
    return bool(_BOOKKEEPING.fullmatch(series.name))


def _in_lower_case(all_series: Sequence[Series]) -> Sequence[Series]:
    """X (MM) shows that the header has lost its letter case."""
    written = [series.unit for series in all_series if series.unit]
    words = [word for unit in written for word in _WORD.findall(unit)]
    if not all(word.isupper() for word in words) or all(_CAPITALS.get(word, word) == word for word in words):
        return all_series

    def restored(unit: str | None) -> str | None:
        if unit is None or {"MV", "MW"} & set(_WORD.findall(unit)):
            return None
        return _WORD.sub(lambda word: _CAPITALS.get(word[0], word[0]), unit)

    return [replace(series, unit=restored(series.unit)) for series in all_series]


def _paired(all_series: Sequence[Series]) -> list[Series]:
    """A real and an imaginary part become one series, as for real(V), V_re or ExRe."""
    pairs: dict[tuple[str, str | None, str, bool], dict[str, Series]] = {}
    for series in all_series:
        match = next(filter(None, (pattern.fullmatch(series.name) for pattern in _PARTS)), None)
        if match and not series.fault:
            stem = match["stem"] + (match.groupdict().get("index") or "")
            parts = pairs.setdefault((stem, series.unit, series.parameters, series.on_cells), {})
            parts[match["part"][0].lower()] = series
    joined: dict[Series, Series | None] = {}
    for (stem, *_), parts in pairs.items():
        if len(parts) == 2 and parts["r"].values.shape == parts["i"].values.shape:
            values = parts["r"].values.astype(complex)
            values.imag = parts["i"].values.real
            joined |= {parts["r"]: replace(parts["r"], name=stem, values=values), parts["i"]: None}
    return [kept for series in all_series if (kept := joined.get(series, series))]


def _masked(all_series: list[Series]) -> list[Series]:
    """VTK fills in zeros where a probe missed the mesh, and repeats another process's points as ghosts."""
    masks: dict[tuple[str, bool], np.ndarray] = {}
    for series in all_series:
        name = re.sub("[ _]", "", series.name).lower()
        if name in ("vtkvalidpointmask", "vtkghosttype") and series.values.ndim == 1:
            unwanted = series.values > 0 if name == "vtkghosttype" else series.values == 0
            place = series.parameters, series.on_cells
            masks[place] = masks.get(place, False) | unwanted

    def masked(series: Series) -> Series:
        mask = masks.get((series.parameters, series.on_cells), masks.get(("", series.on_cells)))
        return series if mask is None or not mask.any() or series.fault else replace(series, hidden=mask)

    return [masked(series) for series in all_series]
