"""A document as Markdown, with its figures in files beside it."""

import re
from collections.abc import Sequence

from comparisons.formatting import plain
from comparisons.reports.document import Block, Code, Document, Figure, Heading, Table
from comparisons.reports.html import file_name

_MARKS = {"good": "✓ ", "bad": "✗ ", "unsure": "? ", "plain": ""}


def escape(text: str) -> str:
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", r"\\\g<0>", plain(text).strip())
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(escape, cells)) + " |"


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"## {escape(text)}"
        case Code(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return "\n".join([fence, *map(plain, text.splitlines()), fence])
        case Table(caption, headers, rows):
            return "\n".join([escape(caption), "", _row(headers), "|" + "---|" * len(headers), *map(_row, rows)])
        case Figure(_, caption, panels):
            images = [f"![{escape(panel.description)}]({file_name(block, k)})" for k, panel in enumerate(panels)]
            return "\n".join([*images, "", escape(caption)])
        case _:
            return escape(block)


def to_markdown(document: Document) -> str:
    findings = "\n".join(f"- {_MARKS[finding.tone]}{escape(finding.text)}" for finding in document.findings)
    return "\n\n".join([f"# {escape(document.title)}", findings, *map(_block, document.blocks)]) + "\n"
