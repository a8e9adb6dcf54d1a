import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar


@pytest.fixture
def maps():
    at = {"time": pd.date_range("2024-06-01", periods=3), "lat": [0.0, 30.0, 60.0], "lon": [10.0, 20.0, 30.0]}
    values = np.random.default_rng(0).uniform(1, 7, (3, 3, 3))
    values[1, 2, 0] = np.nan
    return xr.Dataset({"ghi": (list(at), values)}, at)


def test_a_mean_weighs_the_cells_that_have_a_value_by_their_area(maps):
    found = gridsolar.area_mean(maps, (5, -5, 25, 65))
    inside = maps.ghi.sel(lon=[10, 20])
    # The box takes 20° of the outer rows, and all 30° of the middle one.
    areas = np.diff(np.sin(np.radians([-5, 15, 45, 65])))
    expected = inside.weighted(maps.lat.copy(data=areas)).mean(["lat", "lon"])
    np.testing.assert_allclose(found.ghi, expected)
    assert found.attrs["cells"] == 6


def test_a_region_that_holds_no_centre_takes_the_cell_under_it(maps):
    found = gridsolar.area_mean(maps, (21, 31, 22, 32), start="2024-06-02")
    np.testing.assert_allclose(found.ghi, maps.ghi[1:, 1, 1])
    np.testing.assert_allclose(found.ghi, gridsolar.series_at(maps, 31.5, 21.5, start="2024-06-02").ghi)


def test_too_much_and_nothing_are_refused(maps):
    with pytest.raises(gridsolar.InputError, match="hold 18 values"):
        gridsolar.area_mean(maps, (5, -5, 25, 65), most_values=17)
    with pytest.raises(gridsolar.InputError, match="no values in that area"):
        gridsolar.area_mean(maps, (9, 59, 11, 61), start="2024-06-02", end="2024-06-02")


def test_directions_are_averaged_as_vectors():
    maps = xr.Dataset({"wind_direction": (("lat", "lon"), [[350.0, 20.0]] * 2)}, {"lat": [50, 51], "lon": [4, 5]})
    assert gridsolar.area_mean(maps, (3.5, 49.5, 5.5, 51.5))["wind_direction"].item() == pytest.approx(5)
