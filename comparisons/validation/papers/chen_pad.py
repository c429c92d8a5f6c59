"""The pad of Chen, Huang and Tang (2017), section 3.2, on its three substrates."""

from dataclasses import asdict
from functools import cache

from numpy.typing import ArrayLike

from analytic import chen, strips
from analytic.fields import Array
from analytic.pad import Layer, Pad
from comparisons.cases.base import Case
from comparisons.loading import load_case
from comparisons.validation.estimates import Estimate, converged, quantity

PAPER = "Chen, Huang and Tang (2017)"
AREA = 0.3 * 0.24
POLYIMIDE = Layer(50e-6, 3.5, 1e-15)
"""The paper gives only the thickness."""
PADS = {
    name: Pad(1e-3, 1e-3, 1000, -1000, air_gap, POLYIMIDE, 50e-6, Layer(5e-3, permittivity, conductivity))
    for name, permittivity, conductivity, air_gap in (
        ("glass", 4.1, 1e-11, 15e-6),
        ("wood", 2.8, 5e-12, 20e-6),
        ("PVDF", 8.4, 2e-12, 25e-6),
    )
}
ASSUMED = frozenset(["linear-gap-potential", "infinite-substrate"])
TIMES = (0.0, 10.0, 30.0, 60.0, 100.0, 200.0, 300.0)


def case_of(pad: Pad, times: ArrayLike) -> Case:
    keys = asdict(pad)
    cover = {"thickness": keys.pop("cover_thickness")}
    return load_case({"kind": "electroadhesion", "times": times, "cover": cover, **keys})


def exact(pad: Pad, times: ArrayLike) -> Array:
    return converged(strips.pressure(pad, times)).value


def model(pad: Pad, times: ArrayLike, terms: int | None = 31, gap_order: int = 1) -> Array:
    return converged(chen.pressure(pad, times, terms=terms, gap_order=gap_order)).value


@cache
def fem(pad: Pad, assumed: frozenset[str]) -> Estimate:
    """The pressure at `TIMES`."""
    return quantity(case_of(pad, TIMES), "pressure", assumed)
