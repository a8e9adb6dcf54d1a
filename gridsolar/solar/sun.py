"""The sun's position, by the Astronomical Almanac's low-precision formulas: good to 0.01° from 1950 to 2050."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats

SOLAR_CONSTANT = 1361.0  # W/m²
PARALLAX = np.radians(0.00244)


class Sun(NamedTuple):
    """Angles are radians, and the hour angle is that at Greenwich."""

    declination: Floats
    hour_angle: Floats
    #: The strength of sunlight, relative to that at one astronomical unit.
    strength: Floats

    def sine_of_elevation(self, lat: ArrayLike, lon: ArrayLike = 0.0) -> Floats:
        """For the sun's centre, without refraction."""
        phi, hour = np.radians(lat), self.hour_angle + np.radians(lon)
        sine = np.sin(phi) * np.sin(self.declination) + np.cos(phi) * np.cos(self.declination) * np.cos(hour)
        return sine - PARALLAX * (1 - sine * sine)


def days_since_2000(time: ArrayLike) -> Floats:
    """Days since noon UTC on 1 January 2000, the epoch of the formulas."""
    return (np.asarray(time, dtype="datetime64[s]") - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")


def sun_at(days: Floats) -> Sun:
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    hour_angle = 2 * np.pi * (days % 1) + mean_longitude - right_ascension
    return Sun(np.arcsin(np.sin(tilt) * np.sin(longitude)), hour_angle, distance**-2)
