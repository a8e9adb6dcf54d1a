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
from gridsolar.readers.clock import StampPosition
from gridsolar.readers.contents import FileContents, with_readings
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import Context
from gridsolar.readers.tabular.shapes import records_of
from gridsolar.tables.columns import Meaning, declared_meaning, key
from gridsolar.tables.layout import Layout, split
from gridsolar.tables.reading import Text
from gridsolar.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class TableFormat(FileFormat):
    #: Matches the start of the header's line. Without it, the signature does.
    header: str = ""
    #: For a file with no header: the names of its columns, with spaces between them.
    column_names: str = ""
    #: From a pattern for a column's name, in lower case and with letters and digits alone, to "variable:unit" or a
    #: role. The first to give a variable wins. Columns of dates and stations need no entry if their names are usual.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: A column whose cells name each row's variable. They are looked up in `columns` too.
    parameter_column: str = ""
    #: What the numbers are, as "variable:unit", in a table with months across.
    holds: str = ""
    #: Finds a column's unit above the header, where that varies from file to file. {} stands for its name.
    unit_legend: str = ""
    #: Finds the stations of a file that lists several, in place of `station_facts`.
    find_stations: Callable[[Table], pd.DataFrame] | None = None
    #: Globs for the agency's station lists, as they are named beside the data.
    station_lists: tuple[str, ...] = ()
    #: From a pattern to its replacement. These are applied to the whole text first, and do heed case.
    edits: Mapping[str, str] = field(default_factory=dict)
    #: For a variable, the codes that stand for another value, or for NaN.
    recodes: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    #: The codes for a missing value in any column, with spaces between them.
    missing: str = ""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: For steps shorter than a day: which part of its step a time names.
    stamps: StampPosition = "end"
    #: For steps shorter than a day: whether the clock is UTC.
    utc: bool = True

    def read(self, text: Text, context: Context) -> FileContents:
        table = self._table(text)
        if self.find_stations:
            places = self.find_stations(table)
        else:
            # Some agencies give the station's code only in the file's name.
            places = self.station_in(f"{table.preamble}\n{text.source.name}", context.code)
        # The user's declarations overrule the agency's.
        declared = self._meanings(table) | dict(context.declared)
        context = replace(context, declared=declared, declared_only=bool(self.columns))
        if len(places):
            context = replace(context, code=places.index[0])
        records = records_of(table, context)
        self._recode(records)
        if records.places is None and "lat" in places and len(places):
            records.places = places
        records.codes = [self._padded(code) for code in records.codes]
        records.utc = self.utc
        records.stamps = text.hints.stamps or self.stamps
        contents = with_readings(records, self.agency, table.notes, table.unusable)
        contents.station_lists = self._lists_in(text.source.folder)
        return contents

    def _table(self, text: Text) -> Table:
        for pattern, replacement in self.edits.items():
            edited = re.sub(pattern, replacement, text.content.decode(), flags=re.MULTILINE)
            text.hold(edited.encode())
        missing = f"{text.hints.missing} {self.missing}"
        date_order = text.hints.date_order or self.date_order
        text.hints = replace(text.hints, missing=missing, date_order=date_order)
        return text.table(self._layout(text), ragged=True)

    def _layout(self, text: Text) -> Layout:
        if self.column_names:
            return Layout(self.separator, self.column_names.split(), 0, 0)
        header = self.header or self.signature
        for index, line in enumerate(text.lines):
            if re.match(header, as_issued(line, self.separator), re.IGNORECASE):
                separator = self._separator_in(line)
                names = split(line.lstrip("# "), separator)
                return Layout(separator, names, index, index + 1)
        raise InputError(
            f"{text.source.label}: looks like a file of {self.agency}, but its header is gone. Get it again."
        )

    def _separator_in(self, header: str) -> str:
        """A spreadsheet may have saved the file with a separator of its own."""
        if self.separator != WHITE_SPACE:
            for separator in (self.separator, "\t", ";", ","):
                if len(split(header, separator)) > 1:
                    return separator
        return WHITE_SPACE

    def _meanings(self, table: Table) -> dict[str, Meaning]:
        """In the order of `columns`, which is the order of preference."""
        names = table.names
        if self.parameter_column in names:
            parameters, _ = table.texts(self.parameter_column)
            names = names + parameters
        meanings = {}
        if self.holds:
            meanings["value"] = parse_meaning(self.holds)
        for pattern, meaning in self.columns.items():
            for name in names:
                if re.fullmatch(pattern, key(name)):
                    meanings[key(name)] = parse_meaning(meaning, self._unit_in_legend(table, name))
        return meanings

    def _unit_in_legend(self, table: Table, name: str) -> str | None:
        if not self.unit_legend:
            return None
        found = re.search(self.unit_legend.format(re.escape(name)), table.preamble, PATTERN_FLAGS)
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


def parse_meaning(text: str, stated_unit: str | None = None) -> Meaning:
    """From "variable:unit". A unit that the file states replaces the one in the text."""
    variable, _, unit = text.partition(":")
    if stated_unit is not None:
        unit = stated_unit
    return declared_meaning(variable, unit)
