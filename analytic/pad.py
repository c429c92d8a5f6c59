"""An electroadhesive pad: periodic strips of alternating voltage in an insulator, facing a substrate across air.

x = 0 is the middle of a positive strip and y = 0 is the plane of the strips. Downwards come the insulator, the air gap,
the substrate and air; upwards, the cover and air. The panel floats and is neutral.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

__all__ = ["STEP", "Layer", "Pad", "Waveform"]

Waveform = Sequence[Sequence[float]]
"""Pairs (time, factor) on both voltages: linear between entries, zero before the first and held after the last.

A repeated time is a jump, and the value at a jump is the one just after it.
"""

STEP: Waveform = ((0.0, 1.0),)
"""The voltages are switched on at t = 0."""


@dataclass(frozen=True)
class Layer:
    """A leaky dielectric: thickness (m), relative permittivity and conductivity (S/m).

    A loss tangent has a meaning only under an alternating drive.
    """

    thickness: float
    permittivity: float
    conductivity: float
    loss_tangent: float = 0.0

    def __post_init__(self) -> None:
        if not self.thickness > 0:
            raise ValueError("a layer's thickness must be positive")
        if not 0 < self.permittivity < math.inf:
            raise ValueError("a layer's permittivity must be positive and finite")
        if not (0 <= self.conductivity < math.inf and 0 <= self.loss_tangent < math.inf):
            raise ValueError("a layer's conductivity and loss tangent must be finite and not negative")


@dataclass(frozen=True)
class Pad:
    """Lengths in m and voltages in V.

    The cover is of the insulator's material and may have no thickness. The substrate may be infinitely thick.
    """

    electrode_width: float
    electrode_gap: float
    voltage_positive: float
    voltage_negative: float
    air_gap: float
    insulator: Layer
    cover_thickness: float
    substrate: Layer

    def __post_init__(self) -> None:
        for name in ("electrode_width", "electrode_gap", "air_gap"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite")
        if not (math.isfinite(self.voltage_positive) and math.isfinite(self.voltage_negative)):
            raise ValueError("the voltages must be finite")
        if not math.isfinite(self.insulator.thickness):
            raise ValueError("the insulator's thickness must be finite")
        if not 0 <= self.cover_thickness < math.inf:
            raise ValueError("cover_thickness must be finite and not negative")

    @property
    def pitch(self) -> float:
        """Distance between the middles of neighbouring strips, which is half a period."""
        return self.electrode_width + self.electrode_gap
