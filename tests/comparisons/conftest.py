import pytest
from typer.testing import CliRunner

from comparisons.cli import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `verifield` in this process, in an empty folder. An exception that would be a traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
