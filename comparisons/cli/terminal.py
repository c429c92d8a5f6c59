"""What the command line shows, and how it ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from comparisons.errors import InputError
from comparisons.formatting import plain
from comparisons.output import require_writable
from comparisons.reports.document import Table

if TYPE_CHECKING:
    from comparisons.commands.result import Result

_MARKS = {
    "good": ("✓", "ok", "green"),
    "bad": ("✗", "NO", "red"),
    "unsure": ("?", "?", "yellow"),
    "plain": ("•", "-", ""),
}
NOT_VERIFIED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 120)


def show_table(table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in table.headers:
        shown.add_column(Text(plain(header)), overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(plain(cell)) for cell in row))
    console().print(plain(table.caption), shown, "", sep="\n")


@contextmanager
def refusing() -> Iterator[None]:
    """Bad input ends in one message, and Ctrl-C in none of Python's."""
    try:
        yield
    except InputError as error:
        console(stderr=True).print(plain(str(error)), style="red", soft_wrap=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        console(stderr=True).print("Interrupted. Earlier results are as they were.")
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; in a log, a line a second at most."""
    errors, last = console(stderr=True), time.monotonic() - 0.5

    def log(message: str) -> None:
        nonlocal last
        if time.monotonic() - last > 1:
            errors.print(plain(message), soft_wrap=True)
            last = time.monotonic()

    if not errors.is_terminal:
        yield log
        return
    with errors.status("Starting") as status:
        yield lambda message: status.update(Text(plain(message)))


def finish(
    study: Callable[[Path, Callable[[str], None]], "Result"], out: Path, as_json: bool, strict: bool = False
) -> None:
    """Run a study, show its result, and exit with its status."""
    with refusing(), _progress() as progress:
        require_writable(out)
        result = study(out, progress)
    document = result._document
    if as_json:
        print(result.to_json())
    else:
        console().print(plain(document.title), "", sep="\n", style="bold")
        if document.summary:
            show_table(document.summary)
        lines = RichTable.grid(padding=(0, 1))
        for finding in document.findings:
            mark, spelled, style = _MARKS[finding.tone]
            lines.add_row(
                Text(mark if console().encoding.startswith("utf") else spelled, style), Text(plain(finding.text))
            )
        console().print(lines, "", sep="\n")
    console(stderr=as_json).print(plain(f"Report: {out / 'report.html'}"), soft_wrap=True)
    doubtful = strict and set(_verdicts(result.data)) - {"holds"}
    raise typer.Exit(NOT_VERIFIED if doubtful or not result.ok else 0)


def _verdicts(data: dict[str, Any]) -> Iterator[str]:
    """Those on models and assumptions, in a run or in each point or case of a larger study."""
    for group in ("models", "assumptions"):
        yield from (entry["verdict"] for entry in data.get(group, {}).values())
    for part in (*data.get("points", ()), *data.get("cases", ())):
        yield from _verdicts(part)
