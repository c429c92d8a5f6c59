"""From the coordinates of another solver's file to the case's frame, and the case's field back to the file's axes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytic.fields import Array
from comparisons.errors import InputError
from comparisons.readers.exports import Export


@dataclass(frozen=True)
class Placed:
    points: Array
    """In the case's frame."""
    directions: dict[str, Array]
    """For each field component of the file, its direction in the case's frame: (dimension, 1 or n)."""
    note: str
    names: dict[str, str]
    """The case's names for those of the file's axes that are simply its own."""


def place(path: Path, export: Export, frame: tuple[str, ...], axis: str | None) -> Placed:
    names, points = list(export.axes), export.points
    if len(frame) == 3 and len(names) == 2:
        raise InputError(f"{path}: has two coordinates, and the case has three; export x, y and z")
    if frame[0] != "r":
        if "r" in names:
            raise InputError(f"{path}: has a coordinate r, and the case is not axisymmetric; export x and y")
        flat = [k for k in range(len(names)) if not np.ptp(points[k])]
        dropped = 1 if len(frame) < len(names) and flat == [1] else 2 if len(frame) < len(names) else None
        kept = [k for k in range(len(names)) if k != dropped]
        note = "" if dropped is None else f"The case is planar, so {names[dropped]} is taken as its depth and left out."
        directions = {names[k]: np.eye(len(frame))[:, [row]] for row, k in enumerate(kept)}
        return Placed(points[kept], {name: directions[name] for name in export.field if name in directions}, note, {})

    if axis is None and len(names) == 3 and not points[2].any():
        raise InputError(
            f"{path}: z is 0 throughout; add --axis y if y runs along the axis, or --axis z for a cut across it"
        )
    if axis is not None and axis.lower() not in names:
        raise InputError(f'{path}: --axis: there is no coordinate "{axis}"; choose from {", ".join(names)}')
    along = names.index(axis.lower()) if axis else names.index("z") if "z" in names else len(names) - 1
    across = [k for k in range(len(names)) if k != along]
    r = np.linalg.norm(points[across], axis=0)
    directions = {names[along]: np.array([[0.0], [1.0]]), "r": np.array([[1.0], [0.0]])}
    for k in across:
        if names[k] in export.field:
            directions[names[k]] = np.array([points[k] / np.where(r > 0, r, 1), 0 * r])
    note = "" if names == ["r", "z"] else f"The file's {names[along]} is taken as the axis of symmetry."
    renamed = {names[along]: "z", names[across[0]]: "r"} if len(names) == 2 else {}
    present = {name: directions[name] for name in export.field if name in directions}
    return Placed(np.array([r, points[along]]), present, note, renamed)
