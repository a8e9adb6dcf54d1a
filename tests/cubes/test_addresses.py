"""Stores at file:// and http:// addresses. The server is the test's own, on loopback."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridsolar import InputError, read_cube
from gridsolar.interpolation.inputs.readings import elevation_of
from gridsolar.spatial.places import Places
from tests.cubes.skies import cube, on

DAYS = cube("SIS", [200, 250], pd.date_range("2021-06-01", periods=2), "W m-2")


class FilesOnly(SimpleHTTPRequestHandler):
    def list_directory(self, path):
        self.send_error(404)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def web(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(FilesOnly, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(("name", "zarr_format"), [("days.zarr", 2), ("days", 3)])
def test_a_store_on_a_server_that_lists_nothing(tmp_path, web, name, zarr_format):
    DAYS.to_zarr(tmp_path / name, zarr_format=zarr_format, consolidated=True)
    assert on(read_cube(f"{web}/{name}"), "2021-06-02") == pytest.approx(6)


def test_a_file_on_the_web(tmp_path, web):
    DAYS.to_netcdf(tmp_path / "days.nc")
    assert on(read_cube(f"{web}/days.nc?download=1"), "2021-06-02") == pytest.approx(6)


@pytest.mark.filterwarnings("ignore:Failed to open Zarr store")
def test_stores_that_the_web_cannot_give(tmp_path, web):
    with pytest.raises(InputError, match="no such store"):
        read_cube(f"{web}/days.zarr")
    DAYS.to_zarr(tmp_path / "days.zarr", zarr_format=2, consolidated=False)
    with pytest.raises(InputError, match="consolidate"):
        read_cube(f"{web}/days.zarr")


def test_a_file_address_is_its_path(tmp_path):
    DAYS.to_zarr(tmp_path / "two days.zarr", zarr_format=2)
    assert on(read_cube((tmp_path / "two days.zarr").as_uri()), "2021-06-02") == pytest.approx(6)


def test_a_raster_at_an_address(tmp_path, web):
    heights = xr.DataArray([[100.0, 300.0]] * 2, {"lat": [51.0, 50.0], "lon": [4.0, 5.0]}, ("lat", "lon"))
    heights.to_dataset(name="height").to_zarr(tmp_path / "dem.zarr", zarr_format=2)
    middle = Places(np.array([4.5]), np.array([50.5]), "EPSG:4326")
    for address in (f"{web}/dem.zarr", (tmp_path / "dem.zarr").as_uri()):
        assert elevation_of(address).field(middle, 0) == pytest.approx(200)
