"""Writing files so that a failure or an interruption leaves the last ones whole."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from comparisons.errors import InputError

Content = str | bytes
MANIFEST = ".verifield-files"
"""Lists what was written, so that the next report removes its own stale files and no others."""


class Attached(str):
    """The name of a file beside a result. It also knows where that file is, so the result's case can be run again."""

    path: Path

    @classmethod
    def at(cls, name: str, path: Path) -> "Attached":
        attached = cls(name)
        attached.path = path.absolute()
        return attached


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: --out: cannot write here ({error.strerror}); choose another folder") from None


def require_writable(folder: Path) -> None:
    """Refuse now what would otherwise be refused after the work is done."""
    with writing(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()


def publish(folder: Path, files: Mapping[str, Content]) -> None:
    """Write everything aside, then move it into place with Ctrl-C held back."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        manifest = folder / MANIFEST
        listed = manifest.read_text(encoding="utf-8", errors="replace").splitlines() if manifest.is_file() else []
        files = {**files, MANIFEST: "\n".join(files)}
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            for k, (name, content) in enumerate(files.items()):
                Path(staging, str(k)).write_bytes(content.encode() if isinstance(content, str) else content)
                (folder / name).parent.mkdir(exist_ok=True)
                if (folder / name).is_dir():
                    raise IsADirectoryError(0, f"{name} is a folder")
            with _uninterrupted():
                for k, name in enumerate(files):
                    Path(staging, str(k)).replace(folder / name)
                for stale in (folder / name for name in listed if name not in files):
                    if stale.is_file() and stale.resolve().is_relative_to(folder.resolve()):
                        stale.unlink()


def write_whole(path: Path, text: str) -> None:
    """One file, which is either complete or absent even if the process is killed."""
    aside = path.with_name(f".{path.name}.{os.getpid()}")
    aside.write_text(text, encoding="utf-8")
    aside.replace(path)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for held_back in caught:
            signal.raise_signal(held_back)
