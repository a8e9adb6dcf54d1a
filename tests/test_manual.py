"""The README, the manual and the notebooks, run as they are written in the demo's folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from filelock import FileLock
from nbclient import NotebookClient

from tests.made import GRIDSOLAR

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(sh|python|toml title="([^"]+)")\n(.*?)^```', re.M | re.S)
#: test_deploy.py stands in for the commands of deploying.md, which need a container engine, a cluster or root.
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text()) and page.stem != "deploying"
]
#: These install the project or start this suite.
OUTSIDE = re.compile(r"^(make |source \.venv|cd gridsolar-demo).*", re.M)


@pytest.fixture
def demo(tmp_path, tmp_path_factory, worker_id):
    """A copy of the demo's folder, which is made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    original = (base if worker_id == "master" else base.parent) / "gridsolar-demo"
    with FileLock(original.with_suffix(".lock")):
        if not original.exists():
            subprocess.run([GRIDSOLAR, "demo", original], check=True)
    return shutil.copytree(original, tmp_path / original.name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_runs_as_written(demo, page):
    environment = os.environ | {"PATH": f"{Path(GRIDSOLAR).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            (demo / file).write_text(text)
            continue
        command = ["bash", "-ec", OUTSIDE.sub("", text)] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(command, cwd=demo, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, text + done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws_with_no_warning(demo, path):
    client = NotebookClient(nbformat.read(path, 4), timeout=300, resources={"metadata": {"path": demo.parent}})
    outputs = [output for cell in client.execute().cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
