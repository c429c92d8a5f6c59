"""Potential and field at points, for the kinds that take `probes`."""

from collections.abc import Callable, Sequence

import numpy as np

from analytic.fields import Array, Fields
from comparisons.cases.interface import Quantity, Words
from comparisons.cases.parameters import Refusal
from comparisons.formatting import with_unit

Points = Sequence[tuple[float, float]]


def probe_quantities(
    probes: Points, words: Words, axes: Sequence[str], potential: float, field: float | None = None
) -> list[Quantity]:
    """`potential` and `field` are the floors; without the second, only the potential is reported."""
    if not probes:
        return []
    labels = [f"({with_unit(x, 'm')}, {with_unit(y, 'm')})" for x, y in probes]
    name, *components = words.components(axes)
    quantities = [Quantity(name, words.potential_unit, labels=labels, floor=potential, at_points=True)]
    return quantities + [
        Quantity(component, words.field_unit, "field", labels, "field", floor=field, at_points=True)
        for component in components
        if field is not None
    ]


def probe_values(
    probes: Points, words: Words, axes: Sequence[str], fields: Callable[[Array], Fields]
) -> tuple[dict[str, Array], bool]:
    """The values for `probe_quantities` in a static case, and whether they converged."""
    if not probes:
        return {}, True
    points = np.array(probes).T
    found = fields(points)
    rows = np.reshape([found.potential, *found.field], (3, -1))
    if axes[0] == "r":
        rows[1, points[0] == 0] = 0.0  # by symmetry
    return dict(zip(words.components(axes), rows, strict=True)), found.converged


def check_probes(probes: Points, fault: Callable[[float, float], str | None]) -> None:
    for k, probe in enumerate(probes):
        if reason := fault(*probe):
            raise Refusal(f"probes.{k}", f"{reason}; move or remove this probe")
