"""A Gmsh model that leaves the calling program as it found it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from meshes.mesh import MeshError

SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libfontconfig1 libgomp1"

_lock = threading.RLock()  # Gmsh has one global state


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
    """Yield the `gmsh` module with a new, empty and silent model.

    pygmsh's own context manager is not used: it fails outside the main thread and takes Ctrl-C away from Python.
    """
    gmsh = load_gmsh()
    with _lock:
        ours = not gmsh.isInitialized()
        if ours:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        previous, terminal = gmsh.model.getCurrent(), gmsh.option.getNumber("General.Terminal")
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.add("verifield")
        try:
            yield gmsh
        finally:
            if ours:
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(previous)
                gmsh.option.setNumber("General.Terminal", terminal)
