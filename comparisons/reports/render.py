"""A document as the files of a report."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module

from comparisons.output import Content
from comparisons.reports.document import Document, Panel
from comparisons.reports.html import panels, to_html
from comparisons.reports.markdown import to_markdown

WORTH_A_FORK = 6
"""Panels."""


def render(document: Document, *, may_fork: bool = False) -> dict[str, Content]:
    """Only the command line may fork: inside someone else's program it is not ours to do."""
    wanted = panels(document)
    safe = may_fork and sys.platform == "linux" and threading.active_count() == 1
    if safe and len(wanted) >= WORTH_A_FORK and len(os.sched_getaffinity(0)) > 1:
        images = _drawn_on_two_cores(wanted)
    else:
        images = _drawn(wanted)
    return {**images, **document.files(), "report.md": to_markdown(document), "report.html": to_html(document, images)}


def _drawn(wanted: Mapping[str, Panel]) -> dict[str, bytes]:
    return {name: panel.png() for name, panel in wanted.items()}


def _drawn_on_two_cores(wanted: Mapping[str, Panel]) -> dict[str, bytes]:
    """A fork inherits the panels and matplotlib, which a fresh process would take longer to load than to draw."""
    import_module("matplotlib.figure")
    items, context = list(wanted.items()), multiprocessing.get_context("fork")
    ours, theirs = dict(items[: len(items) // 2]), dict(items[len(items) // 2 :])
    receiver, sender = context.Pipe(duplex=False)

    def help_out() -> None:
        receiver.close()  # or it would wait for ever on a parent that was killed
        with suppress(Exception, KeyboardInterrupt):  # the parent then draws these itself, and meets the same fault
            sender.send(_drawn(theirs))

    helper = context.Process(target=help_out, daemon=True)
    with suppress(OSError):
        helper.start()
    sender.close()
    with receiver:
        images = _drawn(ours)
        try:
            return images | dict(receiver.recv())
        except (EOFError, OSError):
            return images | _drawn(theirs)
