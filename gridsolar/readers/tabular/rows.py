"""Stations, times and values as records: the rows that lack one are left out, and the step is found."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Dates, Floats, Integers
from gridsolar.errors import listing
from gridsolar.readers.clock import DAY
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import STATION_ROLES, Context, Readings, named_columns
from gridsolar.spatial.place_columns import has_coordinates, places_in
from gridsolar.tables.dates import Stamps
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import NAMELESS, QUOTED_LENGTH, Table
from gridsolar.timestep import TimeStep

#: Whether steps are shorter than a day is told from this many rows, so that it takes no longer for a large file.
ROWS_FOR_HOURS = 200_000
#: This many rows mostly settle that steps are days and not months, which spares a pass over them all.
ROWS_FOR_DAYS = 1000
SHORTEST_MONTH = 28
LONGEST_MONTH = 31


class Stations(NamedTuple):
    #: An empty code stands for no station.
    codes: list[str]
    #: The position in `codes` of each row; or, shaped (1, column), of each column.
    code_index: Integers


def as_records(
    table: Table, context: Context | None, stations: Stations, stamps: Stamps, variables: list[Readings]
) -> Records:
    """Stations and times are broadcast against the values. With a `context`, the rows may hold coordinates too."""
    if not variables:
        raise NotSeries(
            f"{table.label}: no column of readings among {listing(named_columns(table))}. Name one, as in "
            "`columns='Q=ghi:J/cm2'`."
        )
    shape = variables[0].values.shape
    code_index = _broadcast(stations.code_index, shape)
    times = _broadcast(stamps.times, shape)
    has_code = np.array([bool(code) for code in stations.codes])
    usable = _usable_cells(table, variables, has_date=~np.isnat(times), has_station=has_code[code_index])
    records = Records(
        table.label,
        stations.codes,
        code_index.ravel(),
        times.ravel(),
        values={meaning.variable: values.ravel() for meaning, values in variables},
        units={meaning.variable: meaning.unit for meaning, _ in variables if meaning.unit},
        columns={meaning.variable: meaning.column for meaning, _ in variables},
    )
    if context is not None and has_coordinates(table.names, context.declared):
        records.places = _places_in_rows(table, context, stations, usable)
    utc_offsets = None
    if stamps.offsets is not None:
        utc_offsets = _broadcast(stamps.offsets, shape)[usable]
    return _with_step(records.rows(usable.ravel()), stamps.monthly, utc_offsets)


def _broadcast(labels: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if labels.ndim == 1:  # One for each row.
        labels = labels[:, None]
    return np.broadcast_to(labels, shape)


def _usable_cells(table: Table, variables: list[Readings], has_date: Booleans, has_station: Booleans) -> Booleans:
    """The cells with a date and a station. Rows that lose a value for want of either are noted in the table."""
    has_value = np.logical_or.reduce([np.isfinite(variable.values) for variable in variables])
    undated = has_value & ~has_date
    undated_rows = undated.any(axis=1)
    table.pass_over(undated_rows, "no date")
    table.pass_over((has_value & has_date & ~has_station).any(axis=1), "no station")
    usable = has_date & has_station
    if not has_value.any():
        raise _no_numbers(table)
    # If most values have no date, the dates were misread, and what remains is not to be trusted.
    if undated.sum() > has_value.sum() / 2:
        row = table.frame.iloc[undated_rows.argmax()]
        start = ", ".join(row.dropna().astype(str))[:QUOTED_LENGTH]
        raise NotSeries(
            f"{table.label}, line {row.name}: no date can be read in {start!r}, nor in most other rows. Write dates "
            "as 2024-06-21."
        )
    if not (has_value & usable).any():
        raise NotSeries(f"{table.label}: its column of stations is empty. Fill it in, or remove it.")
    return usable


def _no_numbers(table: Table) -> NotSeries:
    for reason, lines in table.unusable.items():
        return NotSeries(
            f"{table.label}, line {lines[0]}: {reason}, and no row has one. Write each reading as a plain number, "
            "with its unit in the header."
        )
    return NotSeries(f"{table.label}: has no readings under its header. Give a table with some.")


def _with_step(records: Records, dated_by_month: bool, utc_offsets: Floats | None) -> Records:
    """Days and months keep the clock of the file, since their stamps name a local date. Hours go to UTC if they can."""
    if not dated_by_month and _is_shorter_than_a_day(records):
        if utc_offsets is None:
            return replace(records, step=TimeStep.HOUR)
        times = records.times - utc_offsets.astype("timedelta64[s]")
        return replace(records, step=TimeStep.HOUR, times=times, utc=True)
    has_monthly_unit = any(unit.per == "month" for unit in records.units.values())
    if dated_by_month or has_monthly_unit or _are_months_apart(records.times):
        return replace(records, step=TimeStep.MONTH, times=TimeStep.MONTH.starts(records.times))
    return replace(records, utc_offsets=utc_offsets)


def _is_shorter_than_a_day(records: Records) -> bool:
    """Whether most rows share their station and day with a row of another time."""
    seconds = records.times[:ROWS_FOR_HOURS].view(np.int64)
    times_of_day = pd.unique(seconds % DAY)
    if len(times_of_day) < 2:
        return False
    rows = pd.DataFrame({"station": records.code_index[:ROWS_FOR_HOURS], "day": seconds // DAY, "time": seconds})
    shares_its_day = rows.drop_duplicates().duplicated(["station", "day"], keep=False)
    return bool(shares_its_day.mean() > 0.5)


def _are_months_apart(times: Dates) -> bool:
    if _least_days_apart(times[:ROWS_FOR_DAYS]) < SHORTEST_MONTH:
        return False
    return SHORTEST_MONTH <= _least_days_apart(times) <= LONGEST_MONTH


def _least_days_apart(times: Dates) -> float:
    # pandas finds the distinct values without sorting them all.
    seconds = pd.unique(times.view(np.int64))
    days = np.unique(seconds // DAY)
    return float(np.diff(days).astype(float).min(initial=np.inf))


def _places_in_rows(table: Table, context: Context, stations: Stations, usable: Booleans) -> pd.DataFrame | None:
    """Each row repeats its station's coordinates, so only the rows that differ are parsed."""
    columns = {context.column(role, table) for role in STATION_ROLES}
    about_stations = table.frame[[name for name in table.names if name in columns]]
    # No column of a file can be named with a null.
    about_stations = about_stations.assign(**{NAMELESS: stations.code_index})
    rows = usable.any(axis=1) & ~about_stations.duplicated().to_numpy()
    codes = np.array(stations.codes, dtype=object)[stations.code_index[rows]]
    try:
        return places_in(replace(table, frame=table.frame[rows]), context.crs, context.declared, codes)
    except NotSeries:  # The columns are there, but empty.
        return None
