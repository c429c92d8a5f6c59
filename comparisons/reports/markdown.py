"""A document as Markdown, with its figures in files beside it."""

import html
import re
from collections.abc import Sequence

from comparisons.formatting import plain
from comparisons.reports.document import Block, Code, Document, Figure, Finding, Folded, Heading, Table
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
        case Table(caption, headers, rows, folded=True):
            return _block(Folded(caption, [Table("", headers, rows)]))
        case Table(caption, headers, rows):
            return "\n".join(
                [escape(caption), "", _row(headers), "|" + "---|" * len(headers), *map(_row, rows)]
            ).lstrip()
        case Figure(_, caption, panels):
            images = [f"![{escape(panel.description)}]({file_name(block, k)})" for k, panel in enumerate(panels)]
            return "\n".join([*images, "", escape(caption)])
        case Finding(tone, text):
            return f"- {_MARKS[tone]}{escape(text)}"
        case Folded(summary, blocks):
            return "\n\n".join(
                [f"<details><summary>{html.escape(plain(summary))}</summary>", *map(_block, blocks), "</details>"]
            )
        case _:
            return escape(block)


def to_markdown(document: Document) -> str:
    findings = "\n".join(map(_block, document.findings))
    return "\n\n".join([f"# {escape(document.title)}", findings, *map(_block, document.blocks)]) + "\n"
