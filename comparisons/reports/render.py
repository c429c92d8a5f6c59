"""A document as the files of a report."""

import mmap
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from importlib import import_module
from itertools import takewhile

from comparisons.output import Content
from comparisons.reports.document import Document, Panel
from comparisons.reports.html import panels, template, to_html
from comparisons.reports.markdown import to_markdown

WORTH_A_FORK = 6
"""Panels."""


def render(document: Document, *, may_fork: bool = False) -> dict[str, Content]:
    """Only the command line may fork: inside someone else's program it is not ours to do."""
    wanted = panels(document)
    safe = may_fork and sys.platform == "linux" and threading.active_count() == 1
    shared = safe and len(wanted) >= WORTH_A_FORK and len(os.sched_getaffinity(0)) > 1
    with _on_two_cores(wanted) if shared else nullcontext(partial(_drawn, wanted.items())) as draw:
        files, page = {**document.files(), "report.md": to_markdown(document)}, template()
        images = draw()
    return {**images, **files, "report.html": to_html(page, document, images)}


def _drawn(wanted: Iterable[tuple[str, Panel]]) -> dict[str, bytes]:
    return {name: panel.png() for name, panel in wanted}


@contextmanager
def _on_two_cores(wanted: Mapping[str, Panel]) -> Iterator[Callable[[], dict[str, bytes]]]:
    """A helper starts at once on the last panel. The function given starts on the first, and they meet on the way.

    A fork inherits the panels and matplotlib, which a fresh process would take longer to load than to draw.
    """
    import_module("matplotlib.figure")
    items, context = list(wanted.items()), multiprocessing.get_context("fork")
    taken, (receiver, sender) = mmap.mmap(-1, len(items)), context.Pipe(duplex=False)

    def untaken(order: Iterable[int]) -> Iterator[tuple[str, Panel]]:
        for k in takewhile(lambda k: not taken[k], order):
            taken[k] = 1  # without a lock: at worst both draw the same one
            yield items[k]

    def help_out() -> None:
        receiver.close()  # or it would wait for ever on a parent that was killed
        with suppress(Exception, KeyboardInterrupt):  # the parent then draws these itself, and meets the same fault
            sender.send(_drawn(untaken(reversed(range(len(items))))))

    def draw() -> dict[str, bytes]:
        images = _drawn(untaken(range(len(items))))
        with suppress(EOFError, OSError):
            images |= receiver.recv()
        return {name: images.get(name) or panel.png() for name, panel in items}

    with suppress(OSError):
        context.Process(target=help_out, daemon=True).start()
    sender.close()
    with receiver, taken:
        yield draw
