"""The wave and the sheet beam, against the formulas as Haus and Melcher (1989) print them and against Gauss's law."""

from dataclasses import replace

import numpy as np
import pytest

from analytic import beams
from analytic.fields import EPSILON_0

WAVE = beams.SpaceChargeWave(0.3, np.pi, 5, 7 * EPSILON_0)
SHEET = beams.SheetBeam(0.3, np.pi, 5, 3 * EPSILON_0, 7 * EPSILON_0)
X, Y, T = np.array([[-0.4], [1.1]]), np.array([-0.29, -0.1, 0.05, 0.2]), 0.13


def test_printed_formulas():
    """Eqs. 5.6.12 to 5.6.14, 5.6.31 and 5.6.32, with β = 2."""
    ripple = np.cos(2 * (X - 5 * T))
    wave = 7 / 4 * (1 - np.cosh(2 * Y) / np.cosh(0.6)) * ripple
    np.testing.assert_allclose(beams.potential_and_field(WAVE, X, Y, T).potential, wave, rtol=1e-12)
    sheet = 3 / 2 * (0.3 - abs(Y)) + 7 / 4 * np.sinh(2 * (0.3 - abs(Y))) / np.cosh(0.6) * ripple
    np.testing.assert_allclose(beams.potential_and_field(SHEET, X, Y, T).potential, sheet, rtol=1e-12)
    charge = -7 * EPSILON_0 / 4 * np.tanh(0.6) * (np.sin(2 * (0.4 - 5 * T)) + np.sin(2 * (0.4 + 5 * T)))
    np.testing.assert_allclose(beams.detector_charge(WAVE, 0.8, T), charge, rtol=1e-12)
    signal = -2 * 50 * 3 * 7 * EPSILON_0 * 5 / 2 * np.tanh(0.6) * np.sin(0.8) * np.sin(10 * T)
    np.testing.assert_allclose(beams.detected_signal(WAVE, 0.8, T, resistance=50, depth=3), signal, rtol=1e-12)


@pytest.mark.parametrize("beam", [WAVE, SHEET])
def test_field_charge_and_signal(beam):
    """Central differences in space and time, and ε0 Ey integrated over the detector."""
    step = 1e-6 * np.array([1, -1, 1j, -1j])[:, None, None]
    potential = beams.potential_and_field(beam, X + step.real, Y + step.imag, T).potential
    np.testing.assert_allclose(
        beams.potential_and_field(beam, X, Y, T).field, (potential[1::2] - potential[::2]) / 2e-6, atol=1e-8
    )
    nodes, weights = np.polynomial.legendre.leggauss(12)
    charge = EPSILON_0 * 0.4 * weights @ beams.potential_and_field(beam, 0.4 * nodes, -0.3, T).field[1]
    np.testing.assert_allclose(beams.detector_charge(beam, 0.8, T), charge, rtol=1e-12)
    rate = np.diff(beams.detector_charge(beam, 0.8, [T - 1e-6, T + 1e-6]))[0] / 2e-6
    np.testing.assert_allclose(beams.detected_signal(beam, 0.8, T, resistance=50, depth=3), -150 * rate, rtol=1e-8)


def test_extreme_wavelengths():
    """The parabola of a uniform charge, and a sheet in free space, seen from its upper side."""
    long = beams.potential_and_field(replace(WAVE, wavelength=1e9), 0, [0.1, 0.4])
    np.testing.assert_allclose(long.potential, [7 * (0.3**2 - 0.1**2) / 2, np.nan], rtol=1e-12)
    np.testing.assert_allclose(beams.potential_and_field(replace(SHEET, wavelength=1e-9), 0, 0).field, [0, 5])


def test_bad_input():
    with pytest.raises(ValueError, match="wavelength must be positive"):
        replace(WAVE, wavelength=0)
    with pytest.raises(ValueError, match="length must be positive"):
        beams.detector_charge(SHEET, -1)
