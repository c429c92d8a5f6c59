"""Chen, Huang and Tang (2017), against the paper's appendix and against finite elements under its assumptions."""

from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad

from analytic import chen, strips
from analytic.fields import EPSILON_0
from analytic.pad import Layer, Pad

GLASS = Pad(1e-3, 1e-3, 1000, -1000, 15e-6, Layer(50e-6, 3.5, 1e-15), 50e-6, Layer(5e-3, 4.1, 1e-11))
TIMES = [0, 10, 30, 100, 300]


def appendix(pad, n):
    """The polynomials in s of Appendix 1, highest power first: b, then the numerators of L1, L2, M2 and L3."""
    ep, ed = mp.mpf(pad.insulator.permittivity), mp.mpf(pad.substrate.permittivity)
    sp, sd = mp.mpf(pad.insulator.conductivity) / EPSILON_0, mp.mpf(pad.substrate.conductivity) / EPSILON_0
    x2, x3 = n * mp.pi * pad.insulator.thickness / pad.pitch, n * mp.pi * pad.air_gap / pad.pitch
    c2, s2, c3, s3, c, s = (f(x) for x in (x2, x3, x2 + x3) for f in (mp.cosh, mp.sinh))

    def first(c2, s2):
        return [
            s2 * s3 + ep * c3 * c2 + ed * ep * s3 * c2 + ed * c3 * s2,
            sd * s2 * c3 + sp * c3 * c2 + ed * sp * s3 * c2 + ep * sd * s3 * c2,
            sp * sd * c2 * s3,
        ]

    def second(c, s):
        return [ed * ep * c + ep * s, ed * sp * c + sp * s + ep * sd * c, sd * sp * c]

    return first(c2, s2), first(s2, c2), second(c, s), second(s, c), [ep * (c + s), sp * (c + s), 0]


def roots(b):
    return [(-b[1] + sign * mp.sqrt(b[1] ** 2 - 4 * b[0] * b[2])) / (2 * b[0]) for sign in (1, -1)]


def published(pad, x, y, region, pieces, t, terms):
    """Potential, Ex and Ey by Eqs. 18 to 22 and 28, for a sum of delayed steps and ramps (start, height, slope)."""
    total = np.zeros(3, dtype=object)
    for n in range(1, terms + 1, 2):
        b, *numerators = appendix(pad, n)

        def response(a, b=b):
            value = 0
            for start, height, slope in pieces:
                lag = mp.mpf(t) - start
                if lag >= 0:
                    value += a[2] / b[2] * (height + slope * lag)
                    for p in roots(b):
                        residue = (a[0] * p**2 + a[1] * p + a[2]) / (p * (2 * b[0] * p + b[1]))
                        value += residue * (height * mp.exp(p * lag) + slope * mp.expm1(p * lag) / p)
            return value

        m1, l1, l2, m2, l3 = (response(a) for a in (b, *numerators))
        odd, even = [(l1, m1), (l2, m2), (l3, l3)][region]
        k, fill = n * mp.pi / pad.pitch, pad.electrode_width / pad.pitch
        gamma = 4 * mp.cos(n * mp.pi * fill / 2) / (n**2 * mp.pi**2 * (1 - fill))
        value, slope = odd * mp.sinh(k * y) + even * mp.cosh(k * y), odd * mp.cosh(k * y) + even * mp.sinh(k * y)
        total += np.array([value * mp.cos(k * x), k * value * mp.sin(k * x), -k * slope * mp.cos(k * x)]) * gamma
    return total.astype(float) * (pad.voltage_positive - pad.voltage_negative)


@pytest.mark.parametrize("seed", range(8))
def test_against_the_appendix(seed):
    """In 60 digits, with rates from 1e-5 to 1e9 /s, through a jump, a steep reversal and a switch-off."""
    rng = np.random.default_rng(seed)
    base, gap = 10 ** rng.uniform(-4, -0.7, 2)
    fill, (ep, ed), rates = rng.uniform(0.02, 0.98), 10 ** rng.uniform(0, 2, 2), 10 ** rng.uniform(-5, 9, 2)
    insulator, substrate = Layer(base, ep, ep * EPSILON_0 * rates[0]), Layer(1, ed, ed * EPSILON_0 * rates[1])
    pad = Pad(fill, 1 - fill, 1, -1, gap, insulator, 0.1, substrate)
    ramp = 2.0**-30
    waveform = [(0, 1), (1, 1), (1 + ramp, -1), (50, -1), (50, 0)]
    pieces = [(0, 1, 0), (1, 0, -2 / ramp), (1 + ramp, 0, 2 / ramp), (50, 1, 0)]
    times, heights = [0, 1e-7, 0.3, 1 + ramp / 2, 1.01, 50, 1e4], [-base / 3, -base - gap / 2, -base - gap - 0.05]
    result = chen.potential_and_field(pad, 0.3, heights, times, waveform, terms=5)
    with mp.workdps(60):
        expected = np.array([[published(pad, 0.3, y, i, pieces, t, 5) for i, y in enumerate(heights)] for t in times])
        poles = np.array([roots(appendix(pad, n)[0]) for n in (1, 31)], dtype=float)
    assert result.converged
    np.testing.assert_allclose(result.potential, expected[..., 0], rtol=0, atol=1e-11)
    field = np.moveaxis(expected[..., 1:], -1, 0)
    np.testing.assert_allclose(result.field, field, rtol=0, atol=1e-11 * np.abs(field).max())
    np.testing.assert_allclose(chen.poles(pad, [1, 31]), poles.T, rtol=1e-12)


@pytest.mark.parametrize(
    ("pad", "expected"),
    [
        (GLASS, [86.1658530861, 728.599552628, 2060.8121565, 3357.83678715, 3451.12561631]),
        (
            replace(GLASS, air_gap=20e-6, substrate=Layer(1e-4, 2.8, 5e-12)),
            [40.0177613547, 283.126902907, 931.336606929, 2202.28064269, 2510.03076056],
        ),
    ],
)
def test_reference_pressures(pad, expected):
    """From a separate sum of the 31 terms, confirmed by NGSolve to 1e-7. The substrate's thickness plays no part."""
    np.testing.assert_allclose(chen.pressure(pad, TIMES).value, expected, rtol=1e-10)
    np.testing.assert_allclose(chen.pressure(pad, TIMES, terms=None).value, expected, rtol=3e-6)


@pytest.mark.parametrize(
    ("order", "per_cent"),
    [(1, [9.8, 14.3, 19.2, 25.7, 2.0]), (3, [4.1, 7.2, 11.8, 18.0, -4.2]), (5, [2.3, 6.1, 11.0, 17.3, -4.8])],
)
def test_error_of_each_gap_order(order, per_cent):
    """From a separate fit, whose pressures were confirmed by finite elements, to the digits given."""
    times = [0, 10, 30, 100, 1e9]
    ratio = chen.pressure(GLASS, times, gap_order=order).value / strips.pressure(GLASS, times).value
    np.testing.assert_allclose(100 * (ratio - 1), per_cent, atol=0.05)


@pytest.mark.parametrize("gap", [0.02, 0.5, 0.98])
def test_gap_coefficients_minimise_the_normal_field(gap):
    """Ey is the principal value of ∫ slope/sin(θ − θ'); the normal equations come from adaptive quadrature."""
    pad = replace(GLASS, electrode_width=1 - gap, electrode_gap=gap)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    powers, beta = np.array([[0], [2], [4]]), np.pi * gap / 2

    def normal(u):
        regular = (nodes**powers - u**powers) / np.sin(beta * (u - nodes)) @ weights
        singular = np.log(np.tan(beta * (1 + u) / 2) / np.tan(beta * (1 - u) / 2)) / beta
        return (powers[:, 0] + 1) * (regular + u ** powers[:, 0] * singular) * beta

    def product(u, i, j):
        values = normal(u)
        return values[i] * values[j]

    gram = np.array([[quad(product, 0, 1, (i, j), epsrel=1e-10, limit=99)[0] for j in range(3)] for i in range(3)])
    for count in (2, 3):
        best = np.linalg.solve(gram[:count, :count], np.ones(count))
        np.testing.assert_allclose(chen.gap_coefficients(pad, 2 * count - 1), best / best.sum(), atol=1e-6)


@pytest.mark.parametrize("order", [1, 3, 5])
@pytest.mark.parametrize("gap", [2**-6, 0.5, 1 - 2**-6])
def test_converged_fields(order, gap):
    """On the plane they are Eq. 29. Below it they are the plain sum of many terms, which must not overflow."""
    pad = Pad(1 - gap, gap, 3, 1, 0.01, Layer(0.3, 3.5, 1e-12), 0, Layer(1, 4, 1e-11))
    x = np.append(np.linspace(0, 1, 14), 0.5 + gap / 2 * np.array([-1, -0.4, 0.9]))
    u = np.clip((x - 0.5) / (gap / 2), -1, 1)
    expected = 2 - sum(c * u ** (2 * m + 1) for m, c in enumerate(chen.gap_coefficients(pad, order)))
    plane = chen.potential_and_field(pad, x - 4, 0, [5], terms=None, gap_order=order)
    np.testing.assert_allclose(plane.potential[0], expected, rtol=1e-12)

    y = [[-0.002], [-0.15], [-0.2], [-0.305], [-0.4]]
    closed, summed = (chen.potential_and_field(pad, x, y, [5], terms=n, gap_order=order) for n in (None, 6001))
    assert closed.converged
    np.testing.assert_allclose(closed.potential, summed.potential, rtol=1e-12)
    np.testing.assert_allclose(closed.field, summed.field, atol=1e-11 * np.abs(summed.field).max())


def test_poles_on_glass():
    """The appendix gives −0.0437 and −0.2092, and the limit −σ/(ε + ε0) of the substrate."""
    np.testing.assert_allclose(chen.poles(GLASS, [1, 31])[1], [-0.0437, -0.2092], atol=5e-5)
    assert chen.poles(GLASS, 1e7)[1] == pytest.approx(-1e-11 / (5.1 * EPSILON_0), rel=1e-14)
    assert not chen.poles(replace(GLASS, insulator=Layer(1, 2, 0), substrate=Layer(1, 2, 0)), 1).any()


def test_has_no_value_above_the_strips():
    result = chen.potential_and_field(GLASS, 0, [1e-9, 0], [0])
    assert np.isnan(result.potential).tolist() == [[True, False]]
    assert np.isnan(result.field[:, 0, 0]).all()


def test_says_when_it_has_not_converged():
    assert not chen.pressure(replace(GLASS, insulator=Layer(1e-9, 3.5, 0)), [0], terms=None).converged


@pytest.mark.parametrize("options", [{"terms": 0}, {"terms": 2.5}, {"gap_order": 2}])
def test_bad_input(options):
    with pytest.raises(ValueError, match="must"):
        chen.pressure(GLASS, [0], **options)
