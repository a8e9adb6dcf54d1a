"""The one error and the one warning that gridsolar addresses to its users."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input or the call is wrong. The message names the place and the remedy."""


class GridsolarWarning(UserWarning):
    """The work goes on, but something was done that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, GridsolarWarning, stacklevel=3)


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
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right ones.

    >>> suggestion("spherica", ["spherical", "gaussian"])
    "Did you mean 'spherical'?"
    """
    names = list(choices)
    close = get_close_matches(wrong, names, n=1, cutoff=0.7)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {listing(names, most=20)}."
