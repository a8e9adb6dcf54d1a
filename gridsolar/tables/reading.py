"""One source of text to one table."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from gridsolar.errors import InputError, listing, warn
from gridsolar.options import Hints
from gridsolar.tables.decoding import START, as_utf8, check_is_text
from gridsolar.tables.layout import LINES_TO_SEARCH, Layout, Rows, find_layout, split
from gridsolar.tables.limits import MB, MOST_COLUMNS
from gridsolar.tables.mending.headers import follow_headers
from gridsolar.tables.mending.quotes import with_headings_joined, with_quotes_closed
from gridsolar.tables.numbers import BLANKS, sure_marks
from gridsolar.tables.parsing import SURPLUS, OpenQuote, parse_rows
from gridsolar.tables.sources import NotSeries, Source
from gridsolar.tables.table import NAMELESS, QUOTED_LENGTH, Table, distinct_names

#: Past this size, columns that look like plain numbers are parsed as such at once. Below it, that saves little.
LARGE = MB // 4
# Only so much is decoded to look at the first lines, and at the last two. Even a very wide table's lines fit.
_HEAD = 4 * MB
_TAIL = 100_000
#: The decimal mark shows in the first columns as well as in all of a wide table's.
_COLUMNS_TO_SAMPLE = 200

_PLAIN_NUMBER = re.compile(r"-?\d*\.?\d+(e[-+]?\d+)?")
_DIGITS_AND_POINTS = re.compile(r"[-+]?[\d.]+")


class Text:
    """A source's text, with its first lines at hand."""

    def __init__(self, source: Source, hints: Hints) -> None:
        check_is_text(source.read(START), source.label)
        self.source = source
        self.hints = hints
        content, self.guessed_encoding = as_utf8(source.read(), source.label, hints.encoding)
        self.hold(content)

    def hold(self, content: bytes) -> None:
        """Take this UTF-8 text in place of the source's own, as when a reader has mended it."""
        self.content = content
        head = content[:_HEAD].decode(errors="ignore")  # The cut may fall inside a letter.
        self.lines = head.split("\n", LINES_TO_SEARCH)[:LINES_TO_SEARCH]

    def layout(self, is_known: Callable[[str], bool]) -> Layout:
        joined = with_headings_joined(self.content, self.lines)
        if joined:
            self.hold(joined)
        layout = find_layout(self.lines, is_known)
        if layout is None:
            raise NotSeries(f"{self.source.label}: holds no table of numbers. Give a header, and rows under it.")
        return layout

    def table(self, layout: Layout, is_text: Callable[[str], bool] = lambda _: True, ragged: bool = False) -> Table:
        """`is_text` tells the columns that must not be parsed as numbers. `ragged` rows may run past the header."""
        label = self.source.label
        if len(layout.names) > MOST_COLUMNS:
            raise InputError(f"{label}: has over {MOST_COLUMNS:,} columns. Give a row for each station and day.")
        as_written = layout
        layout = layout._replace(names=distinct_names(layout.names))
        sample = [split(line, layout.separator) for line in self.lines[layout.first :]]
        self._check_is_whole(layout, sample)

        marks = sure_marks(cell for row in sample for cell in row[:_COLUMNS_TO_SAMPLE])
        has_decimal_commas = "," in marks or self.hints.decimal == ","
        numeric = set()
        if len(self.content) > LARGE and not has_decimal_commas:
            for column, name in enumerate(layout.names):
                if not is_text(name) and _is_plain_column(sample, column):
                    numeric.add(name)
        frame, notes = self._rows(layout, numeric)

        preamble = "\n".join(self.lines[: layout.header])
        table = Table(label, frame, self.hints, preamble, layout.separator, marks, notes=notes)
        table.bare_names = {name: bare for name, bare in zip(layout.names, layout.bare_names, strict=False) if bare}
        if self.guessed_encoding:
            table.notes.append(f"text read as {self.guessed_encoding}")
        follow_headers(table, as_written, sample)
        if SURPLUS in frame and not ragged:
            _check_widths(table)
        _drop_nameless_columns(table, are_expected=ragged)
        return table

    def _rows(self, layout: Layout, numeric: set[str]) -> tuple[pd.DataFrame, list[str]]:
        """The rows, and notes of what had to be mended."""
        with suppress(OpenQuote):
            return parse_rows(self.content, layout, numeric, self.source.label), []
        content, strays = with_quotes_closed(self.content, layout)
        frame = parse_rows(content, layout, numeric, self.source.label)
        if not strays:
            return frame, []
        lines = listing(line + layout.skipped for line in strays)
        return frame, [f"a stray quote on line {lines} was passed over"]

    def _check_is_whole(self, layout: Layout, sample: Rows) -> None:
        """A last row that stops short, with no line end, is what a broken download leaves."""
        tail = self.content[-_TAIL:].decode(errors="ignore")
        earlier, _, last_line = tail.rpartition("\n")
        _, _, line_above = earlier.rpartition("\n")
        if not last_line.strip():
            return
        last_row = split(last_line, layout.separator)
        row_above = split(line_above, layout.separator)
        width = len(layout.names)
        if not len(last_row) < width <= len(row_above):
            return
        # Some programs leave the empty cells off the end of any row.
        if any(1 < len(row) < width for row in sample[:-1]):
            return
        # A footer is short too. A row starts like the one above it, or with a code that has started a row before.
        first_cell = last_row[0]
        before_last_line = self.content[: -len(last_line) - 1]
        if _shape(first_cell) == _shape(row_above[0]) or b"\n" + first_cell.encode() in before_last_line:
            line = self.content.count(b"\n") + layout.skipped + 1
            quoted = last_line[:QUOTED_LENGTH]
            raise InputError(f"{self.source.label}, line {line}: the file is cut short at {quoted!r}. Get it again.")


def _is_plain_column(sample: Rows, column: int) -> bool:
    cells = {row[column] for row in sample if len(row) > column}
    return all(not cell or cell.lower() in BLANKS or _PLAIN_NUMBER.fullmatch(cell) for cell in cells)


def _check_widths(table: Table) -> None:
    """A remark past the last column does no harm. A number there means that a row's cells have shifted."""
    texts, which = table.texts(SURPLUS)
    if not any(texts):
        return
    is_number = np.array([_DIGITS_AND_POINTS.fullmatch(text) is not None for text in texts])
    too_long = is_number[which]
    if too_long.any():
        line = table.frame.index[too_long.argmax()]
        width = len(table.names) - 1
        raise InputError(
            f"{table.label}, line {line}: has more cells than the header's {width}. If commas are decimal marks, "
            "save it with semicolons between the columns."
        )


def _drop_nameless_columns(table: Table, are_expected: bool) -> None:
    dropped = []
    for position, name in enumerate(table.names):
        if not name.startswith(NAMELESS):
            continue
        cells = set(table.texts(name)[0]) - {""}
        # The first may hold dates, as pandas writes an index. Another may hold the hemisphere of a coordinate.
        if cells and (position == 0 or cells <= set("NSEW")):
            continue
        dropped.append(name)
        if not are_expected and any(map(_DIGITS_AND_POINTS.fullmatch, cells)):
            warn(f"{table.label}: column {position + 1} has numbers but no name, and was left out. Name it to read it.")
    table.frame = table.frame.drop(columns=dropped)


def _shape(cell: str) -> str:
    """What all dates, or all codes, of one column have in common."""
    return re.sub(r"\d+", "0", cell)
