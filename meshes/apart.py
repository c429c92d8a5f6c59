"""A compiled library's reading of a user's file, run as a process of its own, since damage can crash or hang it."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from meshes.mesh import MeshError

Found = TypeVar("Found")

_SECONDS = 60.0
_SECONDS_PER_BYTE = 1e-6
_SPARE_BYTES = 3_000_000_000
_BYTES_PER_FILE_BYTE = 40


def run_apart(function: Callable[..., Found], *arguments: object, file_bytes: int) -> Found:
    """The result of a module's function, within limits on time and, on Linux, on memory. It fails by `MeshError`."""
    search = os.pathsep.join([str(Path(__file__).resolve().parents[1]), *filter(os.path.isabs, sys.path)])
    seconds = _SECONDS + _SECONDS_PER_BYTE * file_bytes
    with tempfile.TemporaryDirectory(prefix="verifield-") as folder:
        task, answer = Path(folder, "task"), Path(folder, "answer")
        task.write_bytes(pickle.dumps((function, arguments, file_bytes)))
        try:
            finished = subprocess.run(
                [sys.executable, "-P", "-c", "import meshes.apart; meshes.apart.serve()"],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise MeshError(f"was not read in {seconds:.0f} s, and may be damaged; export it again") from None
        if finished.returncode or not answer.exists():
            raise MeshError(
                f"stopped its reader (status {finished.returncode}), so it is damaged or too large; export it again"
            )
        found: Found | MeshError = pickle.loads(answer.read_bytes())
    if isinstance(found, MeshError):
        raise found
    return found


def serve() -> None:
    """The other process."""
    function, arguments, file_bytes = pickle.loads(Path("task").read_bytes())
    _limit_memory(_SPARE_BYTES + _BYTES_PER_FILE_BYTE * file_bytes)
    found: Any
    try:
        found = function(*arguments)
    except MeshError as error:
        found = error
    except Exception as error:  # the libraries raise nothing more specific
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        found = MeshError(f"is damaged ({detail}); export it again")
    Path("answer").write_bytes(pickle.dumps(found))


def _limit_memory(spare_bytes: int) -> None:
    """Where the system allows, let a damaged count fail to allocate rather than fill the machine's memory."""
    if sys.platform == "linux":
        import resource

        wanted = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + spare_bytes
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > wanted:
            resource.setrlimit(resource.RLIMIT_AS, (wanted, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
