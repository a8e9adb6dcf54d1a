"""Drifts: the border of the bordered system."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Floats
from gridsolar.geostat.sites import Sites

# A term whose share of new information is below this cannot be told from those before it.
RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Drift:
    """A polynomial in east and north, and a slope on each covariate, separately for each variable.

    A `degree` of None means a known mean: no constant, no polynomial. Coordinates are centred and scaled for accuracy.
    """

    degree: int | None
    variables: int
    centre: Floats
    scale: Floats
    kept: Booleans | None = None

    @classmethod
    def over(cls, sites: Sites, degree: int | None, variables: int = 0) -> Self:
        features = _features(sites)
        spread = features.std(axis=0)
        spread[:2] = spread[:2].max()
        flat = spread <= 1e-12 * np.abs(features).max(axis=0)
        variables = variables or int(sites.variable.max()) + 1
        return cls(degree, variables, features.mean(axis=0), np.where(flat, np.inf, spread))

    def basis(self, sites: Sites) -> Floats:
        """The drift functions, shaped (site, term)."""
        columns = self._columns(sites)
        if self.variables > 1:
            columns = np.hstack([columns * (sites.variable == which)[:, None] for which in range(self.variables)])
        return columns if self.kept is None else columns[:, self.kept]

    def keeping(self, kept: Booleans) -> "Drift":
        return replace(self, kept=kept)

    def levels(self) -> np.ndarray:
        """A label for each term. Those that share one, such as east and north, stay or go together."""
        polynomial = [] if self.degree is None else [0, 1, 1, 2, 2, 2][: (1, 3, 6)[self.degree]]
        one = np.array(polynomial + list(range(3, 1 + len(self.centre))), dtype=np.intp)
        return np.concatenate([one + which * (len(self.centre) + 1) for which in range(self.variables)])

    def supported(self, sites: Sites, present: Booleans) -> Booleans:
        """Which terms each row of `present` (pattern, site) has enough stations to estimate."""
        basis, levels = self.basis(sites), self.levels()
        terms = len(levels)
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), terms * terms)
        gram = (present @ products).reshape(len(present), terms, terms)
        kept = np.zeros((len(present), terms), dtype=bool)
        for level in np.unique(levels):
            trial = kept | (levels == level)
            masked = np.where(trial[:, :, None] & trial[:, None, :], gram, np.eye(terms))
            eigenvalues = np.linalg.eigvalsh(masked)
            kept = np.where((eigenvalues[:, 0] > RANK_TOLERANCE * eigenvalues[:, -1])[:, None], trial, kept)
        return kept

    def _columns(self, sites: Sites) -> Floats:
        if self.degree == 0 and len(self.centre) == 2:
            return np.ones((len(sites), 1))
        scaled = (_features(sites) - self.centre) / self.scale
        x, y = scaled[:, 0], scaled[:, 1]
        count = 0 if self.degree is None else (1, 3, 6)[self.degree]
        return np.column_stack([*(np.ones_like(x), x, y, x * x, x * y, y * y)[:count], scaled[:, 2:]])


def _features(sites: Sites) -> Floats:
    return np.hstack([sites.position[:, :2], sites.covariates])
