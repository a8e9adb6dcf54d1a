"""Gaussian random fields as functions of place and time, so that any tile can be drawn by itself.

A field is a sum of waves with random amplitudes, whose frequencies follow the model's spectrum in three dimensions.
Each realisation draws its own frequencies, one from each of many strata, so over many the covariance is the model's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import erf, ndtri

from gridsolar.arrays import Floats, Integers, scrambled
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.estimators.spectra import WAVES, has_spectrum, sampled_spectrum
from gridsolar.geostat.models.structure import Structure
from gridsolar.geostat.models.variogram import Model, variable_count
from gridsolar.geostat.sites import Sites, rounded_position, stretched
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper

# The key of the part that all steps share. No date is as large.
LASTING = 2**62
# The keys of the parts that a month's steps share start here, and no date is as large as that either.
MONTHLY = 2**61
# The bits of a double's fraction, which are all that a uniform number can hold.
FRACTION_BITS = 52
# Every target takes a sine and a cosine for each wave, so longer runs would outgrow the cache.
LONGEST_RUN = 1024


@dataclass(frozen=True)
class Draw:
    """Which realisation, and what share of its variance is the same at every step."""

    seed: int
    number: int
    persistence: float = 0.0
    #: The further share that is the same within each month. With it, the keys of steps must be seconds since 1970.
    monthly: float = 0.0

    def generator(self, *keys: int) -> np.random.Generator:
        # A date before 1970 is negative, and a seed may not be.
        unsigned = [key % 2**63 for key in keys]
        return np.random.default_rng([self.seed, self.number, *unsigned])

    def noise(self, stream: int, steps: Integers, places: np.ndarray) -> Floats:
        """Independent standard normal values, shaped (step, place), that depend on nothing but their keys."""
        start = scrambled(self.seed)
        start = scrambled(start ^ np.uint64(self.number))
        start = scrambled(start ^ np.uint64(stream))

        def rows_of(keys: Integers) -> Floats:
            bits = scrambled(scrambled(start ^ keys.astype(np.uint64))[:, None] ^ places)
            # The half keeps it off 0 and 1, where the normal quantile is infinite.
            uniform = ((bits >> np.uint64(64 - FRACTION_BITS)) + 0.5) * 2.0**-FRACTION_BITS
            return ndtri(uniform)

        return self.mixed(rows_of, steps)

    def mixed(self, rows_of: Callable[[Integers], Floats], steps: Integers) -> Floats:
        """Each step's own row, with that of its month and the one that lasts. `rows_of` gives a row for each key."""
        rows = np.sqrt(max(1 - self.persistence - self.monthly, 0)) * rows_of(steps)
        rows += np.sqrt(self.persistence) * rows_of(np.array([LASTING]))
        if self.monthly:
            months, which = np.unique(steps.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True)
            rows += np.sqrt(self.monthly) * rows_of(MONTHLY + months.astype(np.int64))[which]
        return rows


class _Waves(NamedTuple):
    """One structure of a realisation, for a sill of 1."""

    #: Shaped (axis, wave).
    frequencies: Floats
    #: Shaped (component, step, 2 · wave): the cosines, and then the sines.
    amplitudes: Floats
    #: The variance that is left to white noise.
    white: float


class RandomField:
    """An unconditional realisation of a model at steps with the given keys, such as their dates."""

    def __init__(self, model: Model, draw: Draw, steps: Integers) -> None:
        self.model = model
        self.draw = draw
        self.steps = steps
        self.variables = variable_count(model)
        self.waves = [self._waves(index, structure) for index, structure in enumerate(model.structures)]

    def at(self, sites: Sites, as_measured: bool = False) -> Floats:
        """The field, shaped (step, site). With `as_measured`, the model's measurement error is in it."""
        total = np.zeros((len(self.steps), len(sites)))
        places = place_keys(sites.position)
        # Two instruments at one place still err apart.
        instruments = places + np.arange(len(sites), dtype=np.uint64)
        for index, structure in enumerate(self.model.structures):
            if structure.kind != "error":
                self._add_structure(total, index, sites, places)
            elif as_measured:
                self._add_structure(total, index, sites, instruments)
        if as_measured and sites.error_variance is not None:
            stream = len(self.model.structures) * self.variables
            total += np.sqrt(sites.error_variance) * self.draw.noise(stream, self.steps, instruments)
        return total

    def _add_structure(self, total: Floats, index: int, sites: Sites, keys: np.ndarray) -> None:
        structure = self.model.structures[index]
        waves = self.waves[index]
        phases = stretched(sites.position, structure.azimuth, structure.ratio) @ waves.frequencies
        oscillations = np.hstack([np.cos(phases), np.sin(phases)]).T
        # Independent components, mixed by a square root of the table of sills, have that table as their covariance.
        eigenvalues, eigenvectors = np.linalg.eigh(structure.sills)
        loadings = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
        for component in range(self.variables):
            field = waves.amplitudes[component] @ oscillations
            if waves.white:
                stream = index * self.variables + component
                field += np.sqrt(waves.white) * self.draw.noise(stream, self.steps, keys)
            total += field * loadings[sites.variable, component]

    def _waves(self, index: int, structure: Structure) -> _Waves:
        if structure.is_point:
            no_amplitudes = np.zeros((self.variables, len(self.steps), 0))
            return _Waves(np.zeros((3, 0)), no_amplitudes, white=1.0)
        random = self.draw.generator(index)
        spectrum = sampled_spectrum(structure, random)
        # A vector of normal values points in any direction with equal chance.
        directions = random.standard_normal((3, WAVES))
        frequencies = directions * spectrum.wave_numbers / np.linalg.norm(directions, axis=0)
        shape = (self.variables, 2 * WAVES)

        def rows_of(keys: Integers) -> Floats:
            # Each step has a generator of its own, so it is the same whichever others are drawn with it.
            return np.array([self.draw.generator(index, 1, key).standard_normal(shape) for key in keys.tolist()])

        deviations = np.sqrt(np.tile(spectrum.variances, 2))
        amplitudes = self.draw.mixed(rows_of, self.steps).swapaxes(0, 1) * deviations
        return _Waves(frequencies, amplitudes, spectrum.white)


class Conditioned(Wrapper):
    """A random field bent through the data: the field, plus the kriged difference between the data and it."""

    def __init__(self, estimator: Estimator, field: RandomField, sites: Sites, values: Floats) -> None:
        differences = values - field.at(sites, as_measured=True)
        super().__init__(estimator.solve(sites, differences))
        self.field = field
        self.run_length = min(self.run_length, LONGEST_RUN)

    def predict(self, targets: Sites) -> Estimate:
        return self.inner.predict(targets).shifted(self.field.at(targets))


class Perturbed(Wrapper):
    """The estimate with each target's covariates moved at random, evenly within ± `widths`."""

    def __init__(self, inner: Solution, draw: Draw, widths: Floats) -> None:
        super().__init__(inner)
        # Covariates take the place of steps in the noise, and must not share a part.
        self.draw = replace(draw, persistence=0.0, monthly=0.0)
        self.widths = widths

    def predict(self, targets: Sites) -> Estimate:
        covariates = np.arange(len(self.widths))
        normal = self.draw.noise(0, covariates, place_keys(targets.position)).T
        # The normal distribution's own function makes them uniform, here between -1 and 1.
        uniform = erf(normal / np.sqrt(2))
        moved = targets.covariates + uniform * self.widths
        return self.inner.predict(replace(targets, covariates=moved))


def place_keys(position: Floats) -> np.ndarray:
    """A hash of each position."""
    east, north, up = rounded_position(position).astype(np.int64).T
    keys = scrambled(east)
    keys = scrambled(keys ^ north.astype(np.uint64))
    return scrambled(keys ^ up.astype(np.uint64))


def check_can_simulate(model: Model) -> None:
    for structure in model.structures:
        if not has_spectrum(structure):
            raise InputError(f"No random field has the variogram {structure}. Simulate with another structure.")
