import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from matplotlib.image import imread

from tests.made import FILES, WITH_MODEL


@pytest.fixture
def maps(cli, ghi):
    cli(f"map {FILES} --resolution 25km -o m.zarr", WITH_MODEL)
    return xr.open_zarr("m.zarr").load()


def test_geotiff_has_a_dated_band_for_each_day(cli, maps):
    cli("export m.zarr -o m.tif --variable ghi_std --start 2021-03-05 --end 2021-03-06")
    with rasterio.open("m.tif") as raster:
        assert raster.descriptions == ("2021-03-05", "2021-03-06")
        np.testing.assert_array_equal(next(raster.sample([(maps.x[3], maps.y[5])])), maps.ghi_std[4:6, 5, 3])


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
def test_a_picture_is_drawn(cli, ghi, target):
    cli(f"map {FILES} {target} -o m.zarr", WITH_MODEL)
    cli("export m.zarr -o m.png")
    assert len(np.unique(imread("m.png").reshape(-1, 4), axis=0)) > 200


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
