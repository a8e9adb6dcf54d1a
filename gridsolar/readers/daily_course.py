"""The check of the readings within days against the course of the sun, which finds wrong clocks and running sums."""

import numpy as np

from gridsolar.arrays import Floats, evenly
from gridsolar.readers.plausibility import BRIGHT_QUANTILE, Fault, Kind, is_running_sum

# The limits below are judgements. They are wide, since quality control deals with single faulty readings.

#: The course of the day is judged on this many days, so that it takes no longer for a long record.
DAYS_FOR_A_COURSE = 400
#: It is night when the sine of the sun's elevation is below this, which is 3° under the horizon.
NIGHT = -0.05
#: A sensor's offset may show at night: up to 20 W/m², here in kWh/m² a day, or this share of the brightest reading.
LARGEST_OFFSET = 0.48
LARGEST_RELATIVE_OFFSET = 0.05
#: A clock is wrong if the light is this many hours off the sun's, and this share of it falls at night. Clouds and
#: mountains can do the first, but not the second.
LEAST_LAG = 1.5
LEAST_LIGHT_AT_NIGHT = 0.005
#: From so many hours, the light would be counted to the wrong day, or the station is on another continent.
SURE_LAG = 3.5
#: With more than this share of the light at night under any clock, the readings do not follow the sun.
MOST_LIGHT_AT_NIGHT = 0.1


def course_fault(rates: Floats, sun: Floats | None) -> Fault | None:
    """Whether one site's readings within days follow the sun.

    `rates` are shaped (day, slot), in kWh/m² a day, with NaN for gaps. `sun` is the sine of the sun's elevation at
    the middle of each slot. With None, only running sums are found.
    """
    days = evenly(len(rates), DAYS_FOR_A_COURSE)
    rates = np.maximum(rates[days], 0)
    if not (rates > 0).any():
        return None
    # A day's last slot is followed by the next day's first, or long steps would seem never to fall.
    if is_running_sum(rates.ravel()[:-1], rates.ravel()[1:]):
        return Fault(Kind.RUNNING_SUM, "values that rise all through the day, as running sums do", is_sure=True)
    if sun is None:
        return None
    sun = sun[days]
    offset = max(LARGEST_OFFSET, LARGEST_RELATIVE_OFFSET * float(np.nanquantile(rates, BRIGHT_QUANTILE)))
    light = np.where(rates > offset, rates, 0)
    if not light.any() or _share_at_night(light, sun) < LEAST_LIGHT_AT_NIGHT:
        return None
    slots_a_day = rates.shape[1]
    lag = _lag(light, np.maximum(sun, 0))
    at_best = _share_at_night(light, np.roll(sun, round(lag / 24 * slots_a_day), axis=1))
    if at_best > MOST_LIGHT_AT_NIGHT:
        return Fault(Kind.LIGHT_AT_NIGHT, f"{at_best:.0%} of its light at night", is_sure=False)
    if abs(lag) < LEAST_LAG:
        return None
    side = "after" if lag > 0 else "before"
    seen = f"light that peaks {abs(lag):.1f} hours {side} solar noon"
    return Fault(Kind.SHIFTED_CLOCK, seen, is_sure=abs(lag) > SURE_LAG, lag=lag)


def _share_at_night(light: Floats, sun: Floats) -> float:
    """In the slots that are dark from end to end."""
    at_start = (sun + np.roll(sun, 1, axis=1)) / 2
    at_end = (sun + np.roll(sun, -1, axis=1)) / 2
    is_night = np.maximum.reduce([at_start, sun, at_end]) < NIGHT
    return float(light[is_night].sum() / light.sum())


def _lag(light: Floats, sun: Floats) -> float:
    """The hours from the middle of the sun's day to the middle of the light, both taken round the clock."""
    slots_a_day = light.shape[1]
    on_circle = np.exp(2j * np.pi * np.arange(slots_a_day) / slots_a_day)
    between = (light @ on_circle).sum() * np.conj((sun @ on_circle).sum())
    return float(np.angle(between) / (2 * np.pi) * 24)
