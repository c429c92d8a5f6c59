"""Which cell holds a point, and where in it.

A tree of bounding boxes finds the candidates, since the nearest centroid says little among cells of aspect 1e6.
"""

from dataclasses import replace

import numpy as np

from meshes.mesh import Mesh
from meshes.shapes import CORNERS, Array, inverse, lattice, overshoot

BATCH = 20_000
REMEMBERED = 100_000
"""Up to this many points, the last search is kept: a report asks for the same ones again."""
WELL_INSIDE = 0.02
"""Once a point has settled this far within a cell, in its widths, the other candidates are dropped."""
SLACK = 1e-3
"""A point this far outside the mesh, in cell widths, still counts as inside: a curve is only approximated."""
TIES = np.array([1e-3, 1.0])
"""The direction in which a point on a side is nudged: up, and a little to the right."""
ROUNDING = np.array([1e-15, 4e-15])
"""The nudge is at least this share of each coordinate, or the sides' own rounding would settle the tie."""


class Locator:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._straight = replace(mesh, curved=mesh.curved[:0], nodes=mesh.nodes[:0])
        self._last: tuple[Array, Array, Array, Array] | None = None
        everything = np.arange(len(mesh.cells))
        outline = mesh.transform(everything, lattice(mesh.shape, 4 if len(mesh.curved) else 1))[0]
        low, high = outline.min(axis=1), outline.max(axis=1)
        pad = (high - low) * np.where(mesh.curve_of >= 0, 0.05, SLACK)[:, None]
        levels = max(1, int(np.ceil(np.log2(len(everything)))))
        # Leaves in k-d order. Ranks, not coordinates, pick the axis to split, because the cells are graded.
        ranks = np.column_stack([np.unique(c, return_inverse=True)[1] for c in (low + high).T])
        leaves = np.minimum(np.arange(2**levels), len(everything) - 1)
        for level in range(levels):
            groups = leaves.reshape(2**level, -1)
            keys = ranks[groups, np.ptp(ranks[groups], axis=1).argmax(axis=1)[:, None]]
            leaves = np.take_along_axis(groups, np.argsort(keys, axis=1), axis=1).ravel()
        self.leaves = leaves
        repeated = np.ones(len(leaves), bool)
        repeated[np.unique(leaves, return_index=True)[1]] = False
        self.boxes = [(np.where(repeated[:, None], np.inf, (low - pad)[leaves]), (high + pad)[leaves])]
        for _ in range(levels - 1):
            low, high = self.boxes[0]
            self.boxes.insert(0, (np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])))

    def __call__(self, points: Array, slack: float = SLACK) -> tuple[Array, Array]:
        """The cell (-1 outside the mesh) and reference point of each of `points`, (n, dimension).

        A point between two cells goes to the upper one, and if they are side by side, to the right one.
        """
        last = self._last
        if last is None or not np.array_equal(last[0], points):
            last = (points.copy(), *self._search(points))
            self._last = last if len(points) <= REMEMBERED else None
        _, cells, at, scores = last
        found = scores > -slack
        return np.where(found, cells, -1), at * found[:, None]

    def _search(self, points: Array) -> tuple[Array, Array, Array]:
        """The best cell for each point, its place there, and its score."""
        cells, at, scores = np.full(len(points), -1), np.zeros(points.shape), np.full(len(points), -np.inf)
        for start in range(0, len(points), BATCH):
            batch = points[start : start + BATCH]
            which, candidates = self._candidates(batch)
            reference, score = self._invert(candidates, batch[which], which)
            best = np.lexsort((score, which))
            best = best[np.append(np.diff(which[best]) > 0, True)[: len(best)]]
            rows = start + which[best]
            cells[rows], at[rows], scores[rows] = candidates[best], reference[best], score[best]
        return cells, at, scores

    def _candidates(self, points: Array) -> tuple[Array, Array]:
        which, node = np.arange(len(points)), np.zeros(len(points), int)
        for low, high in self.boxes:
            which, node = np.repeat(which, 2), (2 * node[:, None] + [0, 1]).ravel()
            for k in range(points.shape[1]):
                x = points[which, k]
                inside = (low[node, k] <= x) & (x <= high[node, k])
                which, node = which[inside], node[inside]
        return which, self.leaves[node]

    def _guess(self, cells: Array, points: Array) -> Array:
        """Where the points would lie if the cells were straight, which is far cheaper to find."""
        at = np.tile(CORNERS[self.mesh.shape].mean(axis=0), (len(cells), 1))
        curved = np.flatnonzero(self.mesh.curve_of[cells] >= 0)
        for _ in range(2 if len(curved) else 0):
            position, jacobian = self._straight.transform_each(cells[curved], at[curved])
            step = np.nan_to_num(np.einsum("nij,nj->ni", inverse(jacobian), points[curved] - position))
            at[curved] = np.clip(at[curved] + step, 0, 1)
        return at

    def _invert(self, cells: Array, points: Array, which: Array) -> tuple[Array, Array]:
        """Newton's method. The score is 0 inside the cell and negative outside, after a nudge up to settle ties.

        Candidates for one point have the same number in `which`.
        """
        shape = self.mesh.shape
        with np.errstate(divide="ignore", invalid="ignore"):
            at = self._guess(cells, points)
        upwards, rounding, change = np.zeros_like(at), np.zeros_like(at), np.zeros(len(cells))
        active = np.arange(len(cells))
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(20):
                position, jacobian = self.mesh.transform_each(cells[active], at[active])
                back = inverse(jacobian)
                step = np.nan_to_num(np.einsum("nij,nj->ni", back, points[active] - position))
                moved = np.clip(at[active] + np.clip(step, -0.5, 0.5), -0.1, 1.1)
                going = np.abs(moved - at[active]).max(axis=1) > 1e-8
                at[active], upwards[active], change[active] = moved, back[:, :, :2] @ TIES, np.abs(step).max(axis=1)
                rounding[active] = np.einsum("nij,nj->ni", back[:, :, :2], ROUNDING * np.abs(points[active, :2]))
                margin = np.minimum(moved, 1 - (moved.sum(axis=1, keepdims=True) if shape == "triangle" else moved))
                settled = (change[active] < WELL_INSIDE / 10) & (margin.min(axis=1) > WELL_INSIDE)
                beaten = np.isin(which[active], which[active[settled]]) & ~settled
                change[active[beaten]] = np.inf
                if not len(active := active[going & ~beaten]):
                    break
            hair = 1e-12 * upwards / np.abs(upwards).max(axis=1, keepdims=True)
            nudge = np.nan_to_num(hair + rounding)
        return at, np.where(change < SLACK, -overshoot(shape, at + nudge), -np.inf)
