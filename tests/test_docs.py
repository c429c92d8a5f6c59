"""The examples in the docs run, in order, and their links lead somewhere.

A TOML or CSV block whose first line is `# NAME` is saved under that name. A block marked `no-run` is left out.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml|csv)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in BLOCK.findall(page.read_text()):
        if language in ("toml", "csv"):
            name, _, content = text.partition("\n")
            (tmp_path / name.removeprefix("# ")).write_text(content)
        else:
            command = ["bash", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stdout + done.stderr


def test_links_lead_somewhere():
    links = [
        page.parent / link for page in PAGES for link in re.findall(r'(?:\]\(|src=")([\w./-]+)[)"#]', page.read_text())
    ]
    assert len(links) > 20
    assert [link for link in links if not link.exists()] == []
