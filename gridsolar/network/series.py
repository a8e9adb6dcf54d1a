"""The errors of a series of networks, each of which differs from the one before by a few sites as a rule.

Let B be a network's inverse, d its departures, and m some of its sites. By the inverse of a partitioned matrix, those
sites add `d B[:, m] B[m, m]⁻¹ B[m, :] basis` to what the others predict. So each network's predictions are those of the
one before, less such a term for the sites that go, and plus one for those that come.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, slices
from gridsolar.network.cells import Cells
from gridsolar.network.predictors import HybridKriging, NearestStation, predictor_named

#: So many cells are scored at once, so that their predictions stay in the processor's cache.
CELLS_AT_ONCE = 256
#: If more than this share of a network's sites come or go, predicting afresh costs less.
MOST_CHANGED = 0.25


class _Change(NamedTuple):
    """From the predictions of one network to those of the next, which gain `amounts @ mixing @ basis`."""

    #: Shaped (step, term).
    amounts: Floats
    #: Shaped (term, site). It is None for a fresh start, whose terms are the network's own sites.
    mixing: Floats | None


class SolvedNetworks:
    """The networks of one design, solved for a predictor and the test period.

    A network is given as indices into `train` and `test`, which hold the same cells.
    """

    def __init__(self, label: str, model: HybridKriging, train: Cells, test: Cells, networks: list[Integers]) -> None:
        self.predictor = predictor_named(label, model)
        self.networks = networks
        # Networks share most of their sites, so the basis is worked out once, for every site that any of them uses.
        used = np.unique(np.concatenate(networks))
        self.sites = train[used]
        self.members = [np.searchsorted(used, network) for network in networks]

        # A site with a gap counts as being at its mean, so that one system serves every step.
        usual = np.nan_to_num(self.sites.mean, nan=model.simple.known_mean)
        readings = test.values[:, used].astype(float)
        self.departures = self.predictor.departures(self.sites, np.where(np.isnan(readings), usual, readings))
        if self.predictor.is_weighted_mean:
            # A last step at which every site reads 1 gives the sum of the weights.
            self.departures = np.vstack([self.departures, np.ones(len(used))])
        self.changes = [] if isinstance(self.predictor, NearestStation) else list(self._changes())
        # One large product is many times faster than a thin one for each change.
        mixings = [change.mixing for change in self.changes if change.mixing is not None]
        self.mixing = np.vstack([np.empty((0, len(used))), *mixings])

    def squared_errors(self, train: Cells, test: Cells, cells: Integers) -> Floats:
        """Of irradiation, summed over the test period and shaped (network, cell). A site's own cell has 0."""
        squares = np.empty((len(self.networks), len(cells)))
        for run in slices(len(cells), CELLS_AT_ONCE):
            squares[:, run] = self._of_run(train[cells[run]], test[cells[run]])
        for row, network in enumerate(self.networks):
            squares[row, np.isin(cells, network)] = 0
        return squares

    def _changes(self) -> Iterator[_Change]:
        before: Integers = np.empty(0, np.intp)
        inverse_before: Floats = np.empty((0, 0))
        for members in self.members:
            inverse = self.predictor.inverse(self.sites[members])
            going = np.flatnonzero(~np.isin(before, members))
            coming = np.flatnonzero(~np.isin(members, before))
            has_twins = len(np.unique(before)) < len(before) or len(np.unique(members)) < len(members)
            if has_twins or len(going) + len(coming) > MOST_CHANGED * len(members):
                yield _Change(self.departures[:, members] @ inverse, None)
            else:
                lost, of_lost = self._term(before, inverse_before, going)
                gained, of_gained = self._term(members, inverse, coming)
                yield _Change(np.hstack([-lost, gained]), np.vstack([of_lost, of_gained]))
            before = members
            inverse_before = inverse

    def _term(self, members: Integers, inverse: Floats, some: Integers) -> tuple[Floats, Floats]:
        """The amounts and the mixing of what some of a network's members add."""
        mixing = np.zeros((len(some), len(self.sites)))
        mixing[:, members] = np.linalg.solve(inverse[np.ix_(some, some)], inverse[some])
        return self.departures[:, members] @ inverse[:, some], mixing

    def _of_run(self, train: Cells, test: Cells) -> list[Floats]:
        basis = np.ascontiguousarray(self.predictor.basis(self.sites, train), float)
        truth = np.ascontiguousarray(np.nan_to_num(test.values - self.predictor.mean(train)), float)
        # A gap has a scale of 0, so it adds no error and the loop need not look for NaN.
        scale = np.ascontiguousarray(np.where(np.isnan(test.values), 0, np.nan_to_num(test.extraterrestrial)), float)
        if isinstance(self.predictor, NearestStation):
            return list(self._by_nearest(basis, truth, scale))
        return list(self._by_sums(basis, truth, scale))

    def _by_sums(self, basis: Floats, truth: Floats, scale: Floats) -> Iterator[Floats]:
        sums = np.zeros((len(self.departures), basis.shape[1]))
        mixed = self.mixing @ basis
        for members, change in zip(self.members, self.changes, strict=True):
            if change.mixing is None:
                sums[:] = 0
                gain = change.amounts @ basis[members]
            else:
                terms = len(change.mixing)
                gain = change.amounts @ mixed[:terms]
                mixed = mixed[terms:]
            yield _add_and_score(sums, gain, truth, scale)

    def _by_nearest(self, basis: Floats, truth: Floats, scale: Floats) -> Iterator[Floats]:
        """Only the cells whose nearest site has changed are scored again."""
        before = np.full(basis.shape[1], -1)
        squares = np.empty(basis.shape[1])
        for members in self.members:
            nearest = _heaviest(basis, members)
            changed = np.flatnonzero(nearest != before)
            squares = squares.copy()
            if len(changed):
                error = (self.departures[: len(truth), nearest[changed]] - truth[:, changed]) * scale[:, changed]
                squares[changed] = np.einsum("ij,ij->j", error, error)
            yield squares
            before = nearest


@compiled
def _add_and_score(sums: Floats, gain: Floats, truth: Floats, scale: Floats) -> Floats:
    """Add `gain` to `sums`, and return each cell's squared error. A row more than `truth` has is their divisor."""
    steps, cells = truth.shape
    factor = np.ones(cells)
    if len(sums) > steps:
        sums[steps] += gain[steps]
        factor /= sums[steps]
    squares = np.zeros(cells)
    for step in range(steps):
        row = sums[step]
        for cell in range(cells):
            row[cell] += gain[step, cell]
            error = (row[cell] * factor[cell] - truth[step, cell]) * scale[step, cell]
            squares[cell] += error * error
    return squares


@compiled
def _heaviest(basis: Floats, members: Integers) -> Integers:
    """For each cell, the first of the members that has the largest basis."""
    largest = np.full(basis.shape[1], -np.inf)
    which = np.zeros(basis.shape[1], np.intp)
    for member in members:
        row = basis[member]
        for cell in range(len(row)):
            is_larger = row[cell] > largest[cell]
            which[cell] = member if is_larger else which[cell]
            largest[cell] = row[cell] if is_larger else largest[cell]
    return which
