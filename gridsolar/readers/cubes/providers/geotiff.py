"""A GeoTIFF's bands as time steps. The format has no place for dates, so they are found in text."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates
from gridsolar.readers.cubes.timing import NotOverTime
from gridsolar.tables.columns import meaning_in
from gridsolar.tables.dates import calendar_dates, parse_dates
from gridsolar.timestep import ONE_DAY, TimeStep
from gridsolar.variables import GHI

#: From 1800 to 2199, and not the tail of a longer number.
YEAR = r"(?<!\d)((?:1[89]|2[01])\d\d)"
MONTH = rf"{YEAR}[-_./]?([01]\d)"
# No letter but Z may follow, or the resolution in 2020_06_01_1000m would be ten o'clock.
CLOCK = r"[T_ ]?([0-2]\d):?([0-5]\d)(?::?\d\d)?(?![\da-y])"
DAY = rf"{MONTH}[-_./]?([0-3]\d)(?:{CLOCK})?"
DAY_OF_YEAR = rf"{YEAR}([0-3]\d\d)"
NO_MORE_DIGITS = r"(?!\d)"
#: From the first of a month to a day late in one. Any other second date tells when the file was made.
PERIOD = rf"{MONTH}[-_./]?01(?:[-_]|[-_]?to[-_]?){MONTH}[-_./]?(2[89]|3[01]){NO_MORE_DIGITS}"


def with_dated_bands(bands: xr.DataArray, path: Path) -> xr.Dataset:
    """The dates are in the bands' descriptions, or else in the file's name."""
    # rioxarray gives one text for one band, and a tuple for several.
    descriptions = np.atleast_1d(bands.attrs.get("long_name", ()))
    dates = [_date_in(str(text)) for text in descriptions]
    if not any(dates):
        dates = [_date_in(path.stem)]
    stamps = parse_dates(dates, None, str(path))
    if len(dates) != len(bands) or np.isnat(stamps.times).any():
        remedy = "For days or months, describe each band by its date, or put one like 2024-06-21 in the name."
        raise NotOverTime.of(str(path), "its bands have no dates, like those of a long-term mean", remedy)
    time = xr.Variable("time", stamps.times)
    if stamps.monthly:
        time.attrs["step"] = TimeStep.MONTH.value
    name = str(bands.attrs.get("variable", GHI.name))
    field = bands.rename(band="time").assign_coords(time=time)
    field.attrs = {"units": _unit_of(bands, path)}
    dataset = field.to_dataset(name=name)
    period = _period_in(path.stem)
    if len(bands) > 1 or period is None:
        return dataset
    dataset["time"].attrs["bounds"] = "period"
    return dataset.assign_coords(period=(("time", "bound"), [period]))


def _period_in(text: str) -> Dates | None:
    """The start and the end of whole months, which a name gives by their first and last day.

    >>> _period_in("ghi_20200601_20200630").astype(str).tolist()
    ['2020-06-01', '2020-07-01']
    """
    found = re.search(PERIOD, text)
    if found is None:
        return None
    year, month, last_year, last_month, last_day = map(int, found.groups())
    start, last = calendar_dates(np.array([year, last_year]), np.array([month, last_month]), np.array([1, last_day]))
    period = np.array([start, last + ONE_DAY], dtype="datetime64[D]")
    if not start < last or period[1] != period[1].astype("datetime64[M]"):
        return None
    return period


def _unit_of(bands: xr.DataArray, path: Path) -> str:
    """That of the first band, or else one in the file's name."""
    units = bands.attrs.get("units")
    if units:
        return str(np.atleast_1d(units)[0])
    meaning = meaning_in(path.stem)
    if meaning and meaning.unit:
        return meaning.unit.name
    return ""


def _date_in(text: str) -> str:
    """The first date in a name, as any later one tells when the file was made.

    >>> [_date_in(name) for name in ("ghi_2020_06_01_1000m", "A2020153", "sis_202006_v20240105")]
    ['2020-06-01', '2020-06-01', '2020-06']
    """
    # Of two readings that start at the same position, the fuller one is found later, and wins.
    by_position = {}
    found = re.search(MONTH + NO_MORE_DIGITS, text)
    if found:
        by_position[found.start()] = "-".join(found.groups())
    found = re.search(DAY_OF_YEAR + NO_MORE_DIGITS, text)
    if found:
        new_year = np.datetime64(found[1], "D")
        by_position[found.start()] = str(new_year + np.timedelta64(int(found[2]) - 1, "D"))
    found = re.search(DAY + NO_MORE_DIGITS, text)
    if found:
        year, month, day, hour, minute = found.groups()
        by_position[found.start()] = f"{year}-{month}-{day}"
        if hour:
            by_position[found.start()] += f" {hour}:{minute}"
    if not by_position:
        return ""
    return by_position[min(by_position)]
