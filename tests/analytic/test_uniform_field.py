"""The cylinder and the sphere, against the polar forms that Haus and Melcher (1989) print."""

import numpy as np
import pytest

from analytic.fields import EPSILON_0
from analytic.uniform_field import Cylinder, Sphere, potential_and_field, surface_charge

S, ANGLE = np.array([[2], [2.5], [40]]), np.linspace(0.1, 3, 7)
COS, SIN = np.cos(ANGLE), np.sin(ANGLE)
SPHERE = Sphere(2, 3, 4 * np.pi * EPSILON_0 * 5)


def test_cylinder():
    """Eqs. 5.8.4 and 5.8.5, and Gauss's law on the surface."""
    result = potential_and_field(Cylinder(2, 3), S * COS, S * SIN)
    radial, azimuthal = 3 * (1 + 4 / S**2) * COS, -3 * (1 - 4 / S**2) * SIN
    np.testing.assert_allclose(result.potential, -6 * (S / 2 - 2 / S) * COS, atol=1e-13)
    np.testing.assert_allclose(
        result.field, [radial * COS - azimuthal * SIN, radial * SIN + azimuthal * COS], atol=1e-13
    )
    np.testing.assert_allclose(surface_charge(Cylinder(2, 3), ANGLE), EPSILON_0 * radial[0], rtol=1e-13)


def test_sphere():
    """Eq. 5.9.13, its gradient, and Gauss's law on the surface."""
    result = potential_and_field(SPHERE, S * SIN, S * COS)
    radial, polar = 3 * (1 + 16 / S**3) * COS + 5 / S**2, -3 * (1 - 8 / S**3) * SIN
    np.testing.assert_allclose(result.potential, -6 * (S / 2 - 4 / S**2) * COS + 5 / S, atol=1e-13)
    np.testing.assert_allclose(result.field, [radial * SIN + polar * COS, radial * COS - polar * SIN], atol=1e-13)
    np.testing.assert_allclose(surface_charge(SPHERE, ANGLE), EPSILON_0 * radial[0], rtol=1e-13)


def test_inside_the_conductor():
    result = potential_and_field(SPHERE, 0, [0, 1.9])
    np.testing.assert_allclose(result.potential, 2.5)
    assert not result.field.any()
    assert potential_and_field(Cylinder(2, 3), 1, 0).potential == 0


def test_bad_input():
    with pytest.raises(ValueError, match="radius must be positive"):
        Sphere(0, 1)
