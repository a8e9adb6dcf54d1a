"""Further headers among the rows of a table, as where two files were pasted together."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridsolar.errors import InputError, listing
from gridsolar.tables.columns import find_role, is_known, key, meaning_in
from gridsolar.tables.layout import Layout, Rows, names_with_units, starts_with_digit
from gridsolar.tables.table import Table

#: A header puts a name into every column of dates or numbers, so a few such columns are enough to find it.
_COLUMNS_TO_SEARCH = 3
_ABOUT_A_STATION = re.compile(r"\W*(station|site|location|name|lat|latitude)\b", re.IGNORECASE)


def follow_headers(table: Table, layout: Layout, sample: Rows) -> None:
    """Drop each further header, and put the cells under it into the order of the first. Other columns are refused.

    `layout` has the names as they are written, and `sample` the cells of the first rows.
    """
    starts = _header_rows(table, layout, sample)
    if not starts:
        return
    frame = table.frame
    expected = _keys(layout.names)
    for start, stop in zip(starts, [*starts[1:], len(frame)], strict=True):
        names = _cells(frame, start)
        names = names_with_units(names, _cells(frame, start + 1)) or names
        found = _keys(names)
        _check_same_title(table, start)
        if found == expected:
            continue
        line = frame.index[start]
        if sorted(found) != sorted(expected) or len(set(found)) < len(found):
            raise InputError(
                f"{table.label}, line {line}: is a second header, with other columns ({listing(filter(None, names))}) "
                "than the first. Save the rows from there on as a file of their own, and give both files."
            )
        order = [found.index(name) for name in expected]
        frame = frame.astype(object)
        frame.iloc[start:stop, : len(order)] = frame.iloc[start:stop, order].to_numpy()
        table.reordered_at = line
        table.notes.append(f"the rows under the second header on line {line} were read in its order")
    table.frame = frame.drop(index=frame.index[starts])


def _check_same_title(table: Table, header_row: int) -> None:
    """The lines above a further header may name another station or unit, which the rows themselves do not show."""
    titles = {key(line) for line in table.preamble.splitlines()}
    rows_name_stations = any(find_role(role, table.names) for role in ("station", "name", "lat"))
    for row in range(max(header_row - len(titles) - 1, 0), header_row):
        line = " ".join(_cells(table.frame, row)).strip()
        if key(line) in titles or starts_with_digit(line):
            continue
        names_station = _ABOUT_A_STATION.match(line) and not rows_name_stations
        meaning = meaning_in(line)
        if names_station or (meaning and meaning not in map(meaning_in, table.preamble.splitlines())):
            raise InputError(
                f"{table.label}, line {table.frame.index[row]}: starts a second table, with a title and a header of "
                "its own. Save each table as a file, and give all the files."
            )


def _header_rows(table: Table, layout: Layout, sample: Rows) -> list[int]:
    first_names = {key(name) for name in (*layout.names, *layout.bare_names)} - {""}

    def is_name(cell: str) -> bool:
        return not starts_with_digit(cell) and (key(cell) in first_names or is_known(cell, {}))

    rows = set()
    for column in _columns_of_digits(table, sample):
        texts, which = table.texts(table.names[column])
        names = [position for position, text in enumerate(texts) if is_name(text)]
        if not names:
            continue
        is_data = np.array([starts_with_digit(text) for text in texts])[which]
        # A legend under the table has names too, but no rows below it.
        last_data = np.flatnonzero(is_data).max(initial=0)
        for row in np.flatnonzero(np.isin(which[:last_data], names)).tolist():
            cells = [cell for cell in _cells(table.frame, row) if cell]
            only_names = sum(map(is_name, cells)) >= 2 and not any(map(starts_with_digit, cells))
            # The names of a wide table may be the numbers of stations, behind the name of the dates.
            repeats_name = key(texts[which[row]]) == key(layout.names[column])
            if only_names or (repeats_name and len(cells) > 2):
                rows.add(row)
    return sorted(rows)


def _columns_of_digits(table: Table, sample: Rows) -> Iterator[int]:
    """The first few columns of dates or numbers that are held as text. One that was parsed holds no name."""
    found = 0
    for column, kind in enumerate(table.frame.dtypes):
        if found == _COLUMNS_TO_SEARCH:
            return
        if kind.kind == "f":
            continue
        cells = [row[column] for row in sample if len(row) > column and row[column]]
        if sum(map(starts_with_digit, cells)) > len(cells) / 2:
            found += 1
            yield column


def _cells(frame: pd.DataFrame, row: int) -> list[str]:
    cells = frame.iloc[row].tolist()
    # A fast parse has made 260.0 of a station's number.
    return ["" if pd.isna(cell) else re.sub(r"\.0$", "", str(cell).strip()) for cell in cells]


def _keys(names: list[str]) -> list[str]:
    """Without the empty cells at the end of the line."""
    keys = [key(name) for name in names]
    while keys and not keys[-1]:
        keys.pop()
    return keys
