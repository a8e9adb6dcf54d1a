"""One source to one table."""

import io
import re
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.tables.decoding import as_utf8, check_is_text
from gridsolar.tables.layout import LINES_TO_SEARCH, MOST_COLUMNS, Layout, find_layout, split
from gridsolar.tables.numbers import BLANKS, sure_marks
from gridsolar.tables.sources import LARGEST_UNPACKED, MB, PARQUET, NotSeries, Source, too_large
from gridsolar.tables.table import Table

# From this size on, columns that look like plain numbers are parsed as such at once.
LARGE = MB
MOST_PARQUET_CELLS = 80_000_000
_SURPLUS = "\0surplus"


class Text:
    """A source's text, with its first lines at hand."""

    def __init__(self, source: Source, hints: Hints) -> None:
        check_is_text(source.read(4096), source.label)
        self.source, self.hints = source, hints
        content, self.guessed = as_utf8(source.read(), source.label, hints.encoding)
        self.hold(content)

    def hold(self, content: bytes) -> None:
        self.content = content
        self.lines = content[: 4 * MB].decode(errors="ignore").split("\n", LINES_TO_SEARCH)[:LINES_TO_SEARCH]

    def layout(self, is_known: Callable[[str], bool]) -> Layout:
        if (layout := find_layout(self.lines, is_known)) is None:
            raise NotSeries(f"{self.source.label}: holds no table of numbers. Give a header, and rows under it.")
        return layout

    def table(self, layout: Layout, is_text: Callable[[str], bool] = lambda _: True, ragged: bool = False) -> Table:
        """`is_text` tells the columns that must not be parsed as numbers. `ragged` rows may run past the header."""
        label, names = self.source.label, _distinct(layout.names)
        if len(names) > MOST_COLUMNS:
            raise InputError(f"{label}: has over {MOST_COLUMNS:,} columns. Give a row for each station and day.")
        sample = [split(line, layout.separator) for line in self.lines[layout.first :]]
        marks = sure_marks(cell for row in sample for cell in row[:200])
        self._check_end(layout, sample)
        numeric = [
            name
            for column, name in enumerate(names if len(self.content) > LARGE and "," not in marks else ())
            if not is_text(name) and self.hints.decimal != "," and _all_plain(sample, column)
        ]
        frame = self._parsed(layout, names, numeric)
        table = Table(label, frame, self.hints, "\n".join(self.lines[: layout.header]), layout.separator, marks)
        table.notes += [f"text read as {self.guessed}"] if self.guessed else []
        if not ragged and _SURPLUS in frame:
            _check_widths(table)
        table.frame = frame.drop(columns=[name for name in frame if name[0] == "\0" and _is_dispensable(frame, name)])
        return table

    def _parsed(self, layout: Layout, names: list[str], numeric: list[str]) -> pd.DataFrame:
        start = 0
        for _ in range(layout.first):
            start = self.content.find(b"\n", start) + 1 or len(self.content)
        if numeric and layout.separator != " ":
            with suppress(ValueError):  # Ragged rows, or text among the numbers, are left to the forgiving parser.
                return _regular(memoryview(self.content)[start:], layout, names, numeric)
        # A header one wider than the table's makes the parser pad short rows and show the surplus of long ones.
        header = layout.separator.join(map(str, range(len(names) + 1))).encode()
        stream = io.BytesIO(b"".join([header, b"\n", memoryview(self.content)[start:]]))
        # Not as categories, which pandas would turn into numbers: 007 must stay 007.
        kinds = {str(i): float if name in numeric else object for i, name in enumerate([*names, _SURPLUS])}
        blanks = {
            i: ["", *BLANKS, *map(str.upper, BLANKS), "NaN"] if kind is float else [""] for i, kind in kinds.items()
        }
        rules = {
            "sep": r"\s+" if layout.separator == " " else layout.separator,
            "skipinitialspace": layout.separator != "\t",
        }
        rules |= {"dtype": kinds, "na_values": blanks, "keep_default_na": False, "skip_blank_lines": False}
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(stream, usecols=range(len(kinds)), index_col=False, **rules)
        except pd.errors.ParserError as error:
            row = re.search(r"row (\d+)", str(error))
            where = f", line {int(row[1]) + layout.first}" if row else ""
            raise InputError(f"{self.source.label}{where}: a quote is never closed. Close it, or remove it.") from None
        except ValueError:
            if not numeric:
                raise
            return self._parsed(layout, names, [])
        frame.columns, frame.index = [*names, _SURPLUS], pd.RangeIndex(len(frame)) + layout.first + 1
        return frame

    def _check_end(self, layout: Layout, sample: list[list[str]]) -> None:
        """A last row that stops short, with no line end, is what a broken download leaves."""
        before, _, last = self.content[-100_000:].decode(errors="ignore").rpartition("\n")
        cells, above = split(last, layout.separator), split(before.rpartition("\n")[2], layout.separator)
        full = len(layout.names)
        like_above = bool(last.strip()) and bool(above) and _shape(cells[0]) == _shape(above[0])
        is_row = like_above or (bool(last.strip()) and b"\n" + cells[0].encode() in self.content[: -len(last) - 1])
        if is_row and len(cells) < full <= len(above) and all(len(row) >= full for row in sample[:-1] if len(row) > 1):
            line = self.content.count(b"\n") + 1
            raise InputError(f"{self.source.label}, line {line}: the file is cut short at {last[:60]!r}. Get it again.")


def is_parquet(source: Source) -> bool:
    return source.read(4) == PARQUET


def read_parquet(source: Source, hints: Hints) -> Table:
    import pyarrow
    import pyarrow.parquet

    try:
        with source.open() as file:
            described = pyarrow.parquet.read_metadata(file)
            size = sum(described.row_group(i).total_byte_size for i in range(described.num_row_groups))
            if described.num_rows * described.num_columns > MOST_PARQUET_CELLS or size > LARGEST_UNPACKED:
                raise too_large(source.label, f"{MOST_PARQUET_CELLS:,} cells or {LARGEST_UNPACKED // MB:,} MB")
            columns = pyarrow.parquet.read_table(file, read_dictionary=described.schema.names, use_threads=False)
        frame = columns.select([i for i, kind in enumerate(columns.schema.types) if not kind.num_fields]).to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{source.label}: is cut short or damaged ({error}). Save it again.") from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.columns, frame.index = _distinct([str(name) for name in frame]), pd.RangeIndex(1, len(frame) + 1)
    return Table(source.label, frame, hints)


def _regular(content: memoryview, layout: Layout, names: list[str], numeric: list[str]) -> pd.DataFrame:
    """Arrow parses a large, regular table several times faster than pandas, and on all cores."""
    import pyarrow
    from pyarrow import csv

    text = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    kinds = {str(i): pyarrow.float64() if name in numeric else text for i, name in enumerate(names)}
    frame = csv.read_csv(
        pyarrow.BufferReader(content),
        csv.ReadOptions(column_names=list(kinds), block_size=4 * MB),
        csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=kinds),
    ).to_pandas(self_destruct=True, split_blocks=True)
    frame.columns, frame.index = names, pd.RangeIndex(len(frame)) + layout.first + 1
    return frame


def _distinct(names: list[str]) -> list[str]:
    """A column with no name starts with a null, which no name in a file can; a repeated name gets a number."""
    seen: dict[str, int] = {}
    distinct = []
    for index, name in enumerate(" ".join(name.split()) for name in names):
        seen[name] = seen.get(name, 0) + 1
        distinct.append(f"\0{index}" if not name else name if seen[name] == 1 else f"{name} #{seen[name]}")
    return (
        list(dict.fromkeys(distinct))
        if len(set(distinct)) == len(names)
        else [f"{n} #{i}" for i, n in enumerate(names)]
    )


def _is_dispensable(frame: pd.DataFrame, name: str) -> bool:
    """The first column may be a nameless one of dates."""
    return name != "\x000" or not frame[name].notna().any()


def _check_widths(table: Table) -> None:
    texts, which = table.texts(_SURPLUS)
    if any(texts):
        too_long = np.array([bool(re.fullmatch(r"[-+]?[\d.]+", text)) for text in texts])[which]
        if too_long.any():
            raise InputError(
                f"{table.label}, line {table.frame.index[too_long.argmax()]}: has more cells than the header's "
                f"{len(table.names) - 1}. If commas are decimal marks, save it with semicolons between the columns."
            )


def _all_plain(sample: list[list[str]], column: int) -> bool:
    cells = {row[column] for row in sample if len(row) > column}
    return all(not cell or cell.lower() in BLANKS or re.fullmatch(r"-?\d*\.?\d+(e[-+]?\d+)?", cell) for cell in cells)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)
