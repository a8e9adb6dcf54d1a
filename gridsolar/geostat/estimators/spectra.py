"""The spectra of variogram structures in three dimensions, sampled as the waves of a random field."""

from collections.abc import Callable
from math import gamma, pi, sin
from typing import NamedTuple

import numpy as np
from scipy.special import beta, jv

from gridsolar.arrays import Floats
from gridsolar.geostat.models.structure import LARGEST_POWER, Structure

# More waves bring each single realisation closer to the model, and each costs a sine and a cosine at every target.
WAVES = 320
# The wave numbers that are sampled: in units of 1 / range, or in 1/km for a structure that has no sill. A wider band
# would miss less of the variance, and spread the waves more thinly.
BOUNDED_BAND = (1e-2, 1e4)
UNBOUNDED_BAND = (1e-8, 1e3)
# The variance past the band is integrated on so many points, and ignored if its share is below this.
INTEGRATION_POINTS = 4001
NEGLIGIBLE_SHARE = 1e-3


class Spectrum(NamedTuple):
    #: In radians a km.
    wave_numbers: Floats
    #: What each wave carries, for a sill of 1.
    variances: Floats
    #: The variance that is too fine for the waves, and is left to white noise.
    white: float = 0.0


def _matern_density(u: Floats, kappa: float) -> Floats:
    return 2 * u * u * (1 + u * u) ** (-kappa - 1.5) / beta(1.5, kappa)


def _power_density(u: Floats, exponent: float) -> Floats:
    return u ** (-1 - exponent) * 2 * gamma(2 + exponent) * sin(pi * exponent / 2) / pi


#: The density of the wave number u, for each shape that has one.
DENSITIES: dict[str, Callable[[Floats, Structure], Floats]] = {
    "gaussian": lambda u, _: u * u * np.exp(-u * u / 4) / (2 * np.sqrt(pi)),
    "spherical": lambda u, _: 3 * jv(1.5, u / 2) ** 2 / u,
    "exponential": lambda u, _: _matern_density(u, 0.5),
    "matern": lambda u, structure: _matern_density(u, structure.kappa),
    "power": lambda u, structure: _power_density(u, structure.range),
    "linear": lambda u, _: _power_density(u, 1.0),
}
#: The shapes whose waves are all of one length, and their wave number in units of 1 / range.
SINGLE_WAVE_NUMBERS = {"hole": 1.0, "wave": pi}


def has_spectrum(structure: Structure) -> bool:
    """Whether a random field can be drawn with this structure."""
    if structure.is_point or structure.kind in SINGLE_WAVE_NUMBERS:
        return True
    if structure.kind == "linear":
        # With a range, it is a valid variogram along a line only.
        return not structure.range
    if structure.kind == "power":
        # The square is the variogram of a tilted plane, which is no sum of waves.
        return structure.range < LARGEST_POWER
    return structure.kind in DENSITIES


def sampled_spectrum(structure: Structure, random: np.random.Generator) -> Spectrum:
    """One wave from each of many equal strata of the logarithm of the wave number."""
    if structure.kind in SINGLE_WAVE_NUMBERS:
        wave_number = SINGLE_WAVE_NUMBERS[structure.kind] / structure.range
        return Spectrum(np.full(WAVES, wave_number), np.full(WAVES, 1 / WAVES))
    band = BOUNDED_BAND if structure.bounded else UNBOUNDED_BAND
    low, high = np.log(band)
    width = (high - low) / WAVES
    u = np.exp(low + width * (np.arange(WAVES) + random.random(WAVES)))
    # A stratum spans u · width of the wave number itself.
    variances = DENSITIES[structure.kind](u, structure) * u * width
    if not structure.bounded:
        return Spectrum(u, variances)
    return Spectrum(u / structure.range, variances, _variance_past_band(structure))


def _variance_past_band(structure: Structure) -> float:
    # Only a rough Matérn structure has a tail long enough to matter.
    if structure.kind != "matern":
        return 0.0
    low, high = np.log(BOUNDED_BAND)
    logarithms = np.linspace(low, high, INTEGRATION_POINTS)
    u = np.exp(logarithms)
    rest = 1 - np.trapezoid(_matern_density(u, structure.kappa) * u, logarithms)
    if rest > NEGLIGIBLE_SHARE:
        return float(rest)
    return 0.0
