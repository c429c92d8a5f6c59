"""The one interface through which studies, reports and the command line see every kind of case."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import inf
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

import fem
from comparisons import limits
from comparisons.cases import assumptions as assumed_by_user
from comparisons.cases import building, formula, keys, scales
from comparisons.cases.assumptions import MOST_ASSUMPTIONS, UserAssumption
from comparisons.cases.formula import Formula
from comparisons.cases.hooks import Judged, Shown, Solved, Varied
from comparisons.cases.interface import Answer, Assumed, Assumption, Model, Quantity
from comparisons.cases.models import MOST_MODELS, OWN_ERROR, Compiled, Subject, UserModel, compiled
from comparisons.cases.parameters import TOLERANCE, Refusal, Table, Unit, Word
from comparisons.cases.scope import Scope
from comparisons.catalogue import suggest
from comparisons.errors import InputError
from fem.refinement import Measured

Accuracy = Annotated[float, Unit("", limits.FINEST_ACCURACY, 0.1, zero=False)]
UNLESS_EMPTY: Any = Field(default_factory=dict, exclude_if=lambda table: not table)
"""A case without these tables is written as it was before they existed: stored sweeps are found by that text."""


class Case(Table, Solved, Shown, Judged, Varied):
    """A device, with the formulas published for it. `load_case` makes one; its keys are attributes, in SI units."""

    format: Literal[1] = 1
    kind: str
    title: Annotated[str, Field(max_length=300)] = ""
    tolerance: Annotated[float, TOLERANCE] = 0.01
    """The model error that you accept."""
    accuracy: Accuracy = 1e-6
    quantity: Annotated[str | None, Word] = None
    """The quantity on which verdicts rest; by default the first."""
    parameters: dict[str, float | str] = UNLESS_EMPTY
    """Named values and expressions, in any order."""
    assumptions: Annotated[dict[str, UserAssumption], Field(max_length=MOST_ASSUMPTIONS)] = UNLESS_EMPTY
    models: Annotated[dict[str, UserModel], Field(max_length=MOST_MODELS)] = UNLESS_EMPTY

    _source: str = PrivateAttr("case")
    """The file or bundled name that messages and reports refer to."""
    _scope: Scope = PrivateAttr()
    _formulas: tuple[Formula, ...] = PrivateAttr(())

    def model_post_init(self, context: Any, /) -> None:
        context = context or {}
        self._scope = context.get("scope") or Scope(type(self), self.model_dump(exclude_none=True))
        self._source, self._formulas = context.get("source", "case"), context.get("formulas", ())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Expressions see the new keys, and nothing that was worked out from the old ones is kept."""
        copy = super().model_copy(update=update, deep=deep)
        if update:
            copy._scope = Scope(type(self), self._scope.data | dict(update), self._scope.expressions)
            for name in copy.__dict__.keys() - type(self).model_fields.keys():
                del copy.__dict__[name]
        return copy

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        names = [quantity.name for quantity in self.reported_quantities()]
        if self.quantity is not None and self.quantity not in map(str.lower, names):
            raise Refusal("quantity", f'"{self.quantity}" is not a quantity of this case; choose {", ".join(names)}')
        if self.assumptions or self.models or self.formulas:
            self._check_assumptions()
            self._check_models()
        return self

    def _check(self) -> None:
        """Raise `Refusal` if the keys do not fit together."""

    @property
    def scope(self) -> Scope:
        """Its parameters and keys, for expressions."""
        return self._scope

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """The models that were given as Python functions."""
        return self._formulas

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates. A kind overrides this if its view takes work."""
        return self.view().axes

    @property
    def main(self) -> Quantity:
        quantities = self.reported_quantities()
        return next((quantity for quantity in quantities if quantity.name.lower() == self.quantity), quantities[0])

    def measured(
        self, solution: fem.Solution, assumed: Assumed, names: Collection[str] | None = None
    ) -> dict[str, Measured]:
        """Every quantity, or those in `names`, with its scale and its target."""
        values = self.measure(solution, assumed)
        found = scales.measured(self.reported_quantities(), values, self.accuracy, self.alternating)
        return {name: measured for name, measured in found.items() if names is None or name in names}

    def all_assumptions(self) -> Sequence[Assumption]:
        """The kind's, and then the user's."""
        return [*self.kind_assumptions(), *self._user_assumptions]

    def all_models(self) -> Sequence[Model]:
        """The kind's, and then the user's."""
        models = list(self.kind_models())
        if taken := {*self.models, *(each.name for each in self.formulas)} & {model.name for model in models}:
            raise InputError(f"{self._source}: models.{min(taken)}: is one of this kind's models; choose another name")
        for name, given in self.models.items():
            models.append(
                Model(name, given.source, self._compiled[name].answer, given.assumptions, remainder=OWN_ERROR)
            )
        for each in self.formulas:
            answer = partial(self._formula_answer, each)
            models.append(Model(each.name, each.source, answer, each.assumptions, remainder=OWN_ERROR))
        return models

    def endless_keys(self) -> Mapping[str, str]:
        """Keys that cannot be `inf` themselves, each with the kind's assumption that makes it so."""
        return {}

    def assuming(self, names: Iterable[str]) -> tuple[Self, Assumed]:
        """The case under the user's assumptions among `names`, and those left for the kind. Raises `Refusal`."""
        names = sorted(names)
        left = {name for name in names if name not in self.assumptions}
        settings = assumed_by_user.merged({name: self._settings[name] for name in names if name not in left}, "set")
        if not settings:
            return self, frozenset(left)
        finite = {key: value for key, value in settings.items() if isinstance(value, float) and abs(value) < inf}
        data = building.dump(self, self.scope)
        data = building.overridden(data, self.carried(finite) | settings, lambda _: type(self))
        for table in ("assumptions", "models"):
            data.pop(table, None)
        if self.moments:  # they may be multiples of a time constant that the assumption changes
            data["frequencies" if self.alternating else "times"] = list(self.moments)
        for key, assumption in self.endless_keys().items():
            if Scope(type(self), data).value_of(key) == inf:
                keys.assign(data, key, self.scope.value_of(key))
                left.add(assumption)
        return building.build(type(self), data, idealised=True, source=self._source), frozenset(left)

    @cached_property
    def _settings(self) -> dict[str, dict[str, object]]:
        return {name: assumed_by_user.settings(self.scope, name, given) for name, given in self.assumptions.items()}

    @cached_property
    def _user_assumptions(self) -> list[Assumption]:
        found = []
        for name, settings in self._settings.items():
            description = self.assumptions[name].description or assumed_by_user.described(self.scope, settings)
            assumption = Assumption(name, description, assumed_by_user.changes(self.scope, settings), settings=settings)
            found.append(replace(assumption, obstacle=self._obstacle(name)) if assumption.changes else assumption)
        return found

    def _obstacle(self, name: str) -> str | None:
        try:
            variant, _ = self.assuming([name])
        except Refusal as refusal:
            return f"it cannot be imposed, since {refusal.key}: {refusal}"
        if variant.arrangement() != self.arrangement():
            return "it would move a source into another layer"
        if len(variant.main.labels) != len(self.main.labels):
            return f"it would change the entries of {self.main.name}, so that the two cannot be compared"
        return None

    def _check_assumptions(self) -> None:
        if taken := self._settings.keys() & {assumption.name for assumption in self.kind_assumptions()}:
            raise Refusal(f"assumptions.{min(taken)}", "is one of this kind's assumptions; choose another name")

    def _check_models(self) -> None:
        if not all(isinstance(each, Formula) for each in self.formulas):
            raise Refusal("models", 'give a list of formulas, as in models=[Formula("mine", function)]')
        made = [(name, given.assumptions) for name, given in self.models.items()]
        made += [(each.name, list(each.assumptions)) for each in self.formulas]
        known = [*(assumption.name for assumption in self.kind_assumptions()), *self.assumptions]
        taken = {"fem", "exact"}
        for name, assumptions in made:
            if name in taken:
                raise Refusal(f"models.{name}", "is a name that is already taken; choose another")
            taken.add(name)
            place = f"models.{name}.assumptions"
            if unknown := [str(each) for each in assumptions if each not in known]:
                raise Refusal(place, f'there is no assumption "{unknown[0]}"; {suggest(unknown[0], known)}')
            if len(set(assumptions)) < len(assumptions):
                raise Refusal(place, "lists an assumption twice; keep one")
            assumed_by_user.merged({each: self._settings.get(each, {}) for each in assumptions}, place)
        for each in self.formulas:
            formula.arguments(each, self._subject)
        _ = self._compiled  # compiling checks their expressions

    @cached_property
    def _subject(self) -> Subject:
        moment = {"frequency" if self.alternating else "time": np.array(self.moments)} if self.moments else {}
        probes = getattr(self, "probes", ())
        return Subject(self.scope, self.reported_quantities(), self.main, moment, self.words, self.axes, probes)

    @cached_property
    def _compiled(self) -> dict[str, Compiled]:
        return {name: compiled(name, given, self._subject) for name, given in self.models.items()}

    def _formula_answer(self, given: Formula) -> Answer:
        try:
            return formula.answer(given, self._subject)
        except Refusal as refusal:
            raise InputError(f"{self._source}: {refusal.key}: {refusal}") from None
