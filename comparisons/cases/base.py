"""The one interface through which studies, reports and the command line see every kind of case."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

import fem
from comparisons import limits
from comparisons.cases import scales
from comparisons.cases.hooks import Judged, Shown, Solved, Varied
from comparisons.cases.interface import Assumed, Assumption, Model, Quantity
from comparisons.cases.parameters import TOLERANCE, Refusal, Table, Unit, Word
from fem.refinement import Measured

Accuracy = Annotated[float, Unit("", limits.FINEST_ACCURACY, 0.1, zero=False)]


class Case(Table, Solved, Shown, Judged, Varied):
    """A device, with the formulas published for it. `load_case` makes one; its keys are attributes, in SI units."""

    format: Literal[1] = 1
    kind: str
    title: Annotated[str, Field(max_length=300)] = ""
    tolerance: Annotated[float, TOLERANCE] = 0.01
    accuracy: Accuracy = 1e-6
    quantity: Annotated[str | None, Word] = None

    _source: str = PrivateAttr("case")
    """The file or bundled name that messages and reports refer to."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        names = [quantity.name for quantity in self.reported_quantities()]
        if self.quantity is not None and self.quantity not in names:
            raise Refusal("quantity", f'"{self.quantity}" is not a quantity of this case; choose {", ".join(names)}')
        return self

    def _check(self) -> None:
        """Raise `Refusal` if the keys do not fit together."""

    @property
    def main(self) -> Quantity:
        quantities = self.reported_quantities()
        return next((quantity for quantity in quantities if quantity.name == self.quantity), quantities[0])

    def all_assumptions(self) -> Sequence[Assumption]:
        """The kind's, and then the user's."""
        return self.kind_assumptions()

    def all_models(self) -> Sequence[Model]:
        """The kind's, and then the user's."""
        return self.kind_models()

    def measured(self, solution: fem.Solution, assumed: Assumed) -> dict[str, Measured]:
        """Every quantity with its scale and its target."""
        return scales.measured(self.reported_quantities(), self.measure(solution, assumed), self.accuracy)
