"""A Gmsh model that leaves the calling program as it found it."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from meshes.mesh import MeshError

SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libfontconfig1 libgomp1"

_lock = threading.RLock()  # Gmsh has one global state
_NUMBER = re.compile(r"^([\w.\[\]]+) = -?\d", re.MULTILINE)
"""An option that holds a number, in a file of Gmsh's options."""


class GmshMissingError(MeshError):
    """Gmsh cannot be loaded on this machine. The message names the packages to install."""


def load_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise GmshMissingError(
            f"Gmsh cannot be loaded ({error}). On Debian or Ubuntu: sudo apt-get install {SYSTEM_PACKAGES}"
        ) from error
    return gmsh


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yield the `gmsh` module with a new, empty and silent model, and with its default options.

    pygmsh's own context manager is not used: it fails outside the main thread and takes Ctrl-C away from Python.
    """
    gmsh = load_gmsh()
    with _lock, _borrowed(gmsh) if gmsh.isInitialized() else _started(gmsh):
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh


@contextmanager
def _started(gmsh: Any) -> Iterator[None]:
    """Gmsh's PETSc would take over SIGTERM, SIGPIPE and others, unless its options say not to."""
    before = os.environ.get("PETSC_OPTIONS")
    os.environ["PETSC_OPTIONS"] = f"{before or ''} -no_signal_handler"
    try:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    finally:
        if before is None:
            del os.environ["PETSC_OPTIONS"]
        else:
            os.environ["PETSC_OPTIONS"] = before
    try:
        gmsh.model.add("verifield")
        yield
    finally:
        gmsh.finalize()


@contextmanager
def _borrowed(gmsh: Any) -> Iterator[None]:
    """Inside the caller's session. Options and the bounding box belong to the session, and not to a model."""
    option, theirs = gmsh.option, gmsh.model.getCurrent()
    box = [[option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")]
    numbers = {"General.Terminal": option.getNumber("General.Terminal")}
    option.setNumber("General.Terminal", 0)
    with tempfile.TemporaryDirectory() as folder:
        changed = Path(folder, "changed.opt")
        gmsh.write(str(changed))  # lists the options that differ from the defaults
        lines = [line for line in changed.read_bytes().splitlines() if not line.endswith(b"(read-only)")]
        changed.write_bytes(b"\n".join([*lines, b""]))
        for name in _NUMBER.findall(changed.read_text(errors="replace")):
            numbers.setdefault(name, option.getNumber(name))  # the file rounds them
        option.restoreDefaults()
        option.setNumber("General.AbortOnError", 2)  # raise, as after `initialize`
        gmsh.model.add("verifield")
        try:
            yield
        finally:
            gmsh.model.remove()
            option.restoreDefaults()
            option.setNumber("General.Terminal", 0)
            gmsh.model.add("verifield")
            for corner in box:  # the box sets their default cell size, and follows the last model that was drawn
                gmsh.model.geo.addPoint(*corner)
            gmsh.model.geo.synchronize()
            gmsh.parser.parse(str(changed))
            gmsh.model.remove()
            gmsh.model.setCurrent(theirs)
            for name, value in numbers.items():
                option.setNumber(name, value)
