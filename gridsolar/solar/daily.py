"""What the sun delivers in a day: extraterrestrial irradiation, day length, and the mean of a day with gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats, slices
from gridsolar.solar.sun import PARALLAX, SOLAR_CONSTANT, Sun, days_since_2000, sun_at

#: The kWh/m² that a plane would get if it faced the sun all day.
KWH_IN_A_DAY = SOLAR_CONSTANT * 24 / 1000
# Polar day and night begin near 66°, so nearer the equator than this one declination always serves.
HIGH_LATITUDE = 60
# Hours by which the day's length may bend, between its two midnights, before one declination no longer serves.
LARGEST_BEND = 0.004
# A day that must be summed is cut into intervals of two minutes.
INTERVALS = 720
# So many days are summed at a time, which keeps each working array near a megabyte.
DAYS_AT_ONCE = 256
#: With the sun lower than 3°, a blank is darkness.
TWILIGHT = float(np.sin(np.radians(3)))


class Daylight(NamedTuple):
    #: kWh/m² a day on the horizontal, at the top of the atmosphere.
    irradiation: Floats
    #: Hours with the sun's centre above the horizon.
    hours: Floats


def daylight(dates: ArrayLike, lat: ArrayLike, lon: ArrayLike = 0.0) -> Daylight:
    """For local solar days. The arguments broadcast against each other.

    >>> day = daylight("2021-03-20", lat=0)
    >>> round(float(day.irradiation), 2), round(float(day.hours), 1)
    (10.48, 12.0)
    """
    noon = _local_noon(dates, lon)
    latitude = np.asarray(lat, dtype=float)
    at_noon = _with_one_declination(sun_at(noon), latitude)
    # For one day and place these are scalars, which could not be assigned into.
    irradiation = np.array(at_noon.irradiation)
    hours = np.array(at_noon.hours)
    if (np.abs(latitude) > HIGH_LATITUDE).any():
        # At the edge of polar day or night, the sun's own drift during the day decides whether it rises at all.
        before = _with_one_declination(sun_at(noon - 0.5), latitude).hours
        after = _with_one_declination(sun_at(noon + 0.5), latitude).hours
        bend = (before + after) / 2 - hours
        on_edge = np.abs(bend) > LARGEST_BEND
        noon, latitude, longitude = np.broadcast_arrays(noon, latitude, lon)
        summed = _summed_through_the_day(noon[on_edge], latitude[on_edge], longitude[on_edge])
        irradiation[on_edge] = summed.irradiation
        hours[on_edge] = summed.hours
    return Daylight(irradiation, hours)


def _local_noon(dates: ArrayLike, lon: ArrayLike) -> Floats:
    """Mean solar noon, as `days_since_2000`."""
    midnight_at_greenwich = days_since_2000(np.asarray(dates, dtype="datetime64[D]"))
    # The date changes at 180°, also for longitudes that run from 0 to 360.
    degrees_east = np.add(lon, 180) % 360 - 180
    return midnight_at_greenwich + 0.5 - degrees_east / 360


def _with_one_declination(sun: Sun, lat: Floats) -> Daylight:
    """The closed form, in which the sine of the elevation is `daily_mean + amplitude * cos(hour angle)`."""
    latitude = np.radians(lat)
    daily_mean = np.sin(latitude) * np.sin(sun.declination) - PARALLAX
    amplitude = np.cos(latitude) * np.cos(sun.declination)
    # Past ±1 the sun never rises, or never sets.
    cosine = np.clip(-daily_mean / amplitude, -1, 1)
    sunset_angle = np.arccos(cosine)
    # The integral of the elevation's sine over the hour angle, from noon to sunset.
    sine = np.sqrt(1 - cosine * cosine)
    integral = daily_mean * sunset_angle + amplitude * sine
    irradiation = np.maximum(integral, 0) * (KWH_IN_A_DAY / np.pi * sun.strength)
    return Daylight(irradiation, hours=sunset_angle * (24 / np.pi))


def _summed_through_the_day(noon: Floats, lat: Floats, lon: Floats) -> Daylight:
    irradiation = np.empty(len(noon))
    hours = np.empty(len(noon))
    from_noon = np.linspace(-0.5, 0.5, INTERVALS + 1)
    for part in slices(len(noon), DAYS_AT_ONCE):
        # Many latitudes share a day, and so the sun's course.
        days, which = np.unique(noon[part], return_inverse=True)
        course = sun_at(days[:, None] + from_noon)
        sun = Sun(course.declination[which], course.hour_angle[which], course.strength[which])
        sine = sun.sine_of_elevation(lat[part, None], lon[part, None])
        above = np.maximum(sine, 0)
        irradiation[part] = np.trapezoid(above * sun.strength, dx=KWH_IN_A_DAY / INTERVALS)
        # The share of each interval in which the sun is up, if it moves in a straight line between the two ends.
        share_up = _sum_of_ends(above) / _sum_of_ends(np.abs(sine))
        hours[part] = 24 * share_up.mean(axis=1)
    return Daylight(irradiation, hours)


def _sum_of_ends(series: Floats) -> Floats:
    """For each interval along axis 1."""
    return series[:, 1:] + series[:, :-1]


def solar_mean(rates: Floats, sun: Floats, tolerance: float) -> Floats:
    """The mean over axis 1, the slots of a day, of something that follows `sun`: the sine of its elevation.

    Missing slots that hold no more than `tolerance` of the day's sun are made up in proportion. A day that lacks
    more, or that has no reading at all, is NaN.
    """
    missing = np.isnan(rates)
    past_twilight = np.where(sun > TWILIGHT, sun, 0.0)
    above_horizon = np.maximum(sun, 0)
    # In polar night there is no sun to lose, and the floor keeps 0 / 0 away.
    whole_day = np.maximum(above_horizon.sum(axis=1), 1e-12)
    share_lost = (past_twilight * missing).sum(axis=1) / whole_day
    # In a day that is all twilight, what light there is must have been measured.
    is_all_twilight = ~past_twilight.any(axis=1)
    missed_light = (missing & (sun > 0)).any(axis=1)
    twilight_unseen = is_all_twilight & missed_light
    is_usable = (share_lost <= tolerance) & ~twilight_unseen & ~missing.all(axis=1)
    # A pyranometer reads a little below 0 at night.
    readings = np.where(missing, 0.0, np.maximum(rates, 0))
    share_seen = np.where(is_usable, 1 - share_lost, np.nan)
    return readings.mean(axis=1) / share_seen
