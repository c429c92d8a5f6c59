"""What a release made public keeps working, and what it wrote keeps opening."""

import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import typer

import analytic
from comparisons import Case, load_case, load_result, run, sweep
from comparisons.cli import app
from comparisons.loading import dump

RELEASED = Path(__file__).parent / "released"
METHODS = {
    "comparisons.Result": ["save", "to_json"],
    "fem.Solution": ["evaluate", "charge", "energy", "potential_of", "capacitance_matrix"],
}


def arguments(name, function):
    for k, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else k
        yield f"{name}({place}: {parameter.name})"


def public():
    for module in ["meshes", "fem", "comparisons", *(f"analytic.{name}" for name in analytic.__all__)]:
        for name in import_module(module).__all__:
            item, path = getattr(import_module(module), name), f"{module}.{name}"
            yield path
            if path in METHODS:
                for method in METHODS[path]:
                    yield from arguments(f"{path}.{method}", getattr(item, method))
            elif inspect.isfunction(item) or (inspect.isclass(item) and not issubclass(item, (Exception, Case))):
                yield from arguments(path, item)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"verifield {name} {flag}" for parameter in command.params for flag in parameter.opts)


def test_public_names_arguments_and_flags_remain():
    assert set((RELEASED / "public.txt").read_text().splitlines()) - set(public()) == set()


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("format-*")), ids=lambda folder: folder.name)
def test_released_files_open_whole(folder, tmp_path):
    saved = load_result(folder / "run")
    again = run(saved["case"])
    assert json.loads((folder / "run" / "result.json").read_text()).keys() <= saved.keys() <= again.data.keys()
    assert again["quantities"]["pressure"]["fem"] == pytest.approx(saved["quantities"]["pressure"]["fem"], rel=1e-6)
    for path in (folder / "cases").glob("*.toml"):
        assert dump(load_case(path))["format"] >= 1

    old = load_result(folder / "sweep")
    shutil.copytree(folder / "sweep", tmp_path / "sweep")
    resumed = sweep(
        old["case"], {key: axis["values"] for key, axis in old["axes"].items()}, jobs=1, out=tmp_path / "sweep"
    )
    assert resumed.ok
    if resumed["versions"]["verifield"] == old["versions"]["verifield"]:
        assert resumed["reused"] == len(old["points"])
