"""Drifts: the border of the bordered system."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Floats
from gridsolar.geostat.sites import Sites

# A term whose share of new information is below this cannot be told from those before it.
RANK_TOLERANCE = 1e-10
# A feature whose spread is below this share of its size is constant, but for rounding.
CONSTANT_TOLERANCE = 1e-12
#: For each degree of drift, the degree of each of its terms: 1, x, y, x², xy, y².
TERM_DEGREES: dict[int | None, list[int]] = {None: [], 0: [0], 1: [0, 1, 1], 2: [0, 1, 1, 2, 2, 2]}
# The levels before this one are the polynomial's.
FIRST_COVARIATE_LEVEL = 3


@dataclass(frozen=True)
class Drift:
    """A polynomial in east and north, and a slope on each covariate, separately for each variable.

    A `degree` of None means a known mean: no constant, no polynomial. Coordinates are centred and scaled for accuracy.
    """

    degree: int | None
    variables: int
    #: Of east, north, and then each covariate.
    centre: Floats
    scale: Floats
    #: Which terms are in use. With None, all are.
    kept: Booleans | None = None

    @classmethod
    def over(cls, sites: Sites, degree: int | None, variables: int = 0) -> Self:
        """The drift for some stations. Unless `variables` is given, it has as many as they have."""
        features = _features(sites)
        spread = features.std(axis=0)
        # East and north share a scale, or rounding across a line of stations would be blown up into a slope.
        spread[:2] = spread[:2].max()
        is_constant = spread <= CONSTANT_TOLERANCE * np.abs(features).max(axis=0)
        # An infinite scale turns a constant feature into zeros, which `supported` then drops.
        scale = np.where(is_constant, np.inf, spread)
        if not variables:
            variables = int(sites.variable.max()) + 1
        return cls(degree, variables, features.mean(axis=0), scale)

    @property
    def is_lowered(self) -> bool:
        """Whether the first variable has lost any term."""
        if self.kept is None:
            return False
        terms = len(self.kept) // self.variables
        return not self.kept[:terms].all()

    def basis(self, sites: Sites) -> Floats:
        """The drift functions, shaped (site, term)."""
        columns = self._columns(sites)
        if self.variables > 1:
            # Each variable has a block of terms, which is 0 at the sites of the others.
            blocks = [columns * (sites.variable == which)[:, None] for which in range(self.variables)]
            columns = np.hstack(blocks)
        if self.kept is None:
            return columns
        return columns[:, self.kept]

    def keeping(self, kept: Booleans) -> "Drift":
        return replace(self, kept=kept)

    def levels(self) -> np.ndarray:
        """A label for each term. Those that share one, such as east and north, stay or go together."""
        per_variable = FIRST_COVARIATE_LEVEL + self._covariate_count
        of_covariates = list(range(FIRST_COVARIATE_LEVEL, per_variable))
        of_first = np.array(TERM_DEGREES[self.degree] + of_covariates, dtype=np.intp)
        return np.concatenate([of_first + which * per_variable for which in range(self.variables)])

    def supported(self, sites: Sites, present: Booleans) -> Booleans:
        """Which terms each row of `present` (pattern, site) has enough stations to estimate."""
        levels = self.levels()
        gram = _gram_matrices(self.basis(sites), present)
        identity = np.eye(len(levels))
        kept = np.zeros((len(present), len(levels)), dtype=bool)
        # Each level in turn, from the simplest, is added wherever the terms then stay independent.
        for level in np.unique(levels):
            trial = kept | (levels == level)
            both_in_trial = trial[:, :, None] & trial[:, None, :]
            eigenvalues = np.linalg.eigvalsh(np.where(both_in_trial, gram, identity))
            has_full_rank = eigenvalues[:, 0] > RANK_TOLERANCE * eigenvalues[:, -1]
            kept[has_full_rank] = trial[has_full_rank]
        return kept

    @property
    def _covariate_count(self) -> int:
        return len(self.centre) - 2

    def _columns(self, sites: Sites) -> Floats:
        """The terms of one variable."""
        # Ordinary kriging is the usual case, and needs no coordinates.
        if self.degree == 0 and not self._covariate_count:
            return np.ones((len(sites), 1))
        scaled = (_features(sites) - self.centre) / self.scale
        x = scaled[:, 0]
        y = scaled[:, 1]
        covariates = scaled[:, 2:]
        monomials = [np.ones_like(x), x, y, x * x, x * y, y * y]
        count = len(TERM_DEGREES[self.degree])
        return np.column_stack([*monomials[:count], covariates])


def _features(sites: Sites) -> Floats:
    return np.hstack([sites.position[:, :2], sites.covariates])


def _gram_matrices(basis: Floats, present: Booleans) -> Floats:
    """FᵀF over the stations of each pattern, all in one matrix product."""
    count, terms = basis.shape
    products = basis[:, :, None] * basis[:, None, :]
    sums = present @ products.reshape(count, terms * terms)
    return sums.reshape(len(present), terms, terms)
