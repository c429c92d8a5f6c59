"""Whether the cells can follow a voltage or a charge density that varies.

A jump or a narrow peak within a cell may slip between the quadrature points of every level alike, so the changes
between levels do not show it. A much finer rule does.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

import fem
from analytic.fields import Array
from comparisons.kinds.electrodes.tables import Varying
from meshes import Mesh
from meshes.shapes import CORNERS, SIDES, determinant

POINTS = 500_000
"""The finer rule has about this many for each profile, but always cuts a cell or a side in three."""
MOST_PIECES = 1001


@dataclass(frozen=True)
class Missed:
    share: float = 0.0
    """By how much two rules differ, added up cell by cell, against the whole profile."""
    key: str = ""
    point: tuple[float, float] = (0.0, 0.0)
    """Where they differ most."""


def missed(solution: fem.Solution) -> Missed:
    """For the profile that is followed worst."""
    return max(_each(solution.problem, solution.space.order), key=lambda found: found.share, default=Missed())


def _each(problem: fem.Problem, order: int) -> Iterator[Missed]:
    mesh = problem.mesh
    for name, profile in problem.volume_charge.items():
        if isinstance(profile, Varying):
            cells = mesh.regions[name]
            pieces = _odd(np.sqrt(POINTS / len(cells)) / (order + 2))
            yield _compared(profile, *(_in_cells(mesh, cells, *_rule(order, count)) for count in (1, pieces)))
    for name, profile in (*problem.fixed.items(), *problem.surface_charge.items()):
        if isinstance(profile, Varying):
            owners = mesh.owners(mesh.boundaries[name])[:, 0]
            pieces = _odd(POINTS / len(owners) / (order + 2))
            yield _compared(profile, *(_on_sides(mesh, owners, *_rule(order, count)) for count in (1, pieces)))


def _odd(pieces: float) -> int:
    return int(np.clip(pieces, 3, MOST_PIECES)) | 1


def _rule(order: int, pieces: int) -> tuple[Array, Array]:
    """Gauss's, on each of equal pieces of the interval from 0 to 1."""
    at, weights = leggauss(order + 2)
    return np.add.outer(np.arange(pieces), (at + 1) / 2).ravel() / pieces, np.tile(weights / 2, pieces) / pieces


def _in_cells(mesh: Mesh, cells: Array, along: Array, weights: Array) -> tuple[Array, Array]:
    """Positions (cells, points, 2) and their weights."""
    x, y = (part.ravel() for part in np.meshgrid(along, along))
    height = 1 - x if mesh.shape == "triangle" else 1
    positions, jacobians = mesh.transform(cells, np.column_stack([x, y * height]))
    return positions, np.abs(determinant(jacobians)) * np.outer(weights, weights).ravel() * height


def _on_sides(mesh: Mesh, owners: Array, along: Array, weights: Array) -> tuple[Array, Array]:
    cells, sides = np.divmod(owners, len(SIDES[mesh.shape]))
    positions = np.empty((len(cells), len(along), 2))
    for side in np.unique(sides):
        start, end = CORNERS[mesh.shape][SIDES[mesh.shape][side]]
        positions[sides == side] = mesh.transform(cells[sides == side], start + np.outer(along, end - start))[0]
    return positions, np.outer(np.hypot(*np.diff(mesh.points[mesh.all_sides[owners]], axis=1)[:, 0].T), weights)


def _compared(profile: Varying, plain: tuple[Array, Array], fine: tuple[Array, Array]) -> Missed:
    roughly, finely = (profile(at[..., 0], at[..., 1]) * weights for at, weights in (plain, fine))
    differences = np.abs(roughly.sum(axis=1) - finely.sum(axis=1))
    if not differences.any():
        return Missed()
    x, y = plain[0][differences.argmax()].mean(axis=0)
    return Missed(float(differences.sum() / max(np.abs(roughly).sum(), np.abs(finely).sum())), profile.key, (x, y))
