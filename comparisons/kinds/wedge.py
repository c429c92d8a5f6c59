"""A wedge between two arcs and two faces, each at its own potential (Haus and Melcher 1989, section 5.8)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated

import numpy as np

import fem
from analytic import wedge
from analytic.fields import Array, Fields
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer, Assumed, Asymptotics, Quantity, View
from comparisons.cases.parameters import Length, Probes, Refusal, Table, Thickness, Unit, Voltage, check_proportions
from comparisons.cases.probes import check_probes, probe_quantities, probe_values
from comparisons.cases.scales import VANISHING
from meshes import Box, Layout, Resolution, build

AXES = ("x", "y")


class Walls(Table):
    outer: Voltage = 0.0
    inner: Voltage = 0.0
    start: Voltage = 0.0
    end: Voltage = 0.0


class Wedge(Case):
    outer_radius: Length
    inner_radius: Thickness = 0.0
    angle: Annotated[float, Unit("rad", 0.01, 2 * np.pi * (1 + 1e-12), zero=False)]
    walls: Walls = Walls(outer=1.0)
    probes: Probes = []  # noqa: RUF012 (pydantic copies it)

    def _check(self) -> None:
        if self.inner_radius > 0.999 * self.outer_radius:
            raise Refusal("inner_radius", "leaves no room; give less than 0.999 of outer_radius")
        check_proportions({"outer_radius": self.outer_radius, "inner_radius": self.inner_radius})
        if len(set(self._walls.values())) == 1:
            raise Refusal("walls", "all have one potential, so there is no field; give one wall another")

        def fault(x: float, y: float) -> str | None:
            inside = (
                self.inner_radius < np.hypot(x, y) < self.outer_radius
                and 0 < np.arctan2(y, x) % (2 * np.pi) < self.angle
            )
            return None if inside else "is not strictly inside the wedge"

        check_probes(self.probes, fault)

    @property
    def _walls(self) -> dict[str, float]:
        return self.walls.model_dump(exclude=None if self.inner_radius else {"inner"})

    @property
    def _probes(self) -> Sequence[tuple[float, float]]:
        """By default, three points spread over the wedge."""
        fractions = np.array([0.25, 0.5, 0.75])
        radii = self.inner_radius + fractions * (self.outer_radius - self.inner_radius)
        return self.probes or [
            (r * np.cos(a), r * np.sin(a)) for r, a in zip(radii, fractions * self.angle, strict=True)
        ]

    def asymptotics(self) -> Asymptotics:
        # an arc of radius r disturbs the field by r^(2π/angle)
        return Asymptotics(domain_order=None if self.inner_radius else 3.0)

    def reported_quantities(self) -> Sequence[Quantity]:
        span = VANISHING * float(np.ptp(list(self._walls.values())))
        return probe_quantities(self._probes, self.words, AXES, span, span / self.outer_radius)

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        """In (ln r, angle) it is a slot. An apex is cut off by an insulating arc that shrinks with the reach."""
        probes = [(np.log(np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi)) for x, y in self._probes]
        outer = np.log(self.outer_radius)
        apex = min(u for u, _ in [*probes, (outer - 5, 0)]) - 1.5 * np.log(resolution.reach) * self.angle / np.pi
        inner = np.log(self.inner_radius) if self.inner_radius else apex
        walls = {
            "outer": Box(outer, outer),
            "inner": Box(inner, inner),
            "start": Box(bottom=0, top=0),
            "end": Box(bottom=self.angle, top=self.angle),
        }
        layout = Layout(
            [("inside", Box(inner, outer, 0, self.angle))],
            {name: [walls[name]] for name in self._walls},
            [(u, a) for u in ([inner, outer] if self.inner_radius else [outer]) for a in (0.0, self.angle)],
            probes=probes,
            largest=(0.8, 0.5),
            polar=True,
        )
        return fem.Problem(build(layout, resolution), {"inside": 1.0}, fixed=self._walls)

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        return probe_values(self._probes, self.words, AXES, partial(self.fem_fields, solution))[0]

    def exact(self) -> Answer:
        def fields(points: Array, times: Array | None = None) -> Fields:
            return wedge.potential_and_field(
                self.outer_radius, self.inner_radius, min(self.angle, 2 * np.pi), *points, **self._walls
            )

        values, converged = probe_values(self._probes, self.words, AXES, fields)
        return Answer(values, fields, converged)

    def view(self) -> View:
        radii, ends = (self.inner_radius, self.outer_radius), (0.0, self.angle)
        outline = np.outer(radii, np.exp(1j * np.linspace(*ends, 200)))
        size = min(self.outer_radius - self.inner_radius, self.angle * self.outer_radius) / 10
        frame = (
            "The origin is the apex, and the face called start lies along +x. Where unlike walls meet, the "
            "energy is infinite, so potentials and fields are compared."
        )
        singular = [(r * np.cos(a), r * np.sin(a), size) for r in radii for a in ends]
        return View(
            frame,
            [outline.real.min(), outline.real.max()],
            [outline.imag.min(), outline.imag.max()],
            singular=singular,
            cut=self._probes[0],
        )
