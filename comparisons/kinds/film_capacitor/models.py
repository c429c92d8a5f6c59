"""Mandelis' (1982) formulas as models, each with its own approximations in the order that the budget adds them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Literal

from pydantic import BeforeValidator, ValidationInfo

from analytic import mandelis
from analytic.fields import Sum
from comparisons.cases.interface import Answer, Model
from comparisons.cases.parameters import Length, Refusal, Table, Unit, scope_of

MOST_TERMS = 2_000_000
IN_A_WALL = ("single-medium", "grounded-wall", "infinite-ground")


def _terms(given: object, info: ValidationInfo) -> int | str:
    if str(given).strip().lower() == "converged":
        return "converged"
    try:
        return int(Unit("", 1, MOST_TERMS, zero=False, whole=True).parse(given, scope_of(info)))
    except Refusal:
        raise
    except ValueError:
        raise ValueError(f'give a whole number from 1 to {MOST_TERMS:,}, or "converged"') from None


class Settings(Table):
    radius: Length | None = None
    terms: Annotated[int | Literal["converged"], BeforeValidator(_terms)] = 400


def _answer(formula: Callable[[], Sum | float]) -> Answer:
    found = formula()
    value, converged = (found.value, found.converged) if isinstance(found, Sum) else (found, True)
    return Answer({"capacitance": float(value)}, converged=converged)


def published_models(plate: mandelis.Plate, wall: float, settings: Settings) -> Sequence[Model]:
    terms = None if settings.terms == "converged" else settings.terms
    too_few = f"stopping at {terms} terms" if terms else "the sum's own numerical error"
    thin_disc = not plate.inner_radius and not plate.thickness
    series = partial(mandelis.series, plate, wall)
    uniform = partial(mandelis.uniform_disc if thin_disc else mandelis.uniform_plate, plate, wall)

    def stages(*steps: tuple[str, Callable[[], Sum]]) -> Callable[[], list[tuple[str, Answer]]]:
        return lambda: [(label, _answer(formula)) for label, formula in steps]

    uniform_steps = [
        ("the uniform charge", partial(series, None, charge="uniform", single_medium=True, true_heights=True))
    ]
    if not thin_disc:
        uniform_steps.append(("misplaced sources and the missing interface condition", partial(uniform, None)))
    parallel = partial(_answer, partial(mandelis.parallel_plate, plate))
    models = [
        Model("parallel-plate", "Mandelis (1982), Eq. 4.13", parallel, ["no-fringing"], converged=parallel),
        Model(
            "mandelis-disc",
            "Mandelis (1982), Eq. 4.8",
            partial(_answer, partial(mandelis.closed_form, plate)),
            ("thin-plate", "single-medium", "infinite-ground"),
            remainder="the trial charge",
        ),
        Model(
            "mandelis",
            "Mandelis (1982), Eq. 4.2 with the integrals of Eq. 4.3",
            partial(_answer, partial(series, terms)),
            IN_A_WALL,
            stages=stages(
                ("the trial charge", partial(series, None, single_medium=True, true_heights=True)),
                ("placing all sources at the plate's top", partial(series, None, single_medium=True)),
                ("the missing interface condition", partial(series, None)),
            ),
            remainder=too_few,
        ),
        Model(
            "mandelis-uniform",
            f"Mandelis (1982), Eq. {'4.10' if thin_disc else '4.15' if plate.inner_radius else '4.17'}",
            partial(_answer, partial(uniform, terms)),
            IN_A_WALL,
            stages=stages(*uniform_steps),
            remainder=too_few,
        ),
    ]
    return [model for model in models if not (plate.inner_radius and model.name == "mandelis-disc")]
