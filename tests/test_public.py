"""What a release offered stays, and can be found."""

import inspect
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

import gridsolar
from gridsolar.cli import app
from tests.public import COMMANDS, NAME_KINDS, OUTPUT_KINDS, name_lines, recorded
from tests.public_outputs import output_lines

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("gather", "kinds"), [(name_lines, NAME_KINDS), (output_lines, OUTPUT_KINDS)], ids=["names", "outputs"]
)
def test_what_is_offered_is_what_was_recorded(gather, kinds):
    offered = gather()
    promised = recorded(kinds)
    assert sorted(promised - offered) == [], "A release offered these, so they must stay."
    assert sorted(offered - promised) == [], "If these are to stay for good, run python -m tests.public"


def test_every_command_and_function_has_its_output_recorded():
    cases = {line.split()[1] for line in recorded(("json", "result"))}
    functions = {name for name in gridsolar.__all__ if inspect.isfunction(getattr(gridsolar, name))}
    # A shell script and a model have no keys or variables.
    assert {*COMMANDS, *functions} - cases == {"completion", "fit"}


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
