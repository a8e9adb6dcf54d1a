"""One file or DataFrame as rows of readings or as a list of stations."""

import re
from dataclasses import replace
from functools import partial

import pandas as pd

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.readers.agencies.recognition import format_of
from gridsolar.readers.contents import FileContents, with_readings, without_readings
from gridsolar.readers.station_netcdf.opening import is_netcdf
from gridsolar.readers.station_netcdf.reading import read_netcdf
from gridsolar.readers.stations.data_frames import table_of_frame
from gridsolar.readers.stations.missing_codes import without_codes
from gridsolar.readers.tabular.meanings import Context
from gridsolar.readers.tabular.preamble import place_above
from gridsolar.readers.tabular.shapes import records_of
from gridsolar.readers.tabular.stamps import NoDates
from gridsolar.spatial.place_columns import places_in
from gridsolar.spatial.point_lists import list_table
from gridsolar.tables.columns import is_known, is_role
from gridsolar.tables.layout import Layout
from gridsolar.tables.parquet import is_parquet, read_parquet
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries, Source
from gridsolar.tables.table import Table

#: Such as .csv.gz. Each starts with a letter, since the digits after a dot may belong to a station's code.
FILE_EXTENSIONS = r"(\.[A-Za-z]\w{0,7})+$"


def read_source(source: Source, hints: Hints, context: Context) -> FileContents:
    """A file that holds no series is not an error here: its contents say why it gave none."""
    context = named_after(source, context)
    try:
        if is_parquet(source):
            contents = read_plain(read_parquet(source, hints), context, "Parquet")
        elif is_netcdf(source):
            contents = read_netcdf(source, hints, context)
        else:
            contents = _read_text(Text(source, hints), context)
    except NotSeries as refusal:
        return _as_station_list(source, hints, context, refusal)
    return without_missing_codes(contents)


def read_frame(frame: pd.DataFrame, label: str, hints: Hints, context: Context) -> FileContents:
    table = table_of_frame(frame, label, hints, context.declared, context.crs)
    return without_missing_codes(read_plain(table, replace(context, code=label), "DataFrame"))


def _read_text(text: Text, context: Context) -> FileContents:
    file_format = format_of(text.lines, text.source.label)
    if file_format:
        return file_format.read(text, context)
    layout = text.layout(lambda name: is_known(name, context.declared))
    return read_plain(text.table(layout, partial(is_label, layout, context)), context, "table")


def is_label(layout: Layout, context: Context, name: str) -> bool:
    """The first column may hold dates under any name, so it stays text as the columns with a role do."""
    return name == layout.names[0] or is_role(name, context.declared)


def named_after(source: Source, context: Context) -> Context:
    """A table that names no station is that of the station that its file is named after."""
    stem = re.sub(FILE_EXTENSIONS, "", source.name)
    return replace(context, code=stem or source.name)


def read_plain(table: Table, context: Context, file_format: str) -> FileContents:
    """A table that is in no agency's format."""
    records = records_of(table, context)
    records.is_plain = True
    records.stamps = table.hints.stamps
    if records.places is None:
        records.places = place_above(table, records.codes)
    return with_readings(records, file_format, table.notes, table.unusable)


def _as_station_list(source: Source, hints: Hints, context: Context, refusal: NotSeries) -> FileContents:
    try:
        table = list_table(source, hints, context.declared)
        places = places_in(table, context.crs, context.declared)
    except InputError:
        return without_readings(source.label, refusal, None)
    context.audit.saw(table.names)
    if isinstance(refusal, NoDates):
        # To ask for its column of dates would mislead.
        refusal = NotSeries(f"{source.label}: is a station list. Give it as `stations`, beside the readings.")
    return without_readings(source.label, refusal, places)


def without_missing_codes(contents: FileContents) -> FileContents:
    if contents.records is None:
        return contents
    return replace(contents, records=without_codes(contents.records))
