"""What is to be solved: -div(ε∇φ) = ρ at first, then div(σ∇φ + ε∇∂φ/∂t) = 0.

Under an alternating drive this is div(ε*∇φ) = 0, with ε* = ε(1 - j tan δ) - jσ/ω.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.constants import epsilon_0

from meshes import Mesh
from meshes.shapes import Array

EPSILON_0 = float(epsilon_0)

Profile = float | Callable[[Array, Array], Array]
"""A constant, or a function of the two coordinates."""
Material = float | tuple[float, float]
"""One value, or one along each axis."""
Waveform = Sequence[tuple[float, float]]
"""(time, factor): linear between entries, a jump where a time repeats, zero before them and held after them."""
STEP: Waveform = ((0.0, 1.0),)


@dataclass(frozen=True, eq=False)
class Problem:
    """Materials by region and conditions by boundary, in SI units. A boundary that is not named insulates.

    Axisymmetric coordinates are (r, z). Planar charges, energies and forces are per metre of depth. Sides that the
    mesh lists as periodic are joined.
    """

    mesh: Mesh
    permittivity: Mapping[str, Material]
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
    conductivity: Mapping[str, Material] = field(default_factory=dict)
    times: Sequence[float] | None = None
    """When the solution is wanted; `None` for a static problem. Given charges are those at t = 0."""
    waveform: Waveform = STEP
    """The factor on all fixed potentials."""
    far: str | None = None
    """A boundary distant enough to stand for infinity. A piece of it that a conductor reaches belongs to that
    conductor. Any other floats without charge, or is at 0 V if it looks on three-dimensional space. Naming it in
    `fixed` or `floating` overrides this."""
    frequencies: Sequence[float] | None = None
    """In Hz, for a steady drive exp(jωt) whose amplitudes are the fixed potentials."""
    loss_tangent: Mapping[str, float] = field(default_factory=dict)
    ports: Sequence[str] = ()
    """The conductors whose admittances are wanted at those frequencies."""

    def __post_init__(self) -> None:
        if set(self.permittivity) != set(self.mesh.regions) or not all(
            np.min(values) > 0 for values in self.permittivity.values()
        ):
            raise ValueError(f"give a positive permittivity for each of {sorted(self.mesh.regions)}")
        if not (self.fixed or self.open_boundary or (self.far and self.axisymmetric)):
            raise ValueError("fix the potential of at least one boundary")
        if (self.point_charges or self.open_boundary) and not self.axisymmetric:
            raise ValueError("point charges and an open boundary need an axisymmetric problem")
        if self.point_charges and (not self.static or np.ptp(self.permittivities, axis=1).any()):
            raise ValueError("point charges need a static problem and isotropic materials")
        if self.frequencies is not None:
            if self.times is not None or self.volume_charge or self.surface_charge or any(self.floating.values()):
                raise ValueError("an alternating drive takes neither times nor given charges")
            if not len(self.frequencies) or not all(0 < frequency < np.inf for frequency in self.frequencies):
                raise ValueError("give positive frequencies")

    @property
    def static(self) -> bool:
        return self.times is None and self.frequencies is None

    @property
    def charged_boundaries(self) -> list[str]:
        return [*self.fixed, *self.floating, *self.surface_charge]

    @cached_property
    def permittivities(self) -> Array:
        """Absolute, as (cells, axes)."""
        return EPSILON_0 * self._by_cell(self.permittivity)

    @cached_property
    def conductivities(self) -> Array:
        return self._by_cell(self.conductivity)

    @cached_property
    def dielectric_losses(self) -> Array:
        """ε tan δ."""
        return np.asarray(self.permittivities * self._by_cell(self.loss_tangent))

    def _by_cell(self, values: Mapping[str, Material]) -> Array:
        result = np.zeros((len(self.mesh.cells), self.mesh.dimension))
        for name, value in values.items():
            result[self.mesh.regions[name]] = value
        return result


def sample(profile: Profile, positions: Array) -> Array:
    values = profile(positions[..., 0], positions[..., 1]) if callable(profile) else profile
    return np.broadcast_to(values, positions.shape[:-1]).astype(float)
