import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import gridsolar
from tests import made


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
def test_it_passes_scikit_learns_checks():
    results = check_estimator(gridsolar.KrigingRegressor(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_equals_pykrige():
    day, targets = made.field(gaps=0)[0], np.random.default_rng(1).uniform(0, 400, (9, 2))
    peer = OrdinaryKriging(day.x, day.y, day, "exponential", {"sill": 0.011, "range": 600, "nugget": 0.001})
    kriging = gridsolar.KrigingRegressor(made.MODEL).fit(np.column_stack([day.x, day.y]), day.values)
    value, std = kriging.predict(targets, return_std=True)
    np.testing.assert_allclose([value, std**2], peer.execute("points", *targets.T), rtol=1e-9)


def test_degrees_are_measured_on_the_sphere():
    """The target is midway between the first two points, across 180°."""
    kriging = gridsolar.KrigingRegressor(made.MODEL, geographic=True, nearest=2)
    kriging.fit([[179, 0], [-179, 0], [177, 0]], [1, 3, 9])
    assert kriging.predict([[180, 0]]) == pytest.approx(2)


def test_a_further_column_is_a_drift_that_a_search_can_use():
    table = np.random.default_rng(0).uniform(0, 400, (30, 3))
    search = GridSearchCV(gridsolar.KrigingRegressor(made.MODEL), {"degree": [0, 1]}, cv=3)
    search.fit(table, 2 * table[:, 2] - table[:, 0])
    assert search.best_params_ == {"degree": 1}
    assert search.predict([[10, 20, 30]]) == pytest.approx(50)


def test_a_masked_value_is_a_gap():
    values = np.ma.masked_equal([2.0, 5, 7, -9999], -9999)
    kriging = gridsolar.KrigingRegressor("exponential(sill=1, range=10)")
    kriging.fit([[0, 0], [10, 0], [0, 10], [6, 6]], values)
    assert kriging.predict([[5, 5]]).item() == pytest.approx(4.8545, abs=1e-4)  # gstat, on the other three.
