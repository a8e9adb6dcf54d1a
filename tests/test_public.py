"""What a release offered stays, and can be found."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

import gridsolar
from gridsolar.cli import app
from tests.public import COMMANDS, offered, recorded

ROOT = Path(__file__).parents[1]


def test_nothing_that_was_offered_has_gone():
    assert sorted(recorded() - offered()) == []


def test_all_that_is_offered_is_recorded():
    assert sorted(offered() - recorded()) == [], "If these are to stay for good, run python -m tests.public"


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^::: gridsolar\.(\w+)", (ROOT / "docs/api.md").read_text(), re.M)
    assert sorted(listed) == sorted(set(gridsolar.__all__) - {"__version__"})


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == gridsolar.__version__


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(cli, command):
    assert f"Example: gridsolar {command}" in cli.text(command, "--help")
    example = re.search(r"Example: gridsolar ([^>\n]+)", app[command].help)[1]
    assert app.parse_args(shlex.split(example), exit_on_error=False)[0] is app[command].default_command


@pytest.mark.parametrize(
    ("typed", "expected"), [("ma", "map"), ("map --resol", "--resolution"), ("design --method qu", "quadtree")]
)
def test_bash_completes_commands_flags_and_choices(cli, typed, expected):
    Path("gridsolar.bash").write_text(cli.text("completion bash"))
    press_tab = f"COMP_WORDS=(gridsolar {typed}); COMP_CWORD={len(typed.split())}; _gridsolar; echo ${{COMPREPLY[@]}}"
    done = subprocess.run(["bash", "-c", f"source gridsolar.bash; {press_tab}"], capture_output=True, text=True)
    assert done.stdout.split() == [expected], done.stderr
