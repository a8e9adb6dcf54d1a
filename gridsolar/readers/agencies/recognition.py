"""Finds the agencies, and tells from a file's content, never its name, which of them issued it."""

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache

from gridsolar.errors import listing
from gridsolar.readers import agencies
from gridsolar.readers.agencies.formats import FileFormat, Head
from gridsolar.tables.sources import NotSeries


@cache
def formats_by_agency() -> dict[str, Sequence[FileFormat]]:
    """The `FORMATS` of every module in a subfolder of `agencies`, by the module's name."""
    formats = {}
    prefix = f"{agencies.__name__}."
    for module in pkgutil.walk_packages(agencies.__path__, prefix):
        name = module.name.removeprefix(prefix)
        if "." in name and not module.ispkg:
            formats[name] = importlib.import_module(module.name).FORMATS
    return formats


def format_of(lines: list[str], label: str) -> FileFormat | None:
    """The format of a file that starts with some lines, or None for a plain table.

    Among one agency's formats the first that matches wins, so the narrower come first. Among agencies none comes
    first: a file that two of them claim is refused.
    """
    head = Head(lines)
    claims = []
    for formats in formats_by_agency().values():
        for file_format in formats:
            if file_format.matches(head):
                claims.append(file_format)
                break
    if len(claims) > 1:
        names = sorted(claim.agency for claim in claims)
        raise NotSeries(f"{label}: has the headers of several agencies ({listing(names)}). Give a file for each.")
    return claims[0] if claims else None
