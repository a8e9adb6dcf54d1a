"""Large tiles take their last products in single precision, which must cost no more than a map's last bits."""

from dataclasses import replace

import numpy as np
import pytest

import gridsolar
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.maps import tiles
from tests import made, obvious
from tests.geostat.test_solver import KERNEL, TARGETS, network, sites_at


@pytest.mark.parametrize("level", [0, 100_000])
def test_estimates_equal_the_obvious_ones_whatever_the_level_of_the_values(level):
    xy, values = network(stations=40, days=30, gaps=0.3)
    targets = replace(sites_at(TARGETS), precision=np.float32)
    estimate = Estimator(KERNEL).solve(sites_at(xy), values + level).predict(targets)
    value, variance = obvious.each(obvious.kriging(), xy, values + level, TARGETS)
    assert estimate.value.dtype == np.float32
    np.testing.assert_allclose(estimate.value, value, rtol=3e-7)
    np.testing.assert_allclose(estimate.variance, variance, rtol=1e-6)


def test_weights_that_cancel_stay_in_double_precision():
    xy, values = network(stations=40, days=5)
    solution = Estimator(Covariance(Model("gaussian(sill=1, range=150)"))).solve(sites_at(xy), values)
    outside = sites_at(TARGETS + 150)
    estimate = solution.predict(replace(outside, precision=np.float32))
    np.testing.assert_array_equal(estimate.value, solution.predict(outside).value)


@pytest.mark.parametrize(("stations", "days"), [(25, 120), (420, 12)])
def test_maps_by_the_default_path_are_the_same_in_either_precision(monkeypatch, stations, days):
    ghi = made.irradiation(stations=stations, days=days)
    maps = gridsolar.krige(ghi, gridsolar.Grid.over(ghi, "15km"))
    double = maps.compute()
    monkeypatch.setattr(tiles, "VALUES_WORTH_ROUNDING", 0)
    single = maps.compute()
    assert not single.equals(double)
    np.testing.assert_allclose(single["ghi"], double["ghi"], rtol=2e-6)
    # The error's factor comes from a table, in which a last bit can choose the next entry.
    np.testing.assert_allclose(single["ghi_std"], double["ghi_std"], rtol=1e-3)
