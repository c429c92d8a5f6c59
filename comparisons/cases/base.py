"""The one interface through which studies, reports and the command line see every kind of case."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

import fem
from analytic.fields import Array, Fields
from comparisons import limits
from comparisons.cases.interface import (
    HISTORY_FLOOR,
    TARGET,
    Answer,
    Assumption,
    Model,
    Quantity,
    Supplement,
    View,
    Words,
)
from comparisons.cases.parameters import TOLERANCE, Refusal, Table, Unit, Word
from fem.refinement import Measured, Refined
from meshes import Resolution

Assumed = frozenset[str]
REAL: Assumed = frozenset()
Accuracy = Annotated[float, Unit("", limits.FINEST_ACCURACY, 0.1, zero=False)]


class Case(Table):
    """A device, with the formulas published for it. `load_case` makes one; its keys are attributes, in SI units."""

    format: Literal[1] = 1
    kind: str
    title: Annotated[str, Field(max_length=300)] = ""
    tolerance: Annotated[float, TOLERANCE] = 0.01
    accuracy: Accuracy = 1e-6
    quantity: Annotated[str | None, Word] = None

    _source: str = PrivateAttr("case")
    """The file or bundled name that messages and reports refer to."""

    words: ClassVar[Words] = Words()
    not_assessed: ClassVar[Sequence[str]] = ("linear, isotropic materials",)
    """Assumptions that the finite elements share with the models."""
    not_covered: ClassVar[Sequence[str]] = ()
    """Errors of the finite elements that their uncertainty leaves out."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        names = [quantity.name for quantity in self.quantities()]
        if self.quantity is not None and self.quantity not in names:
            raise Refusal("quantity", f'"{self.quantity}" is not a quantity of this case; choose {", ".join(names)}')
        return self

    def _check(self) -> None:
        """Raise `Refusal` if the keys do not fit together."""

    @abstractmethod
    def quantities(self) -> Sequence[Quantity]:
        """The main one first."""

    @abstractmethod
    def problem(self, assumed: Assumed, resolution: Resolution) -> fem.Problem:
        """The device with some assumptions imposed."""

    @abstractmethod
    def measure(self, solution: fem.Solution, assumed: Assumed) -> Mapping[str, Array | float]:
        """The value of every quantity."""

    @abstractmethod
    def view(self) -> View: ...

    def assumptions(self) -> Sequence[Assumption]:
        return ()

    def exact(self) -> Answer | None:
        return None

    def models(self) -> Sequence[Model]:
        return ()

    def completed(self) -> Self:
        """The case with any key filled in that the user asked to have found."""
        return self

    def supplement(self, real: Refined, exact: Answer | None, *, charts: bool) -> Supplement:
        return Supplement()

    def carried(self, settings: Mapping[str, float]) -> dict[str, float]:
        """The keys to set when a study varies these: themselves, and any that must move with them."""
        return dict(settings)

    def arrangement(self) -> object:
        """What must stay the same for a varied case to be the same sort of device."""
        return None

    def inputs(self) -> Sequence[Path]:
        """Other files that the answer depends on."""
        return ()

    @property
    def moments(self) -> Sequence[float] | None:
        """The times of a transient."""
        return None

    @property
    def domain_order(self) -> float | None:
        """The least power of 1/reach in the error of an open boundary; `None` for a closed device."""
        return None

    @property
    def edge_exponent(self) -> float | None:
        """λ if the potential at the sharpest edge is known to vary as distance^λ."""
        return None

    def resolutions(self) -> Iterator[Resolution]:
        return map(Resolution.at, range(7))

    def into_mesh(self, points: Array) -> Array:
        """The points of the mesh that stand for `points`, when symmetry lets part of the device be left out."""
        return points

    def fem_fields(self, solution: fem.Solution, points: Array) -> Fields:
        cells, at = solution.space.locate(points.T)
        potential, field = solution.evaluate_in(cells, at)
        return Fields(potential, field * self.field_factor(solution, cells))

    def field_factor(self, solution: fem.Solution, cells: Array) -> Array | float:
        """What turns -∇φ into the field that this kind reports."""
        return 1.0

    @property
    def main(self) -> Quantity:
        quantities = self.quantities()
        return next((quantity for quantity in quantities if quantity.name == self.quantity), quantities[0])

    def solve(self, assumed: Assumed, resolution: Resolution) -> fem.Solution:
        problem = self.problem(assumed, resolution)
        return fem.solve(
            problem, resolution.order, time_tolerance=resolution.time_tolerance, time_steps=resolution.time_steps
        )

    def measured(self, solution: fem.Solution, assumed: Assumed) -> dict[str, Measured]:
        """Every quantity with its scale and its target."""
        quantities = self.quantities()
        values = {name: np.asarray(value) for name, value in self.measure(solution, assumed).items()}
        undefined = {q.name: np.isnan(values[q.name]) & q.may_be_undefined for q in quantities}
        values = {name: np.where(mask, 0.0, values[name]) for name, mask in undefined.items()}
        result = {}
        for quantity in quantities:
            value, group = values[quantity.name], quantity.group or quantity.name
            peak = max(np.abs(values[q.name]).max() for q in quantities if (q.group or q.name) == group)
            scale = np.maximum(np.abs(value), HISTORY_FLOOR * peak) if quantity.history else np.full(value.shape, peak)
            target = self.accuracy * TARGET[quantity.sort]
            floored = np.maximum(scale, quantity.floor)
            result[quantity.name] = Measured(value, floored, target, scale, undefined[quantity.name])
        return result
