"""Mandelis (1982), against separate sums of the same series, closed forms and direct quadrature of Eq. 4.3."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1, jn_zeros, roots_jacobi

from analytic import mandelis
from analytic._mandelis import bessel_sum
from analytic.fields import EPSILON_0
from analytic.mandelis import Plate

RADIUS = 625e-6
RING = Plate(1, 0.4, 0.2, 0.1, 3.9, 1.3)
SHAPES = [RING, replace(RING, inner_radius=0), replace(RING, thickness=0), replace(RING, inner_radius=0, thickness=0)]


@pytest.mark.parametrize(
    ("film", "permittivity", "exact", "ratios"),
    [
        (RADIUS, 1, 0.0614492692, [0.2829, 0.9997, 3.1800, 3.1764, 3.1800]),
        (RADIUS / 10, 1, 0.229135856, [0.7587, 0.9185, 1.6190, 1.6156, 1.6190]),
        (RADIUS / 100, 1, 1.81514888, [0.9578, 0.6835, 0.9542, 0.9449, 0.9542]),
        (100e-6, 3.9, 0.523990145, [0.8087, 1.1403, 2.1907, 2.1870, 0.8942]),
        (1e-6, 3.9, 42.5213918, [0.9966, 0.5360, 0.7089, 0.6790, 0.2894]),
        (1e-8, 3.9, 4237.82795, [1.0000, 0.3321, 0.5868, 0.3819, 0.2395]),
    ],
)
def test_thin_discs(film, permittivity, exact, ratios):
    """Separate sums in extended precision, over the capacitance (pF) from boundary elements and NGSolve."""
    plate = Plate(RADIUS, 0, 0, film, permittivity, 1)
    values = [
        mandelis.parallel_plate(plate),
        mandelis.closed_form(plate),
        mandelis.series(plate, RADIUS, single_medium=True).value,
        mandelis.series(plate, RADIUS, None, single_medium=True).value,
        mandelis.series(plate, RADIUS).value,
    ]
    np.testing.assert_allclose(np.array(values) / (exact * 1e-12), ratios, rtol=0, atol=5e-5)


@pytest.mark.parametrize(
    ("microns", "permittivity", "exact", "ratios"),
    [
        ((625, 0, 1, 0.1), 3.9, 423.971884, [0.9995, 0.0637, 0.0522]),
        ((625, 0, 0.1, 0.1), 3.9, 423.949101, [0.9996, 0.2335, 0.2105]),
        ((625, 200, 1, 0.1), 3.9, 380.637326, [0.9993, 0.0652, 0.0538]),
        ((50, 0, 10, 20), 11.7, 0.0603734839, [0.6738, 0.9814, 0.1933]),
        ((50, 30, 0, 5), 7.5, 0.0854865801, [0.7809, 0.4121, 0.2968]),
    ],
)
def test_thick_plates_and_rings(microns, permittivity, exact, ratios):
    """From the same sources."""
    plate = Plate(*np.multiply(microns, 1e-6), permittivity, 1)
    values = [
        mandelis.parallel_plate(plate),
        mandelis.series(plate, plate.outer_radius).value,
        mandelis.series(plate, 10 * plate.outer_radius, None).value,
    ]
    np.testing.assert_allclose(np.array(values) / (exact * 1e-12), ratios, rtol=0, atol=5e-5)


@pytest.mark.parametrize("film", [1e-6, 1e-3, 1, 10])
def test_no_wall_gives_the_closed_form(film):
    """Eq. 4.8 is the integral that Eq. 4.4 tends to."""
    plate = Plate(1, 0, 0, film, 3.9, 1)
    result = mandelis.series(plate, np.inf, None, single_medium=True)
    assert result.converged
    assert result.value / mandelis.closed_form(plate) == pytest.approx(1, rel=1e-9)


def rings_of_charge(plate, charge):
    """Radius, height, charge and inverse permittivity of Gauss points on Eqs. 3.11, 3.15 and 3.17."""
    outer, inner, thickness, film = plate.outer_radius, plate.inner_radius, plate.thickness, plate.film_thickness
    alpha = 0 if charge == "uniform" else -1 / 3 if inner or thickness else -1 / 2
    u, weights = roots_jacobi(200, alpha, alpha if inner else 0)
    r = inner + (outer - inner) * (1 + u) / 2
    q = weights * r * (outer - inner) / 2 * (1 if inner else ((1 + r / outer) / 2) ** alpha)
    rings = [(r, film, q, 1 / plate.film_permittivity), (r, film + thickness, q, 1 / plate.ambient_permittivity)]
    if thickness:
        u, weights = roots_jacobi(300, alpha, alpha)
        q = weights * thickness / 2 * (2 * (outer - inner) / thickness) ** -alpha
        z = film + thickness * (1 + u) / 2
        rings += [(edge, z, q * edge, 1 / plate.ambient_permittivity) for edge in (outer, inner)]
    return np.hstack([np.broadcast_arrays(*ring) for ring in rings])


@pytest.mark.parametrize("charge", ["trial", "uniform"])
@pytest.mark.parametrize("plate", SHAPES)
def test_against_direct_quadrature(plate, charge):
    """Eqs. 4.2 and 4.3, and Eq. 2.6 between all pairs of points, where the kink at z = z' limits the quadrature."""
    r, z, q, inverse = rings_of_charge(plate, charge)
    k = jn_zeros(0, 60) / 1.2
    factors = 1 / (np.pi * EPSILON_0 * 1.2**2 * k * j1(1.2 * k) ** 2 * q.sum() ** 2)
    modes = q * j0(np.outer(k, r))
    heights = np.sinh(np.outer(k, z)) * np.exp(-k * (plate.film_thickness + plate.thickness))[:, None]
    elastance = factors @ ((modes @ inverse) * (modes * heights).sum(axis=1))
    assert mandelis.series(plate, 1.2, 60, charge=charge).value * elastance == pytest.approx(1, rel=1e-10)

    low, high = np.minimum.outer(z, z), np.maximum.outer(z, z)
    terms = [modes[n] @ (np.sinh(k[n] * low) * np.exp(-k[n] * high)) @ (modes[n] * inverse) for n in range(4)]
    result = mandelis.series(plate, 1.2, 4, charge=charge, true_heights=True)
    assert result.value * (factors[:4] @ terms) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("true_heights", [False, True])
@pytest.mark.parametrize("plate", SHAPES)
def test_the_tail_is_the_limit_of_the_terms(plate, true_heights):
    """Plain sums, extrapolated in the powers of 1/N that the edge singularities give."""
    counts = 120 * 2 ** np.arange(5)  # whole periods of the terms' oscillation
    powers = (
        [2 / 3, 1, 4 / 3, 5 / 3] if plate.thickness else [4 / 3, 2, 7 / 3, 3] if plate.inner_radius else [1, 2, 3, 4]
    )
    sums = [1 / mandelis.series(plate, 1.2, count, true_heights=true_heights).value for count in counts]
    limit = np.linalg.solve((120 / counts[:, None]) ** np.array([0, *powers]), sums)[0]
    assert mandelis.series(plate, 1.2, None, true_heights=true_heights).value * limit == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_converges_for_any_plate(seed):
    """And a nearer wall raises the variational capacitance, since it lowers the Green's function."""
    rng = np.random.default_rng(seed)
    inner = rng.choice([0, 1e-4, rng.random(), 0.99])
    plate = Plate(1, inner, 10 ** rng.uniform(-6, 0) * (seed % 3 > 0), 10 ** rng.uniform(-6, 1), 3.9, 1)
    near, far = (mandelis.series(plate, wall, None, single_medium=True, true_heights=True) for wall in (1, 100))
    assert near.converged
    assert far.converged
    assert near.value > far.value


def test_variational_value_is_a_lower_bound():
    """An isolated cylinder as long as it is wide has 1.1915 × 4πεR (quoted from memory), which this approaches."""
    result = mandelis.series(Plate(1, 0, 2, 40, 1, 1), np.inf, None, single_medium=True, true_heights=True)
    isolated = 1 / (4 * np.pi * EPSILON_0 / result.value + 1 / 82)  # less the ground's image, 82 radii away
    assert 1.185 < isolated < 1.1915


def test_uniform_formulas():
    """Eqs. 4.10 and 4.15 term by term, and the limits 4.13 and 4.19."""
    k, (d, thickness) = jn_zeros(0, 400) / 2, (RING.film_thickness, RING.thickness)
    elastance = 2 / (np.pi * 3.9 * EPSILON_0 * 4) * np.sum(-np.expm1(-2 * k * d) / k**3 * (j1(k) / j1(2 * k)) ** 2)
    assert mandelis.uniform_disc(RING, 2).value * elastance == pytest.approx(1, rel=1e-11)

    effective = EPSILON_0 / ((1 / 3.9 + 1 / 1.3) / 2 + 1 / 1.3)
    heights = 1 + np.exp(-k * thickness) - np.exp(-k * (2 * d + thickness)) - np.exp(-2 * k * (d + thickness))
    total = np.sum(heights / (k**3 * j1(2 * k) ** 2) * (j1(k) - 0.4 * j1(0.4 * k)) ** 2)
    elastance = total / (2 * np.pi * effective * 4 * (1 - 0.4**2) ** 2)
    assert mandelis.uniform_plate(RING, 2).value * elastance == pytest.approx(1, rel=1e-11)

    thin = Plate(1, 0, 1e-7, 1e-7, 3.9, 1.3)
    assert mandelis.uniform_disc(thin, 1, None).value / mandelis.parallel_plate(thin) == pytest.approx(1, rel=1e-5)
    assert mandelis.uniform_plate(thin, 1, None).value * 3e-7 / (4 * np.pi * effective) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("plate", SHAPES)
def test_trial_charge(plate):
    """Its integral is the share that Eqs. 3.11, 3.15 and 3.17 put on the face."""
    q = rings_of_charge(plate, "trial")[2]
    expected = q[:200].sum() / q.sum() if plate.thickness else 1
    total = quad(lambda r: 2 * np.pi * r * mandelis.trial_charge(plate, r), plate.inner_radius, 1)[0]
    assert total == pytest.approx(expected, rel=1e-8)
    assert mandelis.trial_charge(plate, [1, 1.1]).tolist() == [np.inf, 0]


def test_says_when_it_has_not_converged(monkeypatch):
    nodes = bessel_sum.half_line
    monkeypatch.setattr(bessel_sum, "half_line", lambda span, step: nodes(span, 8 * step))
    assert not mandelis.series(RING, 1, None).converged


@pytest.mark.parametrize(
    "call",
    [
        lambda: replace(RING, inner_radius=1),
        lambda: replace(RING, thickness=-1),
        lambda: replace(RING, film_thickness=np.nan),
        lambda: mandelis.series(RING, 0.9),
        lambda: mandelis.series(RING, np.inf),
        lambda: mandelis.series(RING, 1, 0),
        lambda: mandelis.series(RING, 1, charge="true"),
        lambda: mandelis.trial_charge(RING, -1),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match="must"):
        call()
