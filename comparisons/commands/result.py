"""What every study returns, and how it is read back."""

import json
import math
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from comparisons import limits
from comparisons.errors import InputError
from comparisons.output import publish
from comparisons.readers.text import read_text
from comparisons.reports.document import Document
from comparisons.reports.html import framed
from comparisons.reports.render import render

FORMAT = 1
LIBRARIES = ("verifield", "numpy", "scipy", "scikit-fem", "gmsh", "pygmsh")


def strict(value: Any) -> Any:
    """Plain lists, numbers and strings, with `None` for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in LIBRARIES}}


@dataclass(frozen=True)
class Result:
    """The outcome of a study. Index it like `result.json`; in a notebook it shows as its report."""

    data: dict[str, Any] = field(repr=False)
    """The contents of `result.json`."""
    _report: Callable[[dict[str, Any]], Document] = field(repr=False, compare=False)

    @classmethod
    def _of(
        cls,
        command: str,
        data: Mapping[str, Any],
        report: Callable[[dict[str, Any]], Document],
        out: str | Path | None,
        progress: Callable[[str], None],
    ) -> "Result":
        result = cls(strict({"format": FORMAT, "command": command, **data, "versions": versions()}), report)
        if out is not None:
            progress("Writing the report")
            result.save(out)
        return result

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    @property
    def ok(self) -> bool:
        """Whether the command line would exit with 0: `passed` for a check, and `verified` for all else."""
        return bool(self.data["passed" if "passed" in self.data else "verified"])

    @cached_property
    def _document(self) -> Document:
        return self._report(self.data)

    def to_json(self) -> str:
        return json.dumps(self.data, indent=1, allow_nan=False)

    def save(self, folder: str | Path) -> Path:
        """Write the report and its files, and return the path of `report.html`. A failure leaves earlier ones whole."""
        publish(Path(folder), {**render(self._document), "result.json": self.to_json() + "\n"})
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        return "\n".join([self._document.title, *(finding.text for finding in self._document.findings)])

    def _repr_html_(self) -> str:
        return framed(self._document)


def load_result(path: str | Path) -> dict[str, Any]:
    """The `result.json` of this or any earlier release, in today's format. `path` may be its folder."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    text = read_text(file, limits.DATA_BYTES)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: is not valid JSON ({error}); give a result.json that Verifield wrote") from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{file}: format: this release reads results of format {FORMAT}; upgrade Verifield")
    return data
