"""What a plain table's stamps stand for, where that shows only beside the other files or the stations' places.

A table that holds one time for each station looks like days, but may be one hour or one month of a longer record.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Integers
from gridsolar.errors import warn
from gridsolar.readers.clock import DAY, HOUR, LONGEST_PART_OF_A_DAY, SECONDS_PER_DEGREE, day_that_ends_at
from gridsolar.readers.contents import FileContents
from gridsolar.readers.records import Records
from gridsolar.readers.stations.subdaily.slots import NEAR_MIDNIGHT, around_zero
from gridsolar.timestep import TimeStep

SHORTEST_MONTH = 28
LONGEST_MONTH = 31
#: This many rows mostly settle that a table's steps are days, which spares a pass over them all.
ROWS_FOR_DAYS = 1000
#: Every time zone is a whole number of these from UTC.
QUARTER_OF_AN_HOUR = HOUR // 4


def settle_steps(files: list[FileContents], places: pd.DataFrame, may_be_months: bool) -> None:
    """Replace the records of each plain table that was taken for days, and note what changed in its report."""
    series = [(file, file.records) for file in files if file.records]
    others = [records for _, records in series]
    doubtful = [(file, records) for file, records in series if records.is_plain and records.step is TimeStep.DAY]
    are_hours = _are_hours([records for _, records in doubtful], others)
    are_months = may_be_months and not any(are_hours) and _are_months(others)
    for (file, records), is_hours in zip(doubtful, are_hours, strict=True):
        if is_hours:
            file.records = _as_hours(records)
        elif are_months:
            file.records = replace(records, step=TimeStep.MONTH, times=TimeStep.MONTH.starts(records.times))
            file.report.notes.append("read as months, since the dates of all files are a month apart")
        else:
            file.records = _dated(records, places, file.report.notes)
        file.report.step = file.records.step.value


def _are_hours(doubtful: list[Records], everything: list[Records]) -> list[bool]:
    """A table with no daily beat holds hours if its stations have the same variables a few hours away."""
    are_hours = [False] * len(doubtful)
    if len(everything) == 1:
        return are_hours
    unsure: dict[frozenset[str], list[int]] = defaultdict(list)
    for position, records in enumerate(doubtful):
        if not _keeps_a_daily_beat(records):
            unsure[frozenset(records.values)].append(position)
    for names, positions in unsure.items():
        hourly = [records for records in everything if records.step is TimeStep.HOUR and set(records.values) == names]
        pool = [_as_hours(doubtful[position]) for position in positions] + hourly
        ends = np.cumsum([len(records.times) for records in pool])
        by_table = np.split(_has_close_neighbour(pool), ends)
        for position, is_close in zip(positions, by_table, strict=False):
            are_hours[position] = bool(is_close.mean() > 0.5)
    return are_hours


def _keeps_a_daily_beat(records: Records) -> bool:
    """Whether its stations come back on other dates, always at the same time of day."""
    seconds = records.times[:ROWS_FOR_DAYS].view(np.int64)
    if np.ptp(seconds % DAY) > 0:
        return False
    return bool(np.ptp(records.times.view(np.int64)) > 0 and len(records.times) > len(records.codes))


def _has_close_neighbour(pool: list[Records]) -> Booleans:
    """For each row of each table, whether its station has a row at another time that is part of a day away."""
    numbers: dict[str, int] = {}
    stations = []
    for records in pool:
        number_of_code = np.array([numbers.setdefault(code, len(numbers)) for code in records.codes])
        stations.append(number_of_code[records.code_index])
    seconds = np.concatenate([records.times.view(np.int64) for records in pool])
    # On one axis, with each station's times more than a day behind those of the station before.
    moments = np.concatenate(stations) * (np.ptp(seconds) + DAY) + seconds
    distinct, which = np.unique(moments, return_inverse=True)
    is_close = np.diff(distinct) <= LONGEST_PART_OF_A_DAY
    return (np.append(is_close, False) | np.insert(is_close, 0, False))[which]


def _as_hours(records: Records) -> Records:
    if records.utc_offsets is None:
        return replace(records, step=TimeStep.HOUR)
    times = records.times - records.utc_offsets.astype("timedelta64[s]")
    return replace(records, step=TimeStep.HOUR, times=times, utc=True, utc_offsets=None)


def _are_months(everything: list[Records]) -> bool:
    """Whether the dates of all files together are a month apart, as those of one file would have to be."""
    days = [records for records in everything if records.step is TimeStep.DAY]
    if len(everything) == 1 or not days or not all(records.is_plain for records in days):
        return False
    if any(_least_days_apart([_day_numbers(records, ROWS_FOR_DAYS)]) < SHORTEST_MONTH for records in days):
        return False
    dates = [_day_numbers(records) for records in days]
    months = [_day_numbers(records) for records in everything if records.step is TimeStep.MONTH]
    # Those months are stamped with their first days, and these must be too.
    if months and any((records.times != TimeStep.MONTH.starts(records.times)).any() for records in days):
        return False
    return SHORTEST_MONTH <= _least_days_apart(dates + months) <= LONGEST_MONTH


def _day_numbers(records: Records, rows: int | None = None) -> Integers:
    return pd.unique(records.times[:rows].view(np.int64)) // DAY


def _least_days_apart(day_numbers: list[Integers]) -> float:
    days = np.unique(np.concatenate(day_numbers))
    return float(np.diff(days).astype(float).min(initial=np.inf))


def _dated(records: Records, places: pd.DataFrame, notes: list[str]) -> Records:
    """With each stamp inside the day that it stands for."""
    if records.utc_offsets is not None and not records.utc_offsets.any() and records.stamps != "middle":
        records = _at_local_midnight(records, places)
    if records.stamps != "end":
        return records
    notes.append("a stamp ends its day, so one before noon names the day before")
    return replace(records, times=day_that_ends_at(records.times))


def _at_local_midnight(records: Records, places: pd.DataFrame) -> Records:
    """A database may give local midnight in UTC. East of Greenwich, that is on the evening before."""
    seconds = records.times.view(np.int64)
    time_of_day = seconds % DAY
    lon = places["lon"].reindex(records.codes).to_numpy(float)[records.code_index]
    from_midnight = around_zero(time_of_day + lon * SECONDS_PER_DEGREE, DAY)
    # With no longitude, this holds for any stamp.
    may_be_midnight = ~(np.abs(from_midnight) > NEAR_MIDNIGHT)
    is_eve = may_be_midnight & (time_of_day >= DAY // 2 - HOUR) & (time_of_day % QUARTER_OF_AN_HOUR == 0)
    # Just east of the date line, such a stamp is midnight too, but that of its own date.
    is_eve &= ~(lon < -NEAR_MIDNIGHT / SECONDS_PER_DEGREE)
    # Noon is also how many files stamp a whole day.
    is_sure = is_eve & np.isfinite(lon) & (time_of_day != DAY // 2)
    if is_sure.sum() > np.isfinite(lon).sum() / 2:
        stamp = records.times[is_sure][0]
        if records.stamps is None:
            warn(
                f"{records.label}: stamps such as {stamp}Z are local midnight, and were read as the start of the next "
                "day. If they end their day, give `stamps='end'`."
            )
        next_midnight = (seconds - time_of_day + DAY).astype("datetime64[s]")
        return replace(records, times=np.where(is_eve, next_midnight, records.times))
    is_doubtful = is_eve & (np.isfinite(lon) | (time_of_day > DAY // 2))
    if is_doubtful.mean() > 0.5 and records.stamps != "end":
        warn(
            f"{records.label}: stamps such as {records.times[is_doubtful][0]}Z were read as that date. If they are "
            "the local midnight that starts the next day, write the local dates in their place."
        )
    return records
