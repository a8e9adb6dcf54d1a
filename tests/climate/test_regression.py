import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from tests import made

LEARN = "learn stations.zarr --no-qc -o regressors"


@pytest.fixture
def kelvin(cli):
    """A raster of temperature, also saved as t.nc, beside stations whose irradiation is a straight line in it."""
    table = made.irradiation(stations=12, days=36, gaps=0, south=5)
    table = table.assign_coords(time=pd.date_range("2020", periods=36, freq="MS"))
    temperature = table.copy(data=np.random.default_rng(0).uniform(15, 30, table.shape))
    gridsolar.write_stations(xr.Dataset({"ghi": temperature / 10 + 2, "temperature": temperature}), "stations.zarr")
    at = {"time": pd.date_range("2024", periods=3, freq="MS"), "lat": [6.0, 7.0], "lon": [4.0, 5.0, 6.0]}
    raster = xr.DataArray(np.linspace(290, 300, 18).reshape(3, 2, 3), at, list(at), "t2m", {"units": "K"})
    raster.to_netcdf("t.nc")
    return raster


def test_regressors_on_american_stations(usa):
    """The figures are those of docs/accuracy.md, in MJ/m²."""
    result = gridsolar.compare_regressors(usa, train="2020/2021", test="2022")
    rmse = 3.6 * result["scores"]["rmse"].sel(estimator=["nu-svr", "svr", "elm", "knn", "linear", "kriging"])
    np.testing.assert_allclose(rmse.sel(scheme="later years"), [1.53, 1.53, 1.56, 1.68, 2.04, 1.38], atol=0.02)
    np.testing.assert_allclose(rmse.sel(scheme="unseen stations"), [1.66, 1.66, 1.75, 1.89, 2.10, 1.39], atol=0.02)

    errors = result["stations"]["estimate"] - result["stations"]["ghi"]
    common = errors.where(errors.notnull().all(["scheme", "estimator"])).dropna("station", how="all")
    xr.testing.assert_allclose(result["scores"]["bias_by_station"], common.mean("time").reset_coords(drop=True))


def test_a_regressor_maps_from_a_raster_in_another_unit(cli, kelvin):
    summary = cli(LEARN, "--with temperature=t.nc")
    assert (summary["chosen"], summary["test"]) == ("linear", "2022-01/2022-12")
    maps = xr.open_zarr("regressors/regressors.zarr").sortby("lat")
    np.testing.assert_allclose(maps.ghi, (kelvin - 273.15) / 10 + 2, rtol=1e-4)
    np.testing.assert_allclose(maps.ghi_std, 0, atol=1e-4)


def test_twelve_bands_of_humidity_repeat_beside_a_cube(kelvin):
    stations = gridsolar.read_stations("stations.zarr")
    humidity = stations.ghi.copy(data=np.random.default_rng(1).uniform(30, 90, stations.ghi.shape))
    stations["relative_humidity"] = humidity.drop_attrs(deep=False)

    def irradiation(celsius, percent):
        return 2 + 0.6108 * np.exp(17.27 * celsius / (celsius + 237.3)) * (1 - percent / 100)

    stations["ghi"].values = irradiation(stations.temperature.values, humidity.values)
    bands = xr.DataArray(np.linspace(30, 85, 12), dims="band") * xr.ones_like(kelvin.isel(time=0, drop=True))
    rasters = {"temperature": kelvin[1:], "relative_humidity": bands.drop_attrs()}
    maps = gridsolar.compare_regressors(stations, rasters=rasters, regressor="linear", qc=False)["maps"]
    expected = irradiation(kelvin.values[1:] - 273.15, bands.values[1:3])
    np.testing.assert_allclose(maps["ghi"].sortby("lat"), expected, rtol=1e-4)

    rasters["relative_humidity"] = bands.drop_attrs() / 100
    with pytest.raises(gridsolar.InputError, match="not relative_humidity in %"):
        gridsolar.compare_regressors(stations, rasters=rasters)


def test_wrong_rasters_and_periods_are_refused(cli, kelvin):
    assert "Add --with temperature=FILE" in cli.refused(LEARN, "--resolution 1deg")
    assert "overlap" in cli.refused(LEARN, "--train 2020/2021 --test 2021")
    kelvin.drop_attrs().to_netcdf("bare.nc")
    assert "not temperature in °C" in cli.refused(LEARN, "--with temperature=bare.nc")
