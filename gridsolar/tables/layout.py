"""Finds the separator and the header among the first lines of a text, past any titles."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from gridsolar.units import parse_unit, words

SEPARATORS = (",", ";", "\t", "|", " ")
LINES_TO_SEARCH = 400
MOST_COLUMNS = 50_000


class Layout(NamedTuple):
    #: A space stands for any run of white space.
    separator: str
    names: list[str]
    #: The index of the header's line, and of the first line of data.
    header: int
    first: int


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    try:
        plain = " ".join(line.split()) if separator == " " else line
        return [cell.strip() for cell in next(csv.reader([plain], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def find_layout(lines: list[str], is_known: Callable[[str], bool]) -> Layout | None:
    """The header is the line with most known names, among those about as wide as the rows under them."""
    best: tuple[tuple, Layout] | None = None
    for separator in (s for s in SEPARATORS if s == " " or any(s in line for line in lines)):
        rows = [_trimmed(split(line, separator)) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(_has_digit, row)))
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        for index in _candidates(rows, width):
            names = [rows[index][0].lstrip("#% "), *rows[index][1:]]
            names = names[1:] if separator == " " and not names[0] else names
            known = sum(map(is_known, names[:60]))
            score = (known, separator != " ", count, min(sum(map(bool, names)), width), -index)
            if best is None or score > best[0]:
                best = score, _with_units(Layout(separator, names, index, index + 1), rows)
    return best and best[1]


def _candidates(rows: list[list[str]], width: int) -> list[int]:
    """Lines that could be a header: wide enough, and no later than the first few rows of numbers."""
    found, numeric = [], 0
    for index, row in enumerate(rows[:-1]):
        if len(row) >= max(2, min(width - 1, 0.8 * width)):
            found.append(index)
            numeric += len(row) >= width and sum(map(_has_digit, row)) > len(row) / 2
            if numeric > 12:
                break
    return found


def _with_units(layout: Layout, rows: list[list[str]]) -> Layout:
    """A row of units under the header belongs to the names."""
    below = rows[layout.first]
    is_number = [bool(re.match(r"[-+]?\.?\d[\d.,/:-]*$", cell)) for cell in below]
    if layout.separator == " " or any(is_number) or not any(parse_unit(cell) for cell in below):
        return layout
    units = [cell if parse_unit(cell) else "" for cell in below] + [""] * len(layout.names)
    names = [_with_unit(name, unit) for name, unit in zip(layout.names, units, strict=False)]
    return layout._replace(names=names, first=layout.first + 1)


def _with_unit(name: str, unit: str) -> str:
    """Unless the name ends in it already, in any spelling."""
    parts = words(name)
    ends = [" ".join(parts[cut:]) for cut in range(1, len(parts))]
    return name if not unit or parse_unit(unit) in map(parse_unit, ends) else f"{name} {unit}".strip()


def _trimmed(row: list[str]) -> list[str]:
    return row if any(row) else []


def _has_digit(cell: str) -> bool:
    return bool(re.match(r"[^a-zA-Z]{0,2}\d", cell))
