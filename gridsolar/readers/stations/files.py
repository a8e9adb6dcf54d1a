"""One file, store or DataFrame as rows of readings or as a list of stations."""

import re
from dataclasses import replace

import pandas as pd
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.readers.agencies.recognition import format_of
from gridsolar.readers.contents import FileContents, FileReport, with_readings, without_readings
from gridsolar.readers.records import Records, records_of_arrays
from gridsolar.readers.station_netcdf.opening import is_netcdf
from gridsolar.readers.station_netcdf.reading import read_netcdf
from gridsolar.readers.stations.data_frames import table_of_frame
from gridsolar.readers.stations.hours import HOURLY_PREFIX
from gridsolar.readers.stations.missing_codes import without_codes
from gridsolar.readers.tabular.meanings import Context
from gridsolar.readers.tabular.preamble import place_above
from gridsolar.readers.tabular.shapes import records_of
from gridsolar.readers.tabular.stamps import NoDates
from gridsolar.spatial.place_columns import places_in
from gridsolar.spatial.point_lists import list_table, places_of_dataset
from gridsolar.tables.columns import is_known, is_role
from gridsolar.tables.parquet import is_parquet, read_parquet
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries, Source
from gridsolar.tables.table import Table
from gridsolar.timestep import TimeStep, step_of
from gridsolar.units import parse_unit

#: Such as .csv.gz. Each starts with a letter, since the digits after a dot may belong to a station's code.
FILE_EXTENSIONS = r"(\.[A-Za-z]\w{0,7})+$"


def read_source(source: Source, hints: Hints, context: Context) -> FileContents:
    """A file that holds no series is not an error here: its contents say why it gave none."""
    # A table that names no station is that of the station that its file is named after.
    stem = re.sub(FILE_EXTENSIONS, "", source.name)
    context = replace(context, code=stem or source.name)
    try:
        if is_parquet(source):
            contents = _read_plain(read_parquet(source, hints), context, "Parquet")
        elif is_netcdf(source):
            contents = read_netcdf(source, hints, context)
        else:
            contents = _read_text(Text(source, hints), context)
    except NotSeries as refusal:
        return _as_station_list(source, hints, context, refusal)
    return _without_codes(contents)


def read_frame(frame: pd.DataFrame, label: str, hints: Hints, context: Context) -> FileContents:
    table = table_of_frame(frame, label, hints, context.declared, context.crs)
    return _without_codes(_read_plain(table, replace(context, code=label), "DataFrame"))


def read_store(store: xr.Dataset, label: str) -> list[FileContents]:
    """An ingested store as rows again, so that it can be joined with other files. Hourly wind is reported apart."""
    places = places_of_dataset(store)
    contents = []
    series = _stored_records(store, label, list(places.index), "time", step_of(store))
    if series:
        contents.append(FileContents(_store_report(series), series, places))
    wind = _stored_records(store, label, list(places.index), "hour", TimeStep.HOUR)
    if wind:
        wind.values = {name.removeprefix(HOURLY_PREFIX): values for name, values in wind.values.items()}
        contents.append(FileContents(_store_report(wind), places=places, hourly_wind=wind))
    return contents


def _stored_records(store: xr.Dataset, label: str, codes: list[str], dim: str, step: TimeStep) -> Records | None:
    names = [str(name) for name in store.data_vars if store[name].dims == (dim, "station")]
    if not names:
        return None
    arrays = {name: store[name].values.astype(float) for name in names}
    records = records_of_arrays(label, codes, store[dim].values.astype("datetime64[s]"), arrays, step)
    for name in names:
        # Only a variable of the user's own has this attribute, since it was never converted.
        unit = parse_unit(store[name].attrs.get("unit_as_read", ""))
        if unit:
            records.units[name] = unit
    return records


def _store_report(records: Records) -> FileReport:
    return FileReport(records.label, "gridsolar store", records.step.value, len(records.codes), len(records.times))


def _read_text(text: Text, context: Context) -> FileContents:
    file_format = format_of(text.lines, text.source.label)
    if file_format:
        return file_format.read(text, context)
    layout = text.layout(lambda name: is_known(name, context.declared))
    # The first column may hold dates under any name, so it stays text as the columns with a role do.
    table = text.table(layout, lambda name: name == layout.names[0] or is_role(name, context.declared))
    return _read_plain(table, context, "table")


def _read_plain(table: Table, context: Context, file_format: str) -> FileContents:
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


def _without_codes(contents: FileContents) -> FileContents:
    if contents.records is None:
        return contents
    return replace(contents, records=without_codes(contents.records))
