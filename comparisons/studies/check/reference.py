"""The reference field at another solver's points, and why some of them cannot be used."""

from dataclasses import dataclass

import numpy as np

from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.studies.progress import Progress
from comparisons.studies.sampling import stacked
from comparisons.studies.variants import Variants
from fem.refinement import SAFETY
from meshes.locate import SLACK
from meshes.shapes import CORNERS, SIDES

BATCH = 50_000


@dataclass(frozen=True)
class Found:
    values: Array
    """(1 + dimension, times, points)."""
    uncertainty: Array | None
    """Like `values`, if the reference is our finite elements."""
    region: Array
    """-1 outside the mesh."""
    far: Array
    """Outside the case's window."""
    singular: Array
    on_interface: Array
    """On an interface or a conductor, or so near that rounded coordinates could put it on the other side."""


class Reference:
    def __init__(self, case: Case, progress: Progress) -> None:
        self.case, self.view, self.progress = case, case.view(), progress
        self.real = Variants(case, progress, main_only=True).real
        self.solution = self.real.solutions[-1]
        exact = case.exact()
        self.formula = exact.fields if exact and exact.converged else None
        self.times = np.array(case.moments or [0.0])
        mesh = self.solution.space.mesh
        regions = mesh.region_of[mesh.side_owners // len(SIDES[mesh.shape])]
        charged = mesh.among(self.solution.problem.charged_boundaries)
        self._two_valued = (charged | (regions[:, 0] != regions[:, 1])).reshape(len(mesh.cells), -1)

    def at(self, points: Array) -> Found:
        parts = []
        for start in range(0, max(points.shape[1], 1), BATCH):
            self.progress(f"Evaluating the reference at point {start:,} of {points.shape[1]:,}")
            if (part := self._batch(points[:, start : start + BATCH])) is None:
                self.formula = None  # it did not converge: one reference serves all the points
                return self.at(points)
            parts.append(part)
        values, uncertainty, *masks = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        return Found(values, None if self.formula else uncertainty, *masks)

    def _batch(self, points: Array) -> tuple[Array, ...] | None:
        space, folded = self.solution.space, self.view.into_mesh(points)
        cells, at = space.locate(folded.T)
        view = self.view
        singular = view.is_singular(folded)
        far = np.any(
            [np.abs(folded[k] - (max(b) + min(b)) / 2) > 0.501 * np.ptp(b) for k, b in enumerate((view.x, view.y))], 0
        )
        used = (cells >= 0) & ~singular
        values = np.full((1 + len(points), len(self.times), len(cells)), np.nan)
        uncertainty = np.zeros(0) if self.formula else np.full_like(values, np.inf)
        if used.any() and self.formula:
            if not (fields := self.formula(points[:, used], self.times)).converged:
                return None
            values[:, :, used] = stacked(fields, len(self.times))
        elif used.any():
            *before, last = (
                stacked(self.case.fem_fields(s, points[:, used]), len(self.times)) for s in self.real.solutions[-2:]
            )
            values[:, :, used] = last
            if before:
                uncertainty[:, :, used] = SAFETY * np.abs(np.nan_to_num(last - before[0]))
        on_interface = np.zeros(len(cells), bool)
        if len(points) == 2:
            for side, (start, end) in enumerate(CORNERS[space.mesh.shape][SIDES[space.mesh.shape]]):
                distance = np.abs((at - start) @ ((end - start)[::-1] * [1, -1]))
                on_interface |= self._two_valued[cells, side] & (distance <= SLACK)
        return (
            values,
            uncertainty,
            np.where(cells >= 0, space.mesh.region_of[cells], -1),
            far,
            singular,
            on_interface & used,
        )
