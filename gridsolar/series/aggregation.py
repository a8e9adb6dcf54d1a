"""Hours to days and days to months, by stated rules for what is missing."""

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, following, present_mean

#: With the sun lower than 3°, a blank is darkness.
TWILIGHT = float(np.sin(np.radians(3)))
#: The share of a day's readings that a mean, maximum or minimum needs.
ENOUGH_READINGS = 0.8
#: The WMO's rule for a monthly mean (WMO-No. 1203).
MOST_DAYS_MISSING, MOST_DAYS_IN_A_ROW = 10, 4


def solar_mean(rates: Floats, sun: Floats, tolerance: float) -> Floats:
    """The mean over axis 1, the slots of a day, of something that follows `sun`: the sine of its elevation.

    Missing slots that hold no more than `tolerance` of the day's sun are made up in proportion. A day that lacks
    more, or that has no reading at all, is NaN.
    """
    missing = np.isnan(rates)
    lit = np.where(sun > TWILIGHT, sun, 0.0)
    lost = (lit * missing).sum(axis=1) / np.maximum(np.maximum(sun, 0).sum(axis=1), 1e-12)
    # In a day that is all twilight, what light there is must have been measured.
    unseen = (missing & (sun > 0)).any(axis=1) & ~lit.any(axis=1)
    kept = np.where((lost <= tolerance) & ~unseen & ~missing.all(axis=1), 1 - lost, np.nan)
    return np.where(missing, 0.0, np.maximum(rates, 0)).mean(axis=1) / kept


def plain_daily(readings: Floats, name: str) -> Floats:
    """From readings shaped (day, slot): the extreme of an extreme, the vector mean of a direction, or the mean."""
    if name == "wind_direction":
        east, north = (present_mean(part(np.radians(readings)), axis=1) for part in (np.sin, np.cos))
        daily = np.degrees(np.arctan2(east, north)) % 360
    elif name.endswith(("_max", "_min")):
        daily = (np.fmax if name.endswith("_max") else np.fmin).reduce(readings, axis=1)
    else:
        daily = present_mean(readings, axis=1)
    return np.where(np.isfinite(readings).mean(axis=1) >= ENOUGH_READINGS, daily, np.nan)


def monthly_means(days: Dates, values: Floats) -> tuple[Dates, Floats]:
    """Months, and the mean of each over axis 0 of daily values. Days that are not listed count as missing."""
    days = days.astype("datetime64[D]")
    months = np.arange(days.min().astype("datetime64[M]"), following(days.max().astype("datetime64[M]")))
    means = np.full((len(months), *values.shape[1:]), np.nan, dtype=values.dtype)
    for row, (month, length) in enumerate(zip(months, days_in(months), strict=True)):
        inside = np.flatnonzero((days >= month) & (days < following(month)))
        full = np.full((length, *values.shape[1:]), np.nan, dtype=values.dtype)
        full[(days[inside] - month).astype(int)] = values[inside]
        missing = np.isnan(full)
        in_a_row = np.lib.stride_tricks.sliding_window_view(missing, MOST_DAYS_IN_A_ROW + 1, axis=0).all(axis=-1)
        means[row] = np.where(
            (missing.sum(axis=0) > MOST_DAYS_MISSING) | in_a_row.any(axis=0), np.nan, present_mean(full, 0)
        )
    return months.astype("datetime64[s]"), means


def days_in(times: Dates) -> Integers:
    """The length of the month of each time."""
    months = times.astype("datetime64[M]")
    return (following(months).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(int)
