"""An agency's file that is a table under a header. Describing it is enough to read it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.agencies.formats import PATTERN_FLAGS, WHITE_SPACE, FileFormat, as_issued
from gridsolar.readers.agencies.preference import one_column_each
from gridsolar.readers.agencies.quality_flags import QualityFlags
from gridsolar.readers.clock import StampPosition, day_that_ends_at
from gridsolar.readers.contents import FileContents, with_readings
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import Context
from gridsolar.readers.tabular.shapes import records_of
from gridsolar.tables.columns import ROLES, Meaning, declared_meaning, is_role, key
from gridsolar.tables.layout import Layout, find_layout, split
from gridsolar.tables.reading import Text
from gridsolar.tables.table import Table
from gridsolar.timestep import TimeStep


@dataclass(frozen=True, kw_only=True)
class TableFormat(FileFormat):
    #: Matches the start of the header's line. Without it, the signature does.
    header: str = ""
    #: For a file with no header: the names of its columns, with spaces between them. If any lines stand above the
    #: rows, `header` matches the last of them.
    column_names: str = ""
    #: How many lines, such as one of units, stand between the header and the rows. They end the table's preamble.
    lines_under_header: int = 0
    #: From a pattern for a column's name, in lower case and with letters and digits alone, to "variable:unit" or a
    #: role. The first to give a variable wins. Columns of dates and stations need no entry if their names are usual.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: Works out `columns` for a file that says what its own columns hold.
    find_columns: Callable[[Table], Mapping[str, str]] | None = None
    #: From a pattern for a column or a parameter that a user would look for, to the reason why it is not read.
    left_out: Mapping[str, str] = field(default_factory=dict)
    #: A column whose cells name each row's variable. They are looked up in `columns` too.
    parameter_column: str = ""
    #: What the numbers are, as "variable:unit", in a table with months across.
    holds: str = ""
    #: Finds a column's unit above the header, where that varies from file to file. {} stands for its name.
    unit_legend: str = ""
    #: Finds the stations where `station_facts` cannot, as in a file that lists several.
    find_stations: Callable[[Table], pd.DataFrame | None] | None = None
    #: Globs for the agency's station lists, as they are named beside the data.
    station_lists: tuple[str, ...] = ()
    #: From a pattern to its replacement. These are applied to the whole text first, and do heed case.
    edits: Mapping[str, str] = field(default_factory=dict)
    #: Changes the whole text where `edits` cannot. Each line must keep its number.
    rewrite: Callable[[str], str] | None = None
    #: Changes the table in place before it is read, as when its dates are in a form of their own.
    mend: Callable[[Table], None] | None = None
    flags: QualityFlags | None = None
    #: For a variable, the codes that stand for another value, or for NaN.
    recodes: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    #: The codes for a missing value in any column, with spaces between them.
    missing: str = ""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: For steps shorter than a day: which part of its step a time names.
    stamps: StampPosition = "end"
    #: Whether the stamp of a whole day names its end, too.
    stamps_end_days: bool = False
    #: For steps shorter than a day: whether the clock is UTC.
    utc: bool = True

    def read(self, text: Text, context: Context) -> FileContents:
        table = self._table(text)
        places = self._places(table, text.source.name, context.code)
        if self.mend:
            self.mend(table)
        columns = self.find_columns(table) if self.find_columns else self.columns
        meanings = self._meanings(table, columns)
        if self.flags:
            self.flags.blank_bad_readings(table, used=meanings.keys() | context.declared.keys())
        declared = one_column_each(table, meanings, context.declared)
        context = replace(context, declared=declared, declared_only=bool(columns))
        if len(places):
            context = replace(context, code=places.index[0])
        records = records_of(table, context)
        self._recode(records)
        if records.places is None and "lat" in places and len(places):
            records.places = places
        records.codes = [self._padded(code) for code in records.codes]
        records.utc = self.utc
        records.stamps = text.hints.stamps or self.stamps
        if self.stamps_end_days and records.step is TimeStep.DAY and records.stamps == "end":
            records.times = day_that_ends_at(records.times)
        contents = with_readings(records, self.agency, table.notes, table.unusable)
        contents.station_lists = self._lists_in(text.source.folder)
        return contents

    def _places(self, table: Table, file_name: str, default_code: str) -> pd.DataFrame:
        places = self.find_stations(table) if self.find_stations else None
        if places is not None:
            return places
        # Some agencies give the station's code only in the file's name.
        header = table.preamble.replace('"', "")  # A spreadsheet may have put each line in quotes.
        return self.station_in(f"{header}\n{file_name}", default_code)

    def _table(self, text: Text) -> Table:
        if self.rewrite:
            text.hold(self.rewrite(text.content.decode()).encode())
        for pattern, replacement in self.edits.items():
            edited = re.sub(pattern, replacement, text.content.decode(), flags=re.MULTILINE)
            text.hold(edited.encode())
        missing = f"{text.hints.missing} {self.missing}"
        date_order = text.hints.date_order or self.date_order
        text.hints = replace(text.hints, missing=missing, date_order=date_order)
        layout = self._layout(text)
        table = text.table(layout, lambda name: name == layout.names[0] or not self._may_be_numbers(name), ragged=True)
        if self.lines_under_header:
            table.preamble = "\n".join(text.lines[: layout.first])
        return table

    def _may_be_numbers(self, name: str) -> bool:
        """Codes and dates must stay text. Other columns are parsed as numbers at once, which spares much memory."""
        for pattern, holds in self.columns.items():
            if holds in ROLES and re.fullmatch(pattern, key(name)):
                return False
        return not is_role(name, {})

    def _layout(self, text: Text) -> Layout:
        if self.column_names and not self.header:
            return Layout(self.separator, self.column_names.split(), 0, 0)
        header = self.header or self.signature
        for index, line in enumerate(text.lines):
            if re.match(header, as_issued(line, self.separator), re.IGNORECASE):
                separator = self._separator_in(line)
                if self.column_names:
                    return Layout(separator, self.column_names.split(), index + 1, index + 1)
                names = split(line.lstrip("# "), separator)
                first = index + 1 + self.lines_under_header
                return Layout(self._separator_below(text.lines[first:], separator), names, index, first)
        # Someone may have moved the columns. They are found by their names, so their order does not matter.
        layout = find_layout(text.lines, self._is_own_column)
        if layout and sum(map(self._is_own_column, layout.names)) > 1 and not self.lines_under_header:
            return layout
        raise InputError(
            f"{text.source.label}: looks like a file of {self.agency}, but its header is gone. Get it again."
        )

    def _is_own_column(self, name: str) -> bool:
        return any(re.fullmatch(pattern, key(name)) for pattern in self.columns)

    def _separator_below(self, lines: list[str], of_header: str) -> str:
        """A program that takes the header for a comment changes the separator of the rows alone."""
        row = next((line for line in lines if line.strip() and not line.startswith("#")), "")
        if of_header == WHITE_SPACE or not row:
            return of_header
        return max((of_header, "\t", ";"), key=row.count)

    def _separator_in(self, header: str) -> str:
        """A spreadsheet may have saved the file with a separator of its own."""
        if self.separator != WHITE_SPACE:
            for separator in (self.separator, "\t", ";", ","):
                if len(split(header, separator)) > 1:
                    return separator
        return WHITE_SPACE

    def _meanings(self, table: Table, columns: Mapping[str, str]) -> dict[str, Meaning]:
        """In the order of `columns`, which is the order of preference."""
        names = table.names
        if self.parameter_column in names:
            parameters, _ = table.texts(self.parameter_column)
            names = names + parameters
        meanings = {}
        if self.holds:
            meanings["value"] = parse_meaning(self.holds)
        for pattern, meaning in columns.items():
            for name in _matching(pattern, names):
                meanings[key(name)] = parse_meaning(meaning, self._unit_in_legend(table, name))
        for pattern, reason in self.left_out.items():
            table.notes += [f"{name} was left out: {reason}" for name in _matching(pattern, names)]
        return meanings

    def _unit_in_legend(self, table: Table, name: str) -> str | None:
        if not self.unit_legend:
            return None
        spelling = "[_ ]".join(map(re.escape, re.split("[_ ]", name)))  # Someone may have written the name as words.
        found = re.search(self.unit_legend.format(spelling), table.preamble, PATTERN_FLAGS)
        return found[1] if found else None

    def _recode(self, records: Records) -> None:
        for name, values in records.values.items():
            for code, value in self.recodes.get(name, {}).items():
                values = np.where(values == code, value, values)
            records.values[name] = values

    def _padded(self, code: str) -> str:
        if not code:  # It stands for no station, and must stay empty.
            return code
        return code.zfill(self.code_digits)

    def _lists_in(self, folder: Path | None) -> tuple[Path, ...]:
        if folder is None:
            return ()
        return tuple(path for pattern in self.station_lists for path in folder.glob(pattern))


def _matching(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, key(name))]


def parse_meaning(text: str, stated_unit: str | None = None) -> Meaning:
    """From "variable:unit". A unit that the file states replaces the one in the text."""
    variable, _, unit = text.partition(":")
    if stated_unit is not None:
        unit = stated_unit
    return declared_meaning(variable, unit)
