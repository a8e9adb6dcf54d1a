"""The application that each module of commands adds to."""

from cyclopts import App, Parameter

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
