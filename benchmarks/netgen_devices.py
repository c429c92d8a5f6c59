"""Two devices in NGSolve, from their geometry: Netgen's own triangles, with its hp refinement at the corners."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from scipy.constants import c, epsilon_0

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0

WEDGE = 0.15
"""The slope at which a film is widened for meshing."""


@dataclass(frozen=True)
class Setting:
    order: int
    layers: int
    """Of hp refinement."""
    factor: float
    """By which each layer shrinks."""
    grading: float
    """How fast Netgen lets the cells grow."""
    reach: float
    """The distance to the far boundary, in the device's unit."""


def _potential(mesh: Any, space: Any, coefficient: Any, live: str) -> tuple[Any, float]:
    """With 1 V on `live`, and twice its energy."""
    trial, test = space.TnT()
    form = ng.BilinearForm(coefficient * ng.grad(trial) * ng.grad(test) * ng.dx, symmetric=True, condense=True)
    form.Assemble()
    u = ng.GridFunction(space)
    u.vec.FV().NumPy()[: mesh.nv] = np.array(space.GetDofs(mesh.Boundaries(live)))[: mesh.nv]
    u.vec.data -= form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky") @ form.mat * u.vec
    energy = float(ng.InnerProduct(form.mat * u.vec, u.vec))
    u.vec.data += form.harmonic_extension * u.vec
    return u, energy


def _chain(geometry: Any, points: Sequence[int], name: str, left: int, right: int) -> None:
    for start, end in pairwise(points):
        geometry.Append(["line", start, end], bc=name, leftdomain=left, rightdomain=right)


def coplanar(setting: Setting) -> list[float]:
    """The impedance of a strip 1 mm wide and 35 µm thick, 150 µm from its grounds, on 1.6 mm of permittivity 4.4.

    The board and the grounds' thickness end at 50 mm, since Netgen fails on longer slivers.
    """
    half, ground, metal, board, end, far = 0.5, 0.65, 0.035, 1.6, 50.0, setting.reach
    geometry = SplineGeometry()
    air, substrate, below = 1, 2, 3
    geometry.SetMaterial(substrate, "board")
    crossings = []
    for sign in (1, -1):  # the mirror image has its domains on the other hand
        foot, head, ground_foot, ground_head = (
            geometry.AppendPoint(sign * x, y, hpref=1, maxh=0.15) for x in (half, ground) for y in (0, metal)
        )
        upper, lower, under = (geometry.AppendPoint(sign * end, y) for y in (metal, 0, -board))
        north, east, south = (geometry.AppendPoint(sign * far, y) for y in (far, 0, -far))
        for points, name, *hands in (
            ([head, foot], "signal", air, 0),
            ([foot, ground_foot], "interface", air, substrate),
            ([ground_foot, ground_head, upper, lower], "ground", air, 0),
            ([lower, ground_foot], "ground", substrate, 0),
            ([under, lower], "interface", substrate, below),
            ([lower, east], "ground", air, below),
            ([east, north], "ground", air, 0),
            ([south, east], "ground", below, 0),
        ):
            _chain(geometry, points, name, *hands[::sign])
        crossings.append((foot, head, north, south, under))
    low, high, top, bottom, back = zip(*crossings, strict=True)
    _chain(geometry, low, "signal", substrate, 0)
    _chain(geometry, high, "signal", 0, air)
    _chain(geometry, top, "ground", air, 0)
    _chain(geometry, bottom, "ground", 0, below)
    _chain(geometry, back, "interface", below, substrate)
    mesh = ng.Mesh(geometry.GenerateMesh(grading=setting.grading))
    mesh.RefineHP(setting.layers, setting.factor)
    space = ng.H1(mesh, order=setting.order, dirichlet="signal|ground")
    filled, empty = (_potential(mesh, space, er, "signal")[1] for er in (mesh.MaterialCF({"board": 4.4}, 1), 1))
    return [1 / (c * epsilon_0 * np.sqrt(filled * empty))]


def probe_tip(setting: Setting) -> list[float]:
    """The force and capacitance of a cone of 15°, 10 µm high with a tip of 20 nm, 1 nm over 5 nm of oxide.

    Netgen fails on the film itself, so it meshes a widening wedge, whose permittivity makes up for its shape.
    """
    radius, angle, height, gap, edge, film, far = 20.0, np.radians(15), 1e4, 1.0, 100.0, 5.0, setting.reach
    geometry = SplineGeometry()
    air, oxide = 1, 2
    geometry.SetMaterial(oxide, "oxide")
    apex, slope = gap + radius - radius / np.sin(angle), np.array([np.sin(angle), np.cos(angle)])
    rim = np.array([height * np.tan(angle), apex + height])
    cut = edge / np.tan((np.pi / 2 - angle) / 2)

    def point(at: Any, **options: float) -> int:
        return int(geometry.AppendPoint(float(at[0]), float(at[1]), **options))

    tip, centre = point([0, gap], maxh=4), point([0, rim[1]])
    flank = point([radius * np.cos(angle), gap + radius - radius * np.sin(angle)], hpref=1)
    under, over = point(rim - cut * slope, hpref=1), point(rim - [cut, 0], hpref=1)
    for arc in ([tip, point([radius * np.tan((np.pi / 2 - angle) / 2), gap]), flank], [under, point(rim), over]):
        geometry.Append(["spline3", *arc], bc="tip", leftdomain=0, rightdomain=air)
    _chain(geometry, [flank, under], "tip", 0, air)
    _chain(geometry, [over, centre], "tip", 0, air)
    face, back = [point([0, 0]), point([far, 0])], [point([0, -film]), point([far, -film - WEDGE * far])]
    corner, top = point([far, far]), point([0, far])
    _chain(geometry, face, "interface", air, oxide)
    _chain(geometry, [*back, face[1]], "ground", oxide, 0)
    _chain(geometry, [face[1], corner, top], "ground", air, 0)
    _chain(geometry, [top, centre], "axis", air, 0)
    _chain(geometry, [tip, face[0]], "axis", air, 0)
    _chain(geometry, [face[0], back[0]], "axis", oxide, 0)
    mesh = ng.Mesh(geometry.GenerateMesh(grading=setting.grading))
    if setting.layers:
        mesh.RefineHP(setting.layers, setting.factor)
    mesh.Curve(setting.order)
    space = ng.H1(mesh, order=setting.order, dirichlet="tip|ground")
    pressed, shear = film / (film + WEDGE * ng.x), WEDGE * ng.y / (film + WEDGE * ng.x)
    wedge = 3.9 * pressed * ng.CF((1, shear, shear, shear**2 + pressed**-2), dims=(2, 2))
    permittivity = mesh.MaterialCF({"oxide": wedge}, ng.Id(2))
    u, energy = _potential(mesh, space, 2 * np.pi * ng.x * permittivity, "tip")
    weight = ng.GridFunction(ng.H1(mesh, order=1))
    weight.vec.FV().NumPy()[:] = np.array(weight.space.GetDofs(mesh.Boundaries("tip")))
    field, fall = ng.grad(u), ng.grad(weight)
    stress = field * field * fall[1] / 2 - field[1] * (field * fall)
    force = ng.Integrate(2 * np.pi * ng.x * stress, mesh, order=2 * setting.order + 2)
    return [epsilon_0 * force, epsilon_0 * energy * 1e-9]
