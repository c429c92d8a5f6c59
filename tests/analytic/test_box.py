"""The box, against the double series of Haus and Melcher (1989) and against its symmetries and limits."""

import numpy as np
import pytest

from analytic import box, slot
from analytic.fields import EPSILON_0

M, N = np.arange(1, 500, 2)[:, None], np.arange(1, 500, 2)
SHAPES = [(1, 1, 1), (1, 0.5, 4), (2, 5, 1), (3, 0.3, 2)]


@pytest.mark.parametrize(("width", "height", "depth"), [*SHAPES, (1, 60, 3)])
def test_capacitance_series(width, height, depth):
    """Eq. 5.10.16."""
    k = np.pi * np.hypot(M / width, N / depth)
    total = np.sum(2 * k * np.exp(-k * height) / -np.expm1(-2 * k * height) / (M * N) ** 2)
    result = box.mutual_capacitance(width, height, depth)
    assert result.converged
    np.testing.assert_allclose(result.value, 64 / np.pi**4 * EPSILON_0 * width * depth * total, rtol=1e-12)


def test_capacitance_limits():
    """The cube from the series and NGSolve; parallel plates; the slot; and the first term in a tall box."""
    np.testing.assert_allclose(box.mutual_capacitance(1, 1, 1).value, 6.09335221640822e-13, rtol=1e-11)
    np.testing.assert_allclose(box.mutual_capacitance(1, 1e-11, 2).value, 2e11 * EPSILON_0, rtol=1e-10)
    np.testing.assert_allclose(
        box.mutual_capacitance(1, 2, 1e11).value / 1e11, slot.mutual_capacitance(1, 2).value, 1e-10
    )
    np.testing.assert_allclose(box.mutual_capacitance(1, 9, 1).value, box.first_term(1, 9, 1), rtol=1e-12)
    assert box.mutual_capacitance(1, 1e6, 1).value == 0


@pytest.mark.parametrize(("width", "height", "depth"), SHAPES)
@pytest.mark.parametrize("level", [0, 0.4, 0.78, 0.96])
def test_field_series(width, height, depth, level):
    """Eqs. 5.10.10 and 5.10.15, where they converge."""
    x, y, z = 0.13 * width, min(level * height, height - 0.08), 0.7 * depth
    kx, kz = M * np.pi / width, N * np.pi / depth
    k = np.hypot(kx, kz)
    scale = 32 / (np.pi**2 * M * N) * np.exp(k * (y - height)) / -np.expm1(-2 * k * height)
    sinh, cosh = -scale * np.expm1(-2 * k * y), scale * (1 + np.exp(-2 * k * y))
    sx, sz = np.sin(kx * x), np.sin(kz * z)
    terms = [sinh * sx * sz, kx * np.cos(kx * x) * sinh * sz, k * cosh * sx * sz, kz * np.cos(kz * z) * sinh * sx]
    result = box.potential_and_field(width, height, depth, x, y, z, 2)
    assert result.converged
    np.testing.assert_allclose([result.potential, *-result.field], np.sum(terms, axis=(1, 2)), rtol=0, atol=1e-10)


@pytest.mark.parametrize("sides", [(1, 1, 1), (1, 2**-10, 8), (2, 1024, 1)])
def test_six_lids_add_up_to_a_constant(sides):
    """Also on the walls, and 1e-9 from walls, edges and corners."""
    fractions = np.array(
        [[2**-30, 2**-30, 0.5, 0, 0.25], [2**-29, 0.5, 1 - 2**-30, 0.25, 0.125], [2**-30] * 2 + [0.25] * 3]
    )
    points, sides = fractions * np.array(sides)[:, None], np.array(sides)
    potential, field, largest = 0, np.zeros(points.shape), 0
    for order in ([0, 1, 2], [1, 2, 0], [2, 0, 1]):
        x, y, z = points[order]
        for level, sign in ((y, 1), (sides[order[1]] - y, -1)):
            result = box.potential_and_field(*sides[order], x, level, z)
            assert result.converged
            potential, largest = potential + result.potential, np.maximum(largest, abs(result.field).max(axis=0))
            field[order] += result.field * [[1], [sign], [1]]
    np.testing.assert_allclose(potential, 1, rtol=1e-10)
    assert (np.abs(field) < 1e-10 * (largest + 1 / sides.min())).all()


def test_a_deep_box_is_a_slot():
    """Also on the lid, its rim and outside."""
    x, y = np.array([0.3, 1e-7, 0.3, 0, 2]), np.array([2, 2 - 1e-7, 1, 2, 1])
    result, expected = box.potential_and_field(1, 2, 1e4, x, y, 5e3), slot.potential_and_field(1, 2, x, y)
    np.testing.assert_allclose(result.potential, expected.potential, rtol=1e-10)
    np.testing.assert_allclose(result.field[:2], expected.field, rtol=1e-10, atol=1e-11)


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(box, "_STEP", 1.0)
    assert not box.potential_and_field(1, 1, 1, 0.3, 0.6, 0.2).converged


def test_bad_input():
    with pytest.raises(ValueError, match="depth must be positive"):
        box.mutual_capacitance(1, 1, -1)
