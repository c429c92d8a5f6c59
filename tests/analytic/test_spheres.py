"""Two spheres, against a reference matrix and against the conditions that determine the solution."""

import numpy as np
import pytest

from analytic import spheres
from analytic.fields import EPSILON_0


def test_reference_matrix():
    """From the bispherical series and from iterated images, which agree to 9 digits."""
    result = spheres.capacitance_matrix([0.01, 0.02], 0.05)
    expected = [[1.2305175023308967e-12, -4.945667565325716e-13], [-4.945667565325716e-13, 2.431543115748378e-12]]
    assert result.converged
    np.testing.assert_allclose(result.value, expected, rtol=1e-10)


def test_limits():
    """Equal spheres in contact have 8πε0 R ln 2; distant ones act as point charges."""
    touching = spheres.capacitance_matrix([1, 1], 2 + 1e-6).value.sum()
    np.testing.assert_allclose(touching, 8 * np.pi * EPSILON_0 * np.log(2), rtol=1e-6)
    distant = spheres.capacitance_matrix([1, 2], 1e9).value / (4 * np.pi * EPSILON_0)
    np.testing.assert_allclose(distant, [[1, -2e-9], [-2e-9, 2]], rtol=1e-12)


@pytest.mark.parametrize(("radii", "gap"), [((1, 1), 1e-3), ((1, 30), 1e-3), ((5, 1), 0.5), ((1, 2), 1e3)])
def test_surfaces(radii, gap):
    """Each is an equipotential with no tangential field, and its flux is the matrix times the voltages."""
    distance, voltages = sum(radii) + gap, [2, -1]
    nodes, weights = np.polynomial.legendre.leggauss(200)
    angle, weights = np.pi * ((nodes + 1) / 2) ** 3, 1.5 * np.pi * ((nodes + 1) / 2) ** 2 * weights
    charges = spheres.capacitance_matrix(radii, distance).value @ voltages
    for i, radius in enumerate(radii):
        sin, cos = np.sin(angle), (-1) ** i * np.cos(angle)
        result = spheres.potential_and_field(radii, distance, voltages, radius * sin, i * distance + radius * cos)
        er, ez = result.field
        assert result.converged
        np.testing.assert_allclose(result.potential, voltages[i], rtol=1e-10)
        assert np.abs(er * cos - ez * sin).max() < 1e-10 * np.abs(ez).max()
        flux = 2 * np.pi * radius**2 * weights @ ((er * sin + ez * cos) * sin)
        np.testing.assert_allclose(EPSILON_0 * flux, charges[i], rtol=1e-10)


def test_inside():
    result = spheres.potential_and_field([1, 2], 4, [5, 7], 0, [0, 4])
    assert result.potential.tolist() == [5, 7]
    assert not result.field.any()


def test_says_when_it_has_not_converged():
    assert not spheres.capacitance_matrix([1, 1], 2 + 1e-10).converged


@pytest.mark.parametrize(("radii", "distance", "voltages"), [([1, 1], 2, [1, 0]), ([1], 3, [1, 0]), ([1, 1], 3, [1])])
def test_bad_input(radii, distance, voltages):
    with pytest.raises(ValueError, match="must"):
        spheres.potential_and_field(radii, distance, voltages, 5, 0)
