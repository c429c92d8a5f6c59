"""`converge`: one source of error at a time, with the others held negligible."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.cases.base import Case
from comparisons.cases.interface import REAL, Quantity
from comparisons.catalogue import suggest
from comparisons.commands.result import Result
from comparisons.errors import InputError
from comparisons.loading import CaseLike, dump, load_case
from comparisons.studies.converge.ladders import STUDIES, Ladder, ladders
from comparisons.studies.norms import overall
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.sampling import Sample
from comparisons.studies.sequences import Convergence, analyse, error_order
from comparisons.studies.variants import Variants
from fem.elements import HIGHEST_ORDER
from fem.refinement import relative
from fem.space import TooLargeError
from meshes import Resolution

ROUNDING = 2e-11
"""Relative changes below this are taken for rounding."""
SLACK = 0.25
"""How far, as a share, an observed order may lie from theory and still agree with it."""


def converge(
    case: CaseLike,
    *,
    studies: Sequence[str] | None = None,
    order: int = 2,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Study "mesh" size (at this `order`), element "order", "domain" size and "time" step; by default all that apply.

    The result is verified if the main quantity converges in every study.
    """
    from comparisons.reports.converge import report

    loaded = load_case(case)
    studies = [studies] if isinstance(studies, str) else studies
    wanted = [name.lower() for name in studies or STUDIES]
    for name in wanted:
        if name not in STUDIES:
            raise InputError(f'--study: there is no study "{name}"; {suggest(name, STUDIES)}')
    if not 1 <= order <= HIGHEST_ORDER["triangle"]:
        raise InputError(
            f"--order: give an order from 1 to {HIGHEST_ORDER['triangle']}; higher ones reach rounding at once"
        )
    with solving(loaded._source):
        study = _Study(loaded.completed(), progress)
        offered = list(ladders(study.case, study.real, order))
        chosen = [ladder for ladder in offered if ladder.study in wanted]
        if studies and (missing := set(wanted) - {ladder.study for ladder in chosen}):
            choices = ", ".join(dict.fromkeys(ladder.study for ladder in offered))
            raise InputError(
                f'{loaded._source}: --study: "{min(missing)}" does not apply to this case; choose from {choices}'
            )
        results = {ladder.name: study.climb(ladder) for ladder in chosen}
    main = study.case.main.name
    data = {
        "kind": loaded.kind,
        "verified": all(result["measures"][main]["converges"] for result in results.values()),
        "main_quantity": main,
        "order": order,
        "asked": list(studies or ()),
        "studies": results,
        "case": dump(loaded),
    }
    return Result._of("converge", data, report, out, progress)


class _Study:
    def __init__(self, case: Case, progress: Progress) -> None:
        self.case, self.progress = case, progress
        self.real = Variants(case, progress).real
        self.scales = {name: measured.scale for name, measured in self.real.levels[-1].measured.items()}
        self.sample = Sample(case, self.real.solutions[-1])
        exact = case.exact()
        self.exact: Mapping[str, Array | float] = exact.values if exact and exact.converged else {}
        self.exact_fields = self.sample.of_formula(exact.fields) if exact and self.exact and exact.fields else None

    def _rung(self, resolution: Resolution) -> tuple[dict[str, Any], dict[str, Array], Array]:
        start = time.perf_counter()
        solution = self.case.solve(REAL, resolution)
        values = {name: measured.value for name, measured in self.case.measured(solution, REAL).items()}
        size = {"unknowns": solution.unknowns, "seconds": time.perf_counter() - start, "noise": solution.noise}
        return size, values, self.sample.of_solution(solution)

    def climb(self, ladder: Ladder) -> dict[str, Any]:
        rungs = []
        for parameter, resolution in zip(ladder.parameters, ladder.resolutions, strict=True):
            self.progress(f"Studying {ladder.name}: {ladder.parameter} = {parameter:g}")
            try:
                rungs.append(self._rung(resolution))
            except TooLargeError:
                if len(rungs) < 2:
                    raise
                break
        sizes, values, fields = zip(*rungs, strict=True)
        h, noise = np.array(ladder.h[: len(rungs)]), ROUNDING + max(size["noise"] for size in sizes)
        against, exact, exact_fields = (
            "the exact solution" if self.exact else "the next finer rung",
            self.exact,
            self.exact_fields,
        )
        if ladder.limit:
            against, (_, exact, exact_fields) = "the same mesh, exact in time", self._rung(ladder.limit)
        measures = {
            quantity.name: self._quantity(
                ladder, quantity, h, np.array([v[quantity.name] for v in values]), exact.get(quantity.name), noise
            )
            for quantity in self.case.reported_quantities()
        }
        usable = (
            np.isfinite([*fields, *([] if exact_fields is None else [exact_fields])]).all(axis=(0, 1))
            & self.sample.regular
        )
        references = fields[1:] if exact_fields is None else [exact_fields] * len(fields)
        norms = [
            overall(field - reference, reference, usable) for field, reference in zip(fields, references, strict=False)
        ]
        for name in ("potential", "field"):
            errors = [norm[name, "L2"] for norm in norms]
            floor = noise * (100 if name == "field" else 1) + ladder.held
            found = _order(h, errors, floor)
            measures[f"{getattr(self.case.words, name)}, L2 norm"] = _entry(ladder, found, ladder.theory(name), errors)
        return {
            "study": ladder.study,
            "description": ladder.description,
            "parameter": ladder.parameter,
            "against": against,
            "rungs": [
                {"parameter": parameter, "h": size_h, "unknowns": size["unknowns"], "seconds": size["seconds"]}
                for parameter, size_h, size in zip(ladder.parameters, h, sizes, strict=False)
            ],
            "measures": measures,
        }

    def _quantity(
        self, ladder: Ladder, quantity: Quantity, h: Array, values: Array, exact: Array | float | None, noise: float
    ) -> dict[str, Any]:
        """The order is that of the largest error among the entries, and the entry that changes most is extrapolated."""
        scale = np.ravel(self.scales[quantity.name])
        values = values.reshape(len(h), -1)
        changes = np.abs(relative(np.diff(values, axis=0), scale))
        errors = changes if exact is None else np.abs(relative(values - np.ravel(exact), scale))
        entry = int(changes[-1].argmax())
        theory = ladder.theory(
            "field" if quantity.sort == "field" else "potential" if quantity.at_points else "integral"
        )
        floor = noise * (100 if quantity.sort == "field" else 1)
        # Errors that are held fixed cancel in the changes, but not against the exact solution.
        found = _order(h, errors.max(axis=1), floor + (0 if exact is None else ladder.held))
        if ladder.study != "order" and np.isfinite(errors).all():  # the error is no power of 1/order
            richardson = analyse(h, values[:, entry], theory=theory, noise=floor * scale[entry])
            found = replace(found, extrapolated=richardson.extrapolated, gci=richardson.gci)
        label = quantity.labels[entry] if quantity.labels else None
        return _entry(ladder, found, theory, errors.max(axis=1)) | {
            "unit": quantity.unit,
            "entry": label,
            "values": values[:, entry],
        }


def _order(h: Array, errors: Sequence[float] | Array, noise: float) -> Convergence:
    return error_order(h[: len(errors)], errors, noise=noise) if np.isfinite(errors).all() else Convergence("diverging")


def _entry(ladder: Ladder, found: Convergence, theory: float | None, errors: Sequence[float] | Array) -> dict[str, Any]:
    falling = found.behaviour in ("monotonic", "oscillating") and found.order is not None and errors[-1] < errors[0] / 2
    agreement = None
    if theory and found.order is not None:
        off = found.order / theory - 1
        agreement = "as in theory" if abs(off) <= SLACK else "faster" if off > 0 else "slower"
    limited = found.behaviour == "round-off" and errors[-1] > 100 * ROUNDING
    return {
        **{key: value for key, value in asdict(found).items() if key != "fit"},
        **({"behaviour": "other-errors"} if limited else {}),
        "theory": theory,
        "agreement": agreement,
        "converges": bool(falling or found.behaviour == "round-off"),
        "errors": errors,
    }
