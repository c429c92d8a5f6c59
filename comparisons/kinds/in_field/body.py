"""A floating conductor in a uniform field: a cylinder or a sphere (Haus and Melcher 1989, sections 5.8 and 5.9)."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

import fem
from analytic import uniform_field
from analytic.fields import EPSILON_0, Array
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer, Asymptotics, Quantity
from comparisons.cases.parameters import Length, Unit
from meshes import Box, Layout, Mesh, Resolution, build

ANGLES = np.radians([0, 45, 90, 135, 180])
"""From the direction of the applied field."""


class InField(Case):
    radius: Length
    applied_field: Annotated[float, Unit("V/m", 1e-12, 1e12, zero=False, negative=True)]

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(domain_order=2.0)

    def reported_quantities(self) -> Sequence[Quantity]:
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
