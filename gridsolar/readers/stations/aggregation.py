"""Hours to days and days to months, by stated rules for what is missing."""

import numpy as np

from gridsolar.arrays import Floats, present_mean

#: The share of a day's readings that a mean, maximum or minimum needs.
ENOUGH_READINGS = 0.8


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
