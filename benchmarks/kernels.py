"""The layered potential and field beside scipy's `quad` and beside empymod, and those of conductors at many points."""

import math
from collections.abc import Iterator
from functools import partial

import empymod
import numpy as np
from scipy import integrate, special

from analytic import bodies, hankel, images, plates
from analytic.fields import EPSILON_0, Array
from analytic.stack import Stack
from benchmarks.timing import Row, medians, pair

BELOW, FILM, ABOVE = 4.0, 2.0, 1.0
STACK, HEIGHT = Stack((BELOW, FILM, ABOVE), (1.0,)), 1.5
UNIT = 4 * np.pi * EPSILON_0


def _by_quad(r: float, z: float) -> Array:
    """Potential, Er and Ez above the film, with the direct term in closed form."""
    top, bottom, path = (ABOVE - FILM) / (ABOVE + FILM), (FILM - BELOW) / (FILM + BELOW), z + HEIGHT - 2

    def spectrum(k: float) -> float:
        echo = bottom * math.exp(-2 * k)
        return (top + echo) / (1 + top * echo) * math.exp(-k * path)

    parts = (
        lambda k: spectrum(k) * special.j0(k * r),
        lambda k: k * spectrum(k) * special.j1(k * r),
        lambda k: k * spectrum(k) * special.j0(k * r),
    )
    reflected = [integrate.quad(part, 0, 28 / path, epsabs=1e-12, epsrel=1e-10, limit=500)[0] for part in parts]
    distance = math.hypot(r, z - HEIGHT)
    return np.asarray(np.array([distance**2, r, z - HEIGHT]) / distance**3 + reflected)


def scattered() -> Iterator[Row]:
    rng, count, sampled = np.random.default_rng(0), 100_000, 500
    r, z = rng.uniform(0, 10, count), rng.uniform(1, 3, count)
    source = [hankel.PointCharges(UNIT, 0.0, 0.0, HEIGHT)]

    def with_quad() -> Array:
        return np.transpose([_by_quad(*point) for point in zip(r[:sampled], z[:sampled], strict=True)])

    found = hankel.potential_and_field(STACK, source, r, 0.0, z)
    assert np.allclose(np.array([found.potential, *found.field[::2]])[:, :sampled], with_quad(), rtol=1e-10, atol=1e-11)
    ours, theirs = medians(lambda: hankel.potential_and_field(STACK, source, r, 0.0, z), with_quad, repeats=5)
    theirs *= count / sampled
    work = "Layered potential and field at 1e5 scattered points, to 1e-10"
    yield Row(
        work,
        f"scipy's `quad`, sampled at {sampled}",
        f"{theirs / ours:.0f} times faster: {pair(ours, theirs)}",
        "100",
        theirs >= 100 * ours,
    )


def conductors() -> Iterator[Row]:
    """What `check` spends on the reference. A few thousand points are too few for tiles, and go one by one."""
    count, sampled = 1_000_000, 2000
    r, z = np.random.default_rng(0).uniform(0, 3, (2, count))
    solutions = {
        "a sphere above a film": bodies.solve_body(Stack((BELOW, FILM, ABOVE), (0.2,)), bodies.Body(1, 1, 1, 0.1), 1.0),
        "a thick ring on a film": plates.solve_plate(2.0, 1.0, 0.3, 0.2, FILM, ABOVE),
    }
    for name, solution in solutions.items():
        tasks = partial(solution.fields, r, z), partial(solution.fields, r[:sampled], z[:sampled])
        assert np.allclose(tasks[0]().field[:, :sampled], tasks[1]().field, rtol=1e-8, atol=1e-9)
        ours, theirs = medians(*tasks, repeats=1, warm=False)
        theirs *= count / sampled
        measured = f"{theirs / ours:.0f} times faster: {pair(ours, theirs)}"
        beside = f"point by point, sampled at {sampled}"
        yield Row(f"Exact fields of {name} at 1e6 scattered points", beside, measured, "10", theirs >= 10 * ours)


def line() -> Iterator[Row]:
    """A grounded wire's direct current obeys the same equation, with conductivity for permittivity."""
    x, z, half = np.geomspace(0.1, 100, 10_000), 0.5, 1e-4
    charge = [hankel.PointCharges(EPSILON_0, 0.0, 0.0, HEIGHT)]
    resistivity = [1 / BELOW, 1 / FILM, 1 / ABOVE]

    def theirs() -> list[Array]:
        """Both components that do not vanish, of a vertical dipole: it has no monopole source."""
        options = {"htarg": {"pts_per_dec": -1}, "epermH": [0] * 3, "epermV": [0] * 3, "verb": 0}
        return [
            empymod.dipole([0, 0, HEIGHT], [x, 0 * x, z], [0, 1], resistivity, 1e-8, ab=ab, **options)
            for ab in (13, 33)
        ]

    def ours() -> Array:
        return hankel.potential_and_field(STACK, charge, x, 0.0, z).field[::2]

    def error(found: Array, truth: Array) -> float:
        return float((np.linalg.norm(found - truth, axis=0) / np.linalg.norm(truth, axis=0)).max())

    dipole = [
        hankel.PointCharges(np.array([1, -1]) * EPSILON_0 / (2 * half), 0.0, 0.0, HEIGHT + np.array([half, -half]))
    ]
    our_error = error(ours(), images.potential_and_field(STACK, charge, x, 0.0, z).field[::2])
    their_error = error(np.real(theirs()), images.potential_and_field(STACK, dipole, x, 0.0, z).field[::2])
    mine, other = medians(ours, theirs, repeats=31)
    measured = f"{mine / other:.2f} times its time: {pair(mine, other)}; errors {our_error:.0e} and {their_error:.0e}"
    beside = "empymod's lagged convolution near DC, a call for each component (it is a full-wave code)"
    yield Row(
        "Both field components at 1e4 points on a line",
        beside,
        measured,
        "no slower, and more accurate",
        mine <= other and our_error < their_error,
    )
