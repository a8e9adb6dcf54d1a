import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import nrel_earthsun_distance, spa_python

from gridsolar.solar.sun import days_since_2000, sun_at

# Every 173 hours, so that all seasons and all hours of the day come up.
TIMES = pd.date_range("1980-01-01", "2030-01-01", freq="173h", tz="UTC")
SUN = sun_at(days_since_2000(TIMES.tz_localize(None).values))


@pytest.mark.parametrize(("lat", "lon"), [(52, 5), (-34, 151), (15, -17), (71, -157)])
def test_the_elevation_equals_that_of_nrels_algorithm(lat, lon):
    elevation = np.degrees(np.arcsin(SUN.sine_of_elevation(lat, lon)))
    np.testing.assert_allclose(elevation, spa_python(TIMES, lat, lon)["elevation"], atol=0.015)


def test_the_strength_follows_nrels_distance():
    np.testing.assert_allclose(SUN.strength, nrel_earthsun_distance(TIMES) ** -2, rtol=3e-4)
