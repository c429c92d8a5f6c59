"""The ring of curved cells between a round body and the rectangle cut for it from the grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshes.grading import Feature, grid_lines
from meshes.layout import Box, Spheroid
from meshes.shapes import Array


@dataclass(frozen=True)
class Collar:
    body: Spheroid
    probes: Sequence[tuple[float, float]] = ()

    @property
    def fineness(self) -> float:
        """A factor on cell sizes, smaller when a probe lies in the collar."""
        box = self.box
        return 0.5 if any(x < box.right and box.bottom <= y <= box.top for x, y in self.probes) else 1.0

    @property
    def margin(self) -> float:
        return max(self.body.radius, self.body.lower_radius, self.body.upper_radius)

    @property
    def box(self) -> Box:
        body, margin = self.body, self.margin
        low, high = body.centre - body.lower_radius, body.centre + body.upper_radius
        bottom = body.floor if low - body.floor < 2 * margin else low - margin
        top = body.ceiling if body.ceiling - high < 2 * margin else high + margin
        return Box(0.0, body.radius + margin, bottom, top)

    def features(self) -> tuple[list[Feature], list[Feature]]:
        """Cell sizes along x and y. Across a gap g a tip of curvature radius ρ acts over a width √(2gρ)."""
        body, box = self.body, self.box
        slimmest = min(body.radius, body.lower_radius, body.upper_radius)
        along_x, along_y = [(body.radius, 0.8 * slimmest)], [(body.centre, 0.8 * slimmest)]
        for edge, axial in ((box.bottom, body.lower_radius), (box.top, body.upper_radius)):
            gap = abs(edge - body.centre) - axial
            width = 0.5 * min(np.sqrt(2 * gap * body.radius**2 / axial) + gap, 1.5 * body.radius)
            along_x.append((0.0, width))
            along_y.append((edge, max(width, 0.7 * gap)))
        return [(x, self.fineness * size) for x, size in along_x], [(y, self.fineness * size) for y, size in along_y]

    def rings(self, corners: Sequence[tuple[float, float, float]]) -> Array:
        """Fractions of the way from the body to the box, graded to the body's sharpest tip and to corners nearby."""
        body, box = self.body, self.box
        axials = (body.lower_radius, body.upper_radius)
        sharpest = min(min(body.radius**2 / c, c**2 / body.radius) for c in axials)
        features = [(0.0, 0.3 * sharpest / self.margin), (1.0, 0.5)]
        for x, y, size in corners:
            outside = np.hypot(max(x - box.right, 0), max(box.bottom - y, y - box.top, 0))
            spoke = np.hypot(*(np.array([x, y]) - self.surface(self.angle(np.array([x, y])))))
            features.append((1.0, max(size, outside) / spoke))
        lines = grid_lines([0.0, 1.0], features)
        steps = round((len(lines) - 1) / self.fineness)
        return np.interp(np.linspace(0, len(lines) - 1, steps + 1), np.arange(len(lines)), lines)

    def angle(self, points: Array) -> Array:
        """The polar angle of the surface point that shares a spheroidal coordinate with each point outside."""
        r, z = points[..., 0], points[..., 1] - self.body.centre
        a2, c2 = self.body.radius**2, np.where(z < 0, self.body.lower_radius, self.body.upper_radius) ** 2
        half = (r**2 + z**2 - a2 - c2) / 2
        shift = half + np.sqrt(np.maximum(half**2 + r**2 * c2 + z**2 * a2 - a2 * c2, 0))
        return np.asarray(np.arctan2(r / np.sqrt(a2 + shift), z / np.sqrt(c2 + shift)))

    def surface(self, angle: Array) -> Array:
        body = self.body
        axial = np.where(angle > np.pi / 2, body.lower_radius, body.upper_radius)
        r = body.radius * np.sin(np.minimum(angle, np.pi - angle))  # exactly 0 at both poles
        return np.stack([r, body.centre + axial * np.cos(angle)], axis=-1)

    def place(self, angle: Array, outer: Array, fraction: Array) -> Array:
        return np.asarray(outer + (1 - fraction[..., None]) * (self.surface(angle) - outer))
