"""The errors and the warning that gridsolar addresses to its users.

A message names a parameter as Python spells it, between backticks: "Give `nearest` or `radius` too", or with a value,
"Give `step='month'`". A front end passes the message through `respelled` to show its own spelling, such as a flag.
"""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

# A value is any text up to the closing backtick, though a backtick inside quotes does not close it.
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_PARAMETER = re.compile(rf"`(?P<name>[a-z_]+)(?:=(?P<value>(?:{_QUOTED}|[^`'\"])++))?`")

#: Given a parameter's name and its value, or None if the message gives no value, returns a front end's own words for
#: it. It returns None for a parameter that the front end does not have.
Spelling = Callable[[str, Any], str | None]


class InputError(ValueError):
    """The input or the call is wrong. The message names the place and the remedy.

    Examples
    --------
    >>> InputError("`at_least` cannot be more than `nearest`.").parameters
    ('at_least', 'nearest')
    """

    @property
    def parameters(self) -> tuple[str, ...]:
        """The Python parameters that the message is about."""
        names = [found["name"] for found in _PARAMETER.finditer(str(self))]
        return tuple(dict.fromkeys(names))


class TemporaryError(InputError):
    """What stopped the work may pass, such as a server that is down. The same call can be tried again.

    It is an `InputError` so that one `except` catches every error that is addressed to users.
    """


class GridsolarWarning(UserWarning):
    """The work goes on, but something was done that the user should know of."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, GridsolarWarning, stacklevel=3)
    else:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """The messages that this thread would give inside the block. Python's own way would take other threads' too."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def respelled(message: str, spelling: Spelling) -> str:
    """The message with each parameter in a front end's own spelling.

    >>> respelled("Give `step='month'`.", lambda name, value: f"--{name} {value}")
    'Give --step month.'
    """

    def respell(found: re.Match[str]) -> str:
        try:
            value = ast.literal_eval(found["value"] or "None")
        except (ValueError, SyntaxError):  # Such as nan, which is no literal.
            value = found["value"]
        return spelling(found["name"], value) or found[0]

    return _PARAMETER.sub(respell, message)


def check_choice(parameter: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of a parameter's choices."""
    allowed = list(choices)
    if value not in allowed:
        names = [str(choice) for choice in allowed if choice is not None]
        raise InputError(f"Unknown `{parameter}` {value!r}. {suggestion(str(value), names)}")


def missing_extra(what: str, package: str | None, extra: str) -> InputError:
    return InputError(
        f"{what} needs {package}, which is not installed. Install gridsolar with its extra '{extra}': from the "
        f"checkout, pip install '.[{extra}]'"
    )


def listing(items: Iterable[object], most: int = 6) -> str:
    """Name the first few items, so that a message stays readable however many there are.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right ones.

    >>> suggestion("spherica", ["spherical", "gaussian"])
    "Did you mean 'spherical'?"
    """
    names = list(choices)
    # At difflib's default of 0.6, unrelated short names count as close.
    close = get_close_matches(wrong, names, n=1, cutoff=0.7)
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {listing(names, most=20)}."
