"""Whole commands beside the first release, which is taken from this repository's history."""

import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, medians, pair

FIRST_RELEASE = "149ea87"
ROOT = Path(__file__).parent.parent
POINTS = 2, 22
"""A point's time is the difference between two sweeps, which leaves out the start and the report."""


def _command(source: Path, *arguments: str) -> None:
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "from comparisons.cli import main; main()", *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)


def first_release() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        old, archive = Path(folder, "old"), Path(folder, "old.tar")
        subprocess.run(["git", "archive", "--output", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(old, filter="data")

        ours, theirs = medians(*(partial(_command, source, "run", "glass") for source in (ROOT, old)))
        measured = f"{ours / theirs:.2f} times its time: {pair(ours, theirs)}"
        yield Row("`run glass`, report included", "release 0.1", measured, "at most 0.6", ours <= 0.6 * theirs)

        for key, span in (("substrate.thickness", "0.1mm:5mm"), ("substrate.permittivity", "2:10")):
            sweeps = [
                partial(_command, source, "sweep", "glass", "--jobs", "1", "--vary", f"{key}={span}:{count}:log")
                for source in (ROOT, old)
                for count in POINTS
            ]
            seconds = medians(*sweeps, repeats=1, warm=False)
            ours, theirs = ((seconds[k + 1] - seconds[k]) / (POINTS[1] - POINTS[0]) for k in (0, 2))
            measured = f"{ours / theirs:.2f} times its time: {pair(ours, theirs)}"
            yield Row(
                f"A point of a sweep of pads over `{key}`", "release 0.1", measured, "at most 0.5", ours <= theirs / 2
            )
