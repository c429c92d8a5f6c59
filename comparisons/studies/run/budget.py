"""Model error: how far a published formula is from the real device, and what each assumption adds to that."""

from typing import Literal

import numpy as np

from analytic.fields import Array
from comparisons.cases.interface import Answer, Model
from comparisons.formatting import spoken
from comparisons.results.run import BudgetLine, ModelError
from comparisons.studies.variants import VANISHED, Variants, largest, verdict


def model_error(variants: Variants, model: Model, answer: Answer) -> ModelError:
    main = variants.main
    reason = VANISHED.format(spoken(main)) if variants.vanishes(main) else ""
    if not answer.converged or main not in answer.values:
        reason = answer.note or (f"it gives no {spoken(main)}" if answer.converged else "it did not converge")
    if reason:
        return ModelError(
            description=model.description,
            converged=answer.converged,
            note=reason,
            error=np.nan,
            errors=None,
            uncertainty=np.nan,
            verdict="inconclusive",
            budget=[],
            minor=model.minor,
        )
    errors = variants.scaled(answer.values[main] - variants.real.values[main])
    uncertainties = variants.scaled(variants.real.uncertainty[main])
    worst = largest(errors)
    return ModelError(
        description=model.description,
        converged=answer.converged,
        note=answer.note,
        error=errors[worst],
        errors=errors,
        uncertainty=uncertainties[worst],
        verdict=verdict(errors, uncertainties, variants.case.tolerance),
        budget=_budget(variants, model, answer, worst),
        minor=model.minor,
    )


def _budget(variants: Variants, model: Model, answer: Answer, worst: int) -> list[BudgetLine]:
    """Lines that add up to the model's error."""
    lines: list[BudgetLine] = []

    def add(
        cause: str, sort: Literal["assumption", "interaction", "approximation"], effects: Array, doubt: float
    ) -> None:
        lines.append(BudgetLine(cause=cause, sort=sort, effect=effects[worst], uncertainty=doubt, effects=effects))

    imposed = variants.imposable(model.assumptions)
    for name in imposed:
        effects, uncertainties = variants.change([name])
        add(name, "assumption", effects, uncertainties[worst])
    if len(variants.effective(imposed)) > 1:
        together, uncertainties = variants.change(imposed)
        rest = together - np.sum([line.effects for line in lines], axis=0)
        add("interaction", "interaction", rest, uncertainties[worst] + sum(line.uncertainty for line in lines))
    # An assumption that cannot be imposed is inseparable from the first approximation after it.
    carried = [name for name in model.assumptions if name not in imposed]
    under = variants.under(imposed)
    previous, doubt = under.values[variants.main], variants.scaled(under.uncertainty[variants.main])[worst]
    for label, stage in (*model.stages(), (model.remainder, answer)):
        carried.append(label)
        if stage.converged:
            value = np.asarray(stage.values[variants.main])
            add(" and ".join(carried), "approximation", variants.scaled(value - previous), doubt + stage.accuracy)
            previous, doubt, carried = value, stage.accuracy, []
    return lines
