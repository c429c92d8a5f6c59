"""A report as data. All text is plain, and each output format escapes it, so that a user's title stays text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from comparisons.output import Content

Tone = Literal["good", "bad", "unsure", "plain"]
TONES: dict[str, Tone] = {"holds": "good", "fails": "bad", "inconclusive": "unsure"}


@dataclass(frozen=True)
class Finding:
    tone: Tone
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False
    """Whether the page shows it only on request."""


@dataclass(frozen=True)
class Panel:
    """One picture, drawn when it is needed."""

    description: str
    png: Callable[[], bytes]


@dataclass(frozen=True)
class Figure:
    """Panels side by side, or on a narrow screen one above the other. `name` is used for their files."""

    name: str
    caption: str
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Folded:
    """Blocks that the page shows only on request."""

    summary: str
    blocks: Sequence["Block"]


Block = str | Heading | Code | Table | Figure | Finding | Folded


@dataclass(frozen=True)
class Document:
    title: str
    findings: Sequence[Finding]
    """The first is the lead: one sentence, with the main number."""
    blocks: Sequence[Block]
    summary: Table | None = None
    """The short table that the terminal shows."""
    files: Callable[[], Mapping[str, Content]] = field(default=dict)
    """Tables and fields to write beside the report."""
