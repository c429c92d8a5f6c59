"""Another solver's exported potential and field, in SI units and the case's frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from comparisons import limits, units
from comparisons.errors import InputError
from comparisons.readers import history, names
from comparisons.readers.comsol import is_comsol, read_comsol
from comparisons.readers.dataset import Array, Dataset, Series, from_table
from comparisons.readers.maxwell import is_maxwell, read_maxwell
from comparisons.readers.tables import parse_table, split_lines
from comparisons.readers.text import read_text

_ELSEWHERE = {
    ".pvtu": "give its .vtu pieces merged into one file",
    ".pvd": "give one of the .vtu files that it lists, with --time",
    ".h5": "give the .xdmf file that goes with it",
    ".mph": "export the results from COMSOL as text or CSV",
} | dict.fromkeys((".vtp", ".vti", ".vtr", ".vts", ".vtm", ".bp"), "save it as .vtu or CSV")


@dataclass(frozen=True)
class ExportOptions:
    """What the file does not say. A unit that contradicts the file's own is refused."""

    coordinates: Sequence[str] | None = None
    potential: str | None = None
    field: Sequence[str] | str | None = None
    """The components' columns, or one vector array."""
    length_unit: str | None = None
    potential_unit: str | None = None
    field_unit: str | None = None
    origin: Sequence[float] | None = None
    """The case's origin in the file's coordinates, in the file's length unit."""
    time: float | None = None
    """In seconds: the time of a file that holds one state, or the one to take from a file that holds several."""
    si_units: tuple[str, str] = ("V", "V/m")
    """Of the potential and the field: ("K", "W/m^2") for heat conduction."""
    time_unit: str | None = None
    """Of bare times in headings or in a column."""


@dataclass(frozen=True, eq=False)
class Export:
    points: Array
    """(2 or 3, n), in metres from the case's origin."""
    axes: tuple[str, ...]
    times: Array | None
    potential: Array
    """(times or 1, n), NaN where the file has no value."""
    field: dict[str, Array]
    """The components present, by axis, each shaped like `potential`."""
    weights: Array | None
    """Each cell's area or volume, as its corners give it, shared equally among its points; without any 2πr."""
    cell_count: int | None
    notes: tuple[str, ...]


def read_export(path: Path, options: ExportOptions) -> Export:
    """Read a COMSOL, Maxwell, CSV, VTU or XDMF export."""
    dataset = _load(path)
    notes = list(dataset.notes)
    located = names.coordinates(dataset, options.coordinates)
    axes = tuple(names.axis_name(series) for series in located)
    points, weights = _positions(dataset, located, options, notes)
    others = [series for series in dataset.series if series not in located]
    clock = names.time_column(dataset, others, thermal=options.si_units[0] == "K")
    others = [series for series in others if series is not clock]
    potentials, fields = _choose(dataset, others, axes, options, notes)

    histories = {"potential": _history(dataset, potentials, "potential", options, notes)} if potentials else {}
    for axis, group in fields.items():
        times, values = _history(dataset, group, "field", options, notes, vector=not axis)
        parts = {axis: values} if axis else _components(dataset, group[0], values, axes)
        histories |= {f"field {name}": (times, part) for name, part in parts.items()}
    times, first = next(iter(histories.values()))
    for name, (own, _) in histories.items():
        if (own is None) != (times is None) or (own is not None and not np.array_equal(own, np.asarray(times))):
            raise InputError(f"{path}: the {name} is given at other times than the rest; export all at the same times")
    data = {"potential": np.full_like(first, np.nan)} | {name: values for name, (_, values) in histories.items()}

    if clock is not None:
        if times is not None:
            raise InputError(f'{path}: both "{clock.header}" and the headings give times; keep one of the two')
        if clock.unit is None and options.time_unit is None:
            raise InputError(f'{path}: "{clock.header}" has no unit; head the column "{clock.name} (s)", for instance')
        seconds = _in_si(dataset, clock, _factor(dataset, clock, options.time_unit, "s", "--time-unit", notes))
        dataset.require(clock, ~np.isnan(seconds), "has no value; give each row its time")
        times, rows = history.by_column(dataset, seconds, points)
        points, data = points[:, rows[0]], {name: values[0, rows] for name, values in data.items()}
    if options.time is not None:
        step = _step(path, times, options.time, notes)
        times, data = np.array([options.time], dtype=float), {name: values[[step]] for name, values in data.items()}
    potential = data.pop("potential")
    field = {name.removeprefix("field "): values for name, values in data.items()}
    return Export(points, axes, times, potential, field, weights, dataset.cell_count, tuple(dict.fromkeys(notes)))


def _load(path: Path) -> Dataset:
    suffix = path.suffix.lower()
    if suffix in _ELSEWHERE:
        raise InputError(f"{path}: {suffix} files are not read; {_ELSEWHERE[suffix]}")
    if suffix in (".vtu", ".vtk"):
        from comparisons.readers import vtu  # meshio is slow to import

        return vtu.read_vtu(path) if suffix == ".vtu" else vtu.read_vtk(path)
    if suffix in (".xdmf", ".xmf"):
        from comparisons.readers import xdmf

        return xdmf.read_xdmf(path)
    lines = split_lines(read_text(path, limits.DATA_BYTES))
    if is_comsol(lines):
        return read_comsol(path, lines)
    return read_maxwell(path, lines) if is_maxwell(lines) else from_table(parse_table(path, lines))


def _choose(
    dataset: Dataset, others: list[Series], axes: tuple[str, ...], options: ExportOptions, notes: list[str]
) -> tuple[list[Series], dict[str, list[Series]]]:
    si_unit = options.si_units[0]
    if options.potential:
        potentials = names.named(dataset, options.potential, "--potential")
    else:
        potentials = names.potential(dataset, others, si_unit)
    if options.field:
        fields = names.named_field(dataset, [options.field] if isinstance(options.field, str) else options.field, axes)
    elif potentials:
        fields = names.field(dataset, [series for series in others if series.values.size], axes, si_unit)
    else:
        raise InputError(
            f"{dataset.path}: cannot tell which of {names.listing(others or dataset.series)} is the "
            f"{'temperature' if si_unit == 'K' else 'potential'}; name it with --potential, or a field with --field"
        )
    if potentials:
        meaning = "temperature rise above ambient" if si_unit == "K" else "potential"
        unit = options.potential_unit or potentials[0].unit
        notes.append(f'"{potentials[0].name}" is taken as the {meaning}, in {unit}.')
    for axis, group in fields.items():
        notes.append(f'"{group[0].name}" is taken as the field{f" along {axis}" if axis else ""}.')
    used = {series.name for group in (potentials, *fields.values()) for series in group} | {"z"}
    if unused := [series for series in others if series.name not in used]:
        notes.append(f"Not compared: {names.listing(unused)}.")
    return potentials, fields


def _factor(dataset: Dataset, series: Series, given: str | None, si_unit: str, flag: str, notes: list[str]) -> float:
    unit = given or series.unit
    if unit is None:
        raise InputError(f'{dataset.path}: "{series.header}" has no unit; give it, as in {flag} {si_unit}')
    try:
        factor = units.factor(unit, si_unit)
    except InputError as error:
        where, how = (flag, "") if given else (f'"{series.header}"', f", in the file or with {flag}")
        raise InputError(f"{dataset.path}: {where}: {error}{how}") from None
    if given and series.unit:
        if not names.has_unit(series, si_unit):
            notes.append(f'"{series.name}" is taken to be in {given}, as {flag} says, and not in "{series.unit}".')
        elif not math.isclose(units.factor(series.unit, si_unit), factor):
            raise InputError(
                f'{dataset.path}: "{series.header}" is in {series.unit}, but {flag} says {given}; '
                f"leave out {flag}, or correct the file"
            )
    return factor


def _in_si(dataset: Dataset, series: Series, factor: float, origin: float = 0.0) -> Array:
    with np.errstate(over="ignore"):
        shifted = dataset.numbers(series) - origin
        # 1e-6 is not a binary number but 1e6 is, so dividing puts 15 µm exactly on an interface at 15e-6.
        inverse = float(f"{1 / factor:.12g}")
        values = shifted / inverse if factor < 1 and 1 / inverse == factor else shifted * factor
    return dataset.numbers(replace(series, values=values))


def _positions(
    dataset: Dataset, located: list[Series], options: ExportOptions, notes: list[str]
) -> tuple[Array, Array | None]:
    factors = [_factor(dataset, series, options.length_unit, "m", "--length-unit", notes) for series in located]
    origin = [0.0] * len(located) if options.origin is None else list(options.origin)
    listed = ", ".join(series.name for series in located)
    if len(origin) != len(located) or not all(map(math.isfinite, origin)):
        raise InputError(f"{dataset.path}: --origin: give one finite number for each of {listed}")
    if any(origin) and len(set(factors)) > 1:
        raise InputError(f"{dataset.path}: --origin is ambiguous, as {listed} differ in unit; give them one unit")
    points = np.array([_in_si(dataset, *each) for each in zip(located, factors, origin, strict=True)])
    for series, values in zip(located, points, strict=True):
        dataset.require(series, ~np.isnan(values), "has no value; give each point all its coordinates")
    notes.append(f"The coordinates are {listed}, in {options.length_unit or _units_of(located)}.")
    for series in dataset.series:
        if series not in located and names.axis_name(series) in ("x", "y", "z", "r") and _varies(series):
            notes.append(f'"{series.name}" varies, but is not used as a coordinate.')
    if dataset.weights is None:
        return points, None
    with np.errstate(all="ignore"):
        weights = dataset.weights * np.float64(factors[0]) ** dataset.cell_dimension
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError(f"{dataset.path}: its cells have no finite, positive size; export the file again")
    return points, weights


def _units_of(located: list[Series]) -> str:
    return " and ".join(dict.fromkeys(str(series.unit) for series in located))


def _varies(series: Series) -> bool:
    return bool(np.any(series.values != series.values[:1]))


def _history(
    dataset: Dataset, group: list[Series], role: str, options: ExportOptions, notes: list[str], vector: bool = False
) -> tuple[Array | None, Array]:
    """The times, and the values in SI: (times, points), or (times, points, components) for a vector."""
    for series in group:
        values = dataset.numbers(series)
        if values.ndim != 1 + vector or values.shape != group[0].values.shape:
            sort = "a vector" if vector else "one number"
            raise InputError(f'{dataset.path}: "{series.header}" is not {sort} at each point; correct --{role}')
    times, group = history.by_heading(dataset, group, f"--{role}", options.time_unit, notes)
    given, si_unit = options.potential_unit, options.si_units[0]
    if role == "field":
        given, si_unit = options.field_unit, options.si_units[1]
    factors = [_factor(dataset, series, given, si_unit, f"--{role}-unit", notes) for series in group]
    return times, np.array([_in_si(dataset, *each) for each in zip(group, factors, strict=True)])


def _components(dataset: Dataset, series: Series, values: Array, axes: tuple[str, ...]) -> dict[str, Array]:
    """A vector array's components run along the file's x, y and z, whichever of those are in use."""
    present = "xyz"[: values.shape[2]]
    if values.shape[2] > 3 or not set(axes) & set(present) or not set(axes) <= set("xyz"):
        raise InputError(
            f'{dataset.path}: "{series.header}" has {values.shape[2]} components, which do not run along '
            f"{', '.join(axes)}; correct --field or --coordinates"
        )
    return {axis: values[..., present.index(axis)] for axis in axes if axis in tuple(present)}


def _step(path: Path, times: Array | None, time: float, notes: list[str]) -> int:
    if not math.isfinite(time):
        raise InputError(f"{path}: --time is {time}; give a finite time")
    if times is None:
        return 0
    step = int(np.argmin(np.abs(times - time)))
    if not math.isclose(times[step], time, rel_tol=1e-6):
        if len(times) > 1:
            raise InputError(
                f"{path}: --time {time:g} s is none of its {len(times)} times; the nearest is {times[step]:.9g} s"
            )
        notes.append(f"The time is {time:g} s, as --time says, and not the file's {times[0]:g}.")
    return step
