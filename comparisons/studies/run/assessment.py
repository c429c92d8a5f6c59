"""One case, solved, verified and judged: the numbers behind `run`, and behind each point of a sweep."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.cases.interface import Answer, Model, Supplement
from comparisons.cases.scales import VANISHING
from comparisons.loading import dump
from comparisons.studies import norms
from comparisons.studies.progress import Progress, silent
from comparisons.studies.run import verification
from comparisons.studies.run.budget import model_error
from comparisons.studies.sampling import Sample
from comparisons.studies.variants import Variants
from fem.refinement import Refined, relative

EXACT = "exact"
LOOSEST = 0.05
"""Passing a comparison of fields that allows more than this is no evidence, and is not counted."""


class Assessment:
    """With `fields` false only the quantities are compared, which is several times quicker."""

    def __init__(self, case: Case, progress: Progress = silent, *, fields: bool = True) -> None:
        self.progress, self.given = progress, case
        self.timings: dict[str, float] = {}
        self.checks: list[verification.Check] = []
        self.notes: list[str] = []
        self.maps: dict[str, Array] = {}
        """Sampled fields: "fem", then the exact solution and each model that has any."""
        with self._timed("finite elements"):
            self.case = case = case.completed()
            self.variants = Variants(case, progress)
        self.real = self.variants.real
        self.sample = Sample(case, self.real.solutions[-1]) if fields else None
        self.faded = False
        if self.sample:
            self.maps["fem"] = self.sample.of_solution(self.real.solutions[-1])
            drives = [abs(value) for value in self.real.solutions[-1].problem.fixed.values() if not callable(value)]
            self.faded = bool(case.moments) and np.nanmax(np.abs(self.maps["fem"][0])) < VANISHING * max(drives)
        if self.faded:
            self.notes.append("At the times asked for there is next to no field, so fields are not compared.")
        with self._timed("exact solution"):
            progress("Computing the exact solution")
            self.exact = self._verify(case.exact(), (), EXACT)
        with self._timed("models"):
            self.answers: dict[str, Answer] = {}
            self.models = {model.name: self._judge(model) for model in case.all_models()}
        with self._timed("assumptions"):
            self.assumptions = {name: self.variants.judge(a) for name, a in self.variants.assumptions.items()}
        with self._timed("supplement"):
            self.supplement: Supplement = case.supplement(self.real, self.exact, charts=fields)
        self._check_bounds()

    @contextmanager
    def _timed(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.timings[name] = time.perf_counter() - start

    def _verify(self, answer: Answer | None, assumptions: tuple[str, ...], name: str) -> Answer | None:
        """Hold a formula against the finite elements of the problem that it solves."""
        against = "the exact solution" if name == EXACT else f"{name}, converged, under its own assumptions"
        if answer is None:
            return None
        if not answer.converged:
            if name == EXACT or self.answers[name].converged:  # else the model's own entry says so
                self.notes.append(f"There is no comparison with {against}: it did not converge.")
            return None
        refined: Refined = self.variants.under(assumptions, answer.values)
        self.checks += verification.of_quantities(self.case, refined, answer, against)
        if self.sample and answer.fields and not self.faded:
            if (reference := self.sample.of_formula(answer.fields)) is None:
                self.notes.append(f"There is no comparison of fields with {against}: they did not converge.")
            else:
                found = verification.of_fields(self.sample, refined, reference, answer, against)
                self.checks += [check for check in found if not check["passed"] or check["allowed"] <= LOOSEST]
                self.maps[name] = reference
        return answer

    def _judge(self, model: Model) -> dict[str, Any]:
        self.progress(f"Evaluating the model {model.name}")
        self.answers[model.name] = answer = model.answer()
        if model.converged and not any(self.variants.assumptions[name].obstacle for name in model.assumptions):
            self._verify(
                answer if model.converged is model.answer else model.converged(), tuple(model.assumptions), model.name
            )
        if self.sample and model.converged is not model.answer and not self.faded:
            self.maps.pop(model.name, None)
            if answer.converged and answer.fields and (fields := self.sample.of_formula(answer.fields)) is not None:
                self.maps[model.name] = fields
        return model_error(self.variants, model, answer)

    def _check_bounds(self) -> None:
        for name, (lower, upper) in self.supplement.bounds.items():
            value, uncertainty = float(self.real.values[name]), float(self.real.uncertainty[name])
            sides = [("fem", value, uncertainty / value)]
            sides += [(EXACT, float(self.exact.values[name]), self.exact.accuracy)] if self.exact else []
            for side, number, allowed in sides:
                outside = max(lower - number, number - upper, 0.0) / value
                self.checks.append(verification.check("the energy bounds", f"{name} ({side})", outside, allowed))

    def _quantities(self) -> dict[str, Any]:
        quantities: dict[str, Any] = {}
        for quantity in self.case.reported_quantities():
            name = quantity.name
            quantities[name] = {
                "unit": quantity.unit,
                "fem": self.real.values[name],
                "uncertainty": np.where(np.isnan(self.real.values[name]), np.nan, self.real.uncertainty[name]),
                "exact": self.exact.values.get(name) if self.exact else None,
                "models": {m: a.values.get(name) if a.converged else None for m, a in self.answers.items()},
                "labels": list(quantity.labels),
                "scale": self.variants.scale(name),
                **({"bounds": self.supplement.bounds[name]} if name in self.supplement.bounds else {}),
            }
        return {**quantities, **self.supplement.derived}

    def _fields(self) -> dict[str, Any] | None:
        if not (sample := self.sample):
            return None
        regions = {name: (sample.region == k) & sample.regular for k, name in enumerate(sample.mesh.regions)}
        components = self.case.words.components(sample.view.axes)
        times = sample.times.tolist() if self.case.moments else [None]
        rows = []
        for name, other in list(self.maps.items())[1:]:
            ours = self.maps["fem"]
            scales = norms.sizes(other if name == EXACT else ours)
            found = norms.by_region(other - ours, scales, sample.weights, regions, components, times)
            rows += [{"against": name, **row} for row in found]
        return {
            "frame": sample.view.frame,
            "window": [[axis.breaks[0], axis.breaks[-1]] for axis in (sample.x, sample.y)],
            "points": int(sample.regular.sum()),
            "excluded": list(sample.view.singular),
            "treatment": norms.TREATMENT,
            "norms": rows,
        }

    def data(self) -> dict[str, Any]:
        case, measured = self.case, self.real.levels[-1].measured
        reached = {name: relative(self.real.uncertainty[name], m.scale).max() for name, m in measured.items()}
        return {
            "kind": case.kind,
            "title": case.title,
            "verified": self.real.met and all(check["passed"] for check in self.checks),
            "main_quantity": case.main.name,
            "tolerance": case.tolerance,
            "accuracy": {
                "met": self.real.met,
                "quantities": {name: {"target": m.target, "reached": reached[name]} for name, m in measured.items()},
                "not_covered": list(self.supplement.not_covered),
            },
            "quantities": self._quantities(),
            "assumptions": self.assumptions,
            "not_assessed": list(case.not_assessed),
            "models": self.models,
            "verification": self.checks,
            "fields": self._fields(),
            "notes": [*self.notes, *self.supplement.notes],
            "case": dump(self.given),
            "mesh": [
                {"order": level.resolution.order, "cells": level.cells, "unknowns": level.unknowns}
                for level in self.real.levels
            ],
            "timings": self.timings,
        }
