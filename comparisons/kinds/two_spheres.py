"""The capacitance matrix (Haus and Melcher 1989, section 5.1) of two spheres."""

from collections.abc import Mapping, Sequence

import fem
from analytic import spheres
from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer, Assumed, Asymptotics, Quantity, View
from comparisons.cases.parameters import Length, Refusal, Voltage, check_proportions
from meshes import FAR, Box, Layout, Resolution, Spheroid, build


class TwoSpheres(Case):
    radii: tuple[Length, Length]
    distance: Length
    voltages: tuple[Voltage, Voltage] = (1.0, 0.0)

    def _check(self) -> None:
        if self._gap <= 0:
            raise Refusal("distance", "the spheres touch or overlap; give more than the sum of the radii")
        check_proportions({"radii.0": self.radii[0], "radii.1": self.radii[1], "distance (the gap)": self._gap}, 1e6)
        if not any(self.voltages):
            raise Refusal("voltages", "are both zero, so there is no field; give one another value")

    @property
    def _gap(self) -> float:
        return self.distance - sum(self.radii)

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(domain_order=2.0)

    def reported_quantities(self) -> Sequence[Quantity]:
        return [Quantity("capacitance_matrix", "F", labels=["1, 1", "1, 2", "2, 1", "2, 2"], rows=["1", "2"])]

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        first, second = self.radii
        between = first + self._gap / 2
        bodies = [
            Spheroid("first", 0.0, first, first, first, ceiling=between),
            Spheroid("second", self.distance, second, second, second, floor=between),
        ]
        mesh = build(Layout([("air", Box(0))], bodies=bodies, extent=self.distance + first + second), resolution)
        voltages = dict(zip(("first", "second"), self.voltages, strict=True))
        return fem.Problem(mesh, {"air": 1.0}, axisymmetric=True, fixed=voltages, open_boundary=FAR)

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        return {"capacitance_matrix": solution.capacitance_matrix(["first", "second"])}

    def exact(self) -> Answer:
        series = spheres.capacitance_matrix(self.radii, self.distance)
        return Answer(
            {"capacitance_matrix": series.value},
            lambda points, _: spheres.potential_and_field(self.radii, self.distance, self.voltages, *points),
            series.converged,
        )

    def view(self) -> View:
        low, high = -2 * self.radii[0], self.distance + 2 * self.radii[1]
        frame = "The centres are at z = 0 and z = distance, and r is the distance from the axis."
        return View(frame, [0, 0.6 * (high - low)], [low, high], ("r", "z"), cut=(0.0, self.radii[0] + self._gap / 2))
