"""The statistics of wind at one station: its Weibull distribution, and its course through the day."""

from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers

AIR_DENSITY = 1.225  # kg/m³, of the standard atmosphere at sea level
LEAST_READINGS = 30


class Weibull(NamedTuple):
    shape: float
    scale: float
    #: The share of readings that are 0, which the distribution cannot hold.
    calm: float


def fit_weibull(speeds: Floats) -> Weibull:
    """By maximum likelihood; NaN with too few readings, or with none that differ."""
    from scipy.optimize import brentq

    known = speeds[np.isfinite(speeds)]
    logs = np.log(known[known > 0])
    if len(logs) < LEAST_READINGS or logs.std() < 0.01:
        return Weibull(np.nan, np.nan, np.nan)
    below = logs - logs.max()
    # The scale follows from the shape, which leaves one equation: exact, where a general fit stops at four digits.
    shape = brentq(lambda k: np.average(below, weights=np.exp(k * below)) - 1 / k - below.mean(), 1e-3, 1e6)
    scale = np.exp(logs.max()) * np.mean(np.exp(shape * below)) ** (1 / shape)
    return Weibull(shape, float(scale), 1 - len(logs) / len(known))


def power_density(shape: Floats, scale: Floats, calm: Floats | float) -> Floats:
    """The mean power of the wind, in W/m²."""
    from scipy.special import gamma

    return (1 - calm) * AIR_DENSITY / 2 * scale**3 * gamma(1 + 3 / shape)


def hodographs(speed: Floats, direction: Floats, month: Integers, hour: Integers) -> Floats:
    """The mean wind toward the east and the north, shaped (2, 12, 24). Directions say where it comes from."""
    angle = np.radians(np.where(speed == 0, 0, direction))  # A calm has no direction, but it counts.
    known = np.isfinite(speed + angle)
    slot = (month * 24 + hour)[known]
    counts = np.bincount(slot, minlength=288)
    # A change of time zone leaves a few hours in a neighbouring month, which make no loop.
    counts *= np.repeat(counts.reshape(12, 24).sum(axis=1) >= LEAST_READINGS, 24)
    sums = [np.bincount(slot, (-speed * part(angle))[known], 288) for part in (np.sin, np.cos)]
    return (sums / np.where(counts > 0, counts, np.nan)).reshape(2, 12, 24)


class Ellipse(NamedTuple):
    """Half-axes in m/s, and the long axis's degrees from north, 0 to 180."""

    major: Floats
    minor: Floats
    azimuth: Floats
    #: 1 where the wind turns clockwise through the day, and -1 where it turns the other way.
    sense: Floats


def daily_ellipse(east: Floats, north: Floats) -> Ellipse:
    """The first harmonic of loops whose last axis is the 24 hours: two vectors that turn in opposite ways."""
    spectrum = np.fft.fft(east + 1j * north) / 24
    left, right = spectrum[..., 1], spectrum[..., -1]
    azimuth = (90 - np.degrees(np.angle(left) + np.angle(right)) / 2) % 180
    return Ellipse(abs(left) + abs(right), abs(abs(left) - abs(right)), azimuth, np.sign(abs(right) - abs(left)))
