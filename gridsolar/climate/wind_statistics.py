"""The statistics of wind at one station: its Weibull distribution, and its course through the day."""

from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, safe_divide

#: In kg/m³, of the standard atmosphere at sea level (ISO 2533).
AIR_DENSITY = 1.225
#: For a distribution, or for a month's hodograph. A month of daily means passes; fewer would give a noisy shape.
LEAST_READINGS = 30
#: Speeds whose logarithms vary less than this, about 1%, are all but one value, and their shape has no bound.
LEAST_LOG_SPREAD = 0.01
#: The search for the shape starts from these. They are far wider than any wind needs.
SHAPE_BRACKET = (1e-3, 1e6)
HOURS = 24


class Weibull(NamedTuple):
    shape: float
    #: In the unit of the speeds.
    scale: float
    #: The share of readings that are 0, which the distribution cannot hold.
    calm: float


class Hodographs(NamedTuple):
    """The mean wind toward the east and toward the north, each shaped (month, hour)."""

    east: Floats
    north: Floats


class Ellipse(NamedTuple):
    #: The half-axes, in m/s.
    major: Floats
    minor: Floats
    #: Of the long axis, in degrees from north: 0 to 180.
    azimuth: Floats
    #: 1 where the wind turns clockwise through the day, and -1 where it turns the other way.
    sense: Floats


def fit_weibull(speeds: Floats) -> Weibull:
    """By maximum likelihood. All is NaN with too few readings, or with none that differ."""
    from scipy.optimize import brentq

    readings = speeds[np.isfinite(speeds)]
    logs = np.log(readings[readings > 0])
    if len(logs) < LEAST_READINGS or logs.std() < LEAST_LOG_SPREAD:
        return Weibull(np.nan, np.nan, np.nan)
    # As shares of the highest speed, their powers cannot overflow.
    log_shares = logs - logs.max()
    mean_log = log_shares.mean()

    def likelihood_equation(shape: float) -> float:
        powers = np.exp(shape * log_shares)
        return np.average(log_shares, weights=powers) - 1 / shape - mean_log

    # The scale follows from the shape, which leaves one equation: exact, where a general fit stops at four digits.
    shape = brentq(likelihood_equation, *SHAPE_BRACKET)
    mean_power = np.mean(np.exp(shape * log_shares))
    scale = np.exp(logs.max()) * mean_power ** (1 / shape)
    calm = 1 - len(logs) / len(readings)
    return Weibull(shape, float(scale), calm)


def power_density(shape: Floats, scale: Floats, calm: Floats | float) -> Floats:
    """The mean power of the wind in W/m²: half the air's density times the mean cube of the speed."""
    from scipy.special import gamma

    mean_cube = scale**3 * gamma(1 + 3 / shape)
    return (1 - calm) * AIR_DENSITY / 2 * mean_cube


def log_power_slope(shape: Floats) -> Floats:
    """The derivative of the power density's logarithm by the shape."""
    from scipy.special import digamma

    return -3 / shape**2 * digamma(1 + 3 / shape)


def hodographs(speed: Floats, direction: Floats, month: Integers, hour: Integers) -> Hodographs:
    """From one station's hours. Directions are degrees from north, and say where the wind comes from."""
    # A calm has no direction, but it counts.
    angle = np.radians(np.where(speed == 0, 0, direction))
    is_known = np.isfinite(speed + angle)
    slots = (month * HOURS + hour)[is_known]

    def sums(values: Floats) -> np.ndarray:
        return np.bincount(slots, values[is_known], minlength=12 * HOURS).reshape(12, HOURS)

    counts = sums(np.ones(len(speed)))
    # A change of time zone leaves a few hours in a neighbouring month, which make no loop.
    counts[counts.sum(axis=1) < LEAST_READINGS] = 0
    east = sums(-speed * np.sin(angle))
    north = sums(-speed * np.cos(angle))
    return Hodographs(safe_divide(east, counts), safe_divide(north, counts))


def daily_ellipse(east: Floats, north: Floats) -> Ellipse:
    """The first harmonic of loops whose last axis is the 24 hours."""
    # It is the sum of two vectors that each turn once a day, in opposite ways.
    spectrum = np.fft.fft(east + 1j * north) / HOURS
    anticlockwise = spectrum[..., 1]
    clockwise = spectrum[..., -1]
    # They line up along the long axis, and oppose each other along the short one.
    major = abs(clockwise) + abs(anticlockwise)
    excess = abs(clockwise) - abs(anticlockwise)
    from_east = np.degrees(np.angle(anticlockwise) + np.angle(clockwise)) / 2
    azimuth = (90 - from_east) % 180
    return Ellipse(major, abs(excess), azimuth, np.sign(excess))
