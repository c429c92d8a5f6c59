"""Seeded random strips and rings on flat stacks, and alternating cases of every kind. Each has an exact solution."""

from math import inf
from pathlib import Path

import numpy as np

from benchmarks.known import Data, Known
from benchmarks.random_cases import Draw, body, charges, pad

EPSILON_0 = 8.85e-12
ERROR = 1e-9
"""The tolerance of the exact solutions."""
FORMS = ("periodic", "walls", "mirror", "open", "rings")


def random_strips(seed: int, folder: Path) -> Known:
    """Static and transient devices, and now and then a point charge on an interface."""
    draw = Draw(seed)
    if seed % 12 == 11:
        return Known(_on_interface(draw))
    if draw.chance(0.6):
        return Known(_device(draw, None), error=ERROR)
    times = sorted([0.0, *(draw.log(0.03, 30) for _ in range(3))])
    waveform = [[0, 0], [times[1], 1], [times[2], 1], [1.1 * times[2], -0.5]] if draw.chance(0.5) else [[0, 1]]
    return Known(_device(draw, 1.0) | {"times": times, "waveform": waveform}, error=ERROR)


def random_alternating(seed: int, folder: Path) -> Known:
    draw = Draw(seed)
    rate = draw.log(1e-2, 1e8)
    frequencies = sorted(rate * draw.log(1e-4, 1e3) for _ in range(draw.rng.integers(1, 6)))
    if seed % 3 == 0:
        case = _device(draw, rate)
        media = list(case["regions"].values())
    elif seed % 3 == 1:
        case = {key: value for key, value in pad(draw).items() if key not in ("times", "waveform")}
        media = [case["insulator"], case["substrate"]]
    else:
        case = body(draw)
        media = case["layers"]
    for medium in media:
        if case["kind"] != "device":
            medium["conductivity"] = _conductivity(draw, medium["permittivity"], rate)
        if draw.chance(0.5):
            medium["loss_tangent"] = draw.log(1e-5, 0.5)
    return Known(case | {"frequencies": frequencies}, error=ERROR)


def _conductivity(draw: Draw, permittivity: float, rate: float) -> float:
    return permittivity * EPSILON_0 * rate * draw.log(0.01, 10) if draw.chance(0.5) else 0.0


def _on_interface(draw: Draw) -> Data:
    case = charges(draw)
    layers = case["layers"]
    heights = np.cumsum([0.0, *(layer["thickness"] for layer in layers[1:-1])])
    free = heights[int(layers[0]["grounded"]) : len(heights) - int(layers[-1]["grounded"])]
    if free.size:
        case["charges"][0]["z"] = float(draw.rng.choice(free))
    return case


def _device(draw: Draw, rate: float | None) -> Data:
    """`rate` is about σ/ε in the layers that leak, if any are to."""
    form = FORMS[draw.rng.integers(len(FORMS))]
    along, across = ("r", "z") if form == "rings" else ("x", "y")
    thicknesses = [draw.length(1e-4 if draw.chance(0.2) else 0.05, 2) for _ in range(draw.rng.integers(4))]
    heights = np.cumsum([0.0, *thicknesses]).tolist()
    regions = {f"layer{k}": _region(draw, rate) for k in range(len(heights) + 1)}
    span = {"periodic": [0, 4 * draw.size], "walls": [0, 4 * draw.size], "open": [-inf, inf]}.get(form, [0, inf])
    floor = heights[0] - draw.length(0.1, 1) if draw.chance(0.4) else -inf
    shapes: list[Data] = [{"of": "layer0", along: span, across: [floor, inf]}]
    shapes += [{"of": f"layer{k + 1}", across: [height, inf]} for k, height in enumerate(heights)]
    conductors: Data = {"a": {"voltage": draw.even(0.5, 2)}, "ground": {"voltage": draw.even(-1, 0)}}
    grounded = floor > -inf and draw.chance(0.7)
    if grounded:
        shapes.append({"of": "ground", across: floor})

    # The strips follow one another along x, but one on another face may reach back under its neighbour.
    names = ["a", *(["b"] if draw.chance(0.6) else []), *(["a"] if draw.chance(0.2) else []), "ground"]
    steps = np.array(
        [draw.log(1e-3 if k % 2 == 0 and draw.chance(0.15) else 0.2, 1) for k in range(2 * len(names) + 1)]
    )
    ends = (4 * draw.size * np.cumsum(steps) / steps.sum())[:-1].reshape(-1, 2).tolist()
    faces = draw.rng.integers(len(heights), size=len(names)).tolist()
    if form != "open" and draw.chance(0.4):
        ends[0][0] = 0.0
    if form != "periodic" and draw.chance(0.4):
        ends[-1][1] = span[1]
    if faces[1] != faces[0] and draw.chance(0.5):
        ends[1][0] = draw.even(*ends[0])
    shapes += [{"of": n, along: x, across: heights[face]} for n, x, face in zip(names, ends, faces, strict=True)]
    if "b" in names:
        conductors["b"] = {"floating": True} if draw.chance(0.5) else {"voltage": draw.even(-2, 2)}

    case = {
        "kind": "device",
        "geometry": "axisymmetric" if form == "rings" else "planar",
        "periodic": form == "periodic",
        "shapes": shapes,
        "regions": regions,
        "conductors": conductors,
        "probes": [[draw.even(0, 4 * draw.size), heights[-1] + draw.length(0.05, 1)]],
    }
    if draw.chance(0.4):
        case["quantities"] = {
            "share": f"energy(layer{draw.rng.integers(len(regions))}) / energy()",
            "own": "capacitance(a)",
        }
    return case


def _region(draw: Draw, rate: float | None) -> Data:
    permittivity = draw.log(1, 1e3 if draw.chance(0.1) else 20)
    conductivity = _conductivity(draw, permittivity, rate) if rate else 0.0
    if not draw.chance(0.2):
        return {"permittivity": permittivity, "conductivity": conductivity}
    factor = draw.log(1, 4)
    return {
        "permittivity": [permittivity, permittivity * factor],
        "conductivity": [conductivity, conductivity * (factor if draw.chance(0.5) else 1)],
    }
