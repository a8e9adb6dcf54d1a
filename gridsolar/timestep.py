"""Time steps. A step is named by its first instant, and knows its bounds, its sun and its label."""

from enum import StrEnum
from typing import TypeVar

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, Integers, following, slices
from gridsolar.errors import InputError
from gridsolar.solar.daily import Daylight, daylight
from gridsolar.solar.latitude_table import LatitudeTable

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: Where the twelve months of a climate need dates, they take those of an ordinary year.
USUAL_YEAR = np.arange("2001-01", "2002-01", dtype="datetime64[M]").astype("datetime64[s]")
MONTH_AXIS = xr.Variable("month", np.arange(1, 13, dtype=np.int32), {"long_name": "calendar month", "units": "1"})
ONE_DAY = np.timedelta64(1, "D")
#: The mean over a cycle of leap years.
DAYS_IN_A_YEAR = 365.25
#: The sun of months is worked out for about so many days and places at a time, which fit the processor's cache.
MOST_SUNS_AT_ONCE = 50_000

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


class TimeStep(StrEnum):
    """The time that one value covers. Its text is what users give and what stores keep.

    >>> february = np.array(["2024-02-10"], dtype="datetime64[s]")
    >>> TimeStep.MONTH.label(february[0]), TimeStep.MONTH.days(february).tolist()
    ('2024-02', [29.0])
    """

    #: Also stands for anything else that is shorter than a day. Readers sum it to days.
    HOUR = "hour"
    DAY = "day"
    MONTH = "month"

    @property
    def dtype(self) -> str:
        """The NumPy type whose unit is this step."""
        unit = {TimeStep.HOUR: "h", TimeStep.DAY: "D", TimeStep.MONTH: "M"}[self]
        return f"datetime64[{unit}]"

    @property
    def per_year(self) -> int:
        """How many steps an ordinary year has."""
        return {TimeStep.HOUR: 8760, TimeStep.DAY: 365, TimeStep.MONTH: 12}[self]

    def count_in(self, days: float) -> int:
        """About how many steps last so many days, and at least one."""
        return max(round(days * self.per_year / 365), 1)

    def is_shorter_than(self, other: "TimeStep") -> bool:
        return self.per_year > other.per_year

    def starts(self, times: Dates) -> Dates:
        """The first instant of the step that holds each time."""
        return times.astype(self.dtype).astype("datetime64[s]")

    def ends(self, times: Dates) -> Dates:
        """The first instant after the step that holds each time."""
        return following(times.astype(self.dtype)).astype("datetime64[s]")

    def days(self, times: Dates) -> Floats:
        """The length in days of the step that holds each time."""
        return (self.ends(times) - self.starts(times)) / ONE_DAY

    def numbers(self, times: Dates) -> Integers:
        """Steps counted from 1970, so that neighbouring steps differ by one."""
        return times.astype(self.dtype).astype(np.int64)

    def every(self, times: Dates) -> Dates:
        """All steps from the earliest of some times to the latest."""
        steps = times.astype(self.dtype)
        return np.arange(steps.min(), following(steps.max())).astype("datetime64[s]")

    def label(self, time: np.datetime64) -> str:
        if self is TimeStep.HOUR:
            return str(time.astype("datetime64[m]"))
        return str(time.astype(self.dtype))

    def span(self, times: Dates) -> dict[str, str]:
        """The step, and the first and last of some times, for a summary."""
        return {"step": self.value, "start": self.label(times[0]), "end": self.label(times[-1])}

    def axis(self, times: Dates) -> xr.Variable:
        """A time coordinate that says which step it has."""
        attributes = {"step": self.value, "long_name": f"first instant of the {self}"}
        return xr.Variable("time", times.astype("datetime64[s]"), attributes)

    def daylight(self, times: Dates, lat: Floats, lon: float = 0.0) -> Daylight:
        """What the sun gives, as a mean per day over each step. It is shaped (step, latitude)."""
        if self is TimeStep.DAY:
            return daylight(times[:, None], lat, lon)
        if self is TimeStep.MONTH:
            return _daylight_of_months(times, lat)
        raise InputError(
            "The values are less than a day apart, and the sun is taken into account for days and months, not for "
            "hours. Give daily values: read_stations and read_cube make them from hours."
        )

    def extraterrestrial(self, times: Dates, lat: Floats, lon: float = 0.0) -> LatitudeTable:
        """The irradiation of `daylight`, for the many cells of a map."""
        return LatitudeTable.of(lambda nodes: self.daylight(times, nodes, lon).irradiation, lat)

    def day_length(self, times: Dates, lat: Floats) -> LatitudeTable:
        """The hours of `daylight`, for the many cells of a map."""
        return LatitudeTable.of(lambda nodes: self.daylight(times, nodes).hours, lat)


def step_of(data: xr.DataArray | xr.Dataset) -> TimeStep:
    """The step that the time coordinate states, or else the one that its stamps show."""
    time = data["time"]
    stated = time.attrs.get("step")
    if stated in list(TimeStep):
        return TimeStep(stated)
    if time.dtype.kind != "M":
        return TimeStep.DAY
    stamps = np.unique(time.values)
    if len(stamps) < 2:
        return TimeStep.DAY
    if len(np.unique(TimeStep.DAY.starts(stamps))) < len(stamps):
        return TimeStep.HOUR
    days_apart = np.diff(stamps).min() / ONE_DAY
    if 28 <= days_apart <= 31:
        return TimeStep.MONTH
    return TimeStep.DAY


def calendar_months(times: Dates) -> Integers:
    """From 0 for January."""
    return TimeStep.MONTH.numbers(times) % 12


def days_in(times: Dates) -> Integers:
    """The length of the month of each time."""
    return TimeStep.MONTH.days(times).astype(int)


def layers_of(data: xr.DataArray | xr.Dataset) -> tuple[str | None, list[str]]:
    """The dimension along which maps follow each other, if any, and a label for each map."""
    if "time" in data.dims:
        by = data["time"].attrs.get("by")  # Only a summary has it.
        if by == "year":
            return "time", data["time"].values.astype("datetime64[Y]").astype(str).tolist()
        if by == "calendar-month":
            return "time", [MONTHS[month] for month in calendar_months(data["time"].values)]
        step = step_of(data)
        return "time", [step.label(time) for time in data["time"].values]
    if "month" in data.dims:
        return "month", [MONTHS[month - 1] for month in data["month"].values]
    return None, ["Year"]


def _daylight_of_months(times: Dates, lat: Floats) -> Daylight:
    irradiation = np.empty((len(times), len(lat)))
    hours = np.empty_like(irradiation)
    for run in slices(len(times), MOST_SUNS_AT_ONCE // (31 * max(len(lat), 1)) + 1):
        lengths = days_in(times[run])
        firsts = np.cumsum(lengths) - lengths
        day_of_month = np.arange(lengths.sum()) - np.repeat(firsts, lengths)
        days = np.repeat(TimeStep.MONTH.starts(times[run]), lengths) + day_of_month * ONE_DAY
        each_day = daylight(days[:, None], lat)
        irradiation[run] = np.add.reduceat(each_day.irradiation, firsts) / lengths[:, None]
        hours[run] = np.add.reduceat(each_day.hours, firsts) / lengths[:, None]
    return Daylight(irradiation, hours)
