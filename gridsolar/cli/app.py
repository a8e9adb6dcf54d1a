"""The application that each module of commands adds to."""

from cyclopts import App, Argument, Parameter

from gridsolar.version import __version__

app = App(
    name="gridsolar",
    help="Solar-resource maps with an honest error, from gappy station records and satellite cubes.\n\n"
    "Example: gridsolar demo",
    version=__version__,
    suppress_keyboard_interrupt=False,
    help_format="plaintext",
    default_parameter=Parameter(negative=(), show_default=False),
)


def flags_of(command: str) -> dict[str, Argument]:
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    return {name: argument for argument in arguments for name in argument.names if name[0] == "-" and "*" not in name}
