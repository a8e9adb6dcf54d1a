"""From daily irradiation on the horizontal to its diffuse share, and to a tilted plane."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from gridsolar.arrays import Dates, Floats
from gridsolar.solar.daily import daylight
from gridsolar.solar.sun import days_since_2000, sun_at

#: Instants between sunrise and sunset. More would follow the sun more finely, and each costs a transposition.
SLOTS = 32

# Liu and Jordan's monthly diffuse share, as Klein's polynomial in the clearness index, from the constant up.
LIU_JORDAN = (1.390, -4.027, 5.531, -3.108)
# Not far outside these clearness indices, that polynomial passes 1 and 0.
LIU_JORDAN_LIMITS = (0.2, 0.8)
# Erbs, Klein and Duffie's daily diffuse share: a polynomial, and the clearness index from which it is constant.
ERBS_SHORT_DAY = (1, -0.2727, 2.4495, -11.9514, 9.3879)
ERBS_SHORT_DAY_LIMIT = 0.715
ERBS_LONG_DAY = (1, 0.2832, -2.5557, 0.8448)
ERBS_LONG_DAY_LIMIT = 0.722
# Their short day ends at a sunset hour angle of 81.4°. Each 7.5° of that is an hour of daylight.
ERBS_SHORT_DAY_HOURS = 81.4 / 7.5

# In polar night there is no sun and no light to share out. These floors keep the divisions finite.
LEAST_SINE = 1e-6
LEAST_EXTRATERRESTRIAL = 1e-12


def monthly_diffuse_share(clearness: Floats) -> Floats:
    """Liu and Jordan's relation for a month's mean, in Klein's polynomial form; held at its ends outside 0.2-0.8.

    >>> monthly_diffuse_share(np.array([0.5])).round(3).tolist()
    [0.371]
    """
    return polyval(np.clip(clearness, *LIU_JORDAN_LIMITS), LIU_JORDAN)


def daily_diffuse_share(clearness: Floats, hours: Floats) -> Floats:
    """Erbs, Klein and Duffie's relation for a single day. Short days, in winter's dry air, have less diffuse light."""
    on_short_day = polyval(np.minimum(clearness, ERBS_SHORT_DAY_LIMIT), ERBS_SHORT_DAY)
    on_long_day = polyval(np.minimum(clearness, ERBS_LONG_DAY_LIMIT), ERBS_LONG_DAY)
    share = np.where(hours <= ERBS_SHORT_DAY_HOURS, on_short_day, on_long_day)
    # The long day's polynomial rises a little over 1 on the darkest days.
    return np.minimum(share, 1)


@dataclass(frozen=True)
class DiurnalCycle:
    """Each day's light spread over its hours, shaped (day, slot). Irradiation is per slot, and angles are degrees."""

    zenith: Floats
    azimuth: Floats
    total: Floats
    diffuse: Floats
    #: At the top of the atmosphere, on a plane that faces the sun.
    extraterrestrial: Floats

    @classmethod
    def of(cls, dates: Dates, lat: float, ghi: Floats, diffuse_share: Floats) -> Self:
        """Diffuse light follows the sun's height; the total peaks more at noon, after Collares-Pereira and Rabl."""
        day = daylight(dates, lat)
        sunset_angle = day.hours[:, None] * (np.pi / 24)
        # The middle of each slot, from -1 at sunrise to 1 at sunset.
        middles = (np.arange(SLOTS) + 0.5) * 2 / SLOTS - 1
        hour_angle = sunset_angle * middles
        east, north, up = _toward_sun(dates, lat, hour_angle)
        up = np.clip(up, LEAST_SINE, 1)

        by_height = _shares(up)
        peaked = up * _noon_factor(hour_angle, sunset_angle)
        total = ghi[:, None] * _shares(peaked)
        daily_diffuse = ghi * diffuse_share
        # The two are spread differently, so near sunrise the diffuse could exceed the total.
        diffuse = np.minimum(daily_diffuse[:, None] * by_height, total)
        facing_sun = day.irradiation[:, None] * by_height / up
        return cls(
            zenith=np.degrees(np.arccos(up)),
            azimuth=np.degrees(np.arctan2(east, north)) % 360,
            total=total,
            diffuse=diffuse,
            extraterrestrial=np.maximum(facing_sun, LEAST_EXTRATERRESTRIAL),
        )

    def on_plane(self, tilt: float, azimuth: float, albedo: float, sky: str) -> Floats:
        """Each day's sum on a plane that faces `azimuth` from north. `sky` is pvlib's name for a model of it."""
        from pvlib.irradiance import get_total_irradiance

        direct_normal = (self.total - self.diffuse) / np.cos(np.radians(self.zenith))
        parts = get_total_irradiance(
            surface_tilt=tilt,
            surface_azimuth=azimuth,
            solar_zenith=self.zenith,
            solar_azimuth=self.azimuth,
            dni=direct_normal,
            ghi=self.total,
            dhi=self.diffuse,
            dni_extra=self.extraterrestrial,
            albedo=albedo,
            model=sky,
        )
        return parts["poa_global"].sum(axis=1)


def _toward_sun(dates: Dates, lat: float, hour_angle: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit vector to the sun as east, north and up, with each day's declination at noon UTC."""
    latitude = np.radians(lat)
    declination = sun_at(days_since_2000(dates) + 0.5).declination[:, None]
    # First in the axes of the equator, and then tipped to the latitude.
    east = -np.cos(declination) * np.sin(hour_angle)
    outward = np.cos(declination) * np.cos(hour_angle)
    polar = np.sin(declination)
    north = np.cos(latitude) * polar - np.sin(latitude) * outward
    up = np.sin(latitude) * polar + np.cos(latitude) * outward
    return east, north, up


def _noon_factor(hour_angle: Floats, sunset_angle: Floats) -> Floats:
    """Collares-Pereira and Rabl's a + b cos(hour angle): how much more of the total falls near noon."""
    season = np.sin(sunset_angle - np.pi / 3)
    a = 0.409 + 0.5016 * season
    b = 0.6609 - 0.4767 * season
    return a + b * np.cos(hour_angle)


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=1, keepdims=True)
