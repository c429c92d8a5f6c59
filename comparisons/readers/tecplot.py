"""Tecplot's ASCII layout, in which the header is a set of records: TITLE, VARIABLES and ZONE."""

import re
from pathlib import Path

from comparisons.errors import InputError

_VARIABLES = re.compile(r"\s*+variables\s*+=(.*)", re.IGNORECASE)
_RECORD = re.compile(r'\s*+(?:zone\b|(?:dataset|var)?auxdata\b|"|[a-z]++\s*+=)', re.IGNORECASE)
_NAME = re.compile(r"""["']([^"']*+)["']|([^\s,"']++(?: [(\[][^,"']*?[)\]])?)""")
_NODES = re.compile(r"\b(?:n|nodes)\s*+=\s*+([0-9]{1,12})", re.IGNORECASE)
_BLOCKS = re.compile(r"\b(?:f|datapacking)\s*+=\s*+(?:fe)?block", re.IGNORECASE)
_TIME = re.compile(r"\bsolutiontime\s*+=\s*+([^\s,]++)", re.IGNORECASE)
_HEADER_LINES = 20


def tecplot_table(path: Path, lines: list[str]) -> tuple[list[str], list[str]] | None:
    """If the layout is Tecplot's: the headings, and the lines with all but the rows of values left blank."""
    start = next((k for k, line in enumerate(lines[:_HEADER_LINES]) if _VARIABLES.match(line)), None)
    if start is None:
        return None
    listed, rows, times = lines[start].partition("=")[2], [""] * (start + 1), set()
    nodes_left: float = float("inf")  # the cells of a finite-element zone follow its nodes
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        if not _RECORD.match(line):
            rows.append(line if nodes_left > 0 else "")
            nodes_left -= bool(line.strip()) and not line.lstrip().startswith("#")
            continue
        rows.append("")
        if line.lstrip().startswith('"'):
            listed += " " + line
        settings = re.sub('"[^"]*+"', "", line)
        if _BLOCKS.search(settings):
            raise InputError(f"{path}: line {number}: Tecplot's block packing is not read; save it with point packing")
        if line.lstrip().lower().startswith("zone"):
            nodes_left = float("inf")
        if nodes := _NODES.search(settings):
            nodes_left = int(nodes[1])
        times.update(_TIME.findall(settings))
    if len(times) > 1:
        raise InputError(f"{path}: its zones are at several times; save one time to a file")
    stamp = f" @ t={times.pop()}" if times and times != {"0"} else ""
    return [(quoted or bare) + stamp for quoted, bare in _NAME.findall(listed)], rows
