"""How wrong is a published formula for your device, and which assumption is to blame?

These are the public names of `comparisons`, each imported on first use.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import comparisons

if Path(comparisons.__file__ or "").resolve() != Path(__file__).resolve().parents[1] / "comparisons" / "__init__.py":
    raise ImportError(f"{comparisons.__file__} hides Verifield's own package `comparisons`; rename it")

if TYPE_CHECKING:
    from comparisons import *  # noqa: F403
else:
    from comparisons import __all__, __dir__  # noqa: F401

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'verifield' has no attribute '{name}'")
        return getattr(comparisons, name)
