"""Where the grid lines go along one axis."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from meshes.shapes import Array

Feature = tuple[float, float]
"""A position, and the cell size wanted there."""


def local_size(features: Sequence[Feature], at: Array) -> Array:
    """A cell may be as large as its distance from a feature, which makes neighbours grow by a factor e."""
    size = np.full(np.shape(at), np.inf)
    for position, smallest in features:
        size = np.minimum(size, np.maximum(smallest, np.abs(at - position)))
    return size


def grid_lines(
    breaks: Sequence[float], features: Sequence[Feature], largest: float = np.inf, extent: float = np.inf
) -> Array:
    """Lines through all `breaks`, graded geometrically away from `features`, with no cell above `largest`.

    Beyond `extent` from every feature the field is weak, and cells grow faster.
    """
    span = breaks[-1] - breaks[0]
    samples = [np.asarray(breaks, dtype=float)]
    for position, size in features:
        offsets = size * 1.2 ** np.arange(-2, np.log(max(2 * span / size, 1)) / np.log(1.2) + 1)
        samples += [position - offsets, position + offsets]
    at = np.unique(np.clip(np.concatenate(samples), breaks[0], breaks[-1]))
    size_at = np.minimum(local_size(features, (at[1:] + at[:-1]) / 2), span)
    size_at = np.minimum(size_at * (1 + 0.12 * np.log(np.maximum(size_at / extent, 1))), largest)
    count = np.concatenate([[0], np.cumsum(np.diff(at) / size_at)])
    lines = [np.array(breaks[:1], dtype=float)]
    for start, end in pairwise(breaks):
        first, last = np.interp([start, end], at, count)
        cells = max(1, int(np.ceil(last - first - 0.15)))
        lines += [np.interp(np.linspace(first, last, cells + 1)[1:-1], count, at), np.array([end])]
    return np.concatenate(lines)


def with_collars(breaks: Sequence[float], corners: Sequence[Feature]) -> list[float]:
    """Add a line at each corner's size on both its sides, so that the cells round a corner are square."""
    lines = list(breaks)
    for position, size in corners:
        for line in (position - size, position + size):
            if breaks[0] < line < breaks[-1] and min(abs(line - other) for other in lines) > 0.2 * size:
                lines.append(line)
    return sorted(lines)


def thin_out(positions: Array, sizes: Array) -> list[Feature]:
    """The features that still matter when many lie close together."""
    kept: list[Feature] = []
    for k in np.argsort(sizes):
        if np.isfinite(sizes[k]) and all(abs(positions[k] - position) > sizes[k] / 2 for position, _ in kept):
            kept.append((float(positions[k]), float(sizes[k])))
    return kept
