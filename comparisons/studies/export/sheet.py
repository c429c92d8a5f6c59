"""A problem with conditions that any solver has, and the groups that name its parts."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from analytic.fields import EPSILON_0, Array
from comparisons.formatting import number
from comparisons.results.export import Condition, Material, Profile
from comparisons.studies.check.cutting import applied_potential
from fem import Problem, Solution
from fem import problem as fem_problem
from meshes import FAR, Mesh

DIED_AWAY = 0.02
"""A far boundary is grounded if the potential there is under this share of its peak."""


def distant(problem: Problem) -> set[str]:
    """The boundaries that stand for infinity."""
    return {problem.open_boundary or FAR, problem.far or FAR} & problem.mesh.boundaries.keys()


def twins(mesh: Mesh) -> Array:
    """`mesh.periodic`, with the first side of every pair at the same end of the device."""
    shifts = np.diff(mesh.points[mesh.periodic[:, :, 0]], axis=1)[:, 0]
    backwards = (shifts * shifts[:1]).sum(axis=1) < 0
    return np.where(backwards[:, None, None], mesh.periodic[:, ::-1], mesh.periodic)


def plain(solution: Solution, unbounded: Callable[[], Solution]) -> Problem:
    """Open space ends in a wall: grounded where the potential dies away in three dimensions, and else insulating.

    An applied field is read from the `unbounded` solution, which reaches far whatever the user asks for.
    """
    problem = solution.problem
    fixed, floating, charges = dict(problem.fixed), dict(problem.floating), dict(problem.surface_charge)
    potential = np.abs(solution.evaluate(problem.mesh.points.T)[0])
    for name in distant(problem) - fixed.keys():
        there = potential[:, problem.mesh.boundaries[name]]
        dies_away = not fixed or np.nanmax(there) <= DIED_AWAY * np.nanmax(potential)
        if charges.pop(name, None) is not None:  # the charge stood for an applied field
            fixed[name] = applied_potential(unbounded())
        elif floating.pop(name, None) is None and problem.axisymmetric and dies_away:
            fixed[name] = 0.0
    return replace(problem, fixed=fixed, floating=floating, surface_charge=charges, open_boundary=None, far=None)


@dataclass
class Sheet:
    """The physical groups of one mesh. Their tags count from 1: cells first, then sides and points."""

    materials: list[Material] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    side_tags: Array = field(default_factory=lambda: np.zeros(0, int))
    """For each of the mesh's `all_sides`, or 0."""
    vertices: dict[int, int] = field(default_factory=dict)
    """The vertex of each point's tag."""
    tables: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    """The points and values of each profile that is no simple formula, by the name of its file."""

    @property
    def names(self) -> dict[int, str]:
        return {each.tag: each.group for each in self.materials} | {each.tag: each.group for each in self.conditions}

    def named(self, name: str) -> tuple[str, int]:
        """A new group's name, in letters that every solver reads and that no script could mistake, and its tag."""
        names = self.names
        group = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100]
        return f"{group}_{len(names) + 1}" if group in names.values() else group, len(names) + 1


def sheet_of(problem: Problem, far: set[str], axes: tuple[str, ...], thermal: bool) -> Sheet:
    """In a thermal case our solver takes a power P for a charge ε0 P."""
    mesh, sheet, per_charge = problem.mesh, Sheet(), 1 / EPSILON_0 if thermal else 1.0
    for name, cells in mesh.regions.items():
        group, tag = sheet.named(name)
        density = problem.volume_charge.get(name)
        points = mesh.points[np.unique(mesh.cells[cells])]
        material = Material(
            group=group,
            tag=tag,
            permittivity=problem.permittivity[name],
            conductivity=problem.conductivity.get(name) or None,
            loss_tangent=problem.loss_tangent.get(name) or None,
            charge_density=_profile(sheet, group, density, points, axes, per_charge) if density else None,
        )
        sheet.materials.append(material)

    sheet.side_tags = np.zeros(len(mesh.all_sides), int)

    def add(name: str, sort: str, sides: Array, value: fem_problem.Profile | None = None, factor: float = 1.0) -> None:
        if (sides := sides & (sheet.side_tags == 0)).any():
            group, tag = sheet.named(name)
            points = mesh.points[np.unique(mesh.all_sides[sides])]
            shown = None if value is None else _profile(sheet, group, value, points, axes, factor)
            keys = {"group": group, "tag": tag, "sort": sort, "value": shown, "stands_for_infinity": name in far}
            sheet.conditions.append(Condition.model_validate(keys))
            sheet.side_tags[sides] = tag

    given: list[tuple[str, Mapping[str, fem_problem.Profile], float]] = [
        ("fixed", problem.fixed, 1.0),
        ("floating", problem.floating, per_charge),
        ("charged", problem.surface_charge, per_charge),
    ]
    for sort, values, factor in given:
        for name, value in values.items():
            add(name, sort, mesh.among([name]), value, factor)
    if len(mesh.periodic):
        for name, sides in zip(("periodic_first", "periodic_second"), twins(mesh).swapaxes(0, 1), strict=True):
            add(name, "periodic", np.isin(mesh.side_keys(mesh.all_sides), mesh.side_keys(sides)))
    outer, ends = mesh.side_owners[:, 0] == mesh.side_owners[:, 1], mesh.points[mesh.all_sides]
    if problem.axisymmetric:
        add("axis", "axis", outer & (np.abs(ends[..., 0]) <= 1e-12 * np.abs(ends[..., 1])).all(axis=1))
    for name in sorted(far):
        add(name, "insulating", mesh.among([name]))
    add("insulating", "insulating", outer)
    for k, (height, charge) in enumerate(problem.point_charges):
        group, tag = sheet.named(f"source_{k}")
        sheet.conditions.append(Condition(group=group, tag=tag, sort="point", value=per_charge * charge))
        sheet.vertices[tag] = int(np.hypot(*(mesh.points - [0, height]).T).argmin())
    return sheet


def _profile(
    sheet: Sheet, group: str, profile: fem_problem.Profile, points: Array, axes: tuple[str, ...], factor: float
) -> Profile:
    if not callable(profile):
        return factor * profile
    values = factor * fem_problem.sample(profile, points)
    terms = np.column_stack([np.ones(len(points)), points / np.abs(points).max()])
    fitted, peak = np.linalg.lstsq(terms, values)[0], np.abs(values).max()
    if len(points) > terms.shape[1] and np.abs(terms @ fitted - values).max() <= 1e-10 * peak:
        written = partial(number, digits=7)
        slopes = [
            f"{written(slope / np.abs(points).max())} * {axis}" for slope, axis in zip(fitted[1:], axes, strict=True)
        ]
        kept = [
            text for text, size in zip([written(fitted[0]), *slopes], fitted, strict=True) if abs(size) > 1e-9 * peak
        ]
        return " + ".join(kept).replace("+ -", "- ") or 0.0
    sheet.tables[f"values-on-{group}.csv"] = points, values
    return f"values-on-{group}.csv"
