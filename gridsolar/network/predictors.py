"""Predicts a cube's cells from a few of them. All that is learnt comes from the training period."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly, present_mean, standardised
from gridsolar.geostat.models.shapes import exponential
from gridsolar.geostat.sites import distances

PREDICTORS = ("nearest", "idw", "kriging", "learnt")
FOLDS = 4
# Cells at once, so that a run's predictions stay in the processor's cache.
RUN = 512


@dataclass(frozen=True)
class Cells:
    """Positions, and series (step, cell). `gain` turns a value back into irradiation, in which errors are counted."""

    position: Floats
    values: Floats
    gain: Floats

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, which: Integers | slice) -> "Cells":
        return Cells(self.position[which], self.values[:, which], self.gain[:, which])

    def during(self, steps: np.ndarray) -> "Cells":
        return Cells(self.position, self.values[steps], self.gain[steps])

    @property
    def mean_irradiation(self) -> float:
        return float(present_mean(self.values * self.gain))


@dataclass(frozen=True)
class Correlogram:
    """ρ(d) = (1 - nugget) exp(-d / range), around one mean."""

    nugget: float
    range: float
    mean: float

    @classmethod
    def fitted(cls, cells: Cells) -> Self:
        from scipy.optimize import least_squares

        few = cells[evenly(len(cells), 500)]
        unit = standardised(few.values)[1]
        upper = np.triu_indices(len(few), 1)
        apart, correlation = distances(few.position, few.position)[upper], (unit.T @ unit)[upper]
        far = float(apart.max(initial=1.0))
        found = least_squares(
            lambda p: np.append((1 - p[0]) * np.exp(-apart / (far * np.exp(p[1]))) - correlation, 0),
            [0.05, 0.0],
            bounds=([1e-4, -8], [0.99, 8]),
        )
        return cls(float(found.x[0]), far * float(np.exp(found.x[1])), float(present_mean(cells.values)))

    def __call__(self, distance: Floats) -> Floats:
        return np.where(distance == 0, 1.0, (1 - self.nugget) * exponential(distance, self.range, 0))


@dataclass(frozen=True)
class Learnt:
    """Simple kriging with each cell's own mean, and the cube's own covariance tapered and blended with the model."""

    correlogram: Correlogram
    #: The share of the empirical covariance, the km over which it fades, and how far a cell's own mean is trusted.
    share: float = 0.5
    taper: float = 1e9
    trust: float = 1.0

    @classmethod
    def tuned(cls, train: Cells, sites: Integers, correlogram: Correlogram) -> "Learnt":
        """By predicting each quarter of the training period from the rest."""
        extent = float(np.linalg.norm(np.ptp(train.position, axis=0))) or 1.0
        shapes = [(0.0, 1.0), *product((0.3, 0.6, 0.85, 0.97), (0.15, 0.5, 1.5, 6.0))]
        rivals = [
            cls(correlogram, share, reach * extent, trust) for (share, reach), trust in product(shapes, (1.0, 0.5, 0.0))
        ]
        others = np.setdiff1d(evenly(len(train), 600), sites)
        return (
            min(rivals, key=lambda rival: rival.held_out_error(train[sites], train[others]))
            if len(others)
            else rivals[0]
        )

    def held_out_error(self, sites: Cells, cells: Cells) -> float:
        """The RMSE in the training period, with each quarter of it left out in turn."""
        total, steps = np.zeros(2), np.arange(len(sites.values))
        for hidden in np.array_split(steps, min(FOLDS, len(steps))):
            shown = np.setdiff1d(steps, hidden)
            known, targets = sites.during(shown), cells.during(shown)
            dual = self.dual(known, sites.values[hidden])
            total += squared_errors(
                self.mean(targets) + dual @ self.covariance(known, targets), cells.during(hidden)
            ).sum(axis=1)
        return float(np.sqrt(total[0] / max(total[1], 1)))

    def mean(self, cells: Cells) -> Floats:
        return self.correlogram.mean + self.trust * np.nan_to_num(
            present_mean(cells.values, axis=0) - self.correlogram.mean
        )

    def covariance(self, a: Cells, b: Cells) -> Floats:
        (spread_a, unit_a), (spread_b, unit_b) = standardised(a.values), standardised(b.values)
        apart = distances(a.position, b.position)
        blended = (1 - self.share) * self.correlogram(apart) + self.share * (unit_a.T @ unit_b) * exponential(
            apart, self.taper, 0
        )
        return blended * spread_a[:, None] * spread_b

    def dual(self, sites: Cells, readings: Floats) -> Floats:
        """A site with a gap counts as being at its mean."""
        among = self.covariance(sites, sites)
        return np.linalg.solve(among + 1e-9 * np.diag(np.diag(among)), np.nan_to_num(readings - self.mean(sites)).T).T


def squared_errors(predicted: Floats, truth: Cells) -> Floats:
    """For each cell, their sum and their number."""
    error = (predicted - truth.values) * truth.gain
    return np.array([np.nansum(error**2, axis=0), np.isfinite(error).sum(axis=0)])


def cell_errors(
    predictor: str, model: Learnt, train: Cells, test: Cells, networks: list[Integers], cells: Integers
) -> Floats:
    """For each network, the sum of squared test errors at each of some cells. A site's own cell has 0."""
    used = np.unique(np.concatenate(networks))
    members = [np.searchsorted(used, network) for network in networks]
    sites, readings = train[used], test.values[:, used]
    readings = np.where(np.isnan(readings), replace(model, trust=1.0).mean(sites), readings)
    series = [
        np.ascontiguousarray(_series(predictor, model, sites[own], readings[:, own]), np.float32) for own in members
    ]
    out = np.empty((len(networks), len(cells)))
    for start in range(0, len(cells), RUN):
        run = cells[start : start + RUN]
        kernel, mean = _kernel(predictor, model, sites, train[run])
        gain = np.where(np.isnan(test.values[:, run]), 0, np.nan_to_num(test.gain[:, run])).astype(np.float32)
        truth = np.nan_to_num(test.values[:, run] - mean).astype(np.float32)
        for index, (own, coefficients) in enumerate(zip(members, series, strict=True)):
            error = _predicted(predictor, coefficients, kernel[own])
            error -= truth
            error *= gain
            out[index, start : start + RUN] = np.einsum("ij,ij->j", error, error)
    for index, network in enumerate(networks):
        out[index, np.isin(cells, network)] = 0
    return out


def _series(predictor: str, model: Learnt, sites: Cells, readings: Floats) -> Floats:
    """What each site contributes at each step: its reading, or its dual coefficient."""
    if predictor == "kriging":
        among = model.correlogram(distances(sites.position, sites.position))
        return np.linalg.solve(among, (readings - model.correlogram.mean).T).T
    return model.dual(sites, readings) if predictor == "learnt" else readings


def _kernel(predictor: str, model: Learnt, sites: Cells, cells: Cells) -> tuple[Floats, Floats | float]:
    """From every site that any network uses, so that it is worked out once; and the mean that predictions add."""
    if predictor == "learnt":
        return model.covariance(sites, cells).astype(np.float32), model.mean(cells)
    apart = distances(sites.position, cells.position)
    if predictor == "kriging":
        return model.correlogram(apart).astype(np.float32), model.correlogram.mean
    return (np.maximum(apart, 1e-6) ** -2).astype(np.float32), 0.0


def _predicted(predictor: str, series: Floats, kernel: Floats) -> Floats:
    if predictor == "nearest":
        return series.take(kernel.argmax(axis=0), axis=1)
    predicted = series @ kernel
    if predictor == "idw":
        predicted /= kernel.sum(axis=0)
    return predicted
