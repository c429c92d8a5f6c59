"""A moving sheet of rippled charge (Haus and Melcher 1989, section 5.6)."""

from dataclasses import replace
from typing import Annotated

import fem
from analytic import beams
from comparisons.cases.interface import Assumed
from comparisons.cases.parameters import Unit
from comparisons.kinds.beams.detector import Beam
from meshes import Resolution


class SheetBeam(Beam):
    mean_charge: Annotated[float, Unit("C/m^2", 1e-30, 1e6, negative=True)] = 0.0
    ripple_charge: Annotated[float, Unit("C/m^2", 1e-30, 1e6, zero=False, negative=True)]

    @property
    def _beam(self) -> beams.SheetBeam:
        return beams.SheetBeam(self.half_gap, self.wavelength, self.velocity, self.mean_charge, self.ripple_charge)

    @property
    def _ripple(self) -> float:
        return self.ripple_charge

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        density = {"sheet": lambda x, y: self.mean_charge + self.ripple_charge * self._wave(x)}
        return replace(super().problem(assumed, resolution), surface_charge=density)
