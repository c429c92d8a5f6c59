"""A drawing meshed as a user would: by Gmsh with one size of cell, and with whatever options chance gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.known import Data
from benchmarks.random_cases import Draw
from meshes.session import gmsh_model


@dataclass(frozen=True)
class Stroke:
    """One curve of the drawing: a line, an arc if it has a centre, or a spline through more than two points."""

    points: tuple[complex, ...]
    centre: complex | None = None


def lines(*points: complex) -> list[Stroke]:
    return [Stroke(pair) for pair in pairwise(points)]


def polygon(*points: complex) -> list[Stroke]:
    return lines(*points, points[0])


def arcs(centre: complex, radius: float, start: float = 0.0, quarters: int = 4) -> list[Stroke]:
    points = centre + radius * np.exp(1j * (start + np.pi / 2 * np.arange(quarters + 1)))
    return [Stroke(pair, centre) for pair in pairwise(points)]


@dataclass(frozen=True)
class Sketch:
    """Points are complex numbers, and the drawing is about 1 across."""

    surfaces: Sequence[tuple[str, Sequence[Sequence[Stroke]]]]
    """Each with its region's name: its outline, and then its holes."""
    curves: Mapping[str, Sequence[Stroke]]
    """One that bounds no surface is embedded in the first."""
    size: float
    """Of a cell."""
    finer: Mapping[str, float] = field(default_factory=dict)
    """The size along some of the curves."""


class _Pen:
    """Draws each point and curve once."""

    def __init__(self, kernel: Any, turn: complex, size: float) -> None:
        self.kernel, self.turn, self.size = kernel, turn, size
        self.points: dict[complex, int] = {}
        self.strokes: dict[tuple[int, ...], int] = {}

    def point(self, at: complex, size: float | None = None) -> int:
        key = complex(np.round(at, 12))
        if key not in self.points:
            turned = at * self.turn
            self.points[key] = self.kernel.addPoint(turned.real, turned.imag, 0, size or self.size)
        return self.points[key]

    def stroke(self, stroke: Stroke) -> int:
        points = tuple(self.point(at) for at in stroke.points)
        if points[::-1] in self.strokes:
            return -self.strokes[points[::-1]]
        if points not in self.strokes:
            if stroke.centre is not None:
                self.strokes[points] = self.kernel.addCircleArc(points[0], self.point(stroke.centre), points[1])
            else:
                self.strokes[points] = self.kernel.addSpline(points) if points[2:] else self.kernel.addLine(*points)
        return self.strokes[points]


def meshed(sketch: Sketch, draw: Draw, folder: Path, turn: complex = 1, cells: int | None = None) -> Data:
    """Write the mesh of the drawing, turned and with `draw.size` metres as its unit, and return a case's first keys.

    With `cells`, it has about that many triangles.
    """
    path, coarseness = folder / "drawing.msh", draw.log(0.5, 2)
    splines = any(stroke.points[2:] for strokes in sketch.curves.values() for stroke in strokes)
    with gmsh_model() as gmsh:
        kernel = gmsh.model.occ if splines or draw.chance(0.3) else gmsh.model.geo
        pen = _Pen(kernel, turn, sketch.size * coarseness)
        for name, size in sketch.finer.items():
            for at in (at for stroke in sketch.curves[name] for at in stroke.points):
                pen.point(at, size * coarseness)
        regions: dict[str, list[int]] = {}
        for name, loops in sketch.surfaces:
            closed = [kernel.addCurveLoop([pen.stroke(stroke) for stroke in loop]) for loop in loops]
            regions.setdefault(name, []).append(kernel.addPlaneSurface(closed))
        outlines = set(pen.strokes.values())
        curves = {name: [abs(pen.stroke(stroke)) for stroke in strokes] for name, strokes in sketch.curves.items()}
        kernel.synchronize()
        if embedded := sorted(set(pen.strokes.values()) - outlines):
            gmsh.model.mesh.embed(1, embedded, 2, regions[sketch.surfaces[0][0]][0])
        for dimension, groups in ((1, curves), (2, regions)):
            for name, entities in groups.items():
                gmsh.model.addPhysicalGroup(dimension, entities, name=name)
        options = {
            "RecombineAll": draw.chance(0.25) and not cells,
            "RecombinationAlgorithm": 0,  # leaves triangles among the quadrilaterals
            "ElementOrder": draw.rng.choice([1, 1, 2, 3]),
            "MshFileVersion": draw.rng.choice([2.2, 4.1]),
            "Binary": draw.chance(0.3),
            "ScalingFactor": draw.size,
        }
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", float(value))
        gmsh.model.mesh.generate(2)
        for _ in range(2 if cells else 0):
            count = sum(map(len, gmsh.model.mesh.getElements(2)[1]))
            factor = gmsh.option.getNumber("Mesh.MeshSizeFactor") * np.sqrt(count / (cells or count))
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
            gmsh.model.mesh.clear()
            gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    return {"kind": "mesh", "mesh": str(path), "length_unit": "m", "geometry": "planar"}
