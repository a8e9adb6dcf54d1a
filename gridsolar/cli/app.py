"""The application that each module of commands adds to."""

from collections.abc import Sequence
from typing import Any

from cyclopts import App, Argument, Parameter

from gridsolar.cli.file_arguments import protecting_inputs
from gridsolar.version import __version__

app = App(
    name="gridsolar",
    help="Solar-resource maps with an honest error, from gappy station records and satellite cubes.\n\n"
    "Example: gridsolar demo",
    version=__version__,
    # `run` answers Ctrl-C itself, with a message and its own exit status.
    suppress_keyboard_interrupt=False,
    help_format="plaintext",
    # No flag gets a --no-... twin, and each help text states its own default in words.
    default_parameter=Parameter(negative=(), show_default=False),
)


def call(words: Sequence[str]) -> None:
    """Parse a command line and carry it out. Errors are raised, and not printed."""
    command, bound, _ = app.parse_args(list(words), exit_on_error=False, print_error=False)
    # Cyclopts leaves out what was not given, and an output may have a default.
    bound.apply_defaults()
    with protecting_inputs(bound.arguments):
        command(*bound.args, **bound.kwargs)


def arguments_of(words: Sequence[str]) -> dict[str, Any]:
    """What a command line gives, by the names of the command's parameters."""
    _, bound, _ = app.parse_args(list(words), exit_on_error=False, print_error=False)
    return bound.arguments


def command_names() -> list[str]:
    # Cyclopts counts --help and --version among the commands.
    return sorted(name for name in app if not name.startswith("-"))


def flags_of(command: str) -> dict[str, Argument]:
    """A command's arguments, under each flag that sets them."""
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    flags = {}
    for argument in arguments:
        for name in argument.names:
            # A star stands for a whole group of flags, whose members are listed too.
            if name.startswith("-") and "*" not in name:
                flags[name] = argument
    return flags
