"""Moving charge between grounded planes, and the signal it induces (Haus and Melcher 1989, section 5.6)."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from numpy.polynomial.legendre import leggauss

import fem
from analytic import beams
from analytic.fields import EPSILON_0, Array, Fields
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer, Assumed, Quantity, View
from comparisons.cases.parameters import Length, Unit, check_proportions
from comparisons.cases.scales import SCREENED
from meshes import Box, Layout, Resolution, build


class Beam(Case):
    half_gap: Length
    wavelength: Length
    velocity: Annotated[float, Unit("m/s", 1e-9, 3e8, zero=False, negative=True)]
    detector_length: Length
    detector_depth: Length
    resistance: Annotated[float, Unit("ohm", 1e-9, 1e15, zero=False)]

    @property
    @abstractmethod
    def _beam(self) -> beams.SpaceChargeWave | beams.SheetBeam: ...

    @property
    @abstractmethod
    def _ripple(self) -> float:
        """The natural size of the induced surface charge."""

    def _check(self) -> None:
        check_proportions({key: getattr(self, key) for key in ("half_gap", "wavelength", "detector_length")}, 1e4)

    def _wave(self, x: Array) -> Array:
        return np.cos(2 * np.pi * x / self.wavelength)

    def reported_quantities(self) -> Sequence[Quantity]:
        charge = SCREENED * abs(self._ripple) * self.detector_depth
        return [
            Quantity("signal", "V", floor=charge * self.resistance * abs(self.velocity)),
            Quantity("detector_charge", "C", floor=charge * min(self.detector_length, self.wavelength)),
        ]

    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        """Half a wavelength at t = 0."""
        a, half = self.half_gap, self.wavelength / 2
        lines = {name: [Box(0, half, y, y) for y in ys] for name, ys in (("planes", (-a, a)), ("sheet", (0,)))}
        foci = [(0.0, y, min(a, half / 4)) for y in (-a, 0.0, a)]
        layout = Layout([("gap", Box(0, half, -a, a))], lines, foci=foci, largest=(half / 4, np.inf))
        return fem.Problem(build(layout, resolution), {"gap": 1.0}, fixed={"planes": 0.0})

    def _into_mesh(self, points: Array) -> Array:
        return np.array([np.abs(points[0] - self.wavelength * np.round(points[0] / self.wavelength)), points[1]])

    def fem_fields(self, solution: fem.Solution, points: Array) -> Fields:
        potential, field = solution.evaluate(self._into_mesh(points))
        field[0] *= np.where(points[0] / self.wavelength < np.round(points[0] / self.wavelength), -1, 1)
        return Fields(potential, field)

    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, float]:
        """The charge at t = 0, and the signal at its peak, once the pattern has moved a quarter of a wavelength."""

        def induced(x: Array) -> Array:
            points = np.array([x, np.full(len(x), -self.half_gap)])
            return np.asarray(EPSILON_0 * self.fem_fields(solution, points).field[1, 0])

        def integral(length: float) -> float:
            nodes, weights = leggauss(200)
            return float(induced(length * (nodes + 1) / 2) @ weights * length / 2)

        waves, rest = divmod(self.detector_length / 2, self.wavelength)
        charge = 2 * (2 * waves * integral(self.wavelength / 2) + integral(rest))
        moved = np.sign(self.velocity) * self.wavelength / 4
        trailing, leading = induced(np.array([-0.5, 0.5]) * self.detector_length - moved)
        signal = self.resistance * self.velocity * (leading - trailing)
        return {"signal": signal * self.detector_depth, "detector_charge": charge * self.detector_depth}

    def exact(self) -> Answer:
        beam, quarter = self._beam, self.wavelength / (4 * abs(self.velocity))
        signal = beams.detected_signal(
            beam, self.detector_length, quarter, resistance=self.resistance, depth=self.detector_depth
        )
        charge = beams.detector_charge(beam, self.detector_length) * self.detector_depth
        return Answer(
            {"signal": signal, "detector_charge": charge}, lambda points, _: beams.potential_and_field(beam, *points)
        )

    def view(self) -> View:
        frame = "y = 0 is midway between the planes, and x = 0 is a crest at t = 0 and the middle of the detector."
        return View(
            frame,
            [0, self.wavelength],
            [-self.half_gap, 0, self.half_gap],
            cut=(self.wavelength / 8, -self.half_gap / 2),
            mirror=self.wavelength / 2,
            into_mesh=self._into_mesh,
        )
