"""Projections whose kilometres are not those of the ground."""

import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from gridsolar import Grid, GridsolarWarning, InputError, krige
from gridsolar.spatial.places import Metric, Places


def projected(lon, lat, crs):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    return Places(np.array(x), np.array(y), crs)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:3857", 10, 60),
        ("EPSG:3857", 10, 14),
        ("EPSG:3395", 170, -45),
        ("EPSG:6933", 5, 52),
        ("ESRI:54008", 90, 50),
    ],
)
def test_distances_are_true_in_a_stretched_projection(crs, lon, lat):
    places = projected([lon, lon + 1, lon], [lat, lat, lat + 1], crs)
    position = Metric.around(places).positions(places)
    _, _, metres = pyproj.Geod(ellps="WGS84").inv([lon, lon], [lat, lat], [lon + 1, lon], [lat, lat + 1])
    np.testing.assert_allclose(1000 * np.linalg.norm(position[1:] - position[0], axis=1), metres, rtol=0.006)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:32633", [5, 31], [58, 71]),
        ("EPSG:28992", [5], [52]),
        ("EPSG:3035", [-18, 34, 25], [27.7, 35, 71]),
        ("EPSG:2263", [-74, -73], [40.6, 41]),
    ],
)
def test_an_ordinary_projection_keeps_its_plane(crs, lon, lat):
    assert Metric.around(projected(lon, lat, crs)) == Metric(crs)


def test_a_plane_that_is_nowhere_on_earth_is_kept():
    crs = 'LOCAL_CS["site",UNIT["metre",1]]'
    assert Metric.around(Places(np.zeros(2), np.arange(2.0), crs)) == Metric(crs)


def test_cells_that_are_smaller_on_the_ground_are_named():
    with pytest.warns(GridsolarWarning, match=r"cells of 10 km are about 5(\.0\d)? km on the ground"):
        Grid.over((9, 59.5, 11, 60.5), "10km", "EPSG:3857")
    with warnings.catch_warnings(action="error"):
        Grid.over((9, 59.5, 11, 60.5), "10km", "EPSG:3035")
        Grid.over((-20, -35, 52, 38), "100km")


@pytest.mark.parametrize(
    ("region", "crs"),
    [
        ((-180, -90, 180, 90), None),
        ((0, -60, 360, 75), None),
        ((-180, -60, 180, 60), "EPSG:3035"),
        (shapely.box(-180, -60, 180, 60).segmentize(1), None),
    ],
)
def test_a_region_round_the_globe_is_refused_in_km(region, crs):
    with pytest.raises(InputError, match=r"`resolution.*deg"):
        Grid.over(region, "500km", crs)


@pytest.mark.parametrize(
    ("region", "crs", "km2"), [((-180, -90, 180, 90), 6933, 510e6), ((-180, 60, 180, 90), None, 34e6)]
)
def test_a_projection_that_can_hold_such_a_region_does(region, crs, km2):
    grid = Grid.over(region, "100km", crs)
    assert km2 <= grid.x.size * grid.y.size * 100**2 < 1.4 * km2


@pytest.mark.parametrize("resolution", [None, "20km", "0.1deg"])
def test_a_grid_over_one_station(resolution):
    grid = Grid.over(pd.DataFrame({"lat": [52.1], "lon": [5.18]}), resolution)
    station = projected(5.18, 52.1, grid.crs)
    assert grid.x.min() < station.x < grid.x.max()
    assert grid.y.min() < station.y < grid.y.max()


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
def test_the_corners_of_a_grid_over_stations_round_the_globe_stay_empty():
    lon, lat = np.meshgrid([-170.0, -90, 0, 90, 170], [-50.0, 10, 60])
    stations = pd.DataFrame({"station": list("ABCDEFGHIJKLMNO"), "lon": lon.ravel(), "lat": lat.ravel(), "z": 1.0})
    values = stations.set_index("station").to_xarray().set_coords(["lon", "lat"])["z"]
    maps = krige(values, Grid.over(values, "1000km"), method="idw", helpers="elevation")["z"]
    assert maps[0, 0].isnull()
    # The Earth has 510 million km², and the stations reach over most of it.
    assert 400 < maps.count() <= 510
