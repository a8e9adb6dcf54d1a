"""Gaussian random fields as functions of place and time, so that any tile can be drawn by itself.

A field is a sum of waves with random amplitudes, whose frequencies follow the model's spectrum in three dimensions.
Each realisation draws its own frequencies, one from each of many strata, so over many the covariance is the model's.
"""

from dataclasses import dataclass, replace
from math import gamma, pi, sin

import numpy as np
from scipy.special import beta, erf, jv, ndtri

from gridsolar.arrays import Floats, Integers, scrambled
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.models.variogram import POINT_KINDS, Model, Structure, variable_count
from gridsolar.geostat.sites import SAME_PLACE, Sites, stretched
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper

WAVES = 320
LASTING = 2**62  # The key of the part that all steps share.


@dataclass(frozen=True)
class Draw:
    """Which realisation, and what share of its variance is the same at every step."""

    seed: int
    number: int
    persistence: float = 0.0

    def generator(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, *(key % 2**63 for key in keys)])

    def noise(self, stream: int, steps: Integers, places: np.ndarray) -> Floats:
        """Independent standard normal values, shaped (step, place), that depend on nothing but their keys."""
        base = scrambled(scrambled(scrambled(self.seed) ^ np.uint64(self.number)) ^ np.uint64(stream))
        bits = scrambled(scrambled(base ^ np.append(steps, LASTING).astype(np.uint64))[:, None] ^ places)
        return self.mixed(ndtri(((bits >> np.uint64(12)) + 0.5) * 2.0**-52))

    def mixed(self, rows: Floats) -> Floats:
        """Each step's own row with the last one, which lasts."""
        return np.sqrt(1 - self.persistence) * rows[:-1] + np.sqrt(self.persistence) * rows[-1]


class RandomField:
    """An unconditional realisation of a model at steps with the given keys, such as their dates."""

    def __init__(self, model: Model, draw: Draw, steps: Integers) -> None:
        self.model, self.draw, self.steps = model, draw, steps
        self.variables = variable_count(model)
        self.waves = [self._waves(index, structure) for index, structure in enumerate(model.structures)]

    def at(self, sites: Sites, as_measured: bool = False) -> Floats:
        total, places = np.zeros((len(self.steps), len(sites))), place_keys(sites.position)
        for index, (structure, (frequencies, amplitudes, rest)) in enumerate(
            zip(self.model.structures, self.waves, strict=True)
        ):
            if structure.kind == "error" and not as_measured:
                continue
            keys = places + np.arange(len(sites), dtype=np.uint64) if structure.kind == "error" else places
            phases = stretched(sites.position, structure.azimuth, structure.ratio) @ frequencies
            waves = np.hstack([np.cos(phases), np.sin(phases)]).T
            values, vectors = np.linalg.eigh(np.atleast_2d(structure.sill))
            for part, loading in enumerate((vectors * np.sqrt(np.maximum(values, 0))).T):
                white = np.sqrt(rest) * self.draw.noise(index * self.variables + part, self.steps, keys) if rest else 0
                total += (amplitudes[part] @ waves + white) * loading[sites.variable]
        return total

    def _waves(self, index: int, structure: Structure) -> tuple[Floats, Floats, float]:
        """Frequencies (3, wave), amplitudes (variable, step, 2 · wave), and the variance too fine for the waves."""
        if structure.kind in POINT_KINDS:
            return np.zeros((3, 0)), np.zeros((self.variables, len(self.steps), 0)), 1.0
        random = self.draw.generator(index)
        lengths, shares, rest = _spectrum(structure, random)
        directions = random.standard_normal((3, WAVES))
        shape = (self.variables, 2 * WAVES)
        normal = [self.draw.generator(index, 1, key).standard_normal(shape) for key in (*self.steps.tolist(), LASTING)]
        amplitudes = self.draw.mixed(np.array(normal)).swapaxes(0, 1) * np.sqrt(np.tile(shares, 2))
        return directions * lengths / np.linalg.norm(directions, axis=0), amplitudes, rest


class Conditioned(Wrapper):
    """A random field bent through the data: the field, plus the kriged difference between the data and it."""

    def __init__(self, estimator: Estimator, field: RandomField, sites: Sites, values: Floats) -> None:
        super().__init__(estimator.solve(sites, values - field.at(sites, as_measured=True)))
        self.field, self.run_length = field, min(self.run_length, 1024)

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        return estimate._replace(value=estimate.value + self.field.at(targets))


class Perturbed(Wrapper):
    """The estimate with each target's covariates moved at random, evenly within ± `widths`."""

    def __init__(self, inner: Solution, draw: Draw, widths: Floats) -> None:
        super().__init__(inner)
        self.draw, self.widths = replace(draw, persistence=0.0), widths

    def predict(self, targets: Sites) -> Estimate:
        normal = self.draw.noise(0, np.arange(len(self.widths)), place_keys(targets.position)).T
        return self.inner.predict(
            replace(targets, covariates=targets.covariates + erf(normal / np.sqrt(2)) * self.widths)
        )


def place_keys(position: Floats) -> np.ndarray:
    east, north, up = np.round(position / (10 * SAME_PLACE)).astype(np.int64).T
    return scrambled(scrambled(scrambled(east) ^ north.astype(np.uint64)) ^ up.astype(np.uint64))


def check_can_simulate(model: Model) -> None:
    for s in model.structures:
        if s.kind == "logarithmic" or (s.kind == "linear" and s.range) or (s.kind == "power" and s.range == 2):
            raise InputError(f"No random field has the variogram {s}. Simulate with another structure.")


def _spectrum(structure: Structure, random: np.random.Generator) -> tuple[Floats, Floats, float]:
    """Wave numbers in 1/km, the variance that each carries for a sill of 1, and what is left to white noise."""
    if structure.kind in ("hole", "wave"):
        return np.full(WAVES, (pi if structure.kind == "wave" else 1) / structure.range), np.full(WAVES, 1 / WAVES), 0.0
    low, high = np.log((1e-2, 1e4) if structure.bounded else (1e-8, 1e3))
    width = (high - low) / WAVES
    u = np.exp(low + width * (np.arange(WAVES) + random.random(WAVES)))
    shares = _density(structure, u) * u * width
    if not structure.bounded:
        return u, shares, 0.0
    fine = np.linspace(low, high, 4001)
    rest = 1 - np.trapezoid(_density(structure, np.exp(fine)) * np.exp(fine), fine) if structure.kind == "matern" else 0
    return u / structure.range, shares, float(rest) if rest > 1e-3 else 0.0


def _density(structure: Structure, u: Floats) -> Floats:
    """The density of the wave number's length, in units of 1 / range."""
    if structure.kind == "gaussian":
        return u * u * np.exp(-u * u / 4) / (2 * np.sqrt(pi))
    if structure.kind == "spherical":
        return 3 * jv(1.5, u / 2) ** 2 / u
    if structure.bounded:
        kappa = structure.kappa if structure.kind == "matern" else 0.5
        return 2 * u * u * (1 + u * u) ** (-kappa - 1.5) / beta(1.5, kappa)
    exponent = structure.range if structure.kind == "power" else 1.0
    return u ** (-1 - exponent) * 2 * gamma(2 + exponent) * sin(pi * exponent / 2) / pi
