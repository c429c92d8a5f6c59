"""The slot and the wedge, against the series as Haus and Melcher (1989) print them and against closed forms."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import slot, wedge
from analytic.fields import EPSILON_0

ODD = np.arange(1, 8000, 2)[:, None]


def modes(across, along, width, length):
    """Eq. 5.5.9 for 1 V at along = length, and its derivatives across and along."""
    k = ODD * np.pi / width
    scale = 4 / (np.pi * ODD) * np.exp(k * (along - length)) / -np.expm1(-2 * k * length)
    sinh, cosh = -scale * np.expm1(-2 * k * along), scale * (1 + np.exp(-2 * k * along))
    return np.sum([sinh * np.sin(k * across), k * sinh * np.cos(k * across), k * cosh * np.sin(k * across)], axis=1)


def four_walls(width, height, x, y, left, right, bottom, top):
    return (
        top * modes(x, y, width, height)
        + bottom * modes(x, height - y, width, height) * [[1], [1], [-1]]
        + right * modes(y, x, height, width)[[0, 2, 1]]
        + left * modes(y, width - x, height, width)[[0, 2, 1]] * [[1], [-1], [1]]
    )


@given(st.floats(0.05, 20), st.tuples(*[st.floats(-1, 1)] * 4))
def test_slot_series(height, walls):
    x, y = np.array([0.05, 0.5, 0.9]), height * np.array([0.3, 0.95, 0.1])
    result = slot.potential_and_field(
        1, height, x, y, **dict(zip(["left", "right", "bottom", "top"], walls, strict=True))
    )
    np.testing.assert_allclose([result.potential, *-result.field], four_walls(1, height, x, y, *walls), atol=1e-11)


@pytest.mark.parametrize("height", [1e-6, 1, 1e6])
def test_slot_walls_and_corners(height):
    """The boundary values; and next to a corner, the potential is linear in the angle."""
    walls = {"left": 2, "right": 3, "bottom": 2, "top": -1}
    x, y = np.array([0, 1, 0.3, 0.3, 0, 1, 1.1]), height * np.array([0.4, 0.4, 0, 1, 0, 1, 0.5])
    result = slot.potential_and_field(1, height, x, y, **walls)
    np.testing.assert_allclose(result.potential, [2, 3, 2, -1, 2, np.nan, np.nan], rtol=1e-13)
    step = 1e-12 * min(1, height)
    corner = slot.potential_and_field(1, height, step, step, left=1, top=0)
    np.testing.assert_allclose([corner.potential, *corner.field * step * np.pi], [0.5, 1, -1], rtol=1e-11)


def test_deep_in_a_tall_slot():
    """Only the first mode is left, and it keeps its relative accuracy."""
    potential = slot.potential_and_field(1, 60, 0.3, 20).potential
    np.testing.assert_allclose(potential, 4 / np.pi * np.sin(0.3 * np.pi) * np.exp(-40 * np.pi), rtol=1e-12)


@pytest.mark.parametrize("height", [0.02, 0.3, 0.999, 1, 2, 30])
def test_slot_capacitance(height):
    """The conformal map gives −(ε0/π) ln(1 − m), where K(1 − m)/K(m) is height over width."""
    with mp.workdps(100):
        expected = float(-mp.log(1 - mp.mfrom(q=mp.exp(-mp.pi * height))) / mp.pi) * EPSILON_0
    result = slot.mutual_capacitance(1, height)
    assert result.converged
    np.testing.assert_allclose(result.value, expected, rtol=1e-13)


def test_slot_reference_values():
    """From the series and NGSolve, which agree to 4e-12; and the limits of a flat and a tall slot."""
    np.testing.assert_allclose(slot.mutual_capacitance(1, 2).value, 8.421086954895947e-14, rtol=1e-11)
    np.testing.assert_allclose(slot.mutual_capacitance(1e12, 1).value, 1e12 * EPSILON_0, rtol=1e-11)
    np.testing.assert_allclose(slot.mutual_capacitance(1, 6).value, slot.first_term(1, 6), rtol=1e-13)


@given(st.floats(0.01, 0.8), st.floats(0.2, 2 * np.pi), st.tuples(*[st.floats(-1, 1)] * 4))
def test_wedge_series(inner, angle, walls):
    """The azimuthal modes of Eq. 5.8.9 and the radial modes of Eq. 5.8.17."""
    length = np.log(1 / inner)
    logarithm, theta = length * np.array([0.1, 0.5, 0.9]), angle * np.array([0.9, 0.1, 0.6])
    point = 2 * inner * np.exp(logarithm + 1j * theta)
    options = dict(zip(["inner", "outer", "start", "end"], walls, strict=True))
    result = wedge.potential_and_field(2, 2 * inner, angle, point.real, point.imag, **options)
    polar = -(result.field[0] + 1j * result.field[1]) * point.conj()
    expected = four_walls(length, angle, logarithm, theta, *walls)
    np.testing.assert_allclose([result.potential, polar.real, polar.imag], expected, atol=1e-11)


@pytest.mark.parametrize("angle", [0.5, np.pi, 1.5 * np.pi, 2 * np.pi])
def test_sector(angle):
    """Eq. 5.8.10 sums to (4/π) Im atanh(z^(π/angle)), to which unequal faces add a term linear in the angle."""
    r, theta = np.array([1e-8, 0.5, 1 - 1e-12]), angle * np.array([0.3, 0.9, 0.5])
    point, mapped = r * np.exp(1j * theta), r ** (np.pi / angle) * np.exp(1j * np.pi * theta / angle)
    result = wedge.potential_and_field(1, 0, angle, point.real, point.imag, outer=1, inner=7)
    np.testing.assert_allclose(result.potential, 4 / np.pi * np.arctanh(mapped).imag, rtol=1e-12)
    slope = 4 / angle * mapped / (point * (1 - mapped**2))
    np.testing.assert_allclose(-result.field[1] - 1j * result.field[0], slope, rtol=1e-12)

    apex = wedge.potential_and_field(1, 0, angle, 0, 0, outer=1)
    assert abs(apex.potential) < 1e-15
    expected = [0, 0] if angle < np.pi else [0, -4 / np.pi] if angle == np.pi else [np.nan, np.nan]
    np.testing.assert_allclose(apex.field, expected, atol=1e-12)
    point = 1e-40 * np.exp(0.25j * angle)
    faces = wedge.potential_and_field(1, 0, angle, [point.real, 0], [point.imag, 0], end=1)
    np.testing.assert_allclose(faces.potential, [0.25, np.nan])


def test_wedge_boundary():
    """Points that rounding puts just outside still have the boundary's value, and the corners have none."""
    point = np.array([3, 1, 2, 2, 3, 2, 3.1]) * np.exp(1j * np.array([1.1, 3.7, -1e-16, 4, 4, 5, 1]))
    result = wedge.potential_and_field(3, 1, 4, point.real, point.imag, outer=1, inner=2, start=3, end=4)
    np.testing.assert_allclose(result.potential, [1, 2, 3, 4, np.nan, np.nan, np.nan], rtol=1e-13)


@pytest.mark.parametrize(
    "call",
    [
        lambda: slot.mutual_capacitance(0, 1),
        lambda: slot.first_term(1, np.inf),
        lambda: slot.potential_and_field(1, 1, np.nan, 0),
        lambda: slot.potential_and_field(1, 1, 0, 0, top=np.nan),
        lambda: wedge.potential_and_field(1, 1, 1, 0, 0),
        lambda: wedge.potential_and_field(1, 0, 7, 0, 0),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match="must"):
        call()
