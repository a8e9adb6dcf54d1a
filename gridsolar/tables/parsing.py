"""The rows under a header as a DataFrame: by Arrow where they are regular, and otherwise by pandas."""

import io
import re
import warnings
from contextlib import suppress

import pandas as pd

from gridsolar.errors import InputError
from gridsolar.tables.layout import WHITE_SPACE, Layout
from gridsolar.tables.limits import MB
from gridsolar.tables.numbers import BLANKS
from gridsolar.tables.table import NAMELESS

#: The column that catches the first cell past the header's width.
SURPLUS = f"{NAMELESS}surplus"
_BLANKS_AMONG_NUMBERS = ["", *BLANKS, *map(str.upper, BLANKS), "NaN"]


class OpenQuote(InputError):
    """A quote that runs on past the end of its line, and so has taken in the lines below."""


def parse_rows(content: bytes, layout: Layout, numeric: set[str], label: str) -> pd.DataFrame:
    """Indexed by line number. The `numeric` columns are numbers if they all prove to be, and the others are text."""
    body = _from_line(content, layout.first)
    frame = None
    if numeric and layout.separator != WHITE_SPACE:
        with suppress(ValueError):  # Ragged rows, or text among the numbers, are left to the forgiving parser.
            frame = _by_arrow(body, layout, numeric)
    if frame is None:
        frame = _by_pandas(body, layout, numeric, label)
    first_line = layout.first + layout.skipped + 1
    # Counting the lines is a pass over the file, which one with no quotes is spared.
    if b'"' in content and layout.first + len(frame) < _line_count(content):
        _check_no_line_breaks(frame, first_line, label)
    frame.index = pd.RangeIndex(first_line, first_line + len(frame))
    return frame


def _line_count(content: bytes) -> int:
    return content.count(b"\n") + (not content.endswith(b"\n"))


def _check_no_line_breaks(frame: pd.DataFrame, first_line: int, label: str) -> None:
    texts = frame.select_dtypes(exclude="number").astype(str)
    broken = texts.apply(lambda column: column.str.contains("\n", regex=False)).any(axis=1).to_numpy()
    if broken.any():
        line = first_line + broken.argmax()
        raise OpenQuote(f"{label}, line {line}: a quote is not closed on its line. Close it, or remove it.")


def _from_line(content: bytes, index: int) -> memoryview:
    """A view, since a copy of a large file would double its memory."""
    start = 0
    for _ in range(index):
        line_end = content.find(b"\n", start)
        if line_end < 0:
            return memoryview(b"")
        start = line_end + 1
    return memoryview(content)[start:]


def _by_arrow(body: memoryview, layout: Layout, numeric: set[str]) -> pd.DataFrame:
    """Arrow parses a large, regular table several times faster than pandas, and on all cores."""
    import pyarrow
    from pyarrow import csv

    text = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {}
    for position, name in enumerate(layout.names):
        types[str(position)] = pyarrow.float64() if name in numeric else text
    columns = csv.read_csv(
        pyarrow.BufferReader(body),
        csv.ReadOptions(column_names=list(types), block_size=4 * MB),
        csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=types),
    )
    # Each column is freed as it is converted.
    frame = columns.to_pandas(self_destruct=True, split_blocks=True)
    frame.columns = layout.names
    return frame


def _by_pandas(body: memoryview, layout: Layout, numeric: set[str], label: str) -> pd.DataFrame:
    # A header one wider than the table's makes the parser pad short rows and show the surplus of long ones.
    names = [*layout.names, SURPLUS]
    positions = [str(position) for position in range(len(names))]
    header = layout.separator.join(positions).encode()
    # Text is not read as categories, which pandas would turn into numbers: 007 must stay 007.
    types: dict[str, type] = dict.fromkeys(positions, object)
    blanks = {position: [""] for position in positions}
    for position, name in zip(positions, names, strict=True):
        if name in numeric:
            types[position] = float
            blanks[position] = _BLANKS_AMONG_NUMBERS
    separator = layout.separator
    if separator == WHITE_SPACE:
        separator = r"\s+"
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(b"".join([header, b"\n", body])),
                sep=separator,
                skipinitialspace=separator != "\t",
                usecols=range(len(names)),
                index_col=False,
                dtype=types,
                na_values=blanks,
                keep_default_na=False,  # NA may be a station's code.
                skip_blank_lines=False,  # Each row must keep its line number.
            )
    except pd.errors.ParserError as error:
        raise _unclosed_quote(error, layout, label) from None
    except ValueError:
        if not numeric:
            raise
        # There is text further down a column whose first rows were numbers.
        return _by_pandas(body, layout, set(), label)
    frame.columns = names
    return frame


def _unclosed_quote(error: Exception, layout: Layout, label: str) -> InputError:
    row = re.search(r"row (\d+)", str(error))
    if row:
        label += f", line {int(row[1]) + layout.first + layout.skipped}"
    return OpenQuote(f"{label}: a quote is never closed. Close it, or remove it.")
