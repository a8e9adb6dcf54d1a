"""The public interface as lines of text. `python -m tests.public` adds new ones to the record, and removes none.

This file lists the names. `public_outputs.py` lists what commands, functions and routes give back.
"""

import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import gridsolar
from gridsolar.cli import app
from gridsolar.cli.app import flags_of
from gridsolar.cli.study import NOT_JOBS, OF_THE_RUN, study_keys
from gridsolar.service.app import create_app
from tests.public_outputs import output_lines

RECORD = Path(__file__).with_name("public.txt")
COMMANDS = [name for name in app if not name.startswith("-")]
METHODS = {"Grid": ["over", "like"], "Model": ["semivariance"], "KrigingRegressor": ["fit", "predict"]}
#: The first word of each line that records a name, and of each that records an output.
NAME_KINDS = ("python", "command", "study", "route")
OUTPUT_KINDS = ("json", "file", "result", "answer")


def name_lines():
    return {*python_lines(), *command_lines(), *route_lines()}


def python_lines():
    for name in gridsolar.__all__:
        yield f"python {name}"
        offered = getattr(gridsolar, name)
        if inspect.isfunction(offered) or name in METHODS:
            yield from parameter_lines(name, offered)
        for method in METHODS.get(name, ()):
            yield from parameter_lines(f"{name}.{method}", getattr(offered, method))


def parameter_lines(name, function):
    """The right to give an argument by its place, or by its name, or to leave it out, are promises too."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_optional = parameter.default is not parameter.empty
        line = f"python {name} [{parameter.name}]" if is_optional else f"python {name} {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{line} at {place}"
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield line


def command_lines():
    for key in ("job", *OF_THE_RUN):
        yield f"study {key}"
    for command in COMMANDS:
        yield f"command {command}"
        for flag, argument in flags_of(command).items():
            yield f"command {command} {flag}"
            for choice in choices(argument.hint):
                yield f"command {command} {flag} {choice}"
        if command not in NOT_JOBS:
            for key in study_keys(command):
                yield f"study {command} {key}"


def choices(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [choice for part in get_args(hint) for choice in choices(part)]


def route_lines():
    for path, operations in create_app([], []).openapi()["paths"].items():
        for verb, operation in operations.items():
            yield f"route {verb} {path}"
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "query":
                    yield f"route {verb} {path} ?{parameter['name']}"


def recorded(kinds=NAME_KINDS + OUTPUT_KINDS):
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    return {line for line in lines if line.split()[0] in kinds}


if __name__ == "__main__":
    lines = {*RECORD.read_text(encoding="utf-8").splitlines(), *name_lines(), *output_lines()}
    RECORD.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
