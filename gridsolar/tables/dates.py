"""Dates and times as people write them. The order of day and month is found from the whole column, or asked for."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Dates, Floats
from gridsolar.errors import InputError
from gridsolar.tables.table import Table
from gridsolar.units import words

FIRST_YEAR, LAST_YEAR = 1700, 2200
_MONTH_NAMES = (
    "jan january januar januari janvier janv enero ene janeiro gennaio gen",
    "feb february februar februari fevrier fevr fev febrero fevereiro febbraio",
    "mar march marz mrz maerz maart mrt mars marzo marco",
    "apr april avril avr abril abr aprile",
    "may mai mei mayo maio maggio mag",
    "jun june juni juin junio junho giugno giu",
    "jul july juli juillet juil julio julho luglio lug",
    "aug august augustus aout agosto ago",
    "sep sept september septembre septiembre setembro set settembre",
    "oct october okt oktober octobre octubre outubro out ottobre ott",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre diciembre dic dezembro dicembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:^|[T\s,_]+|(?<=\d{8}):?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|GMT)?\s*([-+]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[T:\s_]?(\d\d)(\d\d)?(?:\d\d)?Z?)?)?", re.ASCII)


class Stamps(NamedTuple):
    #: As the clock in the file shows them; NaT where a row has no date.
    times: Dates
    #: Whether the file gives months and no days.
    monthly: bool = False
    #: Seconds by which each row's clock is ahead of UTC, if the file says.
    offsets: Floats | None = None


class _Parts(NamedTuple):
    """Year, month and day; or, if `doubtful`, three numbers in the order written. A day of 0 means a whole month."""

    first: int = 0
    second: int = 0
    third: int = 0
    doubtful: bool = False
    seconds: float = 0.0
    offset: float = np.nan


def read_dates(table: Table, name: str) -> Stamps:
    texts, which = table.texts(name)
    stamps = parse_dates(texts, table.hints.date_order, f"{table.label}, column {name.strip(chr(0))}")
    return Stamps(stamps.times[which], stamps.monthly, None if stamps.offsets is None else stamps.offsets[which])


def parse_dates(texts: list[str], order: str | None, label: str) -> Stamps:
    """
    >>> [str(time) for time in parse_dates(["26-feb-2010", "3/15/2021 6:30 PM", "total"], None, "").times]
    ['2010-02-26T00:00:00', '2021-03-15T18:30:00', 'NaT']
    """
    parts = np.array([_parts(text[:80]) for text in texts], dtype=float)
    numbers, doubtful = parts[:, :3].astype(np.int64), parts[:, 3] > 0
    if doubtful.any():
        examples = [text for text, unsure in zip(texts, doubtful, strict=True) if unsure]
        numbers[doubtful] = _ordered(numbers[doubtful], order or _only_order(numbers[doubtful], examples, label))
    year, month, day = numbers.T
    times = calendar_dates(year, month, np.maximum(day, 1)) + parts[:, 4].astype("timedelta64[s]")
    known = ~np.isnat(times)
    zoned = known.any() and np.isfinite(parts[known, 5]).all()
    return Stamps(times, bool(known.any() and not day[known].any()), np.nan_to_num(parts[:, 5]) if zoned else None)


def calendar_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> Dates:
    """NaT where the numbers are no date."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    return np.where(valid & (days.astype("datetime64[M]") == months), days, np.datetime64("NaT", "D")).astype(
        "datetime64[s]"
    )


def clock_seconds(text: str, as_hhmm: bool) -> float:
    """A time of day in a column of its own: 13:30, or 1330 UTC, or the hour alone."""
    if match := _CLOCK.search(text[:80]):
        return _clock(match)[0]
    match = re.fullmatch(r"(\d{1,4})(?:\.0)?\s*(?:h|UTC|Z)?", text, re.ASCII)
    hours, minutes = (np.nan, 0) if not match else divmod(int(match[1]), 100) if as_hhmm else (int(match[1]), 0)
    return 3600 * hours + 60 * minutes if hours <= 24 and minutes < 60 else np.nan


def month_number(text: str) -> int:
    """0 for anything but a month's name."""
    return MONTHS.get("".join(words(text)), 0)


def _clock(match: re.Match[str]) -> tuple[float, float]:
    hour, minute, second, half, utc, zone = match.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    digits = (zone or "+").replace(":", "").ljust(5, "0")
    offset = (
        (3600 * int(digits[1:3]) + 60 * int(digits[3:])) * (-1 if digits[0] == "-" else 1) if zone or utc else np.nan
    )
    return 3600 * hours + 60 * int(minute) + int(second or 0) if hours <= 24 and int(minute) < 60 else np.nan, offset


def _parts(text: str) -> _Parts:
    text = text.lstrip("'").strip()
    if match := _COMPACT.fullmatch(text.removesuffix(".0")):
        year, month, day, hour, minute = (int(part or 0) for part in match.groups())
        return _Parts(year, month, day, False, 3600 * hour + 60 * minute)
    if re.fullmatch(r"[1-7]\d{4}(\.\d+)?", text, re.ASCII):  # A spreadsheet's count of days.
        day_of = date.fromordinal(date(1899, 12, 30).toordinal() + int(float(text)))
        return _Parts(day_of.year, day_of.month, day_of.day, False, round(float(text) % 1 * 1440) * 60)
    match = _CLOCK.search(text)
    seconds, offset = _clock(match) if match else (0.0, np.nan)
    if np.isnan(seconds):
        return _Parts()
    return _date_parts(text[: match.start()] if match else text)._replace(seconds=seconds, offset=offset)


def _date_parts(text: str) -> _Parts:
    tokens = re.findall(r"[0-9]{1,8}|[^\W\d_]+", text)
    numbers = [token for token in tokens if token[0] in "0123456789"]
    names = [token for token in tokens if token not in numbers]
    month = next(filter(None, map(month_number, reversed(names))), 0)
    if len(names) > 3 or not numbers:
        return _Parts()
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return _Parts(int(numbers[0][:4]), int(numbers[0][4:6]), int(numbers[0][6:]))
    values, year_first = [int(number) for number in numbers], len(numbers[0]) == 4
    if month and len(values) <= 2:
        year, day = (values if year_first else values[::-1])[0], (values[year_first] if len(values) == 2 else 0)
        return _Parts(int(_full_year(np.array(year))), month, day)
    if len(values) == 2 and 4 in map(len, numbers) and set(names) <= {"M", "年", "月"}:
        return _Parts(max(values), min(values))
    if len(values) != 3:
        return _Parts()
    # Dates written with dots put the day first everywhere.
    if text.count(".") >= 2 and len(numbers[2]) == 4:
        return _Parts(values[2], values[1], values[0])
    return _Parts(values[0], values[1], values[2], not year_first)


def _full_year(year: np.ndarray) -> np.ndarray:
    """Two digits name the latest such year that is not in the future."""
    now = date.today().year
    return np.where(year < 100, now - (now - year) % 100, year)


def _ordered(numbers: np.ndarray, order: str) -> np.ndarray:
    year, month, day = (numbers[:, order.index(letter)] for letter in "ymd")
    return np.column_stack([_full_year(year), month, day])


def _only_order(numbers: np.ndarray, examples: list[str], label: str) -> str:
    readings = {order: calendar_dates(*_ordered(numbers, order).T) for order in ("dmy", "mdy", "ymd")}
    valid = {order: int((~np.isnat(times)).sum()) for order, times in readings.items()}
    best = [order for order in readings if valid[order] == max(valid.values())]
    if not max(valid.values()):
        return "dmy"
    if (np.isnat(readings["dmy"]) & ~np.isnat(readings["mdy"])).any() and (
        np.isnat(readings["mdy"]) & ~np.isnat(readings["dmy"])
    ).any():
        raise InputError(f"{label}: some dates put the day first and others the month. Write them all as 2024-06-21.")
    if len(best) > 1 and "ymd" in best:  # Read backwards, a run of days scatters over decades.
        spans = {order: int(np.ptp(readings[order][~np.isnat(readings[order])].view(np.int64))) for order in best}
        best = [
            order
            for order in best
            if spans[order] <= 4 * min(spans.values()) or "ymd" not in (order, min(spans, key=spans.__getitem__))
        ]
    if all(np.array_equal(readings[order], readings[best[0]], equal_nan=True) for order in best):
        return best[0]
    flags = " or ".join(f"--date-order {order}" for order in best)
    raise InputError(
        f"{label}: the order of day and month in dates like {examples[-1]!r} cannot be told. Give {flags}."
    )
