"""A document as the files of a report."""

from comparisons.output import Content
from comparisons.reports.document import Document
from comparisons.reports.html import pictures, to_html
from comparisons.reports.markdown import to_markdown


def render(document: Document) -> dict[str, Content]:
    images = pictures(document)
    return {**images, **document.files(), "report.md": to_markdown(document), "report.html": to_html(document, images)}
