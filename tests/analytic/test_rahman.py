import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from analytic import forces, hankel, rahman
from analytic.fields import EPSILON_0
from analytic.hankel import PointCharges
from analytic.rahman import NormalisedFilm
from analytic.stack import Stack


@given(st.integers(0, 2**32).map(np.random.default_rng))
def test_agrees_with_the_general_kernel(rng):
    h = 10 ** rng.uniform(-8, 0)
    stack = Stack(10 ** rng.uniform(0, 4, 3), [h])
    charges = [PointCharges([1, -0.5], 0, 0, h * rng.uniform(0.01, 0.99, 2))]
    points = h * np.array([0, 0.3, 1, 0.1, 50]), 0, h * np.array([-0.5, 0, 0.4, 1, 2])
    ours, general = (module.potential_and_field(stack, charges, *points) for module in (rahman, hankel))
    assert ours.converged
    pairs = [(ours.potential, general.potential), (ours.field, general.field)]
    pairs += [(rahman.interface_forces(stack, charges).value, forces.interface_forces(stack, charges).value)]
    pairs += [(rahman.charge_forces(stack, charges).value, forces.charge_forces(stack, charges).value)]
    for actual, expected in pairs:
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10 * abs(expected).max())


def test_film_potential_is_equation_3_53():
    """The three integrals as the thesis has them, by scipy."""
    d, e2, e3, r, z = 0.3, 5, 0.1, 1, 0.6
    sinh, cosh = np.sinh, np.cosh

    def integrand(k):
        denominator = sinh(k) ** 3 * ((e2 + e3) / np.tanh(k) + e2 * e3 + 1)
        upper = (sinh(k * (1 - d)) + (cosh(k) + e2 * sinh(k)) * sinh(k * d)) * sinh(k * z)
        lower = (sinh(k * d) + (cosh(k) + e3 * sinh(k)) * sinh(k * (1 - d))) * sinh(k * (1 - z))
        direct = (np.exp(-k * (1 - d)) * sinh(k * z) + np.exp(-k * d) * sinh(k * (1 - z))) / sinh(k)
        return (2 * (upper + lower) / denominator - direct) * special.j0(k * r)

    expected = 1 / np.hypot(r, z - d) + integrate.quad(integrand, 0, 40, epsabs=1e-13, epsrel=1e-13, limit=200)[0]
    assert NormalisedFilm(d, e2, e3).fields(r, z).potential == pytest.approx(expected, rel=1e-11)


def test_normalised_pair_in_si_units():
    """The scales of 4.35, against the general kernel."""
    film, stack, pair = (
        NormalisedFilm(0.3, 5, 0.5, pair=True),
        Stack([10, 2, 1], [3]),
        [PointCharges([1, -1], 0, 0, [0.9, 2.1])],
    )
    total = forces.interface_forces(stack, pair).value * 16 * np.pi * EPSILON_0 * 2 * 3**2
    density = [
        forces.force_density(stack, pair, i, 1.5, 0).value * 32 * np.pi**2 * EPSILON_0 * 2 * 3**4 for i in (0, 1)
    ]
    np.testing.assert_allclose(film.total_force().value, total, rtol=1e-11)
    np.testing.assert_allclose(film.force_density(0.5).value, density, rtol=1e-11)


@pytest.mark.parametrize(
    ("height", "pair", "cut_offs", "worst"),
    [
        (0.1, False, {"radius": 4}, 24),
        (0.1, False, {"step": 0.1}, 35),
        (0.4, False, {"radius": 4, "step": 0.1, "wavenumber": 50}, 19),
        (0.1, False, {"radius": 10, "step": 0.01, "wavenumber": 50}, 6.9),
        (0.3, True, {"radius": 4}, 0.025),
        (0.1, False, {"wavenumber": 50}, 0.05),
    ],
)
def test_largest_shortfall_from_the_cut_offs(height, pair, cut_offs, worst):
    """In per cent, over the thesis' permittivities. From images and a Hankel integral computed without this package."""
    films = [NormalisedFilm(height, below, above, pair) for below in (0.1, 5) for above in (0.1, 0.5, 2, 5)]
    shortfall = max((1 - film.total_force(**cut_offs).value / film.total_force().value).max() for film in films)
    assert 100 * shortfall == pytest.approx(worst, rel=0.03)


def test_a_uniform_medium_gives_coulombs_law():
    fields = NormalisedFilm(0.5, 1, 1).fields(1, [-1, 0.2, 3])
    assert fields.converged
    np.testing.assert_allclose(fields.potential, 1 / np.hypot(1, [1.5, 0.3, 2.5]), rtol=1e-13)


def test_a_charge_outside_the_film_is_refused():
    with pytest.raises(ValueError, match="inside the film"):
        rahman.charge_forces(Stack([1, 2, 3], [1]), [PointCharges(1, 0, 0, 1)])
