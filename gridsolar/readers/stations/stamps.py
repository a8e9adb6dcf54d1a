"""Each row's time, from a column of dates or from columns of years, months, days and hours."""

import re

import numpy as np

from gridsolar.errors import listing
from gridsolar.spatial.point_lists import Declared, has_coordinates
from gridsolar.tables.columns import find_role, key
from gridsolar.tables.dates import Stamps, calendar_dates, clock_seconds, month_number, parse_dates, read_dates
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import Table

#: The year given to normals: the middle of no particular period, and not a leap year.
NORMAL_YEAR = 2001


class IsList(NotSeries):
    """A table of places, with no readings."""


def time_columns(table: Table, declared: Declared) -> dict[str, str]:
    roles = ("date", "year", "month", "day", "day_of_year", "hour", "minute")
    found = {role: name for role in roles if (name := find_role(role, table.names, declared))}
    if "year" in found and found.get("date") in (found.get("month"), found.get("day"), found.get("hour")):
        found.pop("date", None)
    if "date" not in found and "year" not in found and not has_coordinates(table.names, declared) and _are_dates(table):
        found["date"] = table.names[0]
    return {role: name for role, name in found.items() if role == "date" or name != found.get("date")}


def read_stamps(table: Table, declared: Declared) -> Stamps:
    columns = time_columns(table, declared)
    if "date" in columns:
        stamps = read_dates(table, columns["date"])
    elif "year" in columns and ("month" in columns or "day_of_year" in columns):
        stamps = _from_parts(table, columns)
    else:
        raise _no_dates(table, declared, yearly="year" in columns)
    seconds = _time_of_day(table, columns)
    if seconds is not None and not (stamps.times[~np.isnat(stamps.times)].view(np.int64) % 86_400).any():
        stamps = stamps._replace(times=stamps.times + seconds)
    says_utc = any(key(name).endswith(("utc", "gmt")) for name in columns.values())
    return stamps._replace(offsets=np.zeros(len(stamps.times))) if says_utc and stamps.offsets is None else stamps


def _are_dates(table: Table) -> bool:
    texts = [text for text in table.texts(table.names[0])[0][:200] if re.search(r"\d[-/. ]\w|\d{8}", text)]
    return bool(texts) and np.isnat(parse_dates(texts, "dmy", "").times).mean() < 0.7


def _from_parts(table: Table, columns: dict[str, str]) -> Stamps:
    year, one = read_numbers(table, columns["year"])[0], np.ones(1)
    if "day_of_year" in columns and not {"month", "day"} <= set(columns):
        day = read_numbers(table, columns["day_of_year"])[0]
        return Stamps(
            calendar_dates(year, one, one) + _seconds(np.where((day >= 1) & (day <= 366), day - 1, np.nan) * 86_400)
        )
    texts, which = table.texts(columns["month"])
    named = np.array([month_number(text) for text in texts])[which]
    month = np.where(named > 0, named, read_numbers(table, columns["month"])[0])
    return Stamps(
        calendar_dates(year, month, read_numbers(table, columns["day"])[0] if "day" in columns else one),
        "day" not in columns,
    )


def _time_of_day(table: Table, columns: dict[str, str]) -> np.ndarray | None:
    if "hour" not in columns:
        return None
    texts, which = table.texts(columns["hour"])
    as_hhmm = any(re.match(r"\d{3,4}\b", text) for text in texts)
    seconds = np.array([clock_seconds(text, as_hhmm) for text in texts])[which]
    if np.isnan(seconds).all():
        return None
    return _seconds(
        seconds + (60 * read_numbers(table, columns["minute"])[0].clip(0, 60) if "minute" in columns else 0)
    )


def _seconds(seconds: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "s"), np.nan_to_num(seconds).astype("timedelta64[s]"))


def _no_dates(table: Table, declared: Declared, yearly: bool) -> NotSeries:
    if has_coordinates(table.names, declared):
        return IsList(f"{table.label}: is a station list, with no dates. Give it as --stations, beside the readings.")
    if yearly:
        return NotSeries(f"{table.label}: holds yearly values. Give station series by hour, day or month.")
    found = listing(name for name in table.names if name[0] != "\0")
    return NotSeries(
        f"{table.label}: is not a station series: no dates among {found}. Name the column, as in --column 'When=date'."
    )
