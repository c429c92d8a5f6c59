"""From any plane mesh to a ladder of meshes on which the error falls exponentially. See docs/methods-meshes.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from meshes.coarse import Coarse, Conditions
from meshes.mesh import Mesh
from meshes.preparation import cutting, exterior, layers
from meshes.preparation.convert import to_mesh, to_tiling
from meshes.preparation.curves import Curves, bend
from meshes.preparation.singular import Singularity, singularities
from meshes.preparation.sizing import Fineness, fit_cells
from meshes.preparation.tiling import Tiling
from meshes.preparation.untangling import untangle
from meshes.resolution import Resolution
from meshes.shapes import Array

LARGE = 1200
"""A mesh of more cells is fine enough for low orders, and stays triangles, which take a sixth of the unknowns."""
TRIANGLE_ORDER = 4
CURVE_ORDER = 8
LEVELS = 6
BULK = 0.97
"""The share of the error that the cells which are refined hold between them, unless they are more than `MOST` of all."""
MOST = 0.3

# The sizes for quadrilaterals are those before the cells are split.
_FOR_QUADRILATERALS = Fineness(growth=1.6, corner=2.5, curve=1.1, probe=0.6), exterior.Spacing(3.0, np.pi / 4)
_FOR_TRIANGLES = Fineness(growth=0.6, corner=0.5, curve=0.25, probe=0.06), exterior.Spacing(1.3, np.pi / 12)


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that the meshes of one device share, whatever their resolution."""

    tiling: Tiling
    conditions: Conditions
    singularities: Sequence[Singularity]
    rings: Array
    """The distance to the end of each ring of open space, in sizes of the device."""
    large: bool
    restored: bool
    """Whether the curves differ from the sides that were given."""
    estimated: bool
    """Whether a curve is in doubt. The same mesh with `curves="displaced"` then shows what that may cost."""
    _made: dict[tuple[object, ...], tuple[Mesh, Array]] = field(default_factory=dict, init=False, repr=False)

    def resolutions(self) -> list[Resolution]:
        """The ladder to climb."""
        steps = [(level, 2 + 2 * level) for level in range(LEVELS)]
        if self.large:
            steps = [(level, 2 + level) for level in range(LEVELS - 1)]
        ladder = []
        for level, order in steps:
            # Ending open space costs (size/reach)², but size/reach round a body that is charged against infinity.
            reach = 10.0 ** (3 + 2 * level if self.conditions.axisymmetric else 2 + level)
            ladder.append(replace(Resolution.at(level), order=order, reach=reach))
        return ladder

    def mesh(self, resolution: Resolution) -> Mesh:
        return self._make(resolution)[0]

    def refined(self, resolution: Resolution, errors: Array) -> "Prepared":
        """Halve the cells that hold most of the error, which is given for each cell of `mesh(resolution)`."""
        totals = np.bincount(self._make(resolution)[1], np.maximum(errors, 0), len(self.tiling.cells))
        worst = np.argsort(-totals)
        count = 1 + min(np.searchsorted(np.cumsum(totals[worst]), BULK * totals.sum()), int(MOST * len(worst)))
        chosen = np.isin(np.arange(len(worst)), worst[:count])
        tiling = cutting.refine(self.tiling, cutting.long_sides(self.tiling) & chosen[:, None])
        return replace(self, tiling=_numbered(tiling))

    def _make(self, resolution: Resolution) -> tuple[Mesh, Array]:
        """The mesh, and the cell of the tiling that each of its cells is part of."""
        triangles = self.large and resolution.order <= TRIANGLE_ORDER
        rings = min(int(np.searchsorted(self.rings, resolution.reach)) + 1, len(self.rings))
        order = resolution.curve_order or min(resolution.order + 2, CURVE_ORDER)
        key = (triangles, rings, order, resolution.corner, resolution.halvings)
        if key not in self._made:
            tiling = self.tiling if triangles else self._quadrilaterals
            tiling = exterior.truncate(tiling, rings) if rings else tiling
            tiling = self._graded(tiling, resolution.corner, triangles)
            tiling = cutting.into_triangles(tiling) if triangles else tiling
            for _ in range(resolution.halvings):
                tiling = cutting.everywhere(tiling)
            self._made[key] = to_mesh(tiling, order).check(), tiling.origin
        return self._made[key]

    @cached_property
    def _quadrilaterals(self) -> Tiling:
        return cutting.into_quadrilaterals(self.tiling)

    def _graded(self, tiling: Tiling, corner: float, triangles: bool) -> Tiling:
        """Leave each singular vertex the share `corner` of the energy round it, as a strip's edge has at that depth."""
        if not self.singularities:
            return tiling
        vertices = np.array([singularity.vertex for singularity in self.singularities])
        exponents, strengths = np.array([(s.exponent, s.strength) for s in self.singularities]).T
        # The potential at the vertex itself converges half as fast as the energy.
        probed = np.array([singularity.point in self._probes for singularity in self.singularities])
        powers = np.where(probed, 1, 2) * exponents
        fractions = np.maximum(np.minimum(corner / strengths, 1) ** (1 / powers), layers.deepest(tiling)[vertices])
        share = layers.FIRST_SHARE["triangles" if triangles else "quadrilaterals"]
        return layers.grade(tiling, vertices, fractions, powers / 2, share)

    @cached_property
    def _probes(self) -> set[tuple[float, ...]]:
        return {tuple(probe) for probe in self.conditions.probes}


def prepare(coarse: Coarse, conditions: Conditions, curves: Curves = "restored") -> Prepared:
    """Curve the sides, add open space, find the singular vertices and fit the cells to them, or raise `MeshError`.

    `curves` is "restored" for those of the drawing, "faceted" for the sides as they are given, and "displaced" for the
    restored ones moved by as much as they are in doubt.
    """
    tiling = to_tiling(coarse, {*conditions.conductors, *conditions.sources, *conditions.open})
    tiling, restored, estimated = bend(tiling, coarse.curves, curves)
    tiling = cutting.square_up(untangle(cutting.pair_needles(tiling)))
    large = len(tiling.cells) > LARGE and not _follows_thin_curves(tiling)
    fineness, spacing = _FOR_TRIANGLES if large else _FOR_QUADRILATERALS
    rings = np.zeros(0)
    if conditions.open:
        tiling, rings = exterior.extend(tiling, conditions, spacing)
    singular = singularities(tiling, conditions)
    tiling = fit_cells(tiling, singular, np.array(conditions.probes, dtype=float).reshape(-1, 2), fineness)
    return Prepared(_numbered(tiling), conditions, singular, rings, large, restored, estimated)


def _follows_thin_curves(tiling: Tiling) -> bool:
    """Whether a cell bends by much more than its thickness, which triangles could not follow."""
    return bool((np.abs(tiling.bends).max(axis=(1, 2))[tiling.bend].max(axis=1) > 40 * tiling.thickness).any())


def _numbered(tiling: Tiling) -> Tiling:
    return replace(tiling, origin=np.arange(len(tiling.cells)))
