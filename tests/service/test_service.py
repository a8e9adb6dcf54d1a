import http.client
import io
import json
import shutil
import socket
import subprocess
import sys
from contextlib import chdir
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
from playwright.sync_api import expect

import gridsolar
from tests import made
from tests.browser import opened
from tests.serving import TOKEN, serving

STUDY = f"""
command = "map"
inputs = ["rows.csv"]
stations = "stations.csv"
resolution = "1deg"
model = "{made.MODEL}"
output = "daily.zarr"
"""
BOX = {"type": "Polygon", "coordinates": [[[4, 50], [6, 50], [6, 52], [4, 52], [4, 50]]]}
GHI = made.irradiation().assign_coords(name=("station", ["<b>x</b>"] * 15))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("served")):
        targets = {
            "maps": gridsolar.Grid.over(GHI, "10km"),
            "degrees": gridsolar.Grid.over((3, 49, 9, 53), "0.5deg"),
            "pacific": gridsolar.Grid.over((178, 49, -176, 53), "0.5deg"),
            "points": GHI,
        }
        for name, target in targets.items():
            data = made.irradiation(west=178) if name == "pacific" else GHI
            gridsolar.write_maps(data, target, f"{name}.zarr", made.MODEL)
        shutil.copytree("degrees.zarr", "revised.zarr")
        made.save(GHI[:10])
        Path("update.toml").write_text(STUDY)
        Path("broken.toml").write_text(STUDY.replace("rows.csv", "absent.csv").replace("daily", "never"))
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with serving(*folder.glob("*.zarr"), *folder.glob("*.toml")) as server:
        yield server


def cell_of(store, lat, lon):
    if "lat" in store.dims:
        return store.sel(lat=lat, lon=lon % 360, method="nearest")
    x, y = pyproj.Transformer.from_crs(4326, store.spatial_ref.crs_wkt, always_xy=True).transform(lon, lat)
    return store.sel(x=x, y=y, method="nearest")


def test_a_point_equals_the_store(server, folder):
    cell, point = cell_of(xr.open_zarr(folder / "maps.zarr"), 50.3, 5.1), "/api/stores/maps/point?lat=50.3&lon=5.1"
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
    pixels = np.array(
        Image.open(io.BytesIO(server.get(described["tiles"][0].format(z=z, x=x, y=y).removeprefix(server.url)).content))
    )
    across, down = np.meshgrid(*((start + (np.arange(256) + 0.5) / 256) / 2**z for start in (x, y)))
    lon, lat = 360 * across - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * down))))
    gridsolar.export(folder / f"{name}.zarr", folder / "day.tif", start="2021-03-04", end="2021-03-04")
    with rasterio.open(folder / "day.tif") as file:
        places = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon % 360, lat)
        (column, row), band = np.floor(~file.transform @ places).astype(int), file.read(1)
    inside = (row >= 0) & (row < band.shape[0]) & (column >= 0) & (column < band.shape[1])
    share = (band[row[inside], column[inside]] - band.min()) / np.ptp(band)
    assert inside.sum() > 500
    assert np.mean((pixels[..., 3] > 0) != inside) < 1e-3
    assert (
        np.mean(np.abs(pixels[inside][:, :3] - 255 * matplotlib.colormaps["inferno"](share)[:, :3]).max(axis=1) > 6)
        < 0.01
    )


def test_a_step_that_is_being_rewritten_is_never_served(server, folder):
    store = "/api/stores/revised"
    assert len(server.get(store).json()["times"]) == 20
    zarr.open_array(folder / "revised.zarr/complete", mode="r+")[3] = False
    for series in (server.get(f"{store}/point?lat=50&lon=5"), server.post(f"{store}/mean", json=BOX)):
        assert len(series.json()["ghi"]) == 19
        assert "2021-03-04" not in series.json()["time"]
    assert {server.get(f"{store}/{path}?time=2021-03-04").status_code for path in ("geotiff", "tiles/0/0/0.png")} == {
        404
    }
    assert np.flatnonzero(xr.open_zarr(f"{server.url}{store}/zarr").ghi.isnull().any(["lat", "lon"])).tolist() == [3]


def test_a_posted_run_adds_a_day_that_is_then_served(server, folder):
    first = server.finished(server.post("/api/studies/update/runs").json())
    assert (first["state"], first["progress"]["share"]) == ("done", 1)
    assert server.get("/api/stores/daily").json()["end"] == "2021-03-10"
    with chdir(folder):
        made.save(GHI[:11])
    second = server.finished(server.post("/api/studies/update/runs").json())
    assert second["summary"]["jobs"][0]["added"] == 1
    found = server.get("/api/stores/daily/point?lat=50.3&lon=5.1").json()
    assert (found["time"][-1], found["ghi"][-1]) == (
        "2021-03-11",
        cell_of(xr.open_zarr(folder / "daily.zarr"), 50.3, 5.1).ghi[-1],
    )


def test_runs_wait_their_turn_and_a_failure_is_told(server):
    answers = [server.post("/api/studies/broken/runs") for _ in range(7)]
    assert [answer.status_code for answer in answers[:4] + answers[-1:]] == [202, 202, 202, 202, 429]
    first, second = (server.finished(answer.json()) for answer in answers[:2])
    assert (first["state"], "absent.csv: no such file" in first["error"]) == ("failed", True)
    assert second["started"] >= first["ended"]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/stores/mapz", 404, "Did you mean 'maps'"),
        ("/api/stores/never", 404, "not written yet"),
        ("/api/stores/maps/point?lat=10&lon=5", 400, "outside its maps"),
        ("/api/stores/maps/point?lat=nan&lon=5", 422, "lat"),
        ("/api/stores/maps/point?lat=50&lon=5&start=2021-02-30", 400, "Write a date like"),
        ("/api/stores/maps/point?lat=50&lon=5&start=2030", 400, "the data run from 2021-03-01"),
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


def test_limits_of_size(server):
    mean, turn = "/api/stores/maps/mean", np.linspace(0, 2 * np.pi, 10_002)
    circle = np.column_stack([5 + np.cos(turn), 51 + np.sin(turn)]).round(6).tolist()
    assert "limit is 10,000" in server.post(mean, json={"type": "Polygon", "coordinates": [circle]}).json()["detail"]
    bow = {"type": "Polygon", "coordinates": [[[4, 50], [6, 52], [6, 50], [4, 52], [4, 50]]]}
    assert "cross themselves" in server.post(mean, json=bow).json()["detail"]
    assert server.post(mean, data=b" " * 1_000_001).status_code == 413
    assert server.post(mean, data=iter([b" " * 500_001] * 2)).status_code == 413
    assert server.post(mean, data=b"[" * 100_000, headers={"Content-Type": "application/json"}).status_code in (
        400,
        422,
    )


def test_other_sites_and_other_names_are_kept_out(server):
    runs = "/api/studies/update/runs"
    assert server.get("/api/stores", headers={"Host": "rebound.example"}).status_code == 400
    for headers in ({"Origin": "https://other.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert server.post(runs, headers=headers).status_code == 403
    assert server.post(runs, json={"output": "elsewhere.zarr"}).status_code == 400


@pytest.mark.parametrize("public", [False, True])
def test_a_token_guards_all_but_health(folder, public):
    with serving(folder / "maps.zarr", folder / "broken.toml", *["--public-read"] * public, token=TOKEN) as server:
        reads = ["/", "/openapi.json", "/viewer/viewer.js", "/api/stores", "/api/stores/maps/zarr/.zmetadata"]
        for wrong in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic é"}):
            statuses = {server.get(path, headers=wrong).status_code for path in reads}
            assert statuses | {server.post("/api/stores/maps/mean", json=BOX, headers=wrong).status_code} == {
                200 if public else 401
            }
            assert server.post("/api/studies/broken/runs", headers=wrong).status_code == 401
            assert server.get("/api/studies/broken/runs", headers=wrong).status_code == 401
        assert server.get("/", auth=("anyone", TOKEN)).status_code == 200
        assert server.post("/api/studies/broken/runs", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 202


def test_a_server_that_cannot_start_says_why(cli, folder, monkeypatch):
    monkeypatch.delenv("GRIDSOLAR_TOKEN", raising=False)
    assert "GRIDSOLAR_TOKEN" in cli.refused("serve absent.zarr --host 0.0.0.0")
    assert "no such store" in cli.refused("serve absent.zarr")
    shutil.copytree(folder / "maps.zarr", "maps.zarr")
    assert "Rename one" in cli.refused("serve maps.zarr", folder / "maps.zarr")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another" in cli.refused(f"serve maps.zarr --port {taken.getsockname()[1]}")
    without = "import sys; sys.modules['fastapi'] = None; from gridsolar.cli import main; main()"
    assert (
        "'.[service]'"
        in subprocess.run([sys.executable, "-c", without, "serve", "x"], capture_output=True, text=True).stderr
    )


def test_schemathesis_finds_no_server_error(server, tmp_path):
    """Names are given, or nearly every request would end at an unknown store."""
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.name" = "maps"\n')
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--checks", checks]
    done = subprocess.run([*command, "-n", "15", "--seed", "1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_viewer_shows_the_stores_own_numbers(server, folder):
    store = xr.open_zarr(folder / "maps.zarr").load()
    with opened(f"{server.url}/#store=maps", server.url) as (page, faults):
        expect(page.locator("#legend-title")).to_contain_text("2021-03-20 (kWh/m² a day)")
        page.get_by_role("slider").fill("4")
        page.keyboard.press("ArrowLeft")
        page.get_by_label("Error").check()
        expect(page.locator("#legend-title")).to_contain_text(
            "standard error of global horizontal irradiation, 2021-03-04"
        )
        expect(page.locator("#ticks span").last).to_have_text(f"{store.ghi_std[3].max():.4g}")
        expect(page.locator(".values img.leaflet-tile-loaded[src*='ghi_std&time=2021-03-04']").first).to_be_visible()
        page.locator("#map").click(position={"x": 340, "y": 300})
        cell = cell_of(store, *(float(page.input_value(field)) for field in ("#lat", "#lon"))).isel(time=3)
        reading = f"2021-03-04: {cell.ghi:.4g} kWh/m² a day, standard error {cell.ghi_std:.4g}"
        expect(page.locator("#reading")).to_contain_text(reading)
        assert server.get("/" + page.get_attribute("#download", "href")).text.startswith("time,ghi,ghi_std")
        page.locator(".station").first.hover()
        expect(page.locator(".leaflet-tooltip")).to_have_text("S00 <b>x</b>")

        page.set_viewport_size({"width": 360, "height": 700})
        page.reload()
        expect(page.locator("#reading")).to_contain_text(reading)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        before = page.input_value("#lat")
        page.locator("#map").press("Enter")
        expect(page.locator("#lat")).not_to_have_value(before)
        page.get_by_label("Store").select_option("points")
        expect(page.locator("#geotiff")).to_be_hidden()
        expect(page.locator("path[fill^='#']")).to_have_count(15)
        assert not faults
