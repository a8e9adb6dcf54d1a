"""The public interface as lines of text. `python -m tests.public` adds new ones to the record, and removes none."""

import inspect
from dataclasses import fields
from pathlib import Path
from typing import Literal, get_args, get_origin

import gridsolar
from gridsolar.cli import app
from gridsolar.cli.app import flags_of
from gridsolar.cli.study import NOT_JOBS, OF_THE_RUN, study_keys
from gridsolar.options import Hints, Method, Siting
from gridsolar.service.app import create_app

RECORD = Path(__file__).with_name("public.txt")
COMMANDS = [name for name in app if not name.startswith("-")]
METHODS = {"Grid": ["over", "like"], "Model": ["semivariance"], "KrigingRegressor": ["fit", "predict"]}
#: What a function's ** stands for, where it is not Method.
KEYWORDS = {"read_stations": Hints, "design_network": Siting}


def offered():
    return {*python_lines(), *command_lines(), *route_lines()}


def python_lines():
    for name in gridsolar.__all__:
        thing = getattr(gridsolar, name)
        yield f"python {name}"
        if inspect.isfunction(thing) or name in METHODS:
            yield from arguments(name, thing)
        for method in METHODS.get(name, ()):
            yield from arguments(f"{name}.{method}", getattr(thing, method))


def arguments(name, function):
    """A place in the order and the right to leave an argument out are promises too."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD:
            yield from (f"python {name} [{field.name}]" for field in fields(KEYWORDS.get(name, Method)))
            continue
        word = parameter.name if parameter.default is parameter.empty else f"[{parameter.name}]"
        yield f"python {name} {word}" + (f" at {place}" if parameter.kind != parameter.KEYWORD_ONLY else "")


def command_lines():
    yield from (f"study {key}" for key in ("job", *OF_THE_RUN))
    for command in COMMANDS:
        yield f"command {command}"
        for flag, argument in flags_of(command).items():
            yield f"command {command} {flag}"
            yield from (f"command {command} {flag} {choice}" for choice in choices(argument.hint))
        if command not in NOT_JOBS:
            yield from (f"study {command} {key}" for key in study_keys(command))


def choices(hint):
    return (
        get_args(hint) if get_origin(hint) is Literal else [word for part in get_args(hint) for word in choices(part)]
    )


def route_lines():
    for path, operations in create_app([], []).openapi()["paths"].items():
        for verb, operation in operations.items():
            yield f"route {verb} {path}"
            yield from (
                f"route {verb} {path} ?{p['name']}" for p in operation.get("parameters", ()) if p["in"] == "query"
            )


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | offered())))
