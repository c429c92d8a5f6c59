"""Sections that several reports share."""

import re
import shlex
from collections.abc import Iterable
from typing import Any

import tomli_w

from comparisons.output import Content
from comparisons.reports.document import Block, Code, Heading


def title_of(data: dict[str, Any], study: str = "") -> str:
    name = (
        data["case"].get("title")
        or f"Untitled case ({data['case'].get('physics', 'electric')}, {data['case']['kind']})"
    )
    return f"{study}: {name}" if study else str(name)


def case_file(data: dict[str, Any]) -> dict[str, Content]:
    return {"resolved-case.toml": tomli_w.dumps(data["case"])} if "case" in data else {}


def reproduction(data: dict[str, Any], arguments: Iterable[str] = ()) -> list[Block]:
    case = case_file(data)
    blocks: list[Block] = [
        Heading("How to reproduce this"),
        Code(shlex.join(["verifield", data["command"], *case, *arguments])),
    ]
    for name, text in case.items():
        blocks += [
            f"The file {name} is beside this report. It holds the case in SI units, defaults included:",
            Code(_compact(str(text))),
        ]
    return [*blocks, "Versions: " + ", ".join(f"{name} {version}" for name, version in data["versions"].items()) + "."]


def _compact(toml: str) -> str:
    """Lists of numbers on one line."""
    return re.sub(r",\s*\]", "]", re.sub(r"(?<=\[)\n +", "", re.sub(r",\n +", ", ", toml)))
