"""A floating conductor in a uniform field: a cylinder or a sphere (Haus and Melcher 1989, sections 5.8 and 5.9)."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

import fem
from analytic import uniform_field
from analytic.fields import EPSILON_0, Array, Fields
from comparisons.cases.base import Assumed, Case
from comparisons.cases.interface import Answer, Quantity, View
from comparisons.cases.parameters import Charge, Length, Unit
from fem.forces import weighted_force
from meshes import Box, Layout, Mesh, Resolution, build

ANGLES = np.radians([0, 45, 90, 135, 180])
"""From the direction of the applied field."""


class _InField(Case):
    radius: Length
    applied_field: Annotated[float, Unit("V/m", 1e-12, 1e12, zero=False, negative=True)]

    @property
    def domain_order(self) -> float:
        return 2.0

    def quantities(self) -> Sequence[Quantity]:
        labels = [f"{angle:.0f}°" for angle in np.degrees(ANGLES)]
        return [Quantity("surface_charge", "C/m^2", "field", labels, at_points=True)]

    def _half_plane(self, start: float, resolution: Resolution) -> Mesh:
        inner, outer = np.log([self.radius, self.radius * resolution.reach])
        edges = {"conductor": [Box(inner, inner)], "outside": [Box(outer, outer)]}
        layout = Layout(
            [("air", Box(inner, outer, start, start + np.pi))],
            edges,
            foci=[(inner, start, 0.3)],
            largest=(0.8, 0.4),
            polar=True,
        )
        return build(layout, resolution)

    def _surface_charge(self, solution: fem.Solution, normals: Array) -> Array:
        return np.asarray(EPSILON_0 * (solution.evaluate(self.radius * normals)[1][:, 0] * normals).sum(axis=0))

    def _answer(self, body: uniform_field.Cylinder | uniform_field.Sphere, **values: float) -> Answer:
        charge = uniform_field.surface_charge(body, ANGLES)
        return Answer(
            {"surface_charge": charge, **values}, lambda p, _: uniform_field.potential_and_field(body, p[0], p[1])
        )


class Cylinder(_InField):
    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        applied = {"outside": lambda x, y: -self.applied_field * x}
        return fem.Problem(self._half_plane(0.0, resolution), {"air": 1.0}, fixed=applied, floating={"conductor": 0.0})

    def into_mesh(self, points: Array) -> Array:
        return np.array([points[0], np.abs(points[1])])

    def fem_fields(self, solution: fem.Solution, points: Array) -> Fields:
        potential, field = solution.evaluate(self.into_mesh(points))
        field[1] *= np.where(points[1] < 0, -1, 1)
        return Fields(potential, field)

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        return {"surface_charge": self._surface_charge(solution, np.array([np.cos(ANGLES), np.sin(ANGLES)]))}

    def exact(self) -> Answer:
        return self._answer(uniform_field.Cylinder(self.radius, self.applied_field))

    def view(self) -> View:
        frame = "The origin is on the cylinder's axis, and the applied field is along x. The half y > 0 is shown."
        return View(
            frame, [-3 * self.radius, 3 * self.radius], [0, 3 * self.radius], cut=(1.2 * self.radius, 1.2 * self.radius)
        )


class Sphere(_InField):
    charge: Charge = 0.0

    def quantities(self) -> Sequence[Quantity]:
        voltage = abs(self.applied_field) * self.radius
        return [
            *super().quantities(),
            Quantity("conductor_potential", "V", floor=voltage),
            Quantity("force", "N", "force", floor=EPSILON_0 * voltage**2),
        ]

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        """Only the sphere's own potential falls as 1/distance; the applied one enters as a charge on the boundary."""
        applied = {"outside": lambda r, z: -2 * EPSILON_0 * self.applied_field * z / np.hypot(r, z)}
        mesh = self._half_plane(-np.pi / 2, resolution)
        return fem.Problem(
            mesh,
            {"air": 1.0},
            True,
            floating={"conductor": self.charge},
            surface_charge=applied,
            open_boundary="outside",
        )

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array]:
        distance = np.hypot(*solution.space.mesh.points.T) / self.radius
        return {
            "surface_charge": self._surface_charge(solution, np.array([np.sin(ANGLES), np.cos(ANGLES)])),
            "conductor_potential": solution.potential_of("conductor")[0],
            "force": weighted_force(solution, np.clip(2.25 - distance, 0, 1))[0],
        }

    def exact(self) -> Answer:
        potential = self.charge / (4 * np.pi * EPSILON_0 * self.radius)
        body = uniform_field.Sphere(self.radius, self.applied_field, self.charge)
        return self._answer(body, conductor_potential=potential, force=self.charge * self.applied_field)

    def view(self) -> View:
        frame = "The origin is the sphere's centre, and the applied field is along z."
        reach = 3 * self.radius
        return View(frame, [0, reach], [-reach, reach], ("r", "z"), cut=(1.2 * self.radius, 1.2 * self.radius))
