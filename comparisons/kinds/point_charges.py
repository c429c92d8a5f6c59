"""Point charges and charged discs on the axis of a layered stack (Rahman 2016; Petrin 2023), or sources of heat."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from types import ModuleType
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AliasChoices, Field

import fem
from analytic import forces, hankel, images, rahman
from analytic.fields import EPSILON_0, Array
from comparisons import limits
from comparisons.cases.interface import Answer, Assumed, Model, Quantity, Supplement, View, Words
from comparisons.cases.parameters import Position, Refusal, Table, Thickness, Unit, check_proportions
from comparisons.cases.probes import probe_quantities, probe_values
from comparisons.cases.scales import VANISHING
from comparisons.formatting import with_unit
from comparisons.kinds.layered import (
    ASSUMED_BY_MODELS,
    FRAME,
    LAYER_COUNT,
    THERMAL,
    Dielectric,
    HeatConductor,
    Layered,
    snap,
)
from fem.forces import force_above
from fem.refinement import Refined
from meshes import Box, Layout, Resolution

AXES = ("r", "z")
SOURCE_COUNT = Field(min_length=1, max_length=limits.CHARGES)


class Charge(Table):
    charge: Annotated[float, Unit("C", 1e-30, 1e6, zero=False, negative=True)]
    z: Position
    radius: Thickness = 0.0


class HeatSource(Table):
    power: Annotated[float, Unit("W", 1e-18, 1e12, zero=False, negative=True)]
    z: Position
    radius: Thickness = 0.0

    @property
    def charge(self) -> float:
        return EPSILON_0 * self.power


class _Sources(Layered):
    sources_key: ClassVar[str]

    @property
    def _sources(self) -> Sequence[Charge | HeatSource]:
        given: Sequence[Charge | HeatSource] = getattr(self, self.sources_key)
        return given

    def _check(self) -> None:
        super()._check()
        heights = self._heights
        lengths = {f"layers.{k}.thickness": layer.thickness for k, layer in enumerate(self.layers)}
        for k, source in enumerate(self._sources):
            key = f"{self.sources_key}.{k}"
            if snap(source.z, heights) in heights:
                raise Refusal(f"{key}.z", "lies on an interface, which belongs to neither layer; move it into one")
            if self.layers[int(np.searchsorted(heights, source.z))].grounded:
                raise Refusal(f"{key}.z", "lies in a grounded half-space; move it into another layer")
            if any(other.z == source.z for other in self._sources[:k]):
                raise Refusal(f"{key}.z", "is the height of an earlier source; give each its own")
            if self.sample_radius and source.radius >= self.sample_radius and 0 < source.z < heights[-1]:
                raise Refusal(f"{key}.radius", "reaches the sample's rim; give less than sample_radius")
            lengths |= {
                f"{key}.z (its distance from the nearest layer or source)": self._clearance(source),
                f"{key}.radius": source.radius,
            }
        check_proportions({**lengths, "sample_radius": self.sample_radius, "the highest source": self._extent})
        self._check_probes()

    def _probe_fault(self, r: float, z: float) -> str | None:
        if any(np.hypot(r - s.radius, z - s.z) <= 1e-9 * self._clearance(s) for s in self._sources):
            return "lies on a point source or the rim of a disc, where the field is infinite"
        return super()._probe_fault(r, z)

    def _positions(self) -> dict[str, float]:
        return super()._positions() | {f"{self.sources_key}.{k}.z": source.z for k, source in enumerate(self._sources)}

    def arrangement(self) -> object:
        return np.searchsorted(self._heights, [source.z for source in self._sources]).tolist()

    def _clearance(self, source: Charge | HeatSource) -> float:
        """The distance to the nearest interface, rim or other source."""
        others = [*self._heights, *(other.z for other in self._sources if other is not source)]
        rim = [self.sample_radius] if self.sample_radius and 0 < source.z < self._heights[-1] else []
        return float(min([np.abs(np.array(others) - source.z).min(), *rim]))

    @property
    def _extent(self) -> float:
        return max(max(abs(source.z), source.radius) for source in self._sources)

    def reported_quantities(self) -> Sequence[Quantity]:
        coulomb = 4 * np.pi * EPSILON_0 * max(layer.coefficient or 0 for layer in self.layers)
        r, z = np.reshape(self.probes, (-1, 2)).T
        near = [(abs(s.charge), np.hypot(r + s.radius, z - s.z).min(initial=np.inf)) for s in self._sources]
        potential, field = (VANISHING * max(q / (coulomb * distance**n) for q, distance in near) for n in (1, 2))
        if self._thermal:
            flux = field * min(layer.coefficient or np.inf for layer in self.layers)
            return probe_quantities(self.probes, self.words, AXES, potential, flux)
        floor = VANISHING * max(
            s.charge**2 / (coulomb * (2 * self._clearance(s) + s.radius) ** 2) for s in self._sources
        )
        return [
            Quantity(name, "N", "force", [f"z = {with_unit(z, 'm', 6)}" for z in heights], "force", floor=floor)
            for name, heights in (("charge_force", [s.z for s in self._sources]), ("interface_force", self._heights))
        ] + probe_quantities(self.probes, self.words, AXES, potential, field)

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        points = [source for source in self._sources if not source.radius]
        discs = {f"disc {k}": source for k, source in enumerate(self._sources) if source.radius}
        layout = Layout(
            [],
            {name: [Box(0, disc.radius, disc.z, disc.z)] for name, disc in discs.items()},
            corners=[(disc.radius, disc.z) for disc in discs.values()],
            foci=[(0.0, source.z, self._clearance(source) / 5) for source in points],
            extent=self._extent,
        )
        return replace(
            self._problem(assumed, resolution, layout),
            point_charges=[(source.z, source.charge) for source in points],
            surface_charge={name: disc.charge / (np.pi * disc.radius**2) for name, disc in discs.items()},
        )

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        values = probe_values(self._probes, self.words, AXES, partial(self.fem_fields, solution))[0]
        if self._thermal:
            return values
        # The force on each source or interface is that on all above the slab beneath it, less that above the next slab.
        heights = np.array([*(source.z for source in self._sources), *self._heights])
        margins = [0.0 if source.radius else 0.4 for source in self._sources] + [0.0] * len(self._heights)
        order = np.argsort(heights)
        above = [0.0]
        for low, high in pairwise(order):
            gap = heights[high] - heights[low]
            above.append(
                force_above(solution, heights[low] + margins[low] * gap, heights[high] - margins[high] * gap)[0]
            )
        force = np.empty(len(heights))
        force[order] = -np.diff([*above, 0.0])
        return {"charge_force": force[: len(self._sources)], "interface_force": force[len(self._sources) :], **values}

    def _answer(self, first: int, field_module: ModuleType, force_module: ModuleType) -> Answer:
        stack, shift = self._stack(first), self._heights[first]
        given = [
            hankel.Disc(s.charge, s.radius, s.z - shift)
            if s.radius
            else hankel.PointCharges(s.charge, 0.0, 0.0, s.z - shift)
            for s in self._sources
        ]
        fields = self._in_stack(first, lambda r, z: field_module.potential_and_field(stack, given, r, 0.0, z))
        values, converged = probe_values(self._probes, self.words, AXES, fields)
        if not self._thermal:
            on_charges, on_interfaces = (
                force_module.charge_forces(stack, given),
                force_module.interface_forces(stack, given),
            )
            values |= {"charge_force": on_charges.value[2], "interface_force": np.pad(on_interfaces.value, (first, 0))}
            converged &= on_charges.converged and on_interfaces.converged
        return Answer(values, fields, converged)

    def exact(self) -> Answer | None:
        return None if self.sample_radius else self._answer(0, hankel, forces)

    def kind_models(self) -> Sequence[Model]:
        if not self._fits_models or any(source.radius for source in self._sources):
            return []
        in_film = {bool(self._heights[-2] < source.z < self._heights[-1]) for source in self._sources}
        if len(in_film) > 1:
            return []
        name, module, description = (
            ("rahman", rahman, "Rahman (2016), Eqs. 3.49 to 3.51, without cut-offs")
            if in_film.pop()
            else ("petrin", images, "Petrin (2023), the image series of Eqs. 51, 53 and 54")
        )
        answer = cache(partial(self._answer, self._substrate, module, module))
        return [Model(name, description, answer, ASSUMED_BY_MODELS, converged=answer)]

    def view(self) -> View:
        heights, near = self._heights, min(self._sources, key=self._clearance)
        span = [*heights, *(source.z for source in self._sources)]
        size = max(float(np.ptp(span)), *(source.radius for source in self._sources))
        bottom = 0.0 if self.layers[0].grounded else min(span) - 0.6 * size
        top = heights[-1] if self.layers[-1].grounded else max(span) + 0.6 * size
        x, y = [0.0, 2.5 * size], [bottom, *heights, top]
        if (close := 3 * max(self._clearance(near), near.radius)) < size / 10:
            x, y = [*x, close], [*y, *np.clip([near.z - close, near.z + close], bottom, top)]
        singular = [(s.radius, s.z, self._clearance(s) / 4) for s in self._sources]
        if rim := self.sample_radius:
            x += [rim, 1.3 * rim] if rim < 20 * size else []
            singular += [(rim, z, min(np.diff(heights).min(), rim) / 4) for z in heights]
        marks = [(source.radius, source.z) for source in self._sources]
        return View(
            FRAME, x, y, AXES, singular, marks, cut=(0.6 * self._clearance(near), near.z + 0.6 * self._clearance(near))
        )

    def supplement(self, real: Refined, exact: Answer | None, *, charts: bool) -> Supplement:
        width = max(4 * np.abs(self._heights - s.z).min() + 1.5 * s.radius for s in self._sources)
        return self._force_density(real, exact, width) if charts else Supplement()


class PointCharges(_Sources):
    layers: Annotated[list[Dielectric], LAYER_COUNT]
    charges: Annotated[list[Charge], SOURCE_COUNT]

    sources_key: ClassVar[str] = "charges"


class HeatSources(_Sources):
    layers: Annotated[list[HeatConductor], LAYER_COUNT]
    sources: Annotated[list[HeatSource], SOURCE_COUNT, Field(validation_alias=AliasChoices("sources", "charges"))]

    sources_key: ClassVar[str] = "sources"
    words: ClassVar[Words] = THERMAL

    def _check(self) -> None:
        if not self.probes:
            raise Refusal("probes", "is missing; list the points [r, z] at which the temperature is wanted")
        super()._check()
