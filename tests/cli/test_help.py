"""Help is quick to appear, and speaks the field's words."""

import subprocess
import sys

import pytest

from gridsolar.cli.app import command_names

HEAVY = ["dask", "fastapi", "matplotlib", "numba", "numpy", "pandas", "scipy", "xarray", "gridsolar.timestep"]


@pytest.mark.parametrize("words", [["--help"], ["map", "--help"], ["map", "--colour"]], ids=" ".join)
def test_help_and_a_wrong_flag_import_nothing_heavy(words):
    script = f"import sys, gridsolar.cli; gridsolar.cli.run({words}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True)
    modules = done.stdout.splitlines()[-1].split()
    assert "cyclopts" in modules
    assert [name for name in HEAVY if name in modules] == []


@pytest.mark.parametrize("command", command_names())
def test_help_has_no_private_words_or_python_spelling(cli, command):
    text = cli.text(command, "--help").lower()
    assert [word for word in ("helper", "partner", "recipe", "learnt", "`") if word in text] == []
