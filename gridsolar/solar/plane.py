"""From daily irradiation on the horizontal to its diffuse share, and to a tilted plane."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from gridsolar.arrays import Dates, Floats
from gridsolar.solar.daily import daylight
from gridsolar.solar.sun import days_since_2000, sun_at

#: Instants between sunrise and sunset.
SLOTS = 32


def monthly_diffuse_share(clearness: Floats) -> Floats:
    """Liu and Jordan's relation for a month's mean, in Klein's polynomial form; held at its ends outside 0.2-0.8.

    >>> monthly_diffuse_share(np.array([0.5])).round(3).tolist()
    [0.371]
    """
    return polyval(np.clip(clearness, 0.2, 0.8), (1.390, -4.027, 5.531, -3.108))


def daily_diffuse_share(clearness: Floats, hours: Floats) -> Floats:
    """Erbs, Klein and Duffie's relation for a single day. Short days, in winter's dry air, have less diffuse light."""
    short = polyval(np.minimum(clearness, 0.715), (1, -0.2727, 2.4495, -11.9514, 9.3879))
    long = polyval(np.minimum(clearness, 0.722), (1, 0.2832, -2.5557, 0.8448))
    return np.minimum(np.where(hours <= 81.4 / 7.5, short, long), 1)


@dataclass(frozen=True)
class Course:
    """Each day's light spread over its hours, shaped (day, slot). Irradiation is per slot, and angles are degrees."""

    zenith: Floats
    azimuth: Floats
    total: Floats
    diffuse: Floats
    #: At the top of the atmosphere, on a plane that faces the sun.
    top: Floats

    @classmethod
    def of(cls, dates: Dates, lat: float, ghi: Floats, diffuse_share: Floats) -> Self:
        """Diffuse light follows the sun's height; the total peaks more at noon, after Collares-Pereira and Rabl."""
        day, phi = daylight(dates, lat), np.radians(lat)
        declination = sun_at(days_since_2000(dates) + 0.5).declination[:, None]
        sunset = day.hours[:, None] * (np.pi / 24)
        hour = sunset * ((np.arange(SLOTS) + 0.5) * 2 / SLOTS - 1)
        up = np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(hour)
        north = np.cos(phi) * np.sin(declination) - np.sin(phi) * np.cos(declination) * np.cos(hour)
        up, bend = np.clip(up, 1e-6, 1), np.sin(sunset - np.pi / 3)
        peaked = up * np.maximum(0.409 + 0.5016 * bend + (0.6609 - 0.4767 * bend) * np.cos(hour), 0.1)
        total = ghi[:, None] * _shares(peaked)
        diffuse = np.minimum((ghi * diffuse_share)[:, None] * _shares(up), total)
        azimuth = np.degrees(np.arctan2(-np.cos(declination) * np.sin(hour), north)) % 360
        top = np.maximum(day.irradiation[:, None] * _shares(up) / up, 1e-12)
        return cls(np.degrees(np.arccos(up)), azimuth, total, diffuse, top)

    def on_plane(self, tilt: float, azimuth: float, albedo: float, sky: str) -> Floats:
        """Each day's sum on a plane that faces `azimuth` from north. `sky` is pvlib's name for a model of it."""
        from pvlib.irradiance import get_total_irradiance

        direct = (self.total - self.diffuse) / np.cos(np.radians(self.zenith))
        light = {"dni": direct, "ghi": self.total, "dhi": self.diffuse, "dni_extra": self.top, "albedo": albedo}
        parts = get_total_irradiance(tilt, azimuth, self.zenith, self.azimuth, model=sky, **light)
        return parts["poa_global"].sum(axis=1)


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=1, keepdims=True)
