"""Dotted keys, such as `layers.1.thickness`, in a case's data and in its schema."""

from collections.abc import Iterator, Sequence
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from comparisons import limits
from comparisons.cases.parameters import Refusal, Unit

NAMED_TABLES = ("regions", "conductors", "surfaces")
"""Their keys are the user's own names, and keep their letter case."""


def normalise(data: Any, path: tuple[str, ...] = ()) -> Any:
    """A copy with keys in lower case and lists for tuples."""
    if len(path) > limits.NESTING:
        raise Refusal(path[0], f"is nested more than {limits.NESTING} deep; no key of a case is")
    if isinstance(data, list | tuple):
        return [normalise(item, (*path, str(k))) for k, item in enumerate(data)]
    if not isinstance(data, dict):
        return data.tolist() if hasattr(data, "tolist") else data
    result, seen = {}, set()
    for key, value in data.items():
        lower = str(key).strip().lower()
        if lower in seen:
            raise Refusal(".".join((*path, str(key))), "is given twice, in different letter case; keep one")
        seen.add(lower)
        result[str(key) if len(path) == 1 and path[0] in NAMED_TABLES else lower] = normalise(value, (*path, lower))
    return result


def _step(node: Any, part: str, key: str) -> Any:
    if isinstance(node, list):
        if not (part.isdecimal() and len(part) < 9 and int(part) < len(node)):
            raise Refusal(key, f'there is no entry "{part}"; entries are numbered from 0 to {len(node) - 1}')
        return int(part)
    if not isinstance(node, dict):
        raise Refusal(key, f'"{part}" comes after a key that holds a single value; leave it out')
    return next((name for name in node if name.lower() == part.lower()), part)


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """`None` removes the key."""
    *parents, last = key.strip().split(".")
    node: Any = data
    for part in parents:
        step = _step(node, part, key)
        node = node[step] if isinstance(node, list) else node.setdefault(step, {})
    step = _step(node, last, key)
    node[step] = value
    if value is None:
        del node[step]


def lookup(data: dict[str, Any], key: str) -> Any:
    """The value at `key`, or `None` if it is not set."""
    node: Any = data
    for part in key.strip().split("."):
        if node is None:
            return None
        step = _step(node, part, key)
        node = node[step] if isinstance(node, list) else node.get(step)
    return node


def flatten(data: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(data, dict | list):
        for name, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from flatten(value, f"{prefix}.{name}" if prefix else str(name))
    else:
        yield prefix, data


def _unwrap(annotation: Any) -> Any:
    """Strip `Annotated` and `| None`, stopping at a number with a unit."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return next((mark for mark in arguments if isinstance(mark, Unit)), None) or _unwrap(arguments[0])
    return _unwrap(arguments[0]) if origin in (Union, UnionType) else annotation


def schema_at(model: type[BaseModel], path: Sequence[str | int]) -> Any:
    """The table, `Unit` or plain type that a key must hold; `None` if there is no such key."""
    node: Any = model
    for part in path:
        if isinstance(node, type) and issubclass(node, BaseModel):
            fields = node.model_fields.items()
            spellings = {alias: f for name, f in fields for alias in getattr(f.validation_alias, "choices", [name])}
            if (field := spellings.get(str(part).lower())) is None:
                return None
            node = _unwrap(field.rebuild_annotation())
        elif get_origin(node) is tuple and str(part).isdecimal() and int(part) < len(get_args(node)):
            node = _unwrap(get_args(node)[int(part)])
        elif get_origin(node) in (list, dict):
            node = _unwrap(get_args(node)[-1])
        else:
            return None
    return node
