"""One exported file against the reference: its norms, its worst points and its verdict."""

from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.readers.exports import Export
from comparisons.studies import norms
from comparisons.studies.check.frames import Placed
from comparisons.studies.check.mistakes import diagnose
from comparisons.studies.check.reference import Found, Reference
from comparisons.studies.sampling import some_of
from comparisons.studies.variants import verdict
from fem.refinement import relative

WORST = 10
DRAWN = 20_000
ABSURD = 1e100
"""Larger values are capped, so that their squares stay finite and they simply fail."""


class Judged:
    def __init__(self, export: Export, placed: Placed, reference: Reference, tolerance: float) -> None:
        self.placed, self.reference, self.words = placed, reference, reference.case.words
        self.found = found = reference.at(placed.points)
        self.components = self.words.components([placed.names.get(name, name) for name in placed.directions])
        self.given = np.clip([export.potential, *(export.field[name] for name in placed.directions)], -ABSURD, ABSURD)
        self.given[1:, :, found.on_interface] = np.nan
        self.wanted = self._project(found.values)
        self.used = np.isfinite(self.given - self.wanted).any(axis=(0, 1))
        self.skipped = self._skipped(export, found)
        weights = np.ones(len(self.used)) if export.weights is None else export.weights
        self.weights = weights + 1e-12 * (weights.mean() or 1.0)  # a point in no cell still counts if it is alone
        self.sizes = self._sizes()

        rows = self._norms(self.given)
        doubts = (
            self._norms(self.wanted + self._project(found.uncertainty, np.abs))
            if found.uncertainty is not None
            else None
        )
        # The field's maximum is reported but not judged: it converges too slowly in any low-order solver.
        judged = [
            (k, norm)
            for k, row in enumerate(rows)
            for norm in ("l2", "max")
            if norm == "l2" or row["component"] == self.components[0]
        ]
        errors = np.array([rows[k][norm] for k, norm in judged])
        known = doubts is not None and len(doubts) == len(rows)
        uncertainties = np.array(
            [doubts[k][norm] if doubts and known else 1e-8 if doubts is None else np.inf for k, norm in judged]
        )
        worst = int(errors.argmax()) if rows else None
        self.shown = 0 if worst is None else self.components.index(rows[judged[worst][0]]["component"])
        """The component that decides the verdict."""
        self.entry: dict[str, Any] = {
            "verdict": verdict(errors, uncertainties, tolerance) if rows else "inconclusive",
            "error": None if worst is None else errors[worst],
            "uncertainty": uncertainties.max() if rows else None,
            "where": None if worst is None else {**rows[judged[worst][0]], "norm": judged[worst][1]},
            "l2": self._overall(),
            "points": len(self.used),
            "used": int(self.used.sum()),
            "skipped": self.skipped,
            "field_skipped_on_interfaces": int(found.on_interface.sum()) if placed.directions else 0,
            "cells": export.cells.count if export.cells and export.cells.dimension > 1 else None,
            "weighted": export.weights is not None,
            "norms": rows,
            "worst_points": self._worst(),
            "notes": [*export.notes, *filter(None, [placed.note])],
        }
        self.entry["mistakes"] = self._mistakes(tolerance) if self.entry["verdict"] == "fails" else []

    def _project(self, values: Array, sign: Any = np.positive) -> Array:
        along = [(sign(direction)[:, None] * values[1:]).sum(axis=0) for direction in self.placed.directions.values()]
        return np.array([values[0], *along])

    def _skipped(self, export: Export, found: Found) -> dict[str, int]:
        reasons = {
            "the file has no value": ~np.isfinite([export.potential, *export.field.values()]).any(axis=(0, 1)),
            "inside a conductor, or outside the device": found.region < 0,
            "next to an edge or a source, where the field is infinite": found.singular,
            "on an interface or conductor, where the field has two values": found.on_interface,
            "the reference has no value": np.ones(len(self.used), bool),
        }
        left, counts = ~self.used, {}
        for reason, mask in reasons.items():
            if count := int((left & mask).sum()):
                counts[reason] = count
            left = left & ~mask
        return counts

    def _sizes(self) -> Array:
        """Far away, errors are measured against the field near the device.

        A model must end somewhere, and is wrong by all of the little potential that is left there.
        """
        sizes = norms.sizes(self.found.values)[[0, *[1] * len(self.placed.directions)]]
        if (near := self.used & ~self.found.far).any():
            typical = norms.rms(np.nan_to_num(sizes[..., near]), self.weights[near])
            sizes[..., self.found.far] = np.maximum(sizes[..., self.found.far], typical[..., None])
        return sizes

    def _norms(self, values: Array) -> list[dict[str, Any]]:
        mesh, case = self.reference.solution.space.mesh, self.reference.case
        regions = {
            name + ", far" * far: (self.found.region == k) & (self.found.far == far)
            for far in (False, True)
            for k, name in enumerate(mesh.regions)
        }
        return norms.by_region(
            values - self.wanted, self.sizes, self.weights, regions, self.components, case.moments or [None]
        )

    def _overall(self) -> dict[str, float]:
        """The L2 error of each component over all times, near the device if the file has points there."""
        result, counted = {}, ~self.found.far | self.found.far[self.used].all()
        for name, error, size in zip(self.components, self.given - self.wanted, self.sizes, strict=True):
            if (usable := np.isfinite(error) & counted).any():
                weights = np.broadcast_to(self.weights, error.shape)[usable]
                result[name] = float(relative(norms.rms(error[usable], weights), norms.rms(size[usable], weights)))
        return result

    def pointwise(self) -> Array:
        """The error in the component that decides the verdict, over its peak, as (times, points)."""
        k = self.shown
        peak = self.sizes[k][np.isfinite(self.given[k] - self.wanted[k])].max(initial=0.0)
        return np.nan_to_num(relative(np.abs(self.given[k] - self.wanted[k]), peak), nan=-1.0, posinf=ABSURD)

    def _worst(self) -> list[dict[str, Any]]:
        errors, k, times = self.pointwise(), self.shown, self.reference.case.moments
        moments, regions = errors.argmax(axis=0), list(self.reference.solution.space.mesh.regions)
        return [
            {
                "point": self.placed.points[:, n],
                "region": regions[self.found.region[n]],
                "time": times[moments[n]] if times else None,
                "component": self.components[k],
                "value": self.given[k, moments[n], n],
                "reference": self.wanted[k, moments[n], n],
                "error": errors[moments[n], n],
            }
            for n in np.argsort(-errors.max(axis=0))[:WORST]
            if errors[moments[n], n] >= 0
        ]

    def drawn(self) -> tuple[Array, Array]:
        """Some of the points, the worst among them, with their errors."""
        errors = self.pointwise().max(axis=0)
        ranked = np.flatnonzero(errors >= 0)[np.argsort(errors[errors >= 0])]
        chosen = ranked[some_of(len(ranked), DRAWN)]
        return self.placed.points[:, chosen], errors[chosen]

    def _mistakes(self, tolerance: float) -> list[dict[str, object]]:
        failing = {
            row["component"]
            for row in self.entry["norms"]
            if row["l2"] > tolerance or (row["max"] > tolerance and row["component"] == self.components[0])
        }
        parts = [
            (self.words.potential, self.words.potential_unit, [0]),
            (self.words.field, self.words.field_unit, list(range(1, len(self.components)))),
        ]
        found = []
        for name, unit, rows in parts:
            if failing & {self.components[k] for k in rows}:
                usable = np.isfinite(self.given[rows] - self.wanted[rows])
                materials = self.reference.solution.problem.permittivity
                found.append(
                    diagnose(
                        name, unit, self.given[rows][usable], self.wanted[rows][usable], materials, offset=rows == [0]
                    )
                )
        return [mistake for mistake in found if mistake]
