"""The usual mistakes in a model, recognised by the shape of the error that they leave."""

from collections.abc import Mapping

import numpy as np

from analytic.fields import EPSILON_0, Array
from comparisons.formatting import number, with_unit

EXPLAINED = 0.2
"""A mistake is named only if undoing it leaves less than this share of the error."""
FACTORS = {
    "2π: an axisymmetric weight left out or doubled": 2 * np.pi,
    "4π: Gaussian units, or a Coulomb constant": 4 * np.pi,
    "ε0: a relative permittivity used for an absolute one": EPSILON_0,
    "4π ε0: Gaussian units": 4 * np.pi * EPSILON_0,
    "2π ε0: an axisymmetric weight and ε0 together": 2 * np.pi * EPSILON_0,
    "2: half a model by symmetry, or ±V taken for V": 2.0,
    **{f"1e{n}: a unit": 10.0**n for n in (2, 3, 6, 9, 12)},
}


def _factor(size: float, others: Mapping[str, float]) -> str:
    for name, known in {**FACTORS, **others}.items():
        for power, prefix in ((1, ""), (-1, "one over ")):
            if abs(size / known**power - 1) < 0.03:
                return f" That is {prefix}{name}."
    return " Check the sources, the voltages and their units."


def diagnose(
    name: str, unit: str, values: Array, reference: Array, permittivities: Mapping[str, float], *, offset: bool
) -> dict[str, object] | None:
    """The simplest of a factor, an offset and both that explains the difference, if any does."""
    size = np.abs(values).max(initial=0) or 1.0  # so that no square overflows
    error, level = np.linalg.norm((values - reference) / size), np.linalg.norm(reference)
    if len(values) < 4 or not level or not error:
        return None
    factor = float(values @ (reference / level) / level)
    if factor and np.linalg.norm(values / factor - reference) < EXPLAINED * min(error * size, level):
        text = f"The {name} is {number(factor, 4)} times the reference."
        if factor < 0:
            text += " The sign is flipped: check the polarity, the charges, and that the field is minus the gradient."
        if abs(factor + 1) > 0.03:
            text += _factor(
                abs(factor),
                {f'the material constant of "{k}"': v for k, v in permittivities.items() if abs(v - 1) > 0.1},
            )
        return {"mistake": "sign" if abs(factor + 1) <= 0.03 else "factor", "factor": factor, "text": text}
    if not offset or not np.ptp(reference):
        return None
    slope, shift = np.linalg.lstsq(np.column_stack([reference / level, np.ones(len(values))]), values)[0]
    slope /= level
    if 0.5 < slope < 2 and np.linalg.norm((values - slope * reference - shift) / size) < EXPLAINED * error:
        text = (
            f"The {name} is offset by about {with_unit(shift, unit, 3)}. An outer boundary placed too near does this: "
            "move it ten times as far, or use an open one. Otherwise the zero of potential differs."
        )
        return {"mistake": "offset", "offset": float(shift), "text": text}
    return None
