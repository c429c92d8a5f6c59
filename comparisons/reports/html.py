"""A document as one self-contained page."""

import base64
import html
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from comparisons.formatting import plain
from comparisons.reports.document import Block, Document, Figure, Folded, Panel

if TYPE_CHECKING:
    from jinja2 import Template


def panels(document: Document) -> dict[str, Panel]:
    """Every panel, by the name of its file."""
    figures = _figures(document.blocks)
    return {file_name(figure, k): panel for figure in figures for k, panel in enumerate(figure.panels)}


def _figures(blocks: Sequence[Block]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Folded):
            yield from _figures(block.blocks)


def file_name(figure: Figure, panel: int) -> str:
    return f"figures/{figure.name}{f'-{panel + 1}' if len(figure.panels) > 1 else ''}.png"


def template() -> "Template":
    import jinja2  # slow to import, and needed only for the page

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["plain"] = plain
    environment.filters["prose"] = lambda text: plain(text).replace(" %", "\N{NO-BREAK SPACE}%")
    return environment.from_string((Path(__file__).parent / "page.html").read_text(encoding="utf-8"))


def to_html(page: "Template", document: Document, images: Mapping[str, bytes]) -> str:
    return page.render(
        document=document,
        sort=lambda block: type(block).__name__,
        image=lambda figure, k: base64.b64encode(images[file_name(figure, k)]).decode(),
    )


def framed(document: Document) -> str:
    """For a notebook: in a frame, which keeps the page's style to itself."""
    page = html.escape(to_html(template(), document, {name: panel.png() for name, panel in panels(document).items()}))
    return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:42rem;border:0" title="Report"></iframe>'
