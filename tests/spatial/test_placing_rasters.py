"""Rasters that are rotated, sheared, or say nothing of their CRS."""

import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr
from rasterio import Affine

import gridsolar
from gridsolar import Grid, GridsolarWarning, InputError
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import open_raster
from gridsolar.spatial.sampling import Raster
from tests import made

pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")

TURNS = {"rotated": Affine.rotation(20), "quarter turn": Affine.rotation(90), "sheared": Affine.shear(15, 0)}
PLACES = Places(np.array([4.2, 5.5, 7.1]), np.array([50.4, 52.0, 51.3]), LON_LAT)


def plane(lon, lat):
    return 100 * lon + 30 * lat


def save(path, turn, field=plane, dtype="float32", crs=LON_LAT, scale=1.0, nodata=None):
    transform = Affine.translation(5.5, 51) * turn * Affine(0.1, 0, -5, 0, -0.1, 5)
    values = field(*transform * np.meshgrid(np.arange(100) + 0.5, np.arange(100) + 0.5))
    with rasterio.open(path, "w", "GTiff", 100, 100, 1, crs, transform, dtype, nodata) as file:
        file.write((values / scale).astype(dtype), 1)
        file.scales = [scale]
        file.descriptions = ["2021-06-01"]
        file.units = ["kWh/m2"]
    return path


@pytest.mark.parametrize("turn", TURNS)
def test_a_turned_raster_is_sampled_where_its_cells_lie(tmp_path, turn):
    raster = Raster(open_raster(save(tmp_path / "dem.tif", TURNS[turn]))["band_data"][0])
    on_a_worker = pickle.loads(pickle.dumps(raster))
    np.testing.assert_allclose(on_a_worker(PLACES), plane(PLACES.x, PLACES.y), atol=0.5)


def test_classes_gaps_and_packing_outlast_the_turn(tmp_path):
    def classes(lon, lat):
        return np.select([lon < 4, lon < 6], [10, 50], 127.5)

    path = save(tmp_path / "cover.tif", TURNS["rotated"], classes, "uint8", scale=0.5, nodata=255)
    cover = open_raster(path)["band_data"].values
    np.testing.assert_array_equal(np.unique(cover), [10, 50, np.nan])
    assert np.isnan(cover[0, 0, 0])


def test_a_turned_raster_serves_as_a_cube_and_as_a_grid(tmp_path):
    path = save(tmp_path / "sun.tif", TURNS["rotated"], lambda lon, lat: 4 + lon / 10)
    ghi = gridsolar.read_cube(path)["ghi"]
    assert Raster(ghi)(PLACES)[0] == pytest.approx(4 + PLACES.x / 10, abs=0.001)
    # A square of 10° that is turned by 20° is 10 · (cos 20° + sin 20°) across.
    assert np.ptp(Grid.like(path).x) == pytest.approx(12.8, abs=0.2)


@pytest.mark.parametrize("is_open", [False, True])
def test_a_turned_covariate_gives_the_right_map(tmp_path, is_open):
    dem = save(tmp_path / "dem.tif", TURNS["rotated"])
    if is_open:
        dem = rioxarray.open_rasterio(dem)[:, 5:, 10:]
        assert Grid.like(dem.to_dataset(name="z")).crs is not None
        assert Grid.like(dem).x.min() == pytest.approx(dem.xc.min())
    stations = made.irradiation(days=1, gaps=0, side=250)
    warmth = stations.copy(data=[20 - 0.0065 * plane(stations.lon, stations.lat)]).rename("temperature")
    point = pd.DataFrame({"lon": [7.5], "lat": [52.0]})
    maps = gridsolar.krige(warmth, point, made.MODEL, method="kriging", helpers=dem)
    assert maps["temperature"].values.item() == pytest.approx(20 - 0.0065 * plane(7.5, 52), abs=0.01)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_file_that_cannot_be_placed_says_so(tmp_path):
    with pytest.raises(InputError, match="is rotated and names no CRS"):
        open_raster(save(tmp_path / "dem.tif", TURNS["rotated"], crs=None))
    with rasterio.open(tmp_path / "picture.tif", "w", "GTiff", 80, 80, 1, dtype="uint8") as file:
        file.write(np.ones((1, 80, 80), "uint8"))
    with pytest.raises(InputError, match="names no CRS and no extent"):
        open_raster(tmp_path / "picture.tif")


def test_a_raster_with_no_crs_is_placed_once_by_the_stations_or_refused():
    axes = xr.Dataset(coords={"y": np.arange(2e5, 7e5, 1e4), "x": np.arange(0, 4e5, 1e4)})
    eastings = 0 * axes.y + axes.x
    with pytest.raises(InputError, match=r"dem\.tif: names no CRS, so"):
        Raster(eastings, "dem.tif")(PLACES)
    with pytest.raises(InputError, match="names no CRS, so"):
        Raster(eastings)(Places(*PLACES.within("EPSG:32631"), "EPSG:32631"))

    x, y = pyproj.Transformer.from_crs(4326, 28992, always_xy=True).transform(PLACES.x, PLACES.y)
    raster = Raster(eastings)
    with pytest.warns(GridsolarWarning, match="taken to be in Amersfoort"):
        raster(Places(x, y, "EPSG:28992"))
    np.testing.assert_allclose(raster(PLACES), x, atol=1)
