"""What is to be solved: -div(ε∇φ) = ρ at first, then div(σ∇φ + ε∇∂φ/∂t) = 0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.constants import epsilon_0

from meshes import Mesh
from meshes.shapes import Array

EPSILON_0 = float(epsilon_0)

Profile = float | Callable[[Array, Array], Array]
"""A constant, or a function of the two coordinates."""
Waveform = Sequence[tuple[float, float]]
"""(time, factor): linear between entries, a jump where a time repeats, zero before them and held after them."""
STEP: Waveform = ((0.0, 1.0),)


@dataclass(frozen=True, eq=False)
class Problem:
    """Materials by region and conditions by boundary, in SI units. A boundary that is not named insulates.

    Axisymmetric coordinates are (r, z). Planar charges, energies and forces are per metre of depth.
    """

    mesh: Mesh
    permittivity: Mapping[str, float]
    """Relative, for every region."""
    axisymmetric: bool = False
    fixed: Mapping[str, Profile] = field(default_factory=dict)
    """Potentials. Where two boundaries meet, the point takes their mean."""
    floating: Mapping[str, float] = field(default_factory=dict)
    """Conductors of unknown potential, with their charges."""
    volume_charge: Mapping[str, Profile] = field(default_factory=dict)
    surface_charge: Mapping[str, Profile] = field(default_factory=dict)
    point_charges: Sequence[tuple[float, float]] = ()
    """(z, charge), each at a vertex on the axis."""
    open_boundary: str | None = None
    """Where an axisymmetric potential falls as 1/distance from the origin."""
    conductivity: Mapping[str, float] = field(default_factory=dict)
    times: Sequence[float] | None = None
    """When the solution is wanted; `None` for a static problem. Given charges are those at t = 0."""
    waveform: Waveform = STEP
    """The factor on all fixed potentials."""

    def __post_init__(self) -> None:
        if set(self.permittivity) != set(self.mesh.regions) or not all(e > 0 for e in self.permittivity.values()):
            raise ValueError(f"give a positive permittivity for each of {sorted(self.mesh.regions)}")
        if not self.fixed and self.open_boundary is None:
            raise ValueError("fix the potential of at least one boundary")
        if (self.point_charges or self.open_boundary) and (self.times is not None or not self.axisymmetric):
            raise ValueError("point charges and an open boundary need a static, axisymmetric problem")

    @property
    def charged_boundaries(self) -> list[str]:
        return [*self.fixed, *self.floating, *self.surface_charge]

    @property
    def epsilon(self) -> Array:
        """The absolute permittivity of each cell."""
        return EPSILON_0 * self.mesh.by_cell(self.permittivity)


def sample(profile: Profile, positions: Array) -> Array:
    values = profile(positions[..., 0], positions[..., 1]) if callable(profile) else profile
    return np.broadcast_to(values, positions.shape[:-1]).astype(float)
