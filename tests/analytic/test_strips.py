"""The exact pad, against reference pressures and against the conditions that determine it uniquely."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipk

from analytic import strips
from analytic._layered import relaxation
from analytic.fields import EPSILON_0
from analytic.pad import Layer, Pad

GLASS = Pad(1e-3, 1e-3, 1000, -1000, 15e-6, Layer(50e-6, 3.5, 1e-15), 50e-6, Layer(5e-3, 4.1, 1e-11))
TIMES = [0, 10, 30, 100, 300]


def random_pad(seed, slowest=-3, fastest=9):
    rng = np.random.default_rng(seed)
    pitch, fill = 10 ** rng.uniform(-6, 0), rng.choice([0.02, 0.98, rng.uniform(0.02, 0.98)])
    gap, base, cover, slab = pitch * 10 ** rng.uniform(-2.5, 0, 4)
    permittivity = 10 ** rng.uniform(0, 2, 2)
    conductivity = EPSILON_0 * permittivity * 10 ** rng.uniform(slowest, fastest, 2) * (rng.random(2) > 0.2)
    insulator = Layer(base, permittivity[0], conductivity[0])
    substrate = Layer(slab if seed % 3 else np.inf, permittivity[1], conductivity[1])
    return Pad(fill * pitch, (1 - fill) * pitch, 3, 1, gap, insulator, cover if seed % 4 else 0, substrate)


@pytest.mark.parametrize(
    ("pad", "times", "expected"),
    [
        (GLASS, TIMES, [78.4816942779, 637.273024145, 1728.465333, 2671.02267382, 2728.76166055]),
        (
            replace(GLASS, electrode_width=2e-4, electrode_gap=6e-4, voltage_positive=3000, voltage_negative=0),
            TIMES,
            [441.90404916, 2074.21891801, 3305.14056818, 3525.4341506, 3549.87189485],
        ),
        (
            replace(GLASS, substrate=Layer(1e-4, 4.1, 1e-11)),
            TIMES,
            [12.4220517086, 68.2320192439, 226.586823348, 974.664914068, 2317.43439309],
        ),
        (
            replace(GLASS, air_gap=25e-6, substrate=Layer(5e-3, 8.4, 2e-12)),
            TIMES,
            [198.304645962, 268.981655618, 416.188293159, 875.668464493, 1426.23590356],
        ),
        (
            replace(GLASS, insulator=Layer(50e-6, 3.5, 1e-12), substrate=Layer(5e-3, 4.1, 1e-9)),
            [0.01, 0.1, 1, 10, 300],
            [119.225534477, 637.696102137, 2722.08749122, 3539.67184731, 11790.8324099],
        ),
    ],
)
def test_reference_pressures(pad, times, expected):
    """From a Galerkin solution with Talbot inversion, and from NGSolve at order 8, which agree to 3e-11."""
    result = strips.pressure(pad, times)
    assert result.converged
    np.testing.assert_allclose(result.value, expected, rtol=1e-10)


@pytest.mark.parametrize("fill", [0.02, 0.5, 0.98])
def test_uniform_medium(fill):
    """The conformal map gives Ey = πV cos θ/(2 pitch K(cos² β) √(sin² β − sin² θ)), with θ = πx/pitch complex."""
    air = Layer(0.01, 1, 0)
    pad = Pad(fill, 1 - fill, 1, -1, 0.02, air, 0.03, air)
    x, y = fill / 2 * np.array([0, 0.3, 0.999, 1.001]), np.array([[1e-9], [0.005], [0.1], [0.7]])
    beta, theta = np.pi * fill / 2, np.pi * (x + 1j * y)
    expected = np.pi / ellipk(np.cos(beta) ** 2) / np.sqrt(np.sin(beta) ** 2 - np.sin(theta) ** 2)
    for side in (1, -1):
        ex, ey = strips.potential_and_field(pad, x, side * y, [0]).field[:, 0]
        np.testing.assert_allclose(side * ey + 1j * ex, expected, rtol=1e-10)
    assert strips.pressure(pad, [0]).value == 0


@pytest.mark.parametrize("seed", range(12))
def test_strips_follow_the_waveform(seed):
    """The boundary condition, through a 1 ns ramp, a reversal and a switch-off."""
    pad = random_pad(seed)
    waveform = [(0, 0), (1e-9, 1), (5, 1), (5, -1), (20, -1), (20, 0)]
    times, factors = [-1, 0, 5e-10, 1e-6, 5, 6, 20, 1e3], np.array([0, 0, 0.5, 1, -1, -1, 0, 0])
    x = pad.electrode_width / 2 * np.array([-0.9999, 0, 0.4, 0.99]) + pad.pitch * np.array([[0], [-3]])
    result = strips.potential_and_field(pad, x, 0, times, waveform)
    assert result.converged
    assert np.abs(result.potential - factors[:, None, None] * [[3], [1]]).max() < 1e-10
    assert np.abs(result.field[0]).max() < 1e-10 * np.abs(result.field[1]).max()


@pytest.mark.parametrize("seed", range(12))
def test_interfaces_conserve_charge(seed):
    """Potential, Ex and ε Ey + ∫ σ Ey dt/ε0 are continuous on every interface, and in the gaps between strips."""
    pad = random_pad(seed, -1, 0.7)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    times, weights = np.concatenate([(nodes + 1) / 2, nodes + 2, [3]]), np.concatenate([weights / 2, weights, [0]])
    air = Layer(1, 1, 0)
    media = [air, pad.insulator if pad.cover_thickness else air, pad.insulator, air, pad.substrate, air]
    depths = np.cumsum([pad.insulator.thickness, pad.air_gap, pad.substrate.thickness])
    for y, upper, lower in zip([pad.cover_thickness, 0, *-depths], media, media[1:], strict=False):
        if not np.isfinite(y) or upper is lower is air:
            continue
        x = pad.electrode_width / 2 + pad.electrode_gap * np.array([0.01, 0.3, 0.8])
        sides = [[y], [y - 1e-14 * pad.pitch]]
        result = strips.potential_and_field(pad, x, sides, times, [(0, 1), (1, -0.5)])
        ex, ey = result.field
        total = [
            medium.permittivity * ey[-1, i] + medium.conductivity / EPSILON_0 * weights @ ey[:, i]
            for i, medium in enumerate((upper, lower))
        ]
        scale = np.abs(result.field).max() + 1 / pad.pitch
        assert np.abs(np.diff(result.potential, axis=1)).max() < 1e-10
        assert np.abs(np.diff(ex, axis=1)).max() < 1e-9 * scale
        assert np.abs(total[0] - total[1]).max() < 1e-9 * scale * max(upper.permittivity, lower.permittivity)


def test_field_is_minus_the_gradient():
    """Central differences in every region, and across the height where the method of summation changes."""
    pad = replace(GLASS, cover_thickness=1e-3)
    x, y = np.array([[-2.7e-3], [0.45e-3], [1e-3]]), np.array([2e-3, 1e-3 / np.pi, 2e-5, -2e-5, -6e-5, -1e-3, -6e-3])
    step = 1e-9 * np.array([0, 1, -1, 1j, -1j])[:, None, None]
    result = strips.potential_and_field(pad, x + step.real, y + step.imag, [20])
    potential = result.potential[0]
    gradient = np.array([potential[1] - potential[2], potential[3] - potential[4]]) / 2e-9
    np.testing.assert_allclose(result.field[:, 0, 0], -gradient, atol=1e-8 * np.abs(gradient).max())


@pytest.mark.parametrize("seed", range(4))
def test_pressure_is_the_maxwell_stress(seed):
    """The trapezoid rule over a period, in the middle of the air gap."""
    pad = random_pad(seed)
    x = (np.arange(2000) + 0.5) / 2000 * pad.pitch
    ex, ey = strips.potential_and_field(pad, x, -pad.insulator.thickness - pad.air_gap / 2, [0, 1]).field
    expected = EPSILON_0 / 2 * (ey**2 - ex**2).mean(axis=1)
    np.testing.assert_allclose(strips.pressure(pad, [0, 1]).value, expected, rtol=1e-9)


def test_a_fast_substrate_is_a_conductor():
    """With rates of 1e9 /s and 0, the pressure after a second is that on a substrate of endless permittivity."""
    pad = replace(GLASS, insulator=Layer(50e-6, 3.5, 0), substrate=Layer(5e-3, 4.1, 4.1e9 * EPSILON_0))
    expected = strips.pressure(replace(pad, substrate=Layer(5e-3, 1e15, 0)), [0]).value[0]
    np.testing.assert_allclose(strips.pressure(pad, [1e-5, 1, 1e9]).value, expected, rtol=1e-10)


def test_a_steep_ramp_is_a_step():
    ramp = strips.pressure(GLASS, TIMES[1:], [(0, 0), (1e-12, 1)])
    np.testing.assert_allclose(ramp.value, strips.pressure(GLASS, TIMES[1:]).value, rtol=1e-11)


def test_thin_layers():
    """At 1e-4 of the pitch the strip is still an equipotential, up to its edge, where the field has no value."""
    pad = Pad(0.5, 0.5, 1, -1, 1e-4, Layer(1e-4, 3.5, 0), 1e-4, Layer(1, 80, 0))
    result = strips.potential_and_field(pad, [0, 0.2, 0.2499, 0.249999, 0.25], 0, [0])
    assert result.converged
    np.testing.assert_allclose(result.potential, 1, rtol=1e-10)
    assert np.isnan(result.field[:, 0, -1]).all()
    assert np.isfinite(result.field[:, 0, :-1]).all()


def test_says_when_it_has_not_converged(monkeypatch):
    assert not strips.pressure(Pad(1, 1e-7, 1, -1, 0.1, Layer(0.1, 3, 0), 0, Layer(1, 4, 0)), [0]).converged
    assert not strips.pressure(Pad(1e-4, 1, 1, -1, 0.1, Layer(1e-5, 3, 0), 0, Layer(1, 4, 0)), [0]).converged
    monkeypatch.setattr(relaxation, "_SPACING", 1.0)
    assert not strips.pressure(GLASS, TIMES).converged


def test_empty_input():
    assert strips.pressure(GLASS, []).value.shape == (0,)
    assert strips.potential_and_field(GLASS, [], [], [0, 1]).field.shape == (2, 2, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Layer(0, 1, 0),
        lambda: Layer(1, np.nan, 0),
        lambda: Layer(1, 1, -1),
        lambda: replace(GLASS, air_gap=0),
        lambda: replace(GLASS, cover_thickness=-1),
        lambda: replace(GLASS, voltage_positive=np.inf),
        lambda: replace(GLASS, insulator=Layer(np.inf, 1, 0)),
        lambda: strips.pressure(GLASS, [np.nan]),
        lambda: strips.pressure(GLASS, [0], []),
        lambda: strips.pressure(GLASS, [0], [(1, 0), (0, 1)]),
        lambda: strips.pressure(GLASS, [0], [(1, 0), (2,)]),
        lambda: strips.potential_and_field(GLASS, np.nan, 0, [0]),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match="must"):
        call()
