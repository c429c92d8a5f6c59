"""From a case file to a `Case`, or to one message that names the file, the key and the remedy."""

import re
import tomllib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from comparisons import catalogue, limits
from comparisons.cases import keys
from comparisons.cases.base import Case
from comparisons.cases.parameters import Refusal, Unit
from comparisons.catalogue import suggest
from comparisons.errors import InputError
from comparisons.kinds import KINDS
from comparisons.readers.text import read_text

FORMAT = 1
CaseLike = Case | str | Path | Mapping[str, Any]

_TYPOGRAPHY = str.maketrans({"−": "-", "\u00a0": " ", "“": '"', "”": '"'})
_TOML_REMEDIES = {
    "overwrite|twice": "a key or table is given twice, so keep one",
    "hex value|Unescaped": "write a path with forward slashes, or in single quotes",
    "line 1, column 1\\)": "give a case file, not a mesh or a table",
    "": 'write one key a line, a point for decimals, and quotes round a unit: thickness = "1.5 um"',
}
_SHAPES = {
    "list_type": "give a list in square brackets",
    "tuple_type": "give a pair in square brackets",
    "model_type": "give a table of keys",
    "dict_type": "give a table of keys",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "string_type": "give text in quotes",
}


def load_case(case: CaseLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a TOML file, a bundled case or a mapping of keys, then set the dotted keys in `overrides` (`None` removes).

    Raises `InputError` for bad input.
    """
    if isinstance(case, Case):
        if not overrides:
            return case
        data, source, folder = dump(case), case._source, Path.cwd()
    elif isinstance(case, Mapping):
        data, source, folder = dict(case), "case", Path.cwd()
    else:
        path = _find(str(case))
        data, source, folder = _parse(path), str(case), path.parent
    try:
        data = keys.normalise(data)
        for key, value in (overrides or {}).items():
            keys.assign(data, key, value)
        data = keys.normalise(data)
        model = _model(data)
        loaded = model.model_validate(data, context={"folder": folder})
    except Refusal as refusal:
        raise InputError(f"{source}: {refusal.key}: {refusal}") from None
    except ValidationError as error:
        raise InputError(f"{source}: {_explain(error, model)}") from None
    loaded._source = source
    return loaded


def dump(case: Case) -> dict[str, Any]:
    """The case in SI units with its defaults filled in; `load_case` reads it back."""
    return case.model_dump(mode="json", exclude_none=True)


def numeric_key(case: Case, key: str) -> Unit:
    """The unit and range of a key that a study may vary."""
    *parents, last = key.strip().split(".")
    found = keys.schema_at(type(case), [*parents, last])
    if found is int:
        return Unit("")
    if not isinstance(found, Unit):
        numbers = [k for k, v in keys.flatten(dump(case)) if isinstance(v, float) and not k.startswith("probes")]
        raise InputError(f"{case._source}: {key}: is not a key that holds one number; {suggest(key, numbers)}")
    try:
        keys.lookup(dump(case), key)
    except Refusal as refusal:
        raise InputError(f"{case._source}: {key}: {refusal}") from None
    return found


def _find(name: str) -> Path:
    try:
        if Path(name).is_file() or (Path(name).suffix and name.lower() not in catalogue.names()):
            return Path(name)
    except (OSError, ValueError):
        pass
    if name.lower() not in catalogue.names():
        raise InputError(f"{name}: is neither a file nor a bundled case; {suggest(name, catalogue.names())}")
    return catalogue.FOLDER / f"{name.lower()}.toml"


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.CASE_BYTES)
    if any(
        line.partition("=")[0].count(".") > 100 and "#" not in line for line in text.splitlines() if "," not in line
    ):
        raise InputError(f"{path}: a key is nested more than {limits.NESTING} deep; no key of a case is")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except RecursionError:
        raise InputError(f"{path}: lists are nested more than {limits.NESTING} deep; no key of a case is") from None
    except ValueError as error:
        remedy = next(text for sign, text in _TOML_REMEDIES.items() if re.search(sign, str(error)))
        raise InputError(f"{path}: is not valid TOML: {error}; {remedy}") from None


def _model(data: dict[str, Any]) -> type[Case]:
    version = data.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise Refusal("format", f"this release reads format {FORMAT}; correct the key or upgrade Verifield")
    if "kind" not in data:
        raise Refusal("kind", f"is missing; choose from {', '.join(KINDS)}")
    data["kind"] = kind = str(data["kind"]).strip().lower()
    if kind not in KINDS:
        raise Refusal("kind", f'"{kind[:60]}" is not a kind of case; {suggest(kind, KINDS)}')
    physics = str(data.get("physics", "electric")).strip().lower()
    if physics not in KINDS[kind]:
        raise Refusal("physics", f'"{physics[:60]}" is not offered for this kind; {suggest(physics, KINDS[kind])}')
    module, name = KINDS[kind][physics].rsplit(".", 1)
    model: type[Case] = getattr(import_module(f"comparisons.kinds.{module}"), name)
    return model


def _instead(model: type[BaseModel], place: tuple[str | int, ...]) -> str:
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
    return suggest(key, known)


def _explain(error: ValidationError, model: type[BaseModel]) -> str:
    """The first fault. An unknown key comes before a missing one, which it usually explains."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place, context = fault["loc"], fault.get("ctx", {})
    key = ".".join(map(str, place))
    if isinstance(cause := context.get("error"), Refusal):
        return f"{'.'.join(filter(None, [key, cause.key]))}: {cause}"
    match fault["type"]:
        case "extra_forbidden":
            message = f"is not a known key; {_instead(model, place)}"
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
    return f"{key}: {message}"
