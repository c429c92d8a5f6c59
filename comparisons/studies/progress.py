"""What every study does round its work: report progress, and turn faults of the mesh into bad input."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from comparisons.errors import InputError
from meshes import MeshError

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The default: no progress is shown."""


class _OneThread:
    """The limit is process-wide, so among solves in several threads the first sets it and the last restores it."""

    def __init__(self) -> None:
        self.lock, self.users, self.limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit.enter_context(threadpool_limits(1))
            self.users += 1

    def __exit__(self, *exception: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.close()


_ONE_THREAD = _OneThread()


@contextmanager
def solving(source: str) -> Iterator[None]:
    """One BLAS thread: the matrices are too small to gain from more, and results then repeat to the last digit."""
    try:
        with _ONE_THREAD:
            yield
    except MeshError as error:
        raise InputError(f"{source}: {error}") from None
