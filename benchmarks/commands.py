"""Whole commands, as a user runs them."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, medians, pair
from comparisons import examples


def _command(*arguments: str, status: int = 0) -> tuple[float, float]:
    """Seconds, and the peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        start, command = time.perf_counter(), [str(Path(sys.executable).with_name("verifield")), *arguments]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, code, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(code)
        assert process.returncode == status, arguments
        return time.perf_counter() - start, usage.ru_maxrss / 1e6


def startup() -> Iterator[Row]:
    tasks = {
        "`--help`": (partial(_command, "--help"), 0.4),
        "`examples`": (partial(_command, "examples"), 0.4),
        "A refused case": (partial(_command, "run", "glass", "--set", "air_gap=5 V", status=2), 1.5),
    }
    for name, (task, target) in tasks.items():
        (seconds,) = medians(task)
        yield Row(name, "", f"{seconds:.2f} s", f"{target} s", seconds <= target)


def runs() -> Iterator[Row]:
    found = {name: _command("run", name) for name in examples()}
    slowest, largest = (max(found, key=lambda name: found[name][k]) for k in (0, 1))
    seconds, memory = found[slowest][0], found[largest][1]
    typical = statistics.median(value[0] for value in found.values())
    measured = f"median {typical:.1f} s; at most {seconds:.1f} s (`{slowest}`) and {memory:.2f} GB (`{largest}`)"
    yield Row(
        f"`run` on each of the {len(found)} bundled cases", "", measured, "10 s; 1 GB", seconds <= 10 and memory <= 1
    )


def sweep() -> Iterator[Row]:
    command = partial(_command, "sweep", "glass", "--vary", "substrate.thickness=0.1mm:5mm:40:log", "--jobs")
    one, two = medians(partial(command, "1"), partial(command, "2"), repeats=3, warm=False)
    yield Row(
        "Sweep of 40 pads on two cores",
        "one core",
        f"{one / two:.2f} times faster: {pair(two, one)}",
        "1.7",
        one >= 1.7 * two,
    )


def check() -> Iterator[Row]:
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 1_000_000):
            x, y = np.random.default_rng(0).uniform([[0], [0]], [[0.1], [0.08]], (2, count))
            np.savetxt(
                file := Path(folder, "field.csv"),
                np.column_stack([x, y, y]),
                "%.9g",
                ",",
                header="x (m),y (m),V (V)",
                comments="",
            )
            measured.append(_command("check", "slot", str(file), status=1))
    (small, _), (large, memory) = measured
    text = f"{large / small:.1f} times the time: {pair(large, small)}; {memory:.2f} GB"
    yield Row("`check` on 1e6 points", "1e5 points", text, "at most 10; 2 GB", large <= 10 * small and memory <= 2)
