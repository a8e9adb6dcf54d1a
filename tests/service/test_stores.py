"""The routes that read stores give the stores' own numbers."""

import http.client
import io
import json
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
import zarr
from PIL import Image

import gridsolar
from tests.service.served import BOX, cell_of


def test_a_point_equals_the_store(server, folder):
    cell = cell_of(xr.open_zarr(folder / "maps.zarr"), 50.3, 5.1)
    point = "/api/stores/maps/point?lat=50.3&lon=5.1"
    found = server.get(point).json()
    assert (found["ghi"], found["ghi_std"]) == (cell.ghi.values.tolist(), cell.ghi_std.values.tolist())
    table = pd.read_csv(io.StringIO(server.get(f"{point}&start=2021-03-05&end=2021-03-06&format=csv").text))
    assert table.time.tolist() == found["time"][4:6] == ["2021-03-05", "2021-03-06"]
    np.testing.assert_allclose(table.ghi, cell.ghi[4:6], rtol=1e-6)


def test_a_mean_a_geotiff_and_the_zarr_equal_the_store(server, folder):
    store = xr.open_zarr(folder / "degrees.zarr").load()
    inside = store.ghi.sel(lon=slice(4, 6), lat=slice(52, 50))
    found = server.post("/api/stores/degrees/mean", json={"type": "Feature", "geometry": BOX}).json()
    np.testing.assert_allclose(
        found["ghi"], inside.weighted(np.cos(np.radians(inside.lat))).mean(["lat", "lon"]), rtol=1e-6
    )
    assert found["cells"] == 16
    with rasterio.open(
        io.BytesIO(server.get("/api/stores/degrees/geotiff?variable=ghi_std&time=2021-03-04").content)
    ) as file:
        assert next(file.sample([(5.1, 50.3)]))[0] == cell_of(store, 50.3, 5.1).ghi_std[3]
    xr.testing.assert_identical(xr.open_zarr(server.get("/api/stores/degrees").json()["zarr"]), store)


@pytest.mark.parametrize(
    ("name", "z", "x", "y"), [("maps", 7, 66, 43), ("maps", 3, 4, 2), ("degrees", 5, 16, 10), ("pacific", 5, 0, 10)]
)
def test_a_tiles_pixels_lie_in_the_right_place(server, folder, name, z, x, y):
    described = server.get(f"/api/stores/{name}/tilejson.json?time=2021-03-04").json()
    address = described["tiles"][0].format(z=z, x=x, y=y).removeprefix(server.url)
    pixels = np.array(Image.open(io.BytesIO(server.get(address).content)))

    # The same pixels from the exported map, with the formulas of Web Mercator and matplotlib's colours.
    centres = (np.arange(256) + 0.5) / 256
    across, down = np.meshgrid((x + centres) / 2**z, (y + centres) / 2**z)
    lon = 360 * across - 180
    lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * down))))
    gridsolar.export(folder / f"{name}.zarr", folder / "day.tif", start="2021-03-04", end="2021-03-04")
    with rasterio.open(folder / "day.tif") as file:
        places = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon % 360, lat)
        column, row = np.floor(~file.transform @ places).astype(int)
        band = file.read(1)
    inside = (row >= 0) & (row < band.shape[0]) & (column >= 0) & (column < band.shape[1])
    share = (band[row[inside], column[inside]] - band.min()) / np.ptp(band)
    expected = 255 * matplotlib.colormaps["inferno"](share)[:, :3]

    is_opaque = pixels[..., 3] > 0
    is_wrong_colour = np.abs(pixels[inside][:, :3] - expected).max(axis=1) > 6
    assert inside.sum() > 500
    assert np.mean(is_opaque != inside) < 1e-3
    assert np.mean(is_wrong_colour) < 0.01


def test_a_step_that_is_being_rewritten_is_never_served(server, folder):
    store = "/api/stores/revised"
    assert len(server.get(store).json()["times"]) == 20
    zarr.open_array(folder / "revised.zarr/complete", mode="r+")[3] = False
    for series in (server.get(f"{store}/point?lat=50&lon=5"), server.post(f"{store}/mean", json=BOX)):
        assert len(series.json()["ghi"]) == 19
        assert "2021-03-04" not in series.json()["time"]
    for route in ("geotiff", "tiles/0/0/0.png"):
        assert server.get(f"{store}/{route}?time=2021-03-04").status_code == 404
    assert np.flatnonzero(xr.open_zarr(f"{server.url}{store}/zarr").ghi.isnull().any(["lat", "lon"])).tolist() == [3]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/stores/mapz", 404, "Did you mean 'maps'"),
        ("/api/stores/never", 404, "not written yet"),
        ("/api/stores/maps/point?lat=10&lon=5", 400, "outside its maps"),
        ("/api/stores/maps/point?lat=nan&lon=5", 422, "lat"),
        ("/api/stores/maps/point?lat=50&lon=5&start=2021-02-30", 400, "Write a date like"),
        ("/api/stores/maps/point?lat=50&lon=5&start=2030", 400, "the data run from 2021-03-01"),
        ("/api/stores/maps/point?lat=50&lon=5&start=2022&end=2021", 400, "Change start or end."),
        ("/api/stores/maps/geotiff?variable=gh", 404, "Did you mean 'ghi'"),
        ("/api/stores/maps/tiles/1/2/0.png", 404, "tiles 0 to 1"),
        ("/api/stores/points/tiles/0/0/0.png", 400, "holds points"),
        ("/api/stores/maps/zarr/../rows.csv", 404, "no such key"),
        ("/api/stores/maps/zarr/%2e%2e/degrees.zarr/ghi/0.0.0", 404, "no such key"),
        ("/api/stores/..%2Fmaps/zarr/.zattrs", 404, ""),
        ("/viewer/../app.py", 404, ""),
        ("/api/studies/update/runs/7", 404, "no such run"),
    ],
)
def test_a_wrong_request_gets_a_clear_refusal(server, folder, path, status, words):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"))  # It sends a path as it stands.
    connection.request("GET", path)
    with connection.getresponse() as answer:
        detail = json.load(answer)["detail"]
    connection.close()
    assert (answer.status, words in detail, str(folder) in detail) == (status, True, False), detail


def test_schemathesis_finds_no_server_error(server, tmp_path):
    """Names are given, or nearly every request would end at an unknown store."""
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.name" = "maps"\n')
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--checks", checks]
    done = subprocess.run([*command, "-n", "15", "--seed", "1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
