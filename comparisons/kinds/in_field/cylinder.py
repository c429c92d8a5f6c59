"""A floating cylinder in a uniform field (Haus and Melcher 1989, section 5.8)."""

from collections.abc import Mapping

import numpy as np

import fem
from analytic import uniform_field
from analytic.fields import Array, Fields
from comparisons.cases.interface import Answer, Assumed, View
from comparisons.kinds.in_field.body import ANGLES, InField
from meshes import Resolution


class Cylinder(InField):
    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        applied = {"outside": lambda x, y: -self.applied_field * x}
        return fem.Problem(self._half_plane(0.0, resolution), {"air": 1.0}, fixed=applied, floating={"conductor": 0.0})

    def _into_mesh(self, points: Array) -> Array:
        return np.array([points[0], np.abs(points[1])])

    def fem_fields(self, solution: fem.Solution, points: Array) -> Fields:
        potential, field = solution.evaluate(self._into_mesh(points))
        field[1] *= np.where(points[1] < 0, -1, 1)
        return Fields(potential, field)

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        return {"surface_charge": self._surface_charge(solution, np.array([np.cos(ANGLES), np.sin(ANGLES)]))}

    def exact(self) -> Answer:
        return self._answer(uniform_field.Cylinder(self.radius, self.applied_field))

    def view(self) -> View:
        frame = "The origin is on the cylinder's axis, and the applied field is along x. The half y > 0 is shown."
        return View(
            frame,
            [-3 * self.radius, 3 * self.radius],
            [0, 3 * self.radius],
            cut=(1.2 * self.radius, 1.2 * self.radius),
            into_mesh=self._into_mesh,
        )
