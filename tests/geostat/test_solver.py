"""The parts of the solver, each on plain arrays against its definition."""

import numpy as np
import pytest
from scipy.linalg import null_space

from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.estimators.per_step import ScaledByStep
from gridsolar.geostat.fitting.likelihood import SCALE_FLOOR, Likelihood
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import Sites, on_plane
from gridsolar.geostat.solver.gaps import MANY_GAPS
from gridsolar.geostat.solver.patches import PatchSolution
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.solution import Estimate, Solution
from tests import made, obvious

KERNEL = Covariance(Model(made.MODEL))
TARGETS = np.random.default_rng(5).uniform(0, 400, (6, 2))


def sites_at(xy):
    return Sites.at(on_plane(xy[:, 0], xy[:, 1]))


def network(**settings):
    data = made.field(**settings)
    return obvious.positions(data), data.values


def assert_same(estimate, expected):
    np.testing.assert_allclose(estimate.value, expected[0], rtol=1e-8)
    np.testing.assert_allclose(estimate.variance, expected[1], rtol=1e-8)


def test_every_number_of_gaps():
    """The loops take gaps four at a time, and hand over to BLAS, so each number has a path of its own."""
    xy, values = network(stations=MANY_GAPS + 20, days=MANY_GAPS + 3, gaps=0)
    random = np.random.default_rng(0)
    for gaps, row in enumerate(values):
        row[random.choice(len(row), gaps, replace=False)] = np.nan
    solution = Estimator(KERNEL).solve(sites_at(xy), values)
    assert_same(solution.predict(sites_at(TARGETS)), obvious.each(obvious.kriging(), xy, values, TARGETS))


@pytest.mark.parametrize("search", [None, Search(radius=1000)])
def test_stations_on_a_line_lose_both_slopes_of_a_drift(search):
    """A slope in x alone could be fitted, but the map would then depend on how its axes were turned."""
    along = np.array([0.0, 40, 130, 210, 300])
    xy = np.column_stack([along, 50 + along / 2])
    values = np.array([[0.3, 0.4, 0.35, 0.6, 0.7]])
    solution = Estimator(KERNEL, degree=1, search=search).solve(sites_at(xy), values)
    assert_same(solution.predict(sites_at(TARGETS)), obvious.each(obvious.kriging(), xy, values, TARGETS))
    assert solution.lowered.all()


@pytest.mark.parametrize("nearest", [None, 6])
def test_leave_one_out_with_gaps(nearest):
    xy, values = network(days=4, gaps=0.2)
    solution = Estimator(KERNEL, search=nearest and Search(nearest)).solve(sites_at(xy), values)
    assert_same(solution.leave_one_out(), obvious.left_out(obvious.kriging(), xy, values, nearest))


class MeanOfPatch(Solution):
    """It differs from patch to patch, and is level within each, so a map of it shows the blending alone."""

    def __init__(self, sites, values):
        self.mean = sites.position[:, 0].mean()
        self.lowered = np.zeros(1, dtype=bool)

    def predict(self, targets):
        return Estimate.of(np.full((1, len(targets)), self.mean), np.ones((1, len(targets))))


def test_patches_blend_with_weights_that_sum_to_one_and_have_no_kink():
    xy = np.random.default_rng(0).uniform(0, 400, (300, 2))
    line = sites_at(np.linspace([0, 10], [400, 380], 40_000))
    estimate = PatchSolution(MeanOfPatch, sites_at(xy), np.ones((1, 300))).predict(line)
    np.testing.assert_allclose(estimate.variance, 1)
    slope = np.diff(estimate.value[0])
    # At a kink the slope jumps by about its own size. A smooth ramp spreads that over hundreds of points.
    assert np.abs(np.diff(slope)).max() < 0.05 * np.abs(slope).max()


def test_a_steps_scale_is_the_shrunk_mean_square_of_the_other_stations_errors():
    xy, values = network(days=3)
    usual = np.array([1.0, 2.0, 0.5])
    factor = np.array([1.1, 0.9, 1.3])
    weight = 4.0
    scaled = ScaledByStep(Estimator(KERNEL).solve(sites_at(xy), values), values, usual, weight, factor)

    value, variance = obvious.left_out(obvious.kriging(), xy, values)
    squares = (value - values) ** 2 / variance

    def scale(squares):
        return factor * (np.nansum(squares, axis=1) + weight * usual) / (np.isfinite(squares).sum(axis=1) + weight)

    without_each = np.column_stack([scale(np.delete(squares, station, axis=1)) for station in range(len(xy))])
    assert_same(scaled.leave_one_out(), (value, variance * without_each))
    value, variance = obvious.each(obvious.kriging(), xy, values, TARGETS)
    assert_same(scaled.predict(sites_at(TARGETS)), (value, variance * scale(squares)[:, None]))


def restricted_deviance(xy, values, reach):
    """From each step's contrasts, which cancel its mean, with a scale of its own."""
    squares = []
    freedom = []
    log_determinant = 0
    for row in values:
        present = np.isfinite(row)
        contrasts = null_space(np.ones((1, present.sum())))
        covariance = contrasts.T @ obvious.exponential(xy[present], xy[present], reach=reach) @ contrasts
        differences = row[present] @ contrasts
        squares.append(differences @ np.linalg.solve(covariance, differences))
        freedom.append(len(differences))
        log_determinant += np.linalg.slogdet(covariance).logabsdet
    scales = (np.array(squares) + SCALE_FLOOR * sum(squares) / sum(freedom)) / freedom
    return (log_determinant + np.log(scales) @ freedom) / sum(freedom)


def test_the_likelihood_with_a_scale_for_each_step():
    # On a lattice no station is crowded, so the likelihood keeps them all.
    xy = 100.0 * np.argwhere(np.ones((4, 4)))
    _, values = network(stations=16, days=10, gaps=0.3)
    likelihood = Likelihood(sites_at(xy), values, degree=0)
    reaches = (30, 200, 900)
    got = [likelihood.deviance(Model(made.MODEL.replace("200", str(reach)))) for reach in reaches]
    expected = [restricted_deviance(xy, values, reach) for reach in reaches]
    # A deviance is defined but for a constant.
    np.testing.assert_allclose(np.diff(got), np.diff(expected), rtol=1e-5)
