"""A lower bound on an axisymmetric capacitance, from the principle of least complementary energy.

Any divergence-free D that carries a charge Q from one conductor to the other has ∫ D²/ε ≥ Q²/C. Here
D = curl(ψ e_θ / r) with ψ = 0 on the axis and the outer boundary, so D continues as zero to infinity and the bound
holds for the unbounded domain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fem.constraints import Constraints
from fem.operator import Operator
from fem.problem import EPSILON_0
from fem.space import Space
from meshes import Mesh
from meshes.shapes import Array


def flux_bound(
    mesh: Mesh, order: int, permittivity: Mapping[str, float], walls: Sequence[str], jump: Array, below: Array
) -> float:
    """The bound in farads, on a mesh of straight cells that is slit along thin conductors.

    No flux crosses `walls`, which include the axis. ψ steps by 1 across a cut from the axis to the charged conductor:
    `jump` (at the vertices) is added to it in the cells `below`, and is 1 along the cut and the axis beneath it.
    """
    # A polynomial that vanishes on the axis like r has infinite energy, so the first column of cells is parametrised by
    # s = (r₁ + r²/r₁)/2, in which ψ vanishes like r².
    radius = mesh.points[:, 0]
    first = radius[radius > 0].min()
    stretched = replace(mesh, points=np.column_stack([np.maximum(radius, first / 2), mesh.points[:, 1]]))
    space = Space(stretched, order)
    s = space.positions[..., 0]
    r = np.where(s < first, np.sqrt(first * (2 * np.minimum(s, first) - first)), s)
    slope = np.minimum(r / first, 1)
    epsilon = EPSILON_0 * mesh.by_cell(permittivity)[:, None]
    coefficient = np.stack([slope, 1 / slope], axis=1) / (2 * np.pi * epsilon * r)[:, None]

    known = np.zeros(coefficient.shape)
    known[below] = space.interpolate(jump, below)[1]
    psi, _ = Operator(Constraints(space, walls), coefficient).solve(-space.test_gradient(coefficient * known))
    gradient = space.gradient(space.local(psi)) + known
    return float(1 / (coefficient * gradient**2 * space.weights[:, None]).sum())
