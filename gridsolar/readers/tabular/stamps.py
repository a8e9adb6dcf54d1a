"""Each row's time, from a column of dates or from columns of years, months, days and hours."""

import re

import numpy as np

from gridsolar.arrays import Dates, Floats
from gridsolar.errors import listing
from gridsolar.readers.clock import DAY, HOUR, MINUTE, StampPosition
from gridsolar.readers.tabular.meanings import named_columns
from gridsolar.readers.tabular.preamble import stamp_position_above
from gridsolar.spatial.place_columns import has_coordinates
from gridsolar.tables.columns import Declared, find_role, key
from gridsolar.tables.date_parts import date_parts, is_interval, month_number, times_of_day
from gridsolar.tables.dates import Stamps, calendar_dates, parse_dates, read_dates
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import Table
from gridsolar.units import words

#: The year given to normals and typical years. It is not a leap year.
NORMAL_YEAR = 2001
TIME_ROLES = ("date", "year", "month", "day", "day_of_year", "hour", "minute")
#: How many distinct cells of a column are tried as dates.
CELLS_TRIED = 200
#: It is generous, since the cells are tried with the day first, which fails for 19 days of an American month.
MOST_UNREADABLE = 0.7
#: The words in a column's name that say which end of its step a time is.
_ENDS: dict[StampPosition, set[str]] = {"start": {"start", "begin", "beginning"}, "end": {"end", "ending"}}


class NoDates(NotSeries):
    """A table with neither dates nor columns that are plainly coordinates."""


def time_columns(table: Table, declared: Declared) -> dict[str, str]:
    """The column for each role in `TIME_ROLES` that the table has."""
    columns = {}
    for role in TIME_ROLES:
        name = find_role(role, table.names, declared)
        if name:
            columns[role] = name
    start = _start_column(table, columns.get("date"), declared)
    if start:
        columns["end"] = columns["date"]
        columns["date"] = start
    # A column named month, day or time holds whole dates, unless a column of years stands beside it.
    parts = [columns.get(role) for role in ("month", "day", "hour")]
    if "year" in columns and columns.get("date") in parts:
        columns.pop("date", None)
        whole_dates = find_role("date", [name for name in table.names if name not in parts], declared)
        if whole_dates and _has_times(table, whole_dates):
            columns["date"] = whole_dates
    initials = {key(name): name for name in table.names if key(name) not in declared}
    # Without a year beside them, columns M and D could as well be stations.
    if "year" in columns and "month" not in columns and initials.keys() >= {"m", "d"}:
        columns |= {"month": initials["m"], "day": initials["d"]}
    if "year" in columns and "day" in columns and not columns.keys() & {"date", "month", "day_of_year"}:
        days, _ = read_numbers(table, columns["day"])
        if (days > 31).any():
            columns["day_of_year"] = columns.pop("day")
    is_dated = "date" in columns or "year" in columns
    if not is_dated and not has_coordinates(table.names, declared) and _starts_with_dates(table):
        columns["date"] = table.names[0]
    return {role: name for role, name in columns.items() if role == "date" or name != columns.get("date")}


def read_stamps(table: Table, declared: Declared) -> Stamps:
    columns = time_columns(table, declared)
    if "date" in columns:
        _check_is_a_name(table, columns["date"], declared)
        stamps = read_dates(table, columns["date"])
    elif "year" in columns and ("month" in columns or "day_of_year" in columns):
        stamps = _from_parts(table, columns)
    else:
        raise _no_dates(table, declared, has_years="year" in columns)
    time_of_day = _time_of_day(table, columns)
    # Dates that have a time of their own do not get a second one.
    if time_of_day is not None and _all_at_midnight(stamps.times):
        stamps = stamps._replace(times=stamps.times + time_of_day)
    says_utc = any(key(name).endswith(("utc", "gmt")) for name in columns.values())
    if says_utc and stamps.offsets is None:
        stamps = stamps._replace(offsets=np.zeros(len(stamps.times)))
    return stamps


def stated_stamp_position(table: Table, declared: Declared) -> StampPosition | None:
    """Which part of its step a time of day names, if the column's name, its cells or a line above the header says."""
    columns = time_columns(table, declared)
    name = columns.get("hour") or columns.get("date")
    if name is None:
        return None
    cells = [str(cell) for cell in table.frame[name].head(CELLS_TRIED).dropna()]
    if any(map(is_interval, cells)):
        return "start"
    # A date with no time names its own day, even if it is the last of a period.
    if "hour" not in columns and not any(re.search(r"\d:\d\d|\d{10}", cell) for cell in cells):
        return None
    return _end_named(name) or stamp_position_above(table)


def is_interval_end(name: str) -> bool:
    """Whether a column holds the times at which steps end, and so no readings."""
    return _end_named(name) == "end" and (key(name) == "end" or find_role("date", [name]) is not None)


def _end_named(name: str) -> StampPosition | None:
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))  # As in PeriodEnd.
    for position, names in _ENDS.items():
        if names.intersection(parts):
            return position
    return None


def _start_column(table: Table, date: str | None, declared: Declared) -> str | None:
    """Where the dates that were found end their steps, the column that starts them."""
    if date is None or key(date) in declared or _end_named(date) != "end":
        return None
    return find_role("date", [name for name in table.names if _end_named(name) == "start"], declared)


def _has_times(table: Table, name: str) -> bool:
    """Whether a column holds dates with a time of day."""
    cells = table.frame[name].head(CELLS_TRIED).dropna().astype(str)
    return len(cells) > 0 and bool(cells.str.match(r"\d{4}-\d\d-\d\d[T ]\d\d?:\d\d").all())


def _check_is_a_name(table: Table, name: str, declared: Declared) -> None:
    """With no header, the first row has been taken for one, and its readings would be lost."""
    if key(name) not in declared and re.match(r"\d", name) and date_parts(name).third:
        raise NotSeries(f"{table.label}: has no header. Add a first line with names, such as date,ghi_mj_m2.")


def _starts_with_dates(table: Table) -> bool:
    texts, _ = table.texts(table.names[0])
    like_dates = [text for text in texts[:CELLS_TRIED] if re.search(r"\d[-/. ]\w|\d{8}", text)]
    if not like_dates:
        return False
    times = parse_dates(like_dates, "dmy", "").times
    return bool(np.isnat(times).mean() < MOST_UNREADABLE)


def _all_at_midnight(times: Dates) -> bool:
    seconds = times[~np.isnat(times)].view(np.int64)
    return not (seconds % DAY).any()


def _from_parts(table: Table, columns: dict[str, str]) -> Stamps:
    year, _ = read_numbers(table, columns["year"])
    first = np.ones(1)
    has_month_and_day = "month" in columns and "day" in columns
    if "day_of_year" in columns and not has_month_and_day:
        day, _ = read_numbers(table, columns["day_of_year"])
        new_year = calendar_dates(year, first, first)
        is_leap = ~np.isnat(calendar_dates(year, 2 * first, 29 * first))
        # A logger may write the last midnight of a year as the start of one more day.
        last_day = 365 + (is_leap | ("hour" in columns))
        days_passed = np.where((day >= 1) & (day < last_day + 1), day - 1, np.nan)
        return Stamps(new_year + _as_duration(days_passed * DAY))
    month = _month_numbers(table, columns["month"])
    if "day" not in columns:
        return Stamps(calendar_dates(year, month, first), monthly=True)
    day, _ = read_numbers(table, columns["day"])
    return Stamps(calendar_dates(year, month, day))


def _month_numbers(table: Table, name: str) -> Floats:
    """Months may be written as names or as numbers."""
    texts, text_of_row = table.texts(name)
    by_name = np.array([month_number(text) for text in texts])[text_of_row]
    by_number, _ = read_numbers(table, name)
    return np.where(by_name > 0, by_name, by_number)


def _time_of_day(table: Table, columns: dict[str, str]) -> np.ndarray | None:
    if "hour" not in columns:
        return None
    texts, text_of_row = table.texts(columns["hour"])
    seconds = times_of_day(texts)[text_of_row]
    if np.isnan(seconds).all():
        return None
    if "minute" in columns and not (seconds % HOUR > 0).any():  # Or else the hours have their minutes already.
        minutes, _ = read_numbers(table, columns["minute"])
        seconds = seconds + MINUTE * minutes.clip(0, 60)
    return _as_duration(seconds)


def _as_duration(seconds: Floats) -> np.ndarray:
    # Casting NaN would raise a warning.
    duration = np.nan_to_num(seconds).astype("timedelta64[s]")
    duration[np.isnan(seconds)] = np.timedelta64("NaT", "s")
    return duration


def _no_dates(table: Table, declared: Declared, has_years: bool) -> NotSeries:
    if has_coordinates(table.names, declared):
        return NotSeries(
            f"{table.label}: is a station list, with no dates. Give it as `stations`, beside the readings."
        )
    if has_years:
        return NotSeries(f"{table.label}: holds yearly values. Give station series by hour, day or month.")
    return NoDates(
        f"{table.label}: is not a station series: no dates among {listing(named_columns(table))}. Name the column, "
        "as in `columns='When=date'`."
    )
