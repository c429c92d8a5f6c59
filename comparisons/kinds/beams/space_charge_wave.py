"""A moving wave of space charge (Haus and Melcher 1989, section 5.6)."""

from dataclasses import replace
from typing import Annotated

import numpy as np

import fem
from analytic import beams
from comparisons.cases.interface import Assumed
from comparisons.cases.parameters import Unit
from comparisons.kinds.beams.detector import Beam
from meshes import Resolution


class SpaceChargeWave(Beam):
    charge_density: Annotated[float, Unit("C/m^3", 1e-30, 1e12, zero=False, negative=True)]

    @property
    def _beam(self) -> beams.SpaceChargeWave:
        return beams.SpaceChargeWave(self.half_gap, self.wavelength, self.velocity, self.charge_density)

    @property
    def _ripple(self) -> float:
        return self.charge_density * min(self.half_gap, self.wavelength / (2 * np.pi))

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        density = {"gap": lambda x, y: self.charge_density * self._wave(x)}
        return replace(super().problem(assumed, resolution), volume_charge=density)
