"""A JSON Schema for case files, from the types of their keys, so that editors can complete and check them.

It knows which keys there are and their shapes. Only loading a case checks units, expressions and how keys fit together.
"""

import ast
import inspect
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator

from comparisons.cases import keys
from comparisons.cases.parameters import Unit
from comparisons.kinds import KINDS
from comparisons.loading import case_class

Schema = dict[str, Any]
_TYPES: dict[type, object] = {str: "string", bool: "boolean", int: ["integer", "string"], float: ["number", "string"]}
"""Any number may be given as an expression."""


def case_schema() -> Schema:
    """Draft 7 is the latest that TOML editors read."""
    definitions: Schema = {}
    branches = []
    for kind, classes in KINDS.items():
        for physics in classes:
            chosen: Schema = {"properties": {"kind": {"const": kind}}, "required": ["kind"]}
            if len(classes) > 1:
                chosen["properties"]["physics"] = {"const": physics}
                chosen["required"] += [] if physics == "electric" else ["physics"]
            branches.append({"if": chosen, "then": _type(case_class(kind, physics), definitions)})
    physics_choices = sorted({physics for classes in KINDS.values() for physics in classes})
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Verifield case",
        "description": 'A number is SI. A string holds a value with its unit, such as "15 um", or an expression.',
        "type": "object",
        "properties": {"kind": {"enum": list(KINDS)}, "physics": {"enum": physics_choices}},
        "required": ["kind"],
        "allOf": branches,
        "definitions": definitions,
    }


def _type(annotation: Any, definitions: Schema) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _marked(arguments[0], arguments[1:], definitions)
    if origin in (Union, UnionType):
        options = [_type(option, definitions) for option in arguments if option is not NoneType]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is tuple:
        items = [_type(item, definitions) for item in arguments]
        alike = all(item == items[0] for item in items)
        return {"type": "array", "items": items[0] if alike else items, "minItems": len(items), "maxItems": len(items)}
    if origin in (list, Sequence):
        return {"type": "array", "items": _type(arguments[0], definitions)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _type(arguments[1], definitions)}
    if keys.is_table(annotation):
        name = f"{annotation.__module__.rpartition('.')[2]}.{annotation.__name__}"
        if name not in definitions:
            definitions[name] = _table(annotation, definitions)
        return {"$ref": f"#/definitions/{name}"}
    return {} if annotation is Any else {"type": _TYPES[annotation]}


def _marked(annotation: Any, marks: Sequence[Any], definitions: Schema) -> Schema:
    """A type with its unit, its limits of length, and what a validator takes in its place."""
    if unit := next((mark for mark in marks if isinstance(mark, Unit)), None):
        number = {"type": _TYPES[int if unit.whole else float]}
        return number | ({"description": f"In {unit.symbol}."} if unit.symbol else {})
    schema = _type(annotation, definitions)
    counted = {"array": "Items", "object": "Properties", "string": "Length"}.get(str(schema.get("type")))
    for mark in (each for field in marks for each in getattr(field, "metadata", [field])):
        for end in ("min", "max"):
            if counted and hasattr(mark, f"{end}_length"):
                schema[f"{end}{counted}"] = getattr(mark, f"{end}_length")
    for validator in (mark.func for mark in marks if isinstance(mark, BeforeValidator)):
        if counted == "Items" and _takes_one(validator):
            return {"anyOf": [schema["items"], schema]}
    return schema


def _takes_one(validator: Any) -> bool:
    """Whether it makes a list of a single value."""
    try:
        return isinstance(validator("1"), list | tuple)
    except ValueError:
        return False


def _table(model: type[BaseModel], definitions: Schema) -> Schema:
    properties: Schema = {}
    required, remarks = [], _remarks(model)
    for name, field in model.model_fields.items():
        schema = _type(field.rebuild_annotation(), definitions)
        if name in remarks:
            schema["description"] = f"{remarks[name]} {schema.get('description', '')}".strip()
        if isinstance(field.default, str | int | float):
            schema["default"] = field.default
        spellings = getattr(field.validation_alias, "choices", [name])
        properties |= dict.fromkeys(spellings, schema)
        if field.is_required() and len(spellings) == 1:
            required.append(name)
    others = {"type": ["string", "number", "array"]} if model.model_config.get("extra") == "allow" else False
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": others}


def _remarks(model: type[BaseModel]) -> dict[str, str]:
    """The docstring that follows each key in the source."""
    remarks = {}
    for table in reversed(model.__mro__):
        if keys.is_table(table) and table is not BaseModel:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(table))).body
            for key, after in pairwise(getattr(definition, "body", [])):
                match key, after:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        remarks[name] = " ".join(text.split())
    return remarks
