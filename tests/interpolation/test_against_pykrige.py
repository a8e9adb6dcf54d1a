import numpy as np
import pytest
import xarray as xr
from pykrige.ok import OrdinaryKriging

import gridsolar
from tests import made


def pykrige(day, x, y):
    day = day.dropna("station")
    model = {"sill": 0.011, "range": 600, "nugget": 0.001}
    return OrdinaryKriging(day.x.values, day.y.values, day.values, "exponential", model).execute("grid", x, y)


@pytest.mark.parametrize(("stations", "gaps"), [(12, 0.1), (60, 0.4)])
def test_each_day_equals_pykrige(stations, gaps):
    data = made.field(stations, days=25, gaps=gaps)
    data[:10, : stations // 2] = np.nan  # A network that grew.
    grid = gridsolar.Grid(np.linspace(-20, 420, 13), np.linspace(0, 400, 9))
    maps = gridsolar.krige(data, grid, made.MODEL).compute()
    for day in range(25):
        value, variance = pykrige(data[day], grid.x, grid.y)
        np.testing.assert_allclose(maps["value"][day], value, rtol=1e-6)
        np.testing.assert_allclose(maps["value_std"][day] ** 2, variance, rtol=1e-6)


@pytest.mark.parametrize(("precision", "tolerance"), [("full", 1e-6), ("rounded", 2.5e-4)])
def test_the_command_equals_pykrige(cli, precision, tolerance):
    data = made.field()
    made.save(data.assign_coords(x=data.x * 1000 + 4e6, y=data.y * 1000 + 3e6), "temperature_c")
    cli(
        "map",
        made.FILES,
        "--crs EPSG:3035 --variable temperature --resolution 40km -o m.zarr --precision",
        precision,
        made.WITH_MODEL,
    )
    maps = xr.open_zarr("m.zarr").load()
    for day in range(data.sizes["time"]):
        value, variance = pykrige(data[day], (maps.x.values - 4e6) / 1000, (maps.y.values - 3e6) / 1000)
        np.testing.assert_allclose(maps["temperature"][day], value, rtol=tolerance)
        np.testing.assert_allclose(maps["temperature_std"][day] ** 2, variance, rtol=tolerance)
