"""What every study does round its work: report progress, and turn faults of the mesh into bad input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from comparisons.errors import InputError
from meshes import MeshError

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The default: no progress is shown."""


@contextmanager
def solving(source: str) -> Iterator[None]:
    """One BLAS thread: the matrices are too small to gain from more, and results then repeat to the last digit."""
    try:
        with threadpool_limits(1):
            yield
    except MeshError as error:
        raise InputError(f"{source}: {error}") from None
