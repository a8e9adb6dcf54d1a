"""Columns of dates. The order of day and month is found from the whole column, or asked for."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers
from gridsolar.errors import InputError
from gridsolar.tables.columns import key
from gridsolar.tables.date_parts import date_parts, full_year
from gridsolar.tables.table import NAMELESS, Table

# Wide enough for old records and for climate projections. A number outside is taken for no year at all.
FIRST_YEAR = 1700
LAST_YEAR = 2200
_ORDERS = ("dmy", "mdy", "ymd")
#: An order that spreads the dates over this many times the shortest span is taken to have swapped days and years.
_SCATTERED = 4


class Stamps(NamedTuple):
    #: As the clock in the file shows them; NaT where a row has no date.
    times: Dates
    #: Whether the file gives months and no days.
    monthly: bool = False
    #: Seconds by which each row's clock is ahead of UTC, if the file says.
    offsets: Floats | None = None


def read_dates(table: Table, name: str) -> Stamps:
    texts, which = table.texts(name)
    label = f"{table.label}, column {name.strip(NAMELESS)}"
    times, monthly, offsets = parse_dates(texts, table.hints.date_order or _order_in(name), label)
    if offsets is not None:
        offsets = offsets[which]
    return Stamps(times[which], monthly, offsets)


def parse_dates(texts: list[str], order: str | None, label: str) -> Stamps:
    """The time of each text. `order`, such as "dmy", settles those that could be read in several ways.

    >>> [str(time) for time in parse_dates(["26-feb-2010", "3/15/2021 6:30 PM", "total"], None, "").times]
    ['2010-02-26T00:00:00', '2021-03-15T18:30:00', 'NaT']
    """
    # Each field of DateParts becomes a column.
    parts = np.array([date_parts(text) for text in texts], dtype=float)
    numbers = parts[:, :3].astype(np.int64)
    ambiguous = parts[:, 3] > 0
    seconds = parts[:, 4].astype("timedelta64[s]")
    offsets = parts[:, 5]

    if ambiguous.any():
        if not order:
            example = list(compress(texts, ambiguous))[-1]
            order = _only_order(numbers[ambiguous], example, label)
        numbers[ambiguous] = _year_month_day(numbers[ambiguous], order)
    year, month, day = numbers.T
    # A whole month, whose day is 0, is stamped with its first day.
    times = calendar_dates(year, month, np.maximum(day, 1)) + seconds

    dated = ~np.isnat(times)
    if not dated.any():
        return Stamps(times)
    monthly = not day[dated].any()
    if np.isnan(offsets[dated]).any():  # A zone counts only if every date has one.
        return Stamps(times, monthly)
    return Stamps(times, monthly, np.nan_to_num(offsets))


def calendar_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> Dates:
    """NaT where the numbers are no date."""
    is_year = (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    is_month = (month >= 1) & (month <= 12)
    is_day = (day >= 1) & (day <= 31)
    valid = is_year & is_month & is_day
    # NumPy counts months from January 1970.
    month_count = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    months = month_count.astype(np.int64).astype("datetime64[M]")
    days_into_month = np.where(valid, day - 1, 0).astype(np.int64)
    days = months.astype("datetime64[D]") + days_into_month.astype("timedelta64[D]")
    # A day such as 31 June has spilled into the next month.
    valid = valid & (days.astype("datetime64[M]") == months)
    days = np.where(valid, days, np.datetime64("NaT", "D"))
    return days.astype("datetime64[s]")


def _order_in(name: str) -> str | None:
    """The order that a name such as "Date (DD/MM/YYYY)" states."""
    for order, pattern in (("dmy", "ddmmyy"), ("mdy", "mmddyy")):
        if pattern in key(name):
            return order
    return None


def _year_month_day(numbers: Integers, order: str) -> Integers:
    year = numbers[:, order.index("y")]
    month = numbers[:, order.index("m")]
    day = numbers[:, order.index("d")]
    return np.column_stack([full_year(year), month, day])


def _only_order(numbers: Integers, example: str, label: str) -> str:
    """The order that makes most of the numbers into dates. A tie is refused, unless it makes no difference."""
    dates = {}
    valid = {}
    for order in _ORDERS:
        year, month, day = _year_month_day(numbers, order).T
        dates[order] = calendar_dates(year, month, day)
        valid[order] = ~np.isnat(dates[order])
    most = max(valid[order].sum() for order in _ORDERS)
    if most == 0:  # They are no dates in any order.
        return "dmy"
    only_day_first = valid["dmy"] & ~valid["mdy"]
    only_month_first = valid["mdy"] & ~valid["dmy"]
    if only_day_first.any() and only_month_first.any():
        raise InputError(f"{label}: some dates put the day first and others the month. Write them all as 2024-06-21.")

    candidates = {order: dates[order] for order in _ORDERS if valid[order].sum() == most}
    orders = _unscattered(candidates)
    if all(np.array_equal(dates[order], dates[orders[0]], equal_nan=True) for order in orders):
        return orders[0]
    choices = " or ".join(f"`date_order={order!r}`" for order in orders)
    raise InputError(f"{label}: the order of day and month in dates like {example!r} cannot be told. Give {choices}.")


def _unscattered(candidates: dict[str, Dates]) -> list[str]:
    """The orders that are left once the year's place is settled: read backwards, a run of days scatters over decades.

    The span says nothing of day against month, since the first days of twelve months are as likely as twelve days.
    """
    if "ymd" not in candidates:
        return list(candidates)
    spans = {order: _span(dates) for order, dates in candidates.items()}
    tightest = min(spans, key=lambda order: spans[order])
    orders = []
    for order, span in spans.items():
        concerns_the_year = "ymd" in (order, tightest)
        if not concerns_the_year or span <= _SCATTERED * spans[tightest]:
            orders.append(order)
    return orders


def _span(dates: Dates) -> int:
    known = dates[~np.isnat(dates)]
    return int(np.ptp(known.view(np.int64)))
