"""What release 0.2 made public keeps working, and what it wrote keeps opening."""

import shutil

import numpy as np
import pytest
from test_promises import RELEASED, public

import verifield

FOLDER = RELEASED / "release-0.2"


def test_public_names_arguments_and_flags_remain():
    released = set((FOLDER / "public.txt").read_text().splitlines())
    assert released - {*public(), *(f"verifield.{name}" for name in verifield.__all__)} == set()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("cases/*.toml")), ids=lambda path: path.stem)
def test_case_files_load(path):
    assert verifield.load_case(path).reported_quantities()


@pytest.mark.parametrize("name", ["device", "mesh"])
def test_a_result_opens_and_its_case_gives_the_same_numbers_again(name):
    saved = verifield.load_result(FOLDER / name)
    again = verifield.run(saved["case"])
    assert saved.keys() <= again.data.keys()
    for key, old in saved["quantities"].items():
        new = again["quantities"][key]
        before, after, *doubts = (np.array(x[k], dtype=float) for k in ("fem", "uncertainty") for x in (old, new))
        assert (np.abs(after - before) <= sum(doubts))[np.isfinite(before)].all()


def test_a_fit_opens():
    saved = verifield.load_result(FOLDER / "fit")
    assert saved["fitted"]["height"]["fem"] == pytest.approx(0.04, rel=1e-5)


def test_a_sweep_resumes(tmp_path):
    old = verifield.load_result(FOLDER / "sweep")
    shutil.copytree(FOLDER / "sweep", tmp_path / "sweep")
    vary = {key: axis["values"] for key, axis in old["axes"].items()}
    resumed = verifield.sweep(old["case"], vary, jobs=1, out=tmp_path / "sweep")
    assert resumed.ok
    if resumed["versions"]["verifield"] == old["versions"]["verifield"]:
        assert resumed["reused"] == len(old["points"])
