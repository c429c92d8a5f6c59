"""Model error: how far a published formula is from the real device, and what each assumption adds to that."""

from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.cases.interface import Answer, Model
from comparisons.studies.variants import VANISHED, Variants, largest, verdict


def model_error(variants: Variants, model: Model, answer: Answer) -> dict[str, Any]:
    main = variants.main
    entry: dict[str, Any] = {"description": model.description, "converged": answer.converged, "note": answer.note}
    reason = VANISHED.format(main.replace("_", " ")) if variants.vanishes(main) else ""
    if not answer.converged or main not in answer.values:
        reason = answer.note or (f"it gives no {main}" if answer.converged else "it did not converge")
    if reason:
        blank: dict[str, Any] = dict.fromkeys(("error", "errors", "uncertainty"))
        return {**entry, **blank, "verdict": "inconclusive", "budget": [], "note": reason}
    errors = variants.scaled(answer.values[main] - variants.real.values[main])
    uncertainties = variants.scaled(variants.real.uncertainty[main])
    worst = largest(errors)
    return {
        **entry,
        "error": errors[worst],
        "errors": errors,
        "uncertainty": uncertainties[worst],
        "verdict": verdict(errors, uncertainties, variants.case.tolerance),
        "budget": [
            {"cause": cause, "sort": sort, "effect": effects[worst], "effects": effects}
            for cause, sort, effects in _budget(variants, model, answer)
        ],
    }


def _budget(variants: Variants, model: Model, answer: Answer) -> list[tuple[str, str, Array]]:
    """Lines that add up to the model's error."""
    imposed = [name for name in model.assumptions if not variants.assumptions[name].obstacle]
    lines = [(name, "assumption", variants.change([name])[0]) for name in imposed]
    if len(variants.effective(imposed)) > 1:
        together = variants.change(imposed)[0]
        lines.append(("interaction", "interaction", together - np.sum([line[2] for line in lines], axis=0)))
    # An assumption that cannot be imposed is inseparable from the first approximation after it.
    carried = [name for name in model.assumptions if name not in imposed]
    previous = variants.under(imposed).values[variants.main]
    for label, stage in (*model.stages(), (model.remainder, answer)):
        carried.append(label)
        if stage.converged:
            value = np.asarray(stage.values[variants.main])
            lines.append((" and ".join(carried), "approximation", variants.scaled(value - previous)))
            previous, carried = value, []
    return lines
