"""The numbers in one written date or time of day."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.tables.numbers import FULL_WIDTH
from gridsolar.units import words

#: In English, German, Dutch, French, Spanish, Portuguese and Italian, without accents.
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

#: No date is longer, and the patterns would be slow on a cell full of other text.
_LONGEST_TEXT = 80
_CLOCK = re.compile(
    r"(?:^|[T\s,_]+|(?<=\d{8}):?)"  # It stands alone, or follows a date.
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[AP])(?:\.? ?M\.?)?)?"  # As in 9:00 PM, 9:00 p.m. and 9:00 p.
    r"\s*(?P<utc>Z|UTC|GMT)?"
    r"\s*(?P<zone>[-+]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_CLOCK_WITHOUT_COLON = re.compile(r"(\d{1,4})(?:\.0)?\s*(?:h|UTC|Z)?", re.ASCII)
#: Two times with a slash between them, as ISO 8601 writes an interval.
_INTERVAL = re.compile(r"(?P<start>\d{4}-\d\d-\d\d[^/]*)/\d{4}-\d\d-\d\d", re.ASCII)
#: Hours of the day from one to another, as in 13:00-14:00.
_CLOCK_INTERVAL = re.compile(r"(\d\d?:\d\d)\s*(?:-|–|to)\s*\d\d?:\d\d", re.ASCII)
_DECIMAL = re.compile(r"\d{0,2}[.,]\d+|\d{1,2}", re.ASCII)
#: From 202406 to 20240621T133000Z.
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[T:\s_]?(\d\d)(\d\d)?(?:\d\d)?Z?)?)?", re.ASCII)
#: A year and the day in it, as ISO 8601 writes them: 2024-173 or 2024173.
_ORDINAL = re.compile(r"([12]\d{3})[-/]?([0-3]\d\d)", re.ASCII)
#: 20240621, after a spreadsheet has set off its thousands.
_GROUPED_COMPACT = re.compile(r"[12]\d([.,'\s])\d{3}\1\d{3}")
#: A spreadsheet's count of days, from 1927 to 2119. Fewer digits could be a year, and more a month.
_SPREADSHEET_DAYS = re.compile(r"[1-7]\d{4}(\.\d+)?", re.ASCII)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
#: What may stand between a year and a month, as in 2024M06 and 2024年6月.
_MONTH_MARKS = {"M", "年", "月"}
#: Enough for "Friday 21st June". A cell with more is a remark.
_MOST_WORDS = 3

#: The files of one network repeat the same dates, and this is enough for a century of days.
DATES_REMEMBERED = 40_000


class DateParts(NamedTuple):
    """Year, month and day, where a day of 0 means the whole month. All three are 0 for text that is no date."""

    first: int = 0
    second: int = 0
    third: int = 0
    #: If so, the three numbers are as written, and only the whole column can tell their order.
    is_ambiguous: bool = False
    #: Since midnight.
    seconds: float = 0.0
    #: The seconds by which the clock is ahead of UTC, if the text says.
    offset: float = np.nan


@lru_cache(maxsize=DATES_REMEMBERED)
def date_parts(text: str) -> DateParts:
    """The date and time in a cell.

    >>> date_parts("21 June 2024 13:30+02:00")
    DateParts(first=2024, second=6, third=21, is_ambiguous=False, seconds=48600, offset=7200)
    """
    text = text[:_LONGEST_TEXT].lstrip("'").strip()
    if not text.isascii():
        text = text.translate(FULL_WIDTH)
    if _GROUPED_COMPACT.fullmatch(text):
        text = re.sub(r"\D", "", text)
    interval = _INTERVAL.match(text)
    if interval:
        text = interval["start"]
    compact = _COMPACT.fullmatch(text.removesuffix(".0"))
    if compact:
        year, month, day, hour, minute = map(int, compact.groups(default="0"))
        return DateParts(year, month, day, seconds=_seconds(hour, minute))
    if _SPREADSHEET_DAYS.fullmatch(text):
        return _from_spreadsheet(float(text))
    if "E+" in text.upper():  # A spreadsheet has made 2.02406E+11 of a stamp, and its last digits are lost.
        return DateParts()
    clock = _CLOCK.search(text)
    if clock is None:
        return _date_alone(text)
    seconds = _time_of_day(clock)
    if np.isnan(seconds):
        return DateParts()
    parts = _date_alone(text[: clock.start()])
    return parts._replace(seconds=seconds, offset=_offset(clock))


def times_of_day(texts: list[str]) -> Floats:
    """The seconds since midnight of each distinct cell in a column of times; NaN for a cell that is none.

    >>> (times_of_day(["0.5", "1", "1.5"]) / 60).tolist(), (times_of_day(["0.30", "1.00", "1.30"]) / 60).tolist()
    ([30.0, 60.0, 90.0], [30.0, 60.0, 90.0])
    """
    # If any cell is like 1330, then 30 is half past midnight.
    as_hhmm = any(re.match(r"\d{3,4}\b", text) for text in texts)
    numbers = np.array([float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else np.nan for text in texts])
    if as_hhmm or not (numbers % 1 > 0).any():
        return np.array([_clock_seconds(text, as_hhmm) for text in texts])
    numbers[numbers > 24] = np.nan
    return 60 * _minutes_of_decimals(numbers)


def is_interval(text: str) -> bool:
    """Whether a cell gives both ends of its step. It is then read as the start."""
    return bool(_INTERVAL.match(text) or _CLOCK_INTERVAL.fullmatch(text))


def _minutes_of_decimals(numbers: Floats) -> Floats:
    """Decimal hours, hours with the minutes behind a point, or a spreadsheet's fractions of a day."""
    if np.nanmax(numbers, initial=0) <= 1:
        return np.round(numbers * 24 * 60)
    decimal = np.round(numbers * 60)
    hundredths = np.round(numbers % 1 * 100, 6)
    if (hundredths >= 60).any() or (hundredths % 1 > 0).any():
        return decimal
    pointed = np.floor(numbers) * 60 + hundredths
    return min(decimal, pointed, key=_irregularity)


def _irregularity(minutes: Floats) -> tuple[int, int]:
    """Read rightly, times are evenly spaced. Where both readings are, the right one falls on five minutes."""
    times = np.unique(minutes[np.isfinite(minutes)])
    return len(np.unique(np.diff(times))), int(np.count_nonzero(times % 5))


def _clock_seconds(text: str, as_hhmm: bool) -> float:
    """13:30, or 1330 UTC, or the hour alone."""
    interval = _CLOCK_INTERVAL.fullmatch(text)
    if interval:
        text = interval[1]
    clock = _CLOCK.search(text[:_LONGEST_TEXT])
    if clock:
        return _time_of_day(clock)
    digits = _CLOCK_WITHOUT_COLON.fullmatch(text)
    if digits is None:
        return np.nan
    hour = int(digits[1])
    minute = 0
    if as_hhmm:
        hour, minute = divmod(hour, 100)
    return _checked_seconds(hour, minute)


def month_number(text: str) -> int:
    """From 1 for January; 0 for anything but a month's name."""
    return MONTHS.get("".join(words(text)), 0)


def full_year(year: np.ndarray) -> np.ndarray:
    """Two digits name the latest such year that is not in the future."""
    now = date.today().year
    years_ago = (now - year) % 100
    return np.where(year < 100, now - years_ago, year)


def _seconds(hours: int, minutes: int) -> int:
    return 3600 * hours + 60 * minutes


def _checked_seconds(hour: int, minute: int) -> float:
    # Many agencies stamp the last hour of a day 24:00.
    if hour > 24 or minute >= 60:
        return np.nan
    return _seconds(hour, minute)


def _time_of_day(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12  # 12 AM is midnight, and 12 PM noon.
        if clock["half"].upper() == "P":
            hour += 12
    second = int(clock["second"] or 0)
    return _checked_seconds(hour, int(clock["minute"])) + second


def _offset(clock: re.Match[str]) -> float:
    zone = clock["zone"]
    if not zone:
        return 0 if clock["utc"] else np.nan
    digits = zone[1:].replace(":", "")
    hours = int(digits[:2])
    minutes = int(digits[2:] or 0)
    if zone.startswith("-"):
        return -_seconds(hours, minutes)
    return _seconds(hours, minutes)


def _from_spreadsheet(days: float) -> DateParts:
    day = _SPREADSHEET_EPOCH + timedelta(days=int(days))
    # The fraction seldom has the digits to give a whole minute exactly.
    minutes = round(days % 1 * 1440)
    return DateParts(day.year, day.month, day.day, seconds=60 * minutes)


def _from_day_of_year(year: int, day_of_year: int) -> DateParts:
    day = date(year, 1, 1) + timedelta(days=day_of_year - 1)
    if day.year != year:
        return DateParts()
    return DateParts(year, day.month, day.day)


def _date_alone(text: str) -> DateParts:
    ordinal = _ORDINAL.fullmatch(text)
    if ordinal:
        return _from_day_of_year(int(ordinal[1]), int(ordinal[2]))
    numbers = re.findall(r"[0-9]{1,8}", text)
    names = re.findall(r"[^\W\d_]+", text)
    if len(names) > _MOST_WORDS or not numbers:
        return DateParts()
    values = [int(number) for number in numbers]
    lengths = [len(number) for number in numbers]
    if lengths == [8]:
        digits = numbers[0]
        return DateParts(int(digits[:4]), int(digits[4:6]), int(digits[6:]))

    is_year_first = lengths[0] == 4
    month = _named_month(names)
    if month and len(values) <= 2:
        return _around_month(month, values, is_year_first)
    if len(values) == 2 and 4 in lengths and set(names) <= _MONTH_MARKS:
        return DateParts(max(values), min(values))
    if len(values) != 3:
        return DateParts()
    first, second, third = values
    # Dates written with dots put the day first everywhere.
    if text.count(".") >= 2 and lengths[2] == 4:
        return DateParts(third, second, first)
    return DateParts(first, second, third, is_ambiguous=not is_year_first)


def _named_month(names: list[str]) -> int:
    # The last is taken, since a weekday comes first and may look like a month: "mar" is Tuesday in Spanish.
    for name in reversed(names):
        month = month_number(name)
        if month:
            return month
    return 0


def _around_month(month: int, values: list[int], is_year_first: bool) -> DateParts:
    """A month's name with a year, and perhaps a day."""
    if len(values) == 1:
        year = values[0]
        day = 0
    elif is_year_first:
        year, day = values
    else:
        day, year = values
    year = int(full_year(np.array(year)))
    return DateParts(year, month, day)
