"""The library names Python parameters, and the command line shows flags."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar.cli.app import command_names, flags_of
from gridsolar.cli.spelling import FLAG_OF, with_flags
from tests import made

PACKAGE = Path(gridsolar.__file__).parent
FLAGS = {flag for command in command_names() for flag in flags_of(command)}
MAP = f"map {made.FILES} --resolution 50km -o m.zarr"


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give `at_least`.", "Give --at-least."),
        ("Give `overwrite=True`.", "Give --overwrite."),
        ("Give `step='month'`.", "Give --step month."),
        ("Give `columns={'Q': 'ghi:J/cm2'}`.", "Give --column 'Q=ghi:J/cm2'."),
        ("Give `helpers=['elevation', 'my cube.nc']`.", "Give --with elevation --with 'my cube.nc'."),
        ("Give `missing='-1 -7'`.", "Give --missing='-1 -7'."),
        ("No flag stands for `chunks`.", "No flag stands for `chunks`."),
    ],
)
def test_a_parameter_becomes_its_flag(message, shown):
    assert with_flags(message) == shown


def test_each_irregular_flag_exists():
    assert set(FLAG_OF.values()) <= FLAGS


@pytest.mark.parametrize(
    ("options", "parameters", "shown"),
    [
        ({"at_least": 5, "nearest": 3}, ("at_least", "nearest"), "--at-least cannot be more than --nearest."),
        ({"mean": 0.5, "degree": 1}, ("mean", "degree"), "A known --mean leaves no room for a drift of --degree."),
    ],
)
def test_one_error_names_parameters_in_python_and_flags_in_a_command(cli, ghi, options, parameters, shown):
    with pytest.raises(gridsolar.InputError) as raised:
        gridsolar.krige(ghi, ghi, **options)
    assert raised.value.parameters == parameters
    assert "--" not in str(raised.value)

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert shown in cli.refused(MAP, flags)


def test_a_warning_shows_flags(cli, ghi):
    cli("ingest rows.csv -o s.zarr")
    assert "--stations" in cli.err
    assert "`" not in cli.err


def test_the_notes_on_a_file_show_flags(cli, ghi):
    pd.read_csv("rows.csv").assign(wind=3).to_csv("rows.csv", index=False)
    command = f"ingest {made.FILES} -o s.zarr"
    (file,) = cli(command)["files"]
    assert "--column" in file["notes"][0]
    assert file["notes"][0] in cli.text(command)


def test_the_notes_of_an_atlas_show_flags(cli, ghi, monkeypatch):
    """They are respelled before anything is written, so the page and the summary both have them."""
    atlas = xr.DataTree(xr.Dataset(attrs={"notes": "ghi is skipped: give `qc=False`."}))
    monkeypatch.setattr(gridsolar, "solar_atlas", lambda *_, **__: atlas)
    monkeypatch.setattr(gridsolar, "write_results", lambda result, *_, **__: dict(result.attrs))
    summary = cli(f"atlas {made.FILES} --resolution 50km -o atlas")
    assert summary["notes"] == "ghi is skipped: give --no-qc."


def strings_in(path):
    """The line and the text of every string in a source file but its docstrings. An f-string keeps its braces."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield node.lineno, ast.unparse(node)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield node.lineno, node.value


def flags_in(text):
    """The flags of gridsolar, and the start of one that an f-string completes. Other programs' flags are fine."""
    words = re.findall(r"(?<![\w-])--?[a-z{][a-z-]*", text)
    return [word for word in words if word in FLAGS or word.startswith("--{")]


def test_flags_are_told_from_other_hyphens():
    assert flags_in("Give --nearest, -o or --{name}; not --scheduler-file, a line style -- or 5-o.") == [
        "--nearest",
        "-o",
        "--{name",
    ]


def test_only_the_command_line_writes_flags():
    found = set()
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        # The demo hands its user a whole command to run.
        if name.startswith("cli/") or name == "products/demo.py":
            continue
        for line, text in strings_in(path):
            found.update(f"{name}:{line} {flag}" for flag in flags_in(text))
    assert not found, "\n".join(sorted(found))
