"""Fixed charges in layers: the Hankel integrals, the images and the forces."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from analytic import forces, hankel, images
from analytic._layered.image_sums import image_rule
from analytic._layered.quadrature import panel_rule
from analytic._layered.transform import transform
from analytic.fields import EPSILON_0
from analytic.hankel import Disc, PointCharges, potential_and_field
from analytic.stack import Stack

COULOMB = 1 / (4 * np.pi * EPSILON_0)
seeds = st.integers(0, 2**32).map(np.random.default_rng)

# Stack, charges, probes (r, z), (potential, Er, Ez) at each, and forces on the interfaces and then on the charges.
# From a 32-digit Hankel integral and from image charges, computed without this package; they agree to 2e-14.
REFERENCE = {
    "above-film": (
        Stack([4.0, 2.0, 1.0], [0.001]),
        PointCharges([1e-09], 0, 0, [0.0015]),
        [[0.0, -0.0005], [0.001, 0.0005], [0.05, 0.002]],
        [
            [1893.8661813847464, 0.0, -972167.3910526384],
            [3196.573403652996, 1922292.842882389, -2403095.8550771456],
            [72.01906953341586, 1445.11688897063, -62.864618282531225],
        ],
        [0.00027406331505051726, 0.003006467254408954, -0.0032805305694594716],
    ),
    "high-contrast": (
        Stack([10000.0, 1.0, 10000.0], [0.001]),
        PointCharges([1e-09], 0, 0, [0.0003]),
        [[0.0, -0.0005], [0.001, 0.0005], [0.05, 0.00025]],
        [
            [1.9205177174779224, 0.0, -2625.0115772209006],
            [858.8839788159311, 3095986.7577899657, 198023.93898123768],
            [0.0214015704333321, 0.43078201983072756, 13.698229494526709],
        ],
        [0.02281483657976002, -0.001673425754706038, -0.021141410825053983],
    ),
    "near-interface": (
        Stack([10.0, 2.0, 1.0], [0.001]),
        PointCharges([1e-09], 0, 0, [1e-06]),
        [[0.0, -2e-06], [0.001, 0.0005], [0.05, 0.00025]],
        [
            [499383.69819159043, 0.0, -166436183810.16794],
            [1483.4309891235878, 1145454.826680917, 373165.09797264053],
            [32.682707371145, 653.6821190058382, -5.6756575650205265],
        ],
        [748.9628094350375, 3.79703022410524e-05, -748.9628474053397],
    ),
    "pair": (
        Stack([1.0, 10.0, 50.0], [0.001]),
        PointCharges([1e-09, -1e-09], 0, 0, [0.0004, 0.0006]),
        [[0.0, -0.0005], [0.001, 0.0005], [0.05, 0.00025]],
        [
            [361.9266464771339, 0.0, -706503.2832455294],
            [82.77234705178603, 137984.32979708083, 203318.93537670668],
            [0.00047819194229691003, 0.02874555665391433, 0.28274875012548306],
        ],
        [-0.00020170552334965319, -0.00013915258187169197, 0.022744513995813034, -0.02240365589059169],
    ),
    "thin-film": (
        Stack([11.7, 3.9, 1.0], [1e-08]),
        PointCharges([1e-09], 0, 0, [0.00010001]),
        [[0.0, 5e-09], [5e-05, -5e-05], [0.01, 0.0001]],
        [
            [14154.97867408297, 0.0, -424576756.5016889],
            [8951.246522589363, 17901325.691949684, -53705922.713417925],
            [141.68763878364646, 14199.032835280123, -1513.578649816169],
        ],
        [0.04345916444358037, 0.1458368759913748, -0.18929604043495518],
    ),
}


def random_stack(rng, layers=None, lossy=False):
    layers = layers or rng.integers(2, 7)
    permittivities = 10 ** rng.uniform(0, rng.choice([1, 6]), layers)
    if lossy:
        permittivities = permittivities * np.exp(-1j * rng.uniform(0, 1.5, layers))
    grounded = rng.random() < 0.25, layers > 2 and rng.random() < 0.25
    return Stack(permittivities, 10 ** rng.uniform(-2, 0.5, layers - 2), *grounded)


def random_heights(rng, stack, count):
    edges = np.concatenate([[-1], stack.interfaces, [stack.interfaces[-1] + 1]])
    layer = rng.integers(int(stack.grounded_below), len(edges) - 1 - stack.grounded_above, count)
    return edges[layer] + np.diff(edges)[layer] * rng.uniform(0.01, 0.99, count)


def random_charges(rng, stack, count=2):
    return PointCharges(*rng.normal(size=(3, count)), random_heights(rng, stack, count))


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def assert_same_fields(actual, expected):
    assert actual.converged
    assert_close(actual.potential, expected.potential)
    assert_close(actual.field, expected.field)


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize(("method", "force_method"), [(hankel, forces), (images, images)])
def test_reference_values(name, method, force_method):
    stack, charges, probes, expected, expected_forces = REFERENCE[name]
    r, z = np.transpose(probes)
    fields = method.potential_and_field(stack, [charges], 0, r, z)
    on_layers, on_charges = (
        force_method.interface_forces(stack, [charges]),
        force_method.charge_forces(stack, [charges]),
    )
    assert all(result.converged for result in (fields, on_layers, on_charges))
    np.testing.assert_allclose(fields.potential, np.transpose(expected)[0], rtol=1e-10)
    assert_close(fields.field[1:], np.transpose(expected)[1:])
    assert_close([*on_layers.value, *on_charges.value[2]], expected_forces)


@given(seeds, st.booleans(), st.sampled_from(["above", "below"]))
def test_images_agree_with_hankel_integrals(rng, lossy, side):
    stack = random_stack(rng, 3, lossy)
    charges = random_charges(rng, stack)
    x = np.concatenate([10 ** rng.uniform(-3, 6, 10), rng.normal(size=4)])
    z = np.concatenate([random_heights(rng, stack, 10), stack.interfaces, charges.z])
    expected = images.potential_and_field(stack, [charges], x, 0, z, side=side)
    if expected.converged:
        assert_same_fields(potential_and_field(stack, [charges], x, 0, z, side=side), expected)
    if not lossy:
        results = [(m.interface_forces(stack, [charges]), m.charge_forces(stack, [charges])) for m in (forces, images)]
        assert_close(*(np.append(layers.value, own.value) for layers, own in results))


def test_many_heights_are_interpolated_without_loss():
    """Against the images, point by point."""
    stack, charges = Stack([4, 2, 1], [1]), [PointCharges(1, 0, 0, 0.4)]
    points = np.random.default_rng(0).uniform(-3, 3, (3, 5000))
    fields, expected = (method.potential_and_field(stack, charges, *points) for method in (hankel, images))
    assert fields.converged
    np.testing.assert_allclose(fields.potential, expected.potential, rtol=1e-12)
    assert (abs(fields.field - expected.field) < 1e-12 * np.linalg.norm(expected.field, axis=0)).all()


def test_far_from_a_grounded_plane_the_dipole_survives():
    """A charge and its image, in a form that does not cancel."""
    r = np.array([0, 1, 1e3, 1e6])
    direct, image = np.hypot(r, 0.5), np.hypot(r, 1.5)
    fields = potential_and_field(Stack([1, 1], [], True), [PointCharges(1, 0, 0, 1)], r, 0, 0.5)
    np.testing.assert_allclose(fields.potential, 2 * COULOMB / (direct * image * (direct + image)), rtol=1e-10)


def test_between_grounded_planes():
    """The eigenfunction series in K0 (Jackson, Classical Electrodynamics, problem 3.17)."""
    n = np.pi * np.arange(1, 200)
    expected = 4 * COULOMB / 2 * np.sum(np.sin(0.3 * n) * np.sin(0.8 * n) * special.k0(0.5 * n))
    for method in (hankel, images):
        fields = method.potential_and_field(
            Stack([1, 2, 1], [1], True, True), [PointCharges(1, 0, 0, 0.3)], 0.5, 0, 0.8
        )
        assert fields.potential == pytest.approx(expected, rel=1e-11)


@given(seeds, st.booleans())
def test_reciprocity(rng, lossy):
    stack = random_stack(rng, lossy=lossy)
    (a, b), r = random_heights(rng, stack, 2), rng.uniform(0, 0.02)
    there, back = (potential_and_field(stack, [PointCharges(1, 0, 0, s)], r, 0, z) for s, z in ((a, b), (b, a)))
    assert there.converged
    assert_close(there.potential, back.potential)


@given(seeds, st.booleans())
def test_potential_and_normal_displacement_are_continuous(rng, lossy):
    stack = random_stack(rng, lossy=lossy)
    sources = [PointCharges(1, 0, 0, random_heights(rng, stack, 1)), Disc(1, 0.5, random_heights(rng, stack, 1)[0])]
    r, z, e = np.array([[0], [0.4], [20]]), stack.interfaces, np.array(stack.permittivities)
    above, below = (potential_and_field(stack, sources, r, 0, z, side=side) for side in ("above", "below"))
    free = slice(int(stack.grounded_below), len(z) - stack.grounded_above)
    assert above.converged
    assert below.converged
    if z[free].size:
        assert_close(above.potential, below.potential)
        assert_close((e[1:] * above.field[2])[:, free], (e[:-1] * below.field[2])[:, free])


@given(seeds)
def test_splitting_a_layer_changes_nothing(rng):
    stack = random_stack(rng, 4)
    (e0, e1, e2, e3), (h1, h2), part = stack.permittivities, stack.thicknesses, rng.uniform(0.1, 0.9)
    split = Stack([e0, e1, e1, e2, e3], [part * h1, (1 - part) * h1, h2], stack.grounded_below, stack.grounded_above)
    charges = random_charges(rng, stack)
    points = charges.x[0] + np.array([0.01, 0.1, 1, 10]), charges.y[0], [charges.z[0], *random_heights(rng, stack, 3)]
    assert_same_fields(potential_and_field(split, [charges], *points), potential_and_field(stack, [charges], *points))


@given(seeds)
def test_scale_invariance(rng):
    stack, length, factor = random_stack(rng), 10 ** rng.uniform(-9, 3), rng.uniform(1, 10)
    grounds = stack.grounded_below, stack.grounded_above
    scaled = Stack(factor * np.array(stack.permittivities), length * np.array(stack.thicknesses), *grounds)
    z = random_heights(rng, stack, 4)
    one = potential_and_field(stack, [Disc(1, 0.3, z[0])], 0.2, 0.1, z)
    other = potential_and_field(scaled, [Disc(1, 0.3 * length, z[0] * length)], 0.2 * length, 0.1 * length, z * length)
    assert_close(other.potential * factor * length, one.potential)
    assert_close(other.field * factor * length**2, one.field)


@given(seeds)
def test_all_forces_add_up_to_zero(rng):
    stack = random_stack(rng, rng.integers(2, 5))
    sources = [
        random_charges(rng, stack, 1),
        *(Disc(1, 10 ** rng.uniform(-2, 1), z) for z in random_heights(rng, stack, 2)),
    ]
    layers, charges = forces.interface_forces(stack, sources), forces.charge_forces(stack, sources)
    assert layers.converged
    assert charges.converged
    net = charges.value.sum(axis=1) + np.array([0, 0, layers.value.sum()])
    assert abs(net).max() <= 1e-11 * max(abs(layers.value).max(), abs(charges.value).max())


def test_charges_on_opposite_sides_of_one_interface_converge():
    """Their joint share of the stress vanishes identically, which must not be taken for a failure."""
    assert forces.interface_forces(Stack([5, 1], []), [PointCharges(1, [0, 1], 0, [-0.4, 0.7])]).converged


def test_disc_in_free_space():
    """Closed forms on the axis and in the disc's plane."""
    stack, disc, z = Stack([1, 1], []), [Disc(1, 1, 2)], np.array([0, 1e-9, 0.5, 15, 17, 1e6])
    axis = potential_and_field(stack, disc, 0, 0, 2 + z)
    slant = np.hypot(1, z)
    np.testing.assert_allclose(axis.potential, 2 * COULOMB / (slant + z), rtol=1e-12)
    np.testing.assert_allclose(axis.field[2], 2 * COULOMB / (slant * (slant + z)), rtol=1e-12)
    r = np.array([0.3, 1 - 1e-9, 1])
    plane = potential_and_field(stack, disc, r, 0, 2, side="below")
    assert plane.converged
    np.testing.assert_allclose(plane.potential, 4 * COULOMB / np.pi * special.ellipe(r**2), rtol=1e-12)
    np.testing.assert_allclose(plane.field[2], [-2 * COULOMB, -2 * COULOMB, np.nan], rtol=1e-11)


def test_disc_is_a_mosaic_of_points():
    """Against a product rule over the disc, summed by images."""
    stack, (r, weights), angle = (
        Stack([9 - 2j, 2, 1], [1]),
        panel_rule(np.array([0, 1.0])),
        np.arange(48)[:, None] * np.pi / 24,
    )
    mosaic = PointCharges(r * weights / 24, r * np.cos(angle), r * np.sin(angle), 0.4)
    points = [0.5, 1, 3, 17, 1e5], 0.2, [1.5, -0.8, 0.4, 0.4, 0.9]
    expected = images.potential_and_field(stack, [mosaic], *points)
    for source in (Disc(1, 1, 0.4), mosaic):
        fields = potential_and_field(stack, [source], *points)
        np.testing.assert_allclose(fields.potential, expected.potential, rtol=1e-11)
        assert_same_fields(fields, expected)


def test_force_density_integrates_to_the_total():
    stack, sources = Stack([1, 4, 2, 1], [1, 0.5], True), [PointCharges(1, 0, 0, 0.6), Disc(-2, 0.5, 2)]
    r, weights = panel_rule(np.append(0, np.geomspace(0.1, 1e7, 30)))
    totals = [forces.force_density(stack, sources, i, r, 0).value @ (2 * np.pi * r * weights) for i in range(3)]
    assert_close(totals, forces.interface_forces(stack, sources).value)


@pytest.mark.parametrize(("grounded", "image"), [(False, -0.6), (True, -1)])
def test_bound_charge_under_a_point_charge(grounded, image):
    """The textbook's single image."""
    density = forces.bound_charge(Stack([4, 1], [], grounded), [PointCharges(1, 0, 0, 2)], 0, [0, 3], 0)
    np.testing.assert_allclose(density.value, image / np.pi / np.hypot([0, 3], 2) ** 3, rtol=1e-12)


@pytest.mark.parametrize("method", [hankel, images])
def test_no_value_on_a_charge_and_zero_in_a_ground(method):
    stack, charges = Stack([1, 2, 1], [1], True), [PointCharges(1, 0, 0, 0.5)]
    fields = method.potential_and_field(stack, charges, 0, 0, [0.5, -1])
    np.testing.assert_array_equal([fields.potential, *fields.field], [[np.nan, 0]] * 4)
    assert method.potential_and_field(stack, charges, [], 0, 0).field.shape == (3, 0)
    assert method.potential_and_field(stack, [], 1, 0, 0).potential == 0


@pytest.mark.parametrize("ratio", [-1, -0.999999, -0.3, 0, 0.5, 0.6, 0.75, 0.999, 1 - 2**-30, 0.9 + 0.05j, 0.9j])
def test_image_rules_are_short_and_exact(ratio):
    """Σ βᵐ/(m + 1) = −ln(1 − β)/β."""
    rule = image_rule(ratio, 1 - ratio)
    assert rule.converged
    assert rule.index.size < 400
    assert rule.weights @ (1 / (rule.index + 1)) == pytest.approx(-np.log(1 - ratio) / ratio if ratio else 1, rel=1e-13)


def test_the_checks_can_fail():
    def pole_beside_the_path(k, z):
        return np.array([np.exp(-k * z) / ((k - 1) ** 2 + 1e-3)] * 2)

    assert not transform(pole_beside_the_path, np.zeros(1), np.ones(1), np.ones(1)).converged
    assert not image_rule(1.5j, 1 - 1.5j).converged
    screened = Stack([1e6, 1, 1e6], [1])
    assert not images.potential_and_field(screened, [PointCharges(1, 0, 0, 0.5)], 1e3, 0, 0.5).converged


def test_lossy_layers_against_a_direct_solve():
    """The interface equations solved as a linear system at each k, and integrated along real k by scipy."""
    e, faces = np.array([1 - 30j, 2, 0.1 - 8j, 5]), [0, 0.5, 1.5]

    def transmitted(k):
        matrix = np.zeros((6, 8), dtype=complex)  # amplitudes of exp(kz) and exp(−kz) in each layer
        for i, z in enumerate(faces):
            waves = np.exp([k * z, -k * z] * 2)
            matrix[2 * i : 2 * i + 2, 2 * i : 2 * i + 4] = waves * [[1, 1, -1, -1], [e[i], -e[i], -e[i + 1], e[i + 1]]]
        amplitudes = np.linalg.solve(matrix[:, [0, 2, 3, 4, 5, 7]], -matrix[:, 6] * np.exp(-2 * k) / e[3])
        return amplitudes[0] * np.exp(-k) * special.j0(5 * k)

    expected = integrate.quad(transmitted, 0, 12, complex_func=True, epsabs=1e-14, epsrel=1e-12, limit=200)[0]
    fields = potential_and_field(Stack(e, [0.5, 1]), [PointCharges(1, 0, 0, 2)], 5, 0, -1)
    assert fields.potential == pytest.approx(COULOMB * expected, rel=1e-10)


FILM = Stack([1, 2, 3], [1], grounded_below=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disc(1, 0, 1), "positive"),
        (lambda: PointCharges(1, 0, np.nan, 1), "finite"),
        (lambda: potential_and_field(FILM, [Disc(1, 1, 0)], 0, 0, 1), "grounded"),
        (lambda: potential_and_field(FILM, [], 0, 0, 1, side="left"), "side"),
        (lambda: forces.force_density(FILM, [PointCharges(1, 0, 0, 1)], 1, 0, 0), "on this interface"),
        (lambda: forces.charge_forces(FILM, [PointCharges([1, 2], 0, 0, 2)]), "coincide"),
        (lambda: forces.interface_forces(Stack([1, 2 - 1j], []), []), "real"),
        (lambda: forces.force_density(FILM, [], 2, 0, 0), "from 0 to 1"),
        (lambda: images.potential_and_field(FILM, [Disc(1, 1, 2)], 0, 0, 1), "point charges only"),
        (lambda: images.charge_forces(Stack([1, 2], []), []), "three layers"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("outer", "r"), [(1e6, 30), (1e6, 1e6), (1e-6, 30), (1e-6, 1e6)])
def test_extreme_contrast_far_along_the_film(outer, r):
    """The image series in 35 digits, with the Euler–Maclaurin formula for its tail."""
    with mpmath.workdps(35):
        k, s, z = (1 - mpmath.mpf(outer)) / (1 + mpmath.mpf(outer)), mpmath.mpf(0.3), mpmath.mpf(0.8)

        def group(m):
            odd = 1 / mpmath.hypot(r, 2 * m + z + s) + 1 / mpmath.hypot(r, 2 * m + 2 - z - s)
            even = 1 / mpmath.hypot(r, 2 * m + 2 + z - s) + 1 / mpmath.hypot(r, 2 * m + 2 - z + s)
            return (k * k) ** m * k * (odd + k * even)

        tail = mpmath.quad(group, [60 * 10**n for n in range(8)])
        series = sum(group(m) for m in range(60)) + mpmath.sumem(group, [60, mpmath.inf], integral=tail)
        expected = float(1 / mpmath.hypot(r, z - s) + series)
    fields = potential_and_field(Stack([outer, 1, outer], [1]), [PointCharges(1, 0, 0, 0.3)], r, 0, 0.8)
    assert fields.converged
    assert fields.potential == pytest.approx(COULOMB * expected, rel=1e-10)


def test_a_charge_between_two_half_spaces_sees_their_mean_permittivity():
    """Petrin (2023), section 4."""
    found = potential_and_field(Stack([7, 1], []), [PointCharges(4 * np.pi * EPSILON_0, 0, 0, 0)], 3, 0, [-4, 0, 4])
    assert found.potential == pytest.approx([1 / 20, 1 / 12, 1 / 20], rel=1e-11)


@pytest.mark.parametrize("interface", [0, 1])
def test_a_charge_on_an_interface_has_no_force_and_the_rest_keep_theirs(interface):
    """The other forces are continuous in the charge's height, and the two methods are independent."""
    stack = Stack([4, 2, 1], [1.0])

    def found(module, height):
        charges = [PointCharges([1e-9, -2e-9], 0, 0, [height, 1.7])]
        return np.append(module.charge_forces(stack, charges).value[2], module.interface_forces(stack, charges).value)

    expected = found(images, interface - 1e-9)
    expected[[0, 2 + interface]] = np.nan
    for module in (forces, images):
        assert found(module, interface) == pytest.approx(expected, rel=1e-7, nan_ok=True)
