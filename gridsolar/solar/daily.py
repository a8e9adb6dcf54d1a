"""What the sun delivers in a day or a month: extraterrestrial irradiation on the horizontal, and day length."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats, slices
from gridsolar.solar.sun import PARALLAX, SOLAR_CONSTANT, Sun, days_since_2000, sun_at

KWH_IN_A_DAY = SOLAR_CONSTANT * 24 / 1000
# Hours by which the day's length may bend, between its two midnights, before one declination no longer serves.
LARGEST_BEND = 0.004


class Daylight(NamedTuple):
    #: kWh/m² a day at the top of the atmosphere.
    irradiation: Floats
    #: Hours with the sun's centre above the horizon.
    hours: Floats


def daylight(dates: ArrayLike, lat: ArrayLike, lon: ArrayLike = 0.0) -> Daylight:
    """For local solar days. The arguments broadcast against each other.

    >>> day = daylight("2021-03-20", lat=0)
    >>> round(float(day.irradiation), 2), round(float(day.hours), 1)
    (10.48, 12.0)
    """
    noon = days_since_2000(np.asarray(dates, dtype="datetime64[D]")) + 0.5 - ((np.add(lon, 180)) % 360 - 180) / 360
    latitude = np.asarray(lat, dtype=float)
    irradiation, hours = (np.array(part) for part in _with_one_declination(sun_at(noon), latitude))
    if (np.abs(latitude) > 60).any():
        # At the edge of polar day or night, the sun's own drift during the day decides whether it rises at all.
        before, after = (_with_one_declination(sun_at(noon + half), latitude).hours for half in (-0.5, 0.5))
        edge = np.abs((before + after) / 2 - hours) > LARGEST_BEND
        where = (np.broadcast_to(part, edge.shape)[edge] for part in (noon, latitude, np.asarray(lon)))
        irradiation[edge], hours[edge] = _summed_through_the_day(*where)
    return Daylight(irradiation, hours)


def _with_one_declination(sun: Sun, lat: Floats) -> Daylight:
    phi = np.radians(lat)
    steady, swing = np.sin(phi) * np.sin(sun.declination) - PARALLAX, np.cos(phi) * np.cos(sun.declination)
    cosine = np.clip(-steady / swing, -1, 1)
    sunset = np.arccos(cosine)
    height = steady * sunset + swing * np.sqrt(1 - cosine * cosine)
    return Daylight(np.maximum(height, 0) * (KWH_IN_A_DAY / np.pi * sun.strength), sunset * (24 / np.pi))


def _summed_through_the_day(noon: Floats, lat: Floats, lon: Floats) -> Daylight:
    irradiation, hours = np.empty((2, len(noon)))
    for part in slices(len(noon), 256):
        days, which = np.unique(noon[part], return_inverse=True)
        sun = Sun(*(series[which] for series in sun_at(days[:, None] + np.linspace(-0.5, 0.5, 721))))
        sine = sun.sine_of_elevation(lat[part, None], lon[part, None])
        up = np.maximum(sine, 0)
        irradiation[part] = np.trapezoid(up * sun.strength, dx=KWH_IN_A_DAY / 720)
        hours[part] = 24 * ((up[:, 1:] + up[:, :-1]) / (np.abs(sine[:, 1:]) + np.abs(sine[:, :-1]))).mean(axis=1)
    return Daylight(irradiation, hours)


#: With the sun lower than 3°, a blank is darkness.
TWILIGHT = float(np.sin(np.radians(3)))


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
