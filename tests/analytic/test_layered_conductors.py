"""Bodies and plates by ring charges, and Petrin's collocation.

The reference values are from ring boundary elements and from NGSolve at order 8 or 9, computed without this package.
They agree to 4e-10.
"""

import numpy as np
import pytest

from analytic import bodies
from analytic._layered.quadrature import panel_rule
from analytic.bodies import Body, solve_body
from analytic.fields import EPSILON_0
from analytic.petrin import collocate
from analytic.plates import solve_plate
from analytic.stack import Stack

FILM = Stack([4, 2, 1], [1e-3])
SPHERE, SPHEROID = Body(1e-3, 1e-3, 1e-3, 5e-4), Body(1e-3, 1.25e-3, 1.25e-3, 5e-4)
DROP, TOUCHING = Body(1e-3, 1.3e-3, 1e-3, 5e-4), Body(1e-3, 1e-3, 1e-3, 1e-5)


@pytest.mark.parametrize("solve", [solve_body, collocate])
@pytest.mark.parametrize(
    ("body", "capacitance", "force", "potentials"),
    [
        (SPHERE, 1.338450638751e-13, -8.337107595932e-12, [0.4260124383513, 0.3066097627403, 0.1390625288904]),
        (SPHEROID, 1.440005476502e-13, -8.002272602898e-12, [0.460568605803, 0.3041642855431, 0.1421229964779]),
        (DROP, 1.395725780751e-13, -7.825705237941e-12, [0.4505958289891, 0.3001451235328, 0.1393211288466]),
        (TOUCHING, 1.480864889173e-13, -2.725317416715e-11, [0.4165202897801, 0.5113656671541, 0.1817863970652]),
    ],
)
def test_reference_bodies(solve, body, capacitance, force, potentials):
    solution = solve(FILM, body, 2)
    fields = solution.fields([2e-3, 0, 1e-3], [1e-3 + body.gap + body.lower_radius, 5e-4, -1e-3])
    assert fields.converged
    actual = [solution.capacitance, solution.force / 4, *fields.potential / 2]
    np.testing.assert_allclose(actual, [capacitance, force, *potentials], rtol=1e-9 if solve is solve_body else 1e-8)


@pytest.mark.parametrize("gap", [1e-3, 0.3, 1e3])
def test_sphere_over_a_ground(gap):
    """The bispherical series, and its derivative for the force."""
    alpha = np.arccosh(1 + gap)
    n = np.arange(1, 40 / alpha + 2)
    terms = 4 * np.pi * EPSILON_0 / np.sinh(n * alpha)
    solution = solve_body(Stack([1, 1], [], True), Body(1, 1, 1, gap), 1)
    expected = np.sinh(alpha) * terms.sum(), terms @ (1 / np.tanh(alpha) - n / np.tanh(n * alpha)) / 2
    np.testing.assert_allclose([solution.capacitance, solution.force], expected, rtol=1e-10)


@pytest.mark.parametrize("aspect", [0.2, 10])
def test_isolated_spheroid(aspect):
    """The closed form."""
    expected = 4 * np.pi * EPSILON_0 * 3 * (np.sqrt(aspect**2 - 1 + 0j) / np.arccosh(aspect + 0j)).real
    solution = solve_body(Stack([3, 3], []), Body(1, aspect, aspect, 0.1), 1)
    np.testing.assert_allclose([solution.capacitance, solution.force], [expected, 0], rtol=1e-11)


@pytest.mark.parametrize(("lower", "upper", "gap"), [(0.2, 1, 1e-3), (6, 6, 2e-3), (2, 0.5, 0.2)])
def test_surface_field_gives_the_charge_and_the_force(lower, upper, gap):
    """Gauss' law, the electric pressure, and no tangential field."""
    stack = Stack([1, 300, 2, 1.5], [0.5, 1e-5], True)
    solution = solve_body(stack, Body(1, lower, upper, gap), 1)
    ends = np.geomspace(1e-3, 0.1, 6)
    t, weights = panel_rule(np.concatenate([[0], ends, np.linspace(0.3, 1.3, 5), np.pi / 2 - ends[::-1], [np.pi / 2]]))
    axis = np.array([[-lower], [upper]])
    fields = solution.fields(np.cos(t), stack.interfaces[-1] + gap + lower + axis * np.sin(t))
    normal = abs(axis) * np.cos(t) + 1j * np.sign(axis) * np.sin(t)
    field = (fields.field[0] + 1j * fields.field[1]) * abs(normal) / normal
    area = 1.5 * EPSILON_0 * 2 * np.pi * np.cos(t) * weights
    assert fields.converged
    assert abs(field.imag).max() < 1e-8 * abs(field).max()
    totals = np.sum(field.real * abs(normal) * area), np.sum(field.real**2 / 2 * normal.imag * area)
    np.testing.assert_allclose(totals, [solution.capacitance, solution.force], rtol=1e-8)


@pytest.mark.parametrize("stack", [FILM, Stack([1, 80, 2], [1e-8]), Stack([1, 3, 1], [2e-4], True)])
def test_rings_and_multipoles_give_the_same_fields(stack):
    rng = np.random.default_rng(0)
    r = np.concatenate([rng.uniform(0, 6e-3, 60), [0, 0, 0, 1.0, 1e-3]])
    z = np.concatenate([rng.uniform(-5e-3, 6e-3, 60), [0, stack.interfaces[1] / 2, 2e-3, 0, 5.0]])
    rings, multipoles = (solve(stack, SPHERE, 1).fields(r, z) for solve in (solve_body, collocate))
    np.testing.assert_allclose(rings.potential, multipoles.potential, rtol=0, atol=1e-10)
    np.testing.assert_allclose(rings.field * 1e-3, multipoles.field * 1e-3, rtol=0, atol=1e-9)


def test_a_body_that_cannot_be_resolved_says_so(monkeypatch):
    monkeypatch.setattr(bodies, "_MOST_WAVENUMBER", 5)
    solution = solve_body(FILM, TOUCHING, 1)
    assert not solution.converged
    assert not solution.fields(0, 0).converged


def test_collocation_gives_no_number_for_a_long_spheroid():
    result = collocate(FILM, Body(1e-3, 3e-3, 3e-3, 5e-4), 1)
    assert not result.converged
    assert result.residual > 0.01
    assert np.isnan([result.capacitance, result.force, result.fields(0, 0).potential]).all()


@pytest.mark.parametrize(("body", "terms", "residual"), [(SPHERE, 8, 2e-5), (SPHEROID, 16, 4e-3), (DROP, 32, 5e-3)])
def test_collocation_with_fixed_terms(body, terms, residual):
    """Surface errors to one digit from a separate implementation. They bound the error in the capacitance."""
    result = collocate(FILM, body, 1, terms, spacing="parametric", tolerance=np.inf)
    assert result.residual == pytest.approx(residual, rel=0.3)
    assert abs(result.capacitance / solve_body(FILM, body, 1).capacitance - 1) < result.residual


@pytest.mark.parametrize(
    ("arguments", "capacitance"),
    [
        ((625e-6, 0, 0, 1e-8, 3.9, 1), 4.23782795048e-09),
        ((625e-6, 0, 0, 1e-4, 3.9, 1), 5.2399014494e-13),
        ((625e-6, 0, 0, 625e-6, 1, 1), 6.14492691624e-14),
        ((50e-6, 0, 1e-5, 2e-5, 11.7, 1), 6.03734838805e-14),
        ((50e-6, 30e-6, 0, 5e-6, 7.5, 1), 8.54865801395e-14),
        ((625e-6, 200e-6, 1e-6, 1e-7, 3.9, 1), 3.80637326004e-10),
    ],
)
def test_reference_plates(arguments, capacitance):
    solution = solve_plate(*arguments)
    assert solution.converged
    np.testing.assert_allclose(solution.capacitance, capacitance, rtol=1e-9)


def test_very_thin_gap():
    """Kirchhoff's formula, whose next term is 1e-10 of the whole here."""
    d = 1e-6
    expected = EPSILON_0 * (np.pi / d + 2 * (np.log(8 * np.pi / d) - 1))
    np.testing.assert_allclose(solve_plate(1, 0, 0, d, 1, 1).capacitance, expected, rtol=1e-9)


@pytest.mark.parametrize("arguments", [(1, 0.4, 0.2, 0.3, 4, 1), (1, 0, 0, 0.3, 2, 30)])
def test_plate_fields(arguments):
    """The ground carries the plate's charge, and the conditions on the ground and the interface hold."""
    *_, d, film, ambient = arguments
    solution = solve_plate(*arguments)
    r, weights = panel_rule(np.concatenate([np.linspace(0, 1.5, 6), np.geomspace(2.5, 1e3, 8)]), 12)
    ground = solution.fields(r, 0)
    tail = ground.field[1, -1] * r[-1] ** 3 / 1e3  # of a dipole
    charge = -2 * np.pi * EPSILON_0 * film * (ground.field[1] @ (r * weights) + tail)
    np.testing.assert_allclose(charge, solution.capacitance, rtol=1e-6)
    assert abs(ground.potential).max() < 1e-12
    across = solution.fields([[1.01], [3]], [d, d - 1e-13])
    np.testing.assert_allclose(across.potential[:, 0], across.potential[:, 1], rtol=1e-9)
    np.testing.assert_allclose(ambient * across.field[1, :, 0], film * across.field[1, :, 1], rtol=1e-8)
    assert solution.fields(0.7, d - 1e-12).potential == pytest.approx(1, abs=1e-8)
    assert np.isnan(solution.fields(1, d).field).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Body(1, 1, 1, 0), "touch"),
        (lambda: solve_body(Stack([1, 1], [], False, True), SPHERE, 1), "grounded"),
        (lambda: solve_body(FILM, SPHERE, 1).fields(-1, 0), "negative"),
        (lambda: collocate(Stack([1, 2], []), SPHERE, 1), "three layers"),
        (lambda: collocate(FILM, SPHERE, 1, 1), "terms"),
        (lambda: solve_plate(1, 1, 0, 1, 1, 1), "exceed"),
        (lambda: solve_plate(1, 0, 0, 0, 1, 1), "positive"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("shape", ["body", "ring"])
def test_many_points_get_the_fields_that_few_do(shape):
    """Many are interpolated on tiles. The clouds straddle the film's face and the conductor's surface."""
    rng = np.random.default_rng(1)
    if shape == "body":
        solution = solve_body(Stack([3, 6, 1], [0.1]), Body(1, 1, 1, 0.05), 1.0)
    else:
        solution = solve_plate(0.35, 0.02, 0.2, 0.1, 4, 1)
    r, z = rng.normal(0.35, 0.03, 40_000), rng.choice([0.08, 0.1, 0.2], 40_000) + rng.normal(0, 0.002, 40_000)
    r[r > 0.33] += 0.2 * (shape == "ring")
    many, few = solution.fields(r, z), solution.fields(r[:200], z[:200])
    assert many.converged
    assert many.potential[:200] == pytest.approx(few.potential, abs=1e-9)
    assert many.field[:, :200] == pytest.approx(few.field, abs=1e-8 * abs(few.field).max())
