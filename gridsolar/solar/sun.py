"""The sun's position, by the Astronomical Almanac's low-precision formulas: good to 0.01° from 1950 to 2050."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats

#: The irradiance at one astronomical unit from the sun, in W/m².
SOLAR_CONSTANT = 1361.0
#: The Earth's radius as seen from the sun. From the ground, a sun on the horizon stands that much lower.
PARALLAX = np.radians(0.00244)
#: The instant from which the formulas count days.
EPOCH = np.datetime64("2000-01-01T12:00")


class Sun(NamedTuple):
    """Angles are radians, and the hour angle is that at Greenwich."""

    declination: Floats
    hour_angle: Floats
    #: The strength of sunlight, relative to that at one astronomical unit.
    strength: Floats

    def sine_of_elevation(self, lat: ArrayLike, lon: ArrayLike = 0.0) -> Floats:
        """For the sun's centre, without refraction."""
        latitude = np.radians(lat)
        local_hour_angle = self.hour_angle + np.radians(lon)
        daily_mean = np.sin(latitude) * np.sin(self.declination)
        amplitude = np.cos(latitude) * np.cos(self.declination)
        sine = daily_mean + amplitude * np.cos(local_hour_angle)
        # Parallax lowers the elevation in proportion to its cosine, and so the sine by the cosine squared.
        return sine - PARALLAX * (1 - sine * sine)


def days_since_2000(time: ArrayLike) -> Floats:
    """Days since noon UTC on 1 January 2000, the epoch of the formulas."""
    elapsed = np.asarray(time, dtype="datetime64[s]") - EPOCH
    return elapsed / np.timedelta64(1, "D")


def sun_at(days: Floats) -> Sun:
    """At times given as `days_since_2000`. The coefficients are the Almanac's, in degrees and astronomical units."""
    # Where the sun would be on a circular orbit: from the equinox, and from the perihelion.
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    mean_anomaly = np.radians(357.528 + 0.9856003 * days)
    # What the ellipse changes.
    equation_of_centre = np.radians(1.915 * np.sin(mean_anomaly) + 0.020 * np.sin(2 * mean_anomaly))
    longitude = mean_longitude + equation_of_centre
    distance = 1.00014 - 0.01671 * np.cos(mean_anomaly) - 0.00014 * np.cos(2 * mean_anomaly)
    # From the ecliptic to the equator.
    obliquity = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    # Days count from noon, so their fraction is the hour angle of the mean sun.
    mean_hour_angle = 2 * np.pi * (days % 1)
    hour_angle = mean_hour_angle + mean_longitude - right_ascension
    return Sun(declination, hour_angle, strength=distance**-2)
