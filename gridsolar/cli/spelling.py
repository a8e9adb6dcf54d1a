"""The library's messages name Python parameters. The command line shows the flags that stand for them."""

import shlex
from functools import cache
from typing import Any

from gridsolar.cli.app import command_names, flags_of
from gridsolar.errors import respelled

#: The parameters whose flag is not simply their name.
FLAG_OF = {
    "columns": "--column",
    "elevation": "--with",
    "helpers": "--with",
    "output": "-o",
    "qc": "--no-qc",
    "rasters": "--with",
    "schemes": "--scheme",
    "variables": "--variable",
}


def with_flags(message: str) -> str:
    """A message of the library, as the command line says it. Advice can be pasted into a shell as it stands.

    >>> with_flags("Give `columns='Rad=ghi:MJ/m2 a day'`, or `qc=False`.")
    "Give --column 'Rad=ghi:MJ/m2 a day', or --no-qc."
    """
    return respelled(message, _as_flag)


def _as_flag(parameter: str, value: Any) -> str | None:
    flag = FLAG_OF.get(parameter, "--" + parameter.replace("_", "-"))
    if flag not in _all_flags():
        return None
    if value is None or isinstance(value, bool):
        return flag
    if isinstance(value, tuple):  # A pair, such as bounds. None stands for an open side.
        value = ",".join("inf" if side is None else str(side) for side in value)
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    if not isinstance(value, list):
        value = [value]
    return " ".join(_with_value(flag, str(item)) for item in value)


def _with_value(flag: str, value: str) -> str:
    quoted = shlex.quote(value)
    # Users edit this advice, and a column's name or unit often has a space. So it has quotes even if it needs none.
    if flag == FLAG_OF["columns"] and quoted == value:
        quoted = f"'{value}'"
    if value.startswith("-"):  # On its own, it would be taken for another flag.
        return f"{flag}={quoted}"
    return f"{flag} {quoted}"


@cache
def _all_flags() -> set[str]:
    return {flag for command in command_names() for flag in flags_of(command)}
