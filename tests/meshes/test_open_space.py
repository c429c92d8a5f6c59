"""Meshes that go on for ever, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from coarse import capacitance, grid, plain, solve
from scipy.special import ellipk

from meshes import FAR, MeshError
from meshes.coarse import Conditions
from meshes.prepare import prepare

AIR = [{"air": 1.0}]


def frame(x, y):
    return (abs(x) == 2) | (abs(y) == 1)


def ratio(k):
    return ellipk(k**2) / ellipk(1 - k**2)


@pytest.mark.parametrize("turn", [0, 0.4])
def test_a_coplanar_line_whose_grounds_and_substrate_go_on(turn):
    """By conformal map, C = 2 (ε1 + ε2) K(k)/K(k')."""
    conductors = {"a": lambda x, y: (y == 0) & (abs(x) <= 0.5), "b": lambda x, y: (y == 0) & (abs(x) >= 1)}
    coarse = grid(
        [-2, -1, -0.5, 0.5, 1, 2], [-1, 0, 1], lambda x, y: "air" if y > 0 else "glass", sky=frame, **conductors
    )
    coarse = replace(coarse, points=coarse.points @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    prepared = prepare(coarse, Conditions([{"air": 1.0, "glass": 4.0}], ["a", "b"], open=["sky"]))
    assert capacitance(prepared, 2) == pytest.approx(10 * ratio(0.5), rel=1e-7)
    assert set(prepared.mesh(prepared.resolutions()[0]).boundaries) == {"a", "b", FAR}


def test_a_quarter_between_mirrors_under_a_film_of_a_millionth():
    """The same line. The film is of air, so it must change nothing, however far it goes."""
    conductors = {"a": lambda x, y: (y == 0) & (x <= 0.5), "b": lambda x, y: (y == 0) & (x >= 1)}
    coarse = grid([0, 0.5, 1, 2], [0, 1e-6, 1], lambda x, y: "film" if y < 1e-6 else "air", sky=frame, **conductors)
    prepared = prepare(coarse, Conditions([{"air": 1.0, "film": 1.0}], ["a", "b"], open=["sky"]))
    mesh = prepared.mesh(prepared.resolutions()[2])
    x, y = mesh.points[mesh.cells[mesh.regions["film"]]].reshape(-1, 2).T
    assert (y.min(), y.max()) == (0, 1e-6)
    assert x.max() > 1e4
    assert capacitance(prepared, 2) == pytest.approx(ratio(0.5), rel=1e-7)


def test_a_disc_in_open_space_and_a_probe_beyond_the_mesh():
    """C = 8 ε a, and φ = (2/π) arccot(z/a) on the axis."""
    coarse = grid([0, 1, 2], [-1, 0, 1], a=lambda x, y: (y == 0) & (x <= 1), sky=lambda x, y: frame(x, y) | (x == 0))
    prepared = prepare(coarse, Conditions(AIR, ["a"], True, open=["sky"], probes=[(0, 5)]))
    assert capacitance(prepared, 2) == pytest.approx(8, rel=3e-7)
    assert solve(prepared, 2).evaluate(np.array([[0.0], [5.0]]))[0] == pytest.approx(
        2 / np.pi * np.arctan(0.2), rel=1e-5
    )


def test_two_wires_in_a_circle():
    def draw(kernel):
        kernel.cut([(2, kernel.addDisk(0, 0, 0, 4, 4))], [(2, kernel.addDisk(x, 0, 0, 1, 1)) for x in (-2, 2)])

    coarse = plain(draw, lambda z: "sky" if abs(z) > 3.9 else "a" if z.real < 0 else "b", 4)
    prepared = prepare(coarse, Conditions([{"r0": 1.0}], ["a", "b"], open=["sky"]))
    assert capacitance(prepared, 2) == pytest.approx(np.pi / np.arccosh(2), rel=1e-7)


def test_the_top_and_bottom_of_a_periodic_cell():
    """Interdigital fingers as wide as their gaps: 2 ε for each period."""
    fingers = {"a": lambda x, y: (y == 0) & (x <= 1), "b": lambda x, y: (y == 0) & (x >= 2) & (x <= 3)}
    coarse = grid(range(5), [-1, 0, 1], periodic=True, sky=lambda x, y: abs(y) == 1, **fingers)
    assert capacitance(prepare(coarse, Conditions(AIR, ["a", "b"], open=["sky"])), 2) == pytest.approx(2, rel=1e-7)


def test_a_single_open_side_is_a_channel():
    """A wall that turns into a conductor: the slab's map adds (2/π) ln 2 to the parallel plates."""
    plates = {"a": lambda x, y: (y == 1) & (x <= 8), "b": lambda x, y: y == 0}
    coarse = grid([0, 4, 8, 8.5], [0, 1], sky=lambda x, y: x == 8.5, **plates)
    prepared = prepare(coarse, Conditions(AIR, ["a", "b"], open=["sky"]))
    assert capacitance(prepared, 2) == pytest.approx(8 + 2 / np.pi * np.log(2), rel=1e-7)
    assert prepared.mesh(prepared.resolutions()[-1]).points.max() < 100


SQUARE = np.arange(4)


@pytest.mark.parametrize(
    ("coarse", "cause"),
    [
        (grid(SQUARE, SQUARE, sky=lambda x, y: y == 1), "runs inside the mesh"),
        (grid(SQUARE, SQUARE, sky=lambda x, y: (y == 3) & (x <= 2)), "cannot go straight on"),
        (
            grid(SQUARE, SQUARE, lambda x, y: "air" if x < 1 or y < 2 else None, sky=lambda x, y: (y == 2) & (x >= 1)),
            "beyond the open",
        ),
    ],
)
def test_what_cannot_go_on_is_refused(coarse, cause):
    with pytest.raises(MeshError, match=cause):
        prepare(coarse, Conditions([dict.fromkeys(coarse.regions, 1.0)], [], open=["sky"]))


def test_walls_that_converge_are_refused():
    coarse = grid([-1, 1], [0, 1], sky=lambda x, y: y == 1)
    tapered = replace(coarse, points=coarse.points * np.where(coarse.points[:, 1:] > 0, [0.9, 1], 1))
    with pytest.raises(MeshError, match=r"would cross in open space.* near \(.*\) m; enlarge"):
        prepare(tapered, Conditions(AIR, [], open=["sky"]))
