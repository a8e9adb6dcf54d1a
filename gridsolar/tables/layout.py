"""Finds the separator and the header among the first lines of a text, past any titles."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gridsolar.units import parse_unit, words

#: As a separator, a space stands for any run of white space.
WHITE_SPACE = " "
SEPARATORS = (",", ";", "\t", "|", WHITE_SPACE)
#: Enough for a preamble that lists stations and variables. Each further line costs time for every file.
LINES_TO_SEARCH = 400
#: A header shows itself in its first names, so a wide one need not be searched to its end.
_NAMES_TO_SEARCH = 60
#: A header may be this much narrower than its rows, where the last columns have no names.
_LEAST_SHARE_OF_WIDTH = 0.8
#: A preamble may have a few rows of numbers. After this many, the data have surely begun.
_MOST_ROWS_OF_NUMBERS = 12

_NUMBER_OR_DATE = re.compile(r"[-+]?\.?\d[\d.,/:-]*$")
#: A digit, perhaps behind a sign or a quote.
_STARTS_WITH_DIGIT = re.compile(r"[^a-zA-Z]{0,2}\d")

Rows = list[list[str]]


class Layout(NamedTuple):
    separator: str
    names: list[str]
    #: The index of the header's line, and of the first line of data.
    header: int
    first: int


class _Score(NamedTuple):
    """How much a line looks like the header. Each field settles the ties of those above it."""

    known_names: int
    #: Any text can be split at spaces, so that says least.
    has_a_true_separator: bool
    regular_rows: int
    named_columns: int
    earliness: int


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    if '"' in line:
        cells = _split_quoted(line, separator)
    elif separator == WHITE_SPACE:
        return line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str], is_known: Callable[[str], bool]) -> Layout | None:
    """The header is the line with most known names, among those about as wide as the rows under them."""
    candidates: list[tuple[_Score, Layout]] = []
    for separator in SEPARATORS:
        if separator == WHITE_SPACE or any(separator in line for line in lines):
            candidates += _scored_headers(lines, separator, is_known)
    if not candidates:
        return None
    _, best = max(candidates, key=lambda candidate: candidate[0])
    return _with_units(best, lines[best.first])


def _split_quoted(line: str, separator: str) -> list[str]:
    text = line
    if separator == WHITE_SPACE:
        text = " ".join(line.split())
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _scored_headers(
    lines: list[str], separator: str, is_known: Callable[[str], bool]
) -> Iterator[tuple[_Score, Layout]]:
    rows = [split(line, separator) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(_starts_with_digit, row)))
    if not widths:
        return
    width, regular_rows = widths.most_common(1)[0]
    for index in _possible_headers(rows, width):
        names = _without_comment_sign(rows[index], separator)
        named_columns = sum(map(bool, names))
        score = _Score(
            known_names=sum(map(is_known, names[:_NAMES_TO_SEARCH])),
            has_a_true_separator=separator != WHITE_SPACE,
            regular_rows=regular_rows,
            named_columns=min(named_columns, width),
            earliness=-index,
        )
        yield score, Layout(separator, names, header=index, first=index + 1)


def _possible_headers(rows: Rows, width: int) -> Iterator[int]:
    """The lines that are wide enough, and no later than the first few rows of numbers."""
    narrowest = min(width - 1, _LEAST_SHARE_OF_WIDTH * width)
    narrowest = max(narrowest, 2)
    rows_of_numbers = 0
    for index, row in enumerate(rows[:-1]):  # The last line has no rows under it.
        if len(row) < narrowest or not any(row):
            continue
        yield index
        if len(row) >= width and sum(map(_starts_with_digit, row)) > len(row) / 2:
            rows_of_numbers += 1
        if rows_of_numbers > _MOST_ROWS_OF_NUMBERS:
            return


def _without_comment_sign(row: list[str], separator: str) -> list[str]:
    first, *others = row
    first = first.lstrip("#% ")
    if separator == WHITE_SPACE and not first:  # The sign stood apart, and was split off as a cell.
        return others
    return [first, *others]


def _with_units(layout: Layout, line_below: str) -> Layout:
    """A row of units under the header belongs to the names."""
    if layout.separator == WHITE_SPACE:  # Empty cells vanish, so units could not be matched with their columns.
        return layout
    cells = split(line_below, layout.separator)
    if any(map(_NUMBER_OR_DATE.match, cells)) or not any(map(parse_unit, cells)):
        return layout
    names = list(layout.names)
    for column, cell in enumerate(cells[: len(names)]):
        names[column] = _with_unit(names[column], cell)
    return layout._replace(names=names, first=layout.first + 1)


def _with_unit(name: str, cell: str) -> str:
    """The name with the cell's unit added, unless it ends in that unit already, in any spelling."""
    unit = parse_unit(cell)
    if unit is None:
        return name
    parts = words(name)
    for cut in range(1, len(parts)):
        if parse_unit(" ".join(parts[cut:])) == unit:
            return name
    return f"{name} {cell}".strip()


def _starts_with_digit(cell: str) -> bool:
    return _STARTS_WITH_DIGIT.match(cell) is not None
