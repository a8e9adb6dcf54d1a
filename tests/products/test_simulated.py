"""The simulated climate is the truth for other tests, so it must be what it says it is."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from gridsolar.products import simulated

DAYS = np.arange("2025-01-01", "2025-01-11", dtype="datetime64[D]")


def test_a_date_and_a_place_have_one_value_whatever_else_is_asked_for():
    lon = np.array([45.0, 47.0, 48.0])
    lat = np.array([-22.0, -19.0, -16.0])
    whole = simulated.true_ghi(DAYS, lon, lat)
    part = simulated.true_ghi(DAYS[3:5], lon[1:], lat[1:])
    np.testing.assert_allclose(part, whole[3:5, 1:])


def test_the_cloud_field_has_its_exponential_covariance():
    days = np.arange("2000", "2008", dtype="datetime64[D]")
    lat = np.array([-23.0, -22.5, -21.0, -16.0])
    field = simulated._gaussian_field(days, np.full(4, 47.0), lat)
    km = 111.2 * lat[:, None]
    expected = np.exp(-cdist(km, km) / simulated.CLOUD_RANGE)
    # With 400 waves, a covariance errs by about 0.035. Half or twice the range would be off by 0.2.
    np.testing.assert_allclose(np.cov(field.T), expected, atol=0.1)


def test_stations_keep_apart():
    network = simulated.stations(60)
    assert len(network) == 60
    assert pdist(network[["lon", "lat"]]).min() > simulated.LEAST_SPACING
