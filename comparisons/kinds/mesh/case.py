"""A device on the user's own Gmsh mesh: materials and charge by region, conductors by curve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool, ValidationInfo, field_validator

import fem
from analytic.fields import EPSILON_0, Array
from comparisons import limits, units
from comparisons.cases.base import Accuracy, Case
from comparisons.cases.interface import Answer, Assumed, Quantity, Supplement, View
from comparisons.cases.parameters import (
    Conductivity,
    Permittivity,
    Probes,
    Refusal,
    Table,
    Times,
    Unit,
    Voltage,
    Waveform,
    Word,
    check_waveform,
)
from comparisons.cases.probes import check_probes, probe_quantities
from comparisons.cases.scales import BALANCED
from comparisons.formatting import listing, with_unit
from comparisons.kinds.mesh import groups
from fem.elements import HIGHEST_ORDER
from fem.problem import STEP
from fem.refinement import Refined
from meshes import Mesh, Resolution
from meshes.locate import Locator
from meshes.refine import halve

MOST_CONDUCTORS = 100
MOST_HALVINGS = 2


class Region(Table):
    permittivity: Permittivity
    conductivity: Conductivity = 0.0
    charge_density: Annotated[float, Unit("C/m^3", 1e-30, 1e12, negative=True)] = 0.0


class Surface(Table):
    charge_density: Annotated[float, Unit("C/m^2", 1e-30, 1e6, negative=True)]


class Conductor(Table):
    voltage: Voltage | None = None
    floating: StrictBool = False
    charge: float | str | None = None
    """In C, or in a planar case C/m."""


class UserMesh(Case):
    mesh: str
    geometry: Annotated[Literal["planar", "axisymmetric"], Word]
    length_unit: str
    regions: Annotated[dict[str, Region], Field(min_length=1)]
    conductors: Annotated[dict[str, Conductor], Field(min_length=1, max_length=MOST_CONDUCTORS)]
    surfaces: dict[str, Surface] = {}  # noqa: RUF012 (pydantic copies it)
    times: Times | None = None
    waveform: Waveform | None = None
    probes: Probes = []  # noqa: RUF012
    accuracy: Accuracy = 1e-3

    @field_validator("mesh")
    @classmethod
    def _beside_the_case(cls, name: str, info: ValidationInfo) -> str:
        return str(Path((info.context or {}).get("folder", "."), name).absolute())

    @field_validator("length_unit")
    @classmethod
    def _a_length(cls, unit: str) -> str:
        units.factor(unit, "m")
        return unit

    def _check(self) -> None:
        if self.waveform and not self.times:
            raise Refusal("waveform", "needs times; add them, or remove it")
        check_waveform(self.waveform or [])
        if len(self.times or [0]) * (len(self.probes) + len(self.conductors)) > limits.VALUES:
            raise Refusal("times", f"with these probes and conductors make over {limits.VALUES:,} values; give fewer")
        for name, conductor in self.conductors.items():
            if (conductor.voltage is None) != self._floats(conductor):
                raise Refusal(f"conductors.{name}", "give either a voltage, or floating = true with its charge if any")
        mesh = self._mesh
        groups.check_conductors(
            mesh, {name: self._floats(c) for name, c in self.conductors.items()}, self._axisymmetric
        )
        locate = Locator(mesh) if self.probes else None
        check_probes(
            self.probes,
            lambda x, y: (
                "lies outside the mesh (a bare number is in metres)"
                if locate and locate(np.array([[x, y]]))[0][0] < 0
                else None
            ),
        )

    @staticmethod
    def _floats(conductor: Conductor) -> bool:
        return conductor.floating or conductor.charge is not None

    @property
    def _axisymmetric(self) -> bool:
        return self.geometry == "axisymmetric"

    @property
    def _axes(self) -> tuple[str, str]:
        return ("r", "z") if self._axisymmetric else ("x", "y")

    def _unit(self, symbol: str) -> str:
        return symbol if self._axisymmetric else f"{symbol}/m"

    @property
    def _charges(self) -> dict[str, float]:
        charges = {}
        for name, conductor in self.conductors.items():
            if self._floats(conductor):
                try:
                    charges[name] = Unit(self._unit("C"), 1e-30, 1e6, negative=True).parse(conductor.charge or 0.0)
                except ValueError as error:
                    raise Refusal(f"conductors.{name}.charge", str(error)) from None
        return charges

    @cached_property
    def _mesh(self) -> Mesh:
        mesh = groups.read(Path(self.mesh), units.factor(self.length_unit, "m"))
        mesh = groups.named(mesh, self.regions, self.conductors, self.surfaces)
        return groups.about_axis(mesh) if self._axisymmetric else mesh

    def inputs(self) -> Mapping[str, Path]:
        return {"mesh": Path(self.mesh)}

    @property
    def moments(self) -> Sequence[float] | None:
        return self.times

    def resolutions(self) -> Iterator[Resolution]:
        """Rising orders on the mesh as given; if that is not enough, again with its cells halved."""
        orders = (1, 2, 3, 4) if HIGHEST_ORDER[self._mesh.shape] == 4 else (1, 2, 3, 4, 6, 8)
        for halvings in range(MOST_HALVINGS + 1):
            for order in orders[bool(halvings) :]:
                yield Resolution(order, 1.0, 1.0, halvings, time_tolerance=max(self.accuracy * 1e-4, 1e-11))

    def reported_quantities(self) -> Sequence[Quantity]:
        return self._quantities

    @cached_property
    def _quantities(self) -> Sequence[Quantity]:
        size = float(np.ptp(self._mesh.points, axis=0).max())
        capacitance = (
            EPSILON_0
            * min(region.permittivity for region in self.regions.values())
            * (size if self._axisymmetric else 1)
        )
        voltages = [conductor.voltage for conductor in self.conductors.values() if conductor.voltage is not None]
        voltage = float(np.ptp(voltages)) + sum(map(abs, self._charges.values())) / capacitance
        densities = [r.charge_density * size for r in self.regions.values()] + [
            s.charge_density for s in self.surfaces.values()
        ]
        voltage = voltage + BALANCED * max(map(abs, densities)) * size / EPSILON_0 or max(map(abs, voltages))
        names, force = list(self.conductors), BALANCED * capacitance * voltage**2 / size
        varying = [
            Quantity("charge", self._unit("C"), labels=names, floor=BALANCED * capacitance * voltage),
            *(
                Quantity(f"force_{axis}", self._unit("N"), "force", names, "force", floor=force, may_be_undefined=True)
                for axis in self._axes[self._axisymmetric :]
            ),
            *(
                [Quantity("conductor_potential", "V", labels=list(self._charges), floor=BALANCED * voltage)]
                if self._charges
                else []
            ),
            *probe_quantities(self.probes, self.words, self._axes, BALANCED * voltage, BALANCED * voltage / size),
        ]
        if self.times:
            times = [with_unit(time, "s", 6) for time in self.times]
            varying = [
                replace(
                    q,
                    history=True,
                    labels=[f"{label} at {time}" for time in times for label in q.labels],
                )
                for q in varying
            ]
        labels = [f"{first}, {second}" for first in names for second in names]
        return [Quantity("capacitance_matrix", self._unit("F"), labels=labels, floor=1e-6 * capacitance), *varying]

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        mesh = self._mesh
        for _ in range(resolution.halvings):
            mesh = halve(mesh)
        return fem.Problem(
            mesh,
            {name: region.permittivity for name, region in self.regions.items()},
            self._axisymmetric,
            fixed={name: c.voltage for name, c in self.conductors.items() if c.voltage is not None},
            floating=self._charges,
            volume_charge={
                name: region.charge_density for name, region in self.regions.items() if region.charge_density
            },
            surface_charge={name: surface.charge_density for name, surface in self.surfaces.items()},
            conductivity={name: region.conductivity for name, region in self.regions.items()},
            times=self.times,
            waveform=self.waveform or STEP,
        )

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        """A transient's values have a row for each time."""
        forces = np.stack([fem.conductor_force(solution, name) for name in self.conductors], axis=-1)
        values = {
            "charge": np.transpose([solution.charge(name) for name in self.conductors]),
            **{f"force_{axis}": force for axis, force in zip(self._axes, forces, strict=True)},
        }
        if self._charges:
            values["conductor_potential"] = np.transpose([solution.potential_of(name) for name in self._charges])
        if self.probes:
            potential, field = solution.evaluate(np.array(self.probes).T)
            values |= dict(zip(self.words.components(self._axes), (potential, *field), strict=True))
        values = values if self.times else {name: rows[0] for name, rows in values.items()}
        return {"capacitance_matrix": solution.capacitance_matrix(list(self.conductors)), **values}

    def supplement(self, real: Refined, exact: Answer | None, *, charts: bool) -> Supplement:
        values = real.values
        missing = [
            f"{name} on {conductor}"
            for name in values
            for k, conductor in enumerate(self.conductors)
            if name.startswith("force") and np.isnan(values[name][..., k]).any()
        ]
        why = "an interface or a wall ends on its sharp edge, where their forces cannot be told apart"
        return Supplement(
            notes=[f"There is no {listing(missing)}: {why}."] if missing else [],
            not_covered=("the mesh's own error in shape", "the effect of where the mesh ends"),
        )

    def view(self) -> View:
        mesh = self._mesh
        points = np.concatenate([mesh.points, mesh.nodes.reshape(-1, 2)])
        low, high = points.min(axis=0), points.max(axis=0)
        limits = [[low[0], high[0]], [low[1], high[1]]]
        for cells in mesh.regions.values():  # a thin, level layer is drawn wider
            for along, values in zip(limits, mesh.points[mesh.cells[cells]].reshape(-1, 2).T, strict=True):
                if np.ptp(values) < (along[1] - along[0]) / 50 and len(along) < 10:
                    along += [values.min(), values.max()]
        return View("The coordinates are the mesh's own.", limits[0], limits[1], self._axes, samples=(160, 160))
