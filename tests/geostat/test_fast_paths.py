"""The tuned paths, beside slow and obvious ones."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.fitting.likelihood import Likelihood
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import Sites, on_plane
from gridsolar.geostat.solver import gaps
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.local import LocalSolution
from gridsolar.geostat.solver.local_systems import local_weights
from gridsolar.geostat.solver.pooled_kriging import PooledKriging
from gridsolar.geostat.solver.pools import PooledWeightedMean
from gridsolar.geostat.solver.search import Search
from tests import made

MODELS = [
    made.MODEL,
    "linear(sill=0.01)",
    "gaussian(sill=1, range=300) + nugget(sill=1e-8)",
    "error(sill=0.1) + spherical(sill=1, range=90)",
]
SEARCHES = [Search(6), Search(1), Search(12, radius=70, least=3), Search(9, azimuth=30, ratio=0.4), Search(40)]


@given(
    st.integers(0, 999),
    st.sampled_from(MODELS),
    st.sampled_from(SEARCHES),
    st.sampled_from([0.05, 0.3, 0.8]),
    st.booleans(),
)
def test_the_nearest_with_gaps_are_those_of_each_step_solved_by_itself(seed, model, search, gap_share, is_simple):
    random = np.random.default_rng(seed)
    kernel = kernel_of(model)
    degree = None if is_simple and kernel.bounded else 0
    # On a lattice, so that distances tie.
    xy = 20.0 * np.column_stack(np.divmod(random.choice(400, 70, replace=False), 20))
    sites = Sites.at(on_plane(*xy.T))
    targets = Sites.at(on_plane(*np.vstack([xy[:5], 10.0 * random.integers(-9, 50, (40, 2))]).T))
    values = np.where(
        random.random((25, 70)) < gap_share, np.nan, np.sin(xy.sum(axis=1) / 300 + random.normal(size=(25, 1)))
    )
    values[3] = np.nan
    fast = PooledKriging(kernel, degree, search, sites, values)
    slow = LocalSolution(partial(local_weights, kernel, degree), search, sites, values)
    assert fast.is_pooled
    check_alike(fast, slow, targets)

    weighting = InverseDistance(power=1 + seed % 3, nearest=is_simple)
    pooled = PooledWeightedMean(weighting, search, sites, values)
    check_alike(pooled, LocalSolution(weighting.local_weights, search, sites, values, pooled.mode), targets)


def check_alike(fast, slow, targets):
    for found, expected in (
        (fast.predict(targets), slow.predict(targets)),
        (fast.leave_one_out(), slow.leave_one_out()),
    ):
        np.testing.assert_allclose(found.value, expected.value, atol=1e-6)
        np.testing.assert_allclose(found.variance, expected.variance, atol=1e-7, rtol=1e-6)


@pytest.mark.parametrize("own_scales", [True, False])
@pytest.mark.parametrize("degree", [None, 0, 1])
def test_the_change_in_deviance_is_that_of_solving_anew(degree, own_scales):
    data = made.field(stations=20, days=30, gaps=0.2)
    likelihood = Likelihood(Sites.at(on_plane(data.x, data.y)), data.values - 0.5, degree)
    text = "nugget(sill={}) + exponential(sill=0.02, range={}, azimuth={}, ratio=0.6)"
    model = Model(text.format(0.002, 120, 40))
    nearby = [
        Model(text.format(*numbers)) for numbers in [(0.0020002, 120, 40), (0.002, 120.01, 40), (0.002, 120, 40.01)]
    ]
    deviance, changes = likelihood.deviance_and_changes(model, nearby, own_scales)
    np.testing.assert_allclose(
        changes, [likelihood.deviance(each, own_scales) - deviance for each in nearby], rtol=0.02
    )


def test_small_and_large_patterns_are_factored_alike():
    random = np.random.default_rng(0)
    size = gaps.MOST_GAPS_BY_LOOP + 30
    root = random.normal(size=(size, 2 * size))
    inverse = root @ root.T
    absent = random.random((6, size)) < np.array([[0], [0.02], [0.1], [0.5], [0.95], [0.95]])
    found = gaps.Gaps(inverse, absent)
    total = np.zeros_like(inverse)
    for which, pattern in enumerate(found.patterns):
        missing, factor = found.pattern(which)
        block = inverse[np.ix_(pattern, pattern)]
        np.testing.assert_allclose(factor, np.linalg.inv(np.linalg.cholesky(block)), atol=1e-12)
        assert found.log_determinants[which] == pytest.approx(np.linalg.slogdet(block)[1])
        total[np.ix_(missing, missing)] += np.linalg.inv(block)
    np.testing.assert_allclose(found.sum_of_inverses(), total, atol=1e-12)
    with pytest.raises(np.linalg.LinAlgError):
        gaps.Gaps(-inverse, absent[:3])
