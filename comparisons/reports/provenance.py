"""How a result came about: the last section of every report, and the case that it names."""

import re
import shlex
from collections.abc import Iterable

import tomli_w

from comparisons.output import Content
from comparisons.reports.document import Block, Code, Heading
from comparisons.results.record import CaseOutcome, Outcome

CASE_FILE = "resolved-case.toml"


def case_file(result: CaseOutcome) -> dict[str, Content]:
    return {CASE_FILE: tomli_w.dumps(result.case)}


def reproduction(result: Outcome, arguments: Iterable[str] = ()) -> list[Block]:
    command, case = ["verifield", result.command], list[Block]()
    if isinstance(result, CaseOutcome):
        command.append(CASE_FILE)
        case = [
            f"The file {CASE_FILE} is beside this report. It holds the case in SI units, defaults included:",
            Code(_compact(tomli_w.dumps(result.case))),
        ]
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return [Heading("How to reproduce this"), Code(shlex.join([*command, *arguments])), *case, f"Versions: {versions}."]


def _compact(toml: str) -> str:
    """Lists of numbers on one line."""
    return re.sub(r",\s*\]", "]", re.sub(r"(?<=\[)\n +", "", re.sub(r",\n +", ", ", toml)))
