import mpmath
import numpy as np
import pytest

from analytic.stack import Stack, admittance, reflections, transmission


@pytest.mark.parametrize("k", [1e-12, 1e-3, 1.0, 1e4])
@pytest.mark.parametrize("grounded", [False, True])
@pytest.mark.parametrize("permittivities", [(1, 1e6, 1, 1e6), (1e6, 1, 1e6, 1), (2 - 1j, 5, 3 - 40j, 1)])
def test_recursion_keeps_its_digits(k, grounded, permittivities):
    """Against the transmission-line formula for the admittance in 60 digits."""
    with mpmath.workdps(60):
        y = mpmath.mpf(10) ** 50 if grounded else mpmath.mpmathify(permittivities[0])
        for e, h in zip(permittivities[1:3], (0.5, 2.0), strict=True):
            t = mpmath.tanh(mpmath.mpf(k) * h)
            y = e * (y + e * t) / (e + y * t)
        e = permittivities[3]
        expected = [complex(value) for value in (2 * e / (e + y), 2 * y / (e + y), y)]
    top = reflections(k, permittivities, (0.5, 2.0), grounded)[-1]
    np.testing.assert_allclose([top.plus, top.minus, admittance(k, e, top, 0)], expected, rtol=1e-14)


def test_transmission_to_a_ground_is_a_hyperbolic_sine():
    k, leaky = np.array([0.1, 3.0]), 2 + 1 / np.array([[1j], [2 + 1j]])
    potential, field = transmission(k, reflections(k, [1, leaky], [], grounded=True)[1], 2.0, 0.5)
    np.testing.assert_allclose([potential, field], [np.sinh(1.5 * k), np.cosh(1.5 * k)] / np.sinh(2 * k), rtol=1e-14)


def test_a_height_within_rounding_of_an_interface_takes_the_given_side():
    stack = Stack([1, 2, 3, 4], [0.1, 0.2])
    assert stack.layer_at([0, 0.3]).tolist() == [1, 3]
    assert stack.layer_at([0, 0.3], "below").tolist() == [0, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], []), "two layers"),
        (([1, 2], [1]), "0 thicknesses"),
        (([1, 2, 3], [0]), "positive"),
        (([1, -2], []), "positive real part"),
        (([1, 2], [], True, True), "between them"),
    ],
)
def test_bad_stacks_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Stack(*arguments)
