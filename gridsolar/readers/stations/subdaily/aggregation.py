"""One variable's readings within a day as the day's value, by stated rules for what is missing."""

import numpy as np

from gridsolar.arrays import Floats, groups, present_mean
from gridsolar.readers.clock import DAY, HOUR
from gridsolar.readers.stations.subdaily.slots import Slots, around_zero
from gridsolar.solar.daily import solar_mean
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit
from gridsolar.variables import VARIABLES, Aggregation, described

#: The share of a day's sun that may be missing. More would keep more days, but with more of each one made up.
MOST_SUN_MISSING = 0.05
#: The share of a day's readings that a mean, maximum or minimum needs. With fewer, a gap can hide the day's extreme.
ENOUGH_READINGS = 0.8
#: The two rules for a file's report.
DAILY_RULE = "steps joined into days: a sum may lack 5% of the day's sun, a mean a fifth of its readings; night is 0"
#: A slot that was never measured is taken for daylight if it is this near to noon.
AROUND_NOON = 3 * HOUR

_SOLAR_QUANTITIES = {each.quantity for each in VARIABLES.values() if each.aggregation is Aggregation.SOLAR_SUM}


def aggregation_of(name: str, unit: Unit | None) -> Aggregation:
    """A variable of the user's own follows the sun if its unit is that of irradiation or sunshine."""
    if name not in VARIABLES and unit and unit.quantity in _SOLAR_QUANTITIES:
        return Aggregation.SOLAR_SUM
    return described(name).aggregation


def daily_values(readings: Floats, name: str, slots: Slots, sun: Floats | None) -> Floats:
    """From readings shaped (day, slot), in the stored unit. `sun` is the sine of its elevation, if that is known."""
    aggregation = aggregation_of(name, slots.series.unit(name))
    if aggregation is Aggregation.SOLAR_SUM:
        if sun is None:
            sun = _usual_light(readings, slots)
        return solar_mean(readings, sun, MOST_SUN_MISSING)
    daily = _REDUCTIONS[aggregation](readings)
    share_present = np.isfinite(readings).mean(axis=1)
    return np.where(share_present >= ENOUGH_READINGS, daily, np.nan)


def _mean_direction(degrees: Floats) -> Floats:
    angles = np.radians(degrees)
    east = present_mean(np.sin(angles), axis=1)
    north = present_mean(np.cos(angles), axis=1)
    return np.degrees(np.arctan2(east, north)) % 360


# fmax and fmin skip NaN, and unlike nanmax they do not warn of an empty day.
_REDUCTIONS = {
    Aggregation.MEAN: lambda readings: present_mean(readings, axis=1),
    Aggregation.MAXIMUM: lambda readings: np.fmax.reduce(readings, axis=1),
    Aggregation.MINIMUM: lambda readings: np.fmin.reduce(readings, axis=1),
    Aggregation.DIRECTION: _mean_direction,
}


def _usual_light(readings: Floats, slots: Slots) -> Floats:
    """With no coordinates, each month's mean course of the day, scaled to peak at 1, stands in for the sun's."""
    near_noon = np.abs(around_zero(slots.centres[0] - slots.noon, DAY)) < AROUND_NOON
    months = TimeStep.MONTH.numbers(slots.days)
    light = np.empty(readings.shape)
    for days in groups(months):
        course = present_mean(readings[days], axis=0)
        peak = np.nanmax(course, initial=0)
        relative = course / peak if peak else 0.0
        light[days] = np.where(np.isnan(course), near_noon, relative)
    return light
