import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from matplotlib import colormaps
from matplotlib.image import imread

from gridsolar.plot.style import ERROR_COLOURS, VALUE_COLOURS
from tests.made import FILES, WITH_MODEL


@pytest.fixture
def maps(cli, ghi):
    cli(f"map {FILES} --resolution 25km -o m.zarr", WITH_MODEL)
    return xr.open_zarr("m.zarr").load()


def test_geotiff_has_a_dated_band_for_each_day(cli, maps):
    cli("export m.zarr -o m.tif --variable ghi_std --start 2021-03-05 --end 2021-03-06")
    with rasterio.open("m.tif") as raster:
        assert raster.descriptions == ("2021-03-05", "2021-03-06")
        (sampled,) = raster.sample([(maps.x[3], maps.y[5])])
    np.testing.assert_array_equal(sampled, maps.ghi_std[4:6, 5, 3])


def test_netcdf_holds_everything(cli, maps):
    cli("export m.zarr -o m.nc")
    with xr.open_dataset("m.nc") as exported:
        xr.testing.assert_equal(exported, maps)


def test_csv_has_a_row_for_each_day_and_cell(cli, maps):
    cli("export m.zarr -o m.csv --end 2021-03-02")
    table = pd.read_csv("m.csv")
    np.testing.assert_allclose(table.ghi, maps.ghi[:2].values.ravel(), rtol=1e-6)
    assert table.lat.between(48, 54).all()


@pytest.mark.parametrize("target", ["--resolution 25km", "--resolution 0.3deg", "--at stations.csv"])
def test_a_picture_has_the_value_on_the_left_and_its_error_on_the_right(cli, ghi, target):
    cli(f"map {FILES} {target} -o m.zarr", WITH_MODEL)
    cli("export m.zarr -o m.png")
    left, right = np.array_split(imread("m.png"), 2, axis=1)
    assert has_scale(left, VALUE_COLOURS)
    assert has_scale(right, ERROR_COLOURS)
    assert not has_scale(left, ERROR_COLOURS)


def has_scale(pixels, name):
    """Whether some pixel has the middle colour of a scale."""
    distance = np.abs(pixels - colormaps[name](0.5)).max(axis=-1)
    return distance.min() < 0.02


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("m.zarr -o m.doc", ".tif"),
        ("m.zarr -o m.nc --start 2030", "2030"),
        ("rows.csv -o m.nc", "not a gridsolar store"),
    ],
)
def test_bad_exports_are_refused(cli, maps, arguments, named):
    assert named in cli.refused("export", arguments)
