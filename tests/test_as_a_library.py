"""Verifield inside someone else's program: it leaves that program as it found it, and its results can be moved."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import comparisons
import verifield
from comparisons.catalogue import FOLDER


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def test_verifield_has_the_public_names_and_no_others():
    assert verifield.__all__ == comparisons.__all__ == dir(verifield)
    assert all(getattr(verifield, name) is getattr(comparisons, name) for name in verifield.__all__)
    assert not hasattr(verifield, "loading")


@pytest.mark.parametrize("name", ["fem", "analytic", "comparisons"])
def test_a_module_that_hides_ours_is_named(tmp_path, name):
    assert "verifield 0." in python(tmp_path, "-m", "verifield", "--version").stdout
    (tmp_path / f"{name}.py").write_text("x = 1")
    for arguments in (["-m", "verifield", "run", "slot"], ["-c", "import verifield; verifield.run('slot')"]):
        done = python(tmp_path, *arguments)
        assert done.returncode
        assert f"{name}.py hides Verifield's own package" in done.stderr.splitlines()[-1]


def test_signal_handlers_survive_a_solve(tmp_path):
    script = """
import os, signal, verifield
caught = []
for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGINT):
    signal.signal(number, lambda number, _: caught.append(number))
environment = dict(os.environ)
verifield.run("slot")
for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGINT):
    signal.raise_signal(number)
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except BrokenPipeError:
    print(len(caught), dict(os.environ) == environment)
"""
    assert python(tmp_path, "-c", script).stdout == "4 True\n"


def test_the_callers_gmsh_session_and_ours_do_not_meet(tmp_path):
    script = """
import gmsh, verifield
gmsh.initialize()
options = {"General.Terminal": 0, "Mesh.ElementOrder": 2, "Mesh.SubdivisionAlgorithm": 1, "Mesh.MeshSizeFactor": 2 / 3}
for name, value in options.items():
    gmsh.option.setNumber(name, value)
gmsh.option.setString("Geometry.OCCTargetUnit", "M")
gmsh.model.add("mine")
gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()

def nodes():
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    return len(gmsh.model.mesh.getNodes()[0])

before, models = nodes(), gmsh.model.list()
assert verifield.run("slot").ok
assert (nodes(), gmsh.model.list(), gmsh.model.getCurrent()) == (before, models, "mine")
assert {name: gmsh.option.getNumber(name) for name in options} == options
assert gmsh.option.getString("Geometry.OCCTargetUnit") == "M"
"""
    done = python(tmp_path, "-c", script)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def blas_threads():
    return {library["filepath"]: library["num_threads"] for library in threadpool_info()}


def test_runs_in_two_threads_leave_the_callers_settings_alone(tmp_path):
    theirs = {"font.size": 31.0, "text.usetex": True, "figure.facecolor": "black", "savefig.bbox": "tight"}
    with matplotlib.rc_context(theirs), threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        settings, threads = dict.copy(matplotlib.rcParams), blas_threads()
        runs = [pool.submit(verifield.run, "slot", out=tmp_path / name) for name in "ab"]
        assert all(run.result().ok for run in runs)
        assert dict.copy(matplotlib.rcParams) == settings
        assert threads.items() <= blas_threads().items()
    for figure in (tmp_path / "a" / "figures").iterdir():
        assert figure.read_bytes() == (tmp_path / "b" / "figures" / figure.name).read_bytes()


def test_a_result_folder_can_be_moved(tmp_path):
    (tmp_path / "project").mkdir()
    for name in ("coax.toml", "coax.msh"):
        shutil.copy(FOLDER / name, tmp_path / "project")
    result = verifield.run(str(tmp_path / "project" / "coax.toml"), out=str(tmp_path / "project" / "out"))
    assert verifield.load_case(result["case"]).mesh == str(tmp_path / "project" / "coax.msh")
    moved = (tmp_path / "project" / "out").rename(tmp_path / "moved")
    shutil.rmtree(tmp_path / "project")
    for name in ("result.json", "resolved-case.toml", "report.md"):
        assert str(tmp_path) not in (moved / name).read_text(encoding="utf-8")
    saved = verifield.load_result(moved)
    assert saved == result.data == json.loads((moved / "result.json").read_text())
    for case in (moved / "resolved-case.toml", saved["case"]):
        assert verifield.load_case(case).mesh == str(moved / "resolved-mesh.msh")
