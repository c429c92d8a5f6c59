"""Independent tasks on local processes or a Dask cluster, through the one `Executor` interface."""

import logging
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from comparisons.errors import InputError
from comparisons.studies.progress import Progress, silent

Key = TypeVar("Key", bound=Hashable)
MOST_JOBS = 256
TRIES = 3
CONNECT_SECONDS = 10
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}  # a large solve is no leak


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _local(jobs: int) -> Iterator[Executor]:
    """loky's pool, which unlike the standard one needs no `__main__` guard in the user's script or notebook."""
    import loky

    pool = loky.ProcessPoolExecutor(jobs, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str, progress: Progress) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: needs Dask; install the extra with pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'--scheduler: cannot reach "{address}" ({error}); give a running one, as tcp://host:8786'
        ) from None
    with client:
        if not client.nthreads():
            # A cluster that scales on demand starts its workers once it has tasks, so they are sent all the same.
            message = f"Waiting for a worker to join the scheduler; start one with `dask worker {address}`"
            logging.getLogger("verifield").warning(message)
            progress(message)
        yield client.get_executor(pure=False)


def complete(
    tasks: Mapping[Key, Callable[[], Any]],
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Generator[tuple[Key, Any], None, None]:
    """Yield each task's key and its result, or the exception that it raised, as it finishes.

    When a local worker dies, the tasks that were under way are tried again one at a time, so that only the culprit
    fails. Dask does the like by itself.
    """
    import loky

    if jobs is not None and (scheduler or not 1 <= jobs <= MOST_JOBS):
        raise InputError(f"--jobs: give a number from 1 to {MOST_JOBS}, and only without --scheduler")
    width = len(tasks) if scheduler else min(jobs or loky.cpu_count(), len(tasks))
    waiting, deaths = deque(tasks), Counter[Key]()
    while waiting:
        opened: AbstractContextManager[Executor] = _cluster(scheduler, progress) if scheduler else _local(width)
        running: dict[Future[Any], Key] = {}
        broken = False
        with opened as executor:
            while running or (waiting and not broken):
                while waiting and not broken and len(running) < width:
                    if running and any(deaths[key] for key in (waiting[0], *running.values()) if deaths):
                        break
                    try:
                        future = executor.submit(tasks[waiting[0]])
                    except BrokenExecutor:
                        broken = True
                    else:
                        running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    key = running.pop(future)
                    error = CancelledError("the cluster dropped it") if future.cancelled() else future.exception()
                    if isinstance(error, BrokenExecutor):
                        broken, deaths[key] = True, deaths[key] + 1
                        if deaths[key] < TRIES:
                            waiting.appendleft(key)
                            continue
                        error = RuntimeError(f"its worker died {TRIES} times, perhaps for want of memory")
                    yield key, error or future.result()
