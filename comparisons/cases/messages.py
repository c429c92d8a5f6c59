"""From pydantic's list of faults to one message, with its remedy."""

from collections.abc import Collection

from pydantic import BaseModel, ValidationError

from comparisons.cases import keys
from comparisons.cases.parameters import Elsewhere, Refusal
from comparisons.catalogue import suggest

_SHAPES = {
    "list_type": "give a list in square brackets",
    "tuple_type": "give a pair in square brackets",
    "model_type": "give a table of keys",
    "dict_type": "give a table of keys",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "string_type": "give text in quotes",
}


def _instead(model: type[BaseModel], place: tuple[str | int, ...], parameters: Collection[str]) -> str:
    key, known = str(place[-1]), keys.schema_at(model, place[:-1]).model_fields
    if key in model.model_fields:
        return "it belongs to the case as a whole, so move it above the first [table]"
    if key == "resistivity" and "conductivity" in known:
        return "give conductivity, its reciprocal"
    if (
        key in ("conductivity", "power", "sources", "temperature_rise")
        and getattr(keys.schema_at(model, ["layers", 0]), "coefficient_key", "") == "permittivity"
    ):
        return 'for heat conduction add physics = "thermal"'
    return suggest(key, known if len(place) > 1 else [*parameters, *known])


def explain(error: ValidationError, model: type[BaseModel], parameters: Collection[str]) -> Refusal:
    """The first fault. An unknown key comes before a missing one, which it usually explains."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place, context = fault["loc"], fault.get("ctx", {})
    key = keys.join(place)
    if isinstance(cause := context.get("error"), Elsewhere):
        return cause
    if isinstance(cause, Refusal):
        return Refusal(".".join(filter(None, [key, cause.key])), str(cause))
    match fault["type"]:
        case "extra_forbidden":
            message = f"is not a known key; {_instead(model, place, parameters)}"
        case "missing":
            wanted = keys.schema_at(model, place)
            unit = f' as a number or with a unit, such as "1 {wanted.symbol}"' if getattr(wanted, "symbol", "") else ""
            message = f"is missing; add it{unit} (`verifield examples` lists templates)"
        case "value_error":
            message = str(cause)
        case "too_long":
            message = f"has too many entries; give at most {context['max_length']}"
        case "too_short":
            message = f"has too few entries; give at least {context['min_length']}"
        case "literal_error":
            message = f"choose {context['expected']}"
        case other:
            message = _SHAPES.get(other, fault["msg"].replace("Input should be", "give").lower())
    return Refusal(key, message)
