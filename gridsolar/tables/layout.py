"""Finds the separator and the header among the first lines of a text, past any titles."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from gridsolar.tables.columns import find_role, is_role, key, meaning_of, states_unit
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
#: More names, units, kinds of mean and a rule.
_MOST_LINES_UNDER_HEADER = 4

_WHOLE_DATE = re.compile(r"\d{1,4}[-/.年]\d\d?[-/.月]\d")
_NUMBER_OR_DATE = re.compile(r"[-+]?\.?\d[\d.,/:-]*$")
#: A digit, perhaps behind a sign or a quote.
_STARTS_WITH_DIGIT = re.compile(r"[^a-zA-Z]{0,2}\d")
#: The one unit of a list of stations that changes what its numbers mean.
_FEET = ("ft", "feet")

Rows = list[list[str]]


class Layout(NamedTuple):
    separator: str
    names: list[str]
    #: The index of the header's line, and of the first line of data.
    header: int
    first: int
    #: The names as the header has them, if a row of units has been added to `names`.
    bare_names: tuple[str, ...] = ()
    #: In a piece of a large file: how many of the file's lines lie between the header and the first line of data.
    skipped: int = 0


class _Score(NamedTuple):
    """How much a line looks like the header. Each field settles the ties of those above it."""

    #: Neither a row of readings nor a sentence is a header, whatever words it has.
    may_be_header: bool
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
    candidates = _without_split_names(candidates)
    _, best = max(candidates, key=lambda candidate: candidate[0])
    return _with_units(best, lines[best.first])


def names_with_units(names: list[str], cells: list[str]) -> list[str] | None:
    """The names with the units that stand under them, or None if the cells are no row of units."""
    if any(map(_is_data, cells)) or not any(parse_unit(cell) or key(cell) in _FEET for cell in cells):
        return None
    joined = [_with_unit(name, cell) for name, cell in zip(names, cells, strict=False)]
    return joined + names[len(joined) :]


def starts_with_digit(cell: str) -> bool:
    return _STARTS_WITH_DIGIT.match(cell) is not None


def _without_split_names(candidates: list[tuple[_Score, Layout]]) -> list[tuple[_Score, Layout]]:
    """Split at its spaces, a title or "Date Time,Air Temp" may have more known names than the true header."""
    separated = [(score, layout) for score, layout in candidates if score.has_a_true_separator]
    named = [(score, layout) for score, layout in separated if score.known_names]

    def is_outdone(spaced: _Score, line: int) -> bool:
        for score, layout in named:
            # One known name says too little of another line, and of tabs, which may only line the columns up.
            is_header = score.known_names > 1 or (layout.header == line and layout.separator != "\t")
            if is_header and score.regular_rows > spaced.regular_rows / 2:
                return True
        return False

    spaced = [(score, layout) for score, layout in candidates if not score.has_a_true_separator]
    return separated + [(score, layout) for score, layout in spaced if not is_outdone(score, layout.header)]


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
    widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(starts_with_digit, row)))
    if not widths:
        return
    width, regular_rows = widths.most_common(1)[0]
    for index in _possible_headers(rows, width):
        names = _without_comment_sign(rows[index], separator)
        named_columns = sum(map(bool, names))
        is_sentence = separator == WHITE_SPACE and _is_far_from_numbers(rows, index)
        score = _Score(
            may_be_header=not is_sentence and not _is_among_dated_rows(rows, index),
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
        if len(row) < narrowest or not any(row) or _labels_one_row(rows, index) or _states_a_place(row):
            continue
        yield index
        if len(row) >= width and sum(map(starts_with_digit, row)) > len(row) / 2:
            rows_of_numbers += 1
        if rows_of_numbers > _MOST_ROWS_OF_NUMBERS:
            return


def _is_among_dated_rows(rows: Rows, index: int) -> bool:
    """Whether a line starts with a date, as one next to it does."""
    around = rows[max(index - 1, 0) : index + 2]
    dated = [row for row in around if row and _WHOLE_DATE.match(row[0])]
    return rows[index] in dated and len(dated) > 1


def _is_far_from_numbers(rows: Rows, index: int) -> bool:
    """Whether more lines of words follow a line than the units and rules under a header can be."""
    below = (row for row in islice(rows, index + 1, None) if row and not row[0].startswith("#"))
    nearest = islice(below, _MOST_LINES_UNDER_HEADER + 1)
    return not any(sum(map(starts_with_digit, row)) >= len(row) / 3 for row in nearest)


def _states_a_place(row: list[str]) -> bool:
    """Whether a line is like "Latitude,52.1,Longitude,5.2"."""
    pairs = pairwise(row[:_NAMES_TO_SEARCH])
    labels = [label for label, value in pairs if starts_with_digit(value) and not starts_with_digit(label)]
    return bool(find_role("lat", labels) and find_role("lon", labels))


def _labels_one_row(rows: Rows, index: int) -> bool:
    """Whether a line heads the facts of a station: one row, and then an empty line and the table's own header."""
    following = rows[index + 1 : index + 5]
    if len(following) < 4:
        return False
    facts, gap, header, below = following
    is_header = sum(map(bool, header)) > 1 and not any(map(starts_with_digit, header))
    return any(map(starts_with_digit, facts)) and not any(gap) and is_header and any(below) and header != rows[index]


def _without_comment_sign(row: list[str], separator: str) -> list[str]:
    first, *others = row
    first = first.lstrip("#% ")
    if separator == WHITE_SPACE and not first:  # The sign stood apart, and was split off as a cell.
        return others
    return [first, *others]


def _with_units(layout: Layout, line_below: str) -> Layout:
    """A row of units under the header belongs to the names."""
    cells = _without_comment_sign(split(line_below, layout.separator) or [""], layout.separator)
    # Between spaces an empty cell vanishes, and then the units cannot be matched with their columns.
    if layout.separator == WHITE_SPACE and len(cells) != len(layout.names):
        return layout
    names = names_with_units(layout.names, cells)
    if names is None:
        return layout
    return layout._replace(names=names, first=layout.first + 1, bare_names=tuple(layout.names))


def _is_data(cell: str) -> bool:
    """A unit may start with a digit too, as 0.1 h does."""
    if _NUMBER_OR_DATE.match(cell):
        return True
    return cell[:1].isdigit() and not parse_unit(cell)


def _with_unit(name: str, cell: str) -> str:
    """The name with the cell's unit added, unless it ends in that unit already, in any spelling."""
    joined = f"{name} {cell}".strip()
    if not any(words(cell)) and parse_unit(cell) is None:
        return name
    if is_role(name, {}):  # Feet, or a date's format, say something. The h under Hour would only hide its role.
        return joined if is_role(joined, {}) else name
    unit = parse_unit(cell)
    if unit is None:
        # A variable must not get its usual unit where the file states one that is not understood.
        has_usual_unit = meaning_of(name).known and not states_unit(name)
        return joined if has_usual_unit else name
    parts = words(name)
    for cut in range(1, len(parts)):
        if parse_unit(" ".join(parts[cut:])) == unit:
            return name
    return joined
