import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from gridsolar import Grid, InputError
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.targets import as_target, points_of

LON = [4.5, -5.25, 6.0]
LAT = [51.5, 52.1, 53.0]
PLAIN = pd.DataFrame({"station": ["A", "B", "C"], "lon": LON, "lat": LAT})
CODES = PLAIN[["station"]]
GEO = geopandas.GeoDataFrame(CODES, geometry=shapely.points(LON, LAT), crs=LON_LAT)
TABLES = {
    "lat and lon": PLAIN,
    "other spellings": PLAIN.rename(columns={"lon": "Longitude (°E)", "lat": "LATITUDE"}),
    "text": PLAIN.assign(lon=["4°30'E", "5,25 W", "6"]),
    "shapely points": CODES.assign(geometry=shapely.points(LON, LAT)),
    "GeoDataFrame": GEO,
    "projected": GEO.to_crs(3035),
    "geometry by another name": GEO.rename_geometry("place"),
    "geometry that has moved": GEO.assign(lon=0.0, lat=0.0),
    "outlines with their centres": PLAIN.assign(geometry=shapely.buffer(shapely.points(LON, LAT), 0.1)),
}


@pytest.mark.parametrize("form", TABLES)
def test_one_list_of_points_however_it_is_held(form):
    target = as_target(TABLES[form])
    _, places = target.cells((slice(None),))
    np.testing.assert_allclose(places.within(LON_LAT), [LON, LAT], atol=1e-7)
    assert target.coordinates()["station"].values.tolist() == ["A", "B", "C"]


def test_projected_points_keep_their_projection():
    projected = GEO.to_crs(3035)
    points = points_of(projected)
    assert set(points.coords) == {"station", "lon", "lat", "x", "y", "spatial_ref"}
    np.testing.assert_array_equal(as_target(points).places.x, projected.geometry.x)


def test_lat_and_lon_outlast_a_projection_of_their_geometry():
    both = GEO.assign(lon=LON, lat=LAT).to_crs(3035)
    assert as_target(both).signature() == as_target(PLAIN).signature()


def test_a_row_with_no_point_has_no_place():
    points = points_of(pd.DataFrame({"geometry": [shapely.Point(5, 52), None, np.nan, shapely.Point()]}))
    np.testing.assert_array_equal(points["lat"], [52, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("kind", [xr.DataArray.copy, xr.DataArray.to_dataset])
def test_a_square_xarray_grid_is_not_its_diagonal(kind):
    raster = xr.DataArray(np.zeros((3, 3)), {"lat": LAT, "lon": sorted(LON)}, name="z")
    assert as_target(kind(raster)).sizes == {"lat": 3, "lon": 3}


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (CODES, "no coordinates"),
        (PLAIN.assign(lat=[52, np.nan, 53]), "station B. Give lat and lon for every point"),
        (CODES.assign(geometry=shapely.box(0, 0, 1, 1)), "lines or polygons"),
        (CODES.assign(geometry=shapely.Point(150e3, 450e3)), "not in degrees"),
        (xr.Dataset({"lon": ("a", LON), "lat": ("b", LAT)}), "neither the axes of a grid nor a list"),
        ([(5, 52)], "must be a gridsolar.Grid"),
    ],
)
def test_what_is_no_target_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        as_target(target)


@pytest.mark.parametrize("form", [form for form in TABLES if "outlines" not in form])
def test_a_grid_over_a_table_of_stations(form):
    expected = Grid.over(PLAIN.set_index("station").to_xarray(), "0.5deg")
    grid = Grid.over(TABLES[form], "0.5deg")
    assert (grid.signature(), grid.request) == (expected.signature(), expected.request)


def test_a_grid_over_polygons_is_that_over_their_file(tmp_path):
    districts = GEO.to_crs(3035)
    districts.geometry = districts.buffer(30e3)
    districts.to_file(tmp_path / "districts.gpkg")
    grid = Grid.over(districts, "10km")
    assert grid.outline is not None
    assert grid.signature() == Grid.over(tmp_path / "districts.gpkg", "10km").signature()


def test_signatures_are_those_in_released_stores():
    stations = PLAIN.set_index("station").to_xarray()
    triangle = shapely.Polygon([(3, 50), (7, 50), (5, 53)])
    assert as_target(PLAIN).signature() == "3 points (3931be80)"
    assert Grid([0], [0, 1]).signature() == "2 × 1 cells, km (04d55763)"
    assert Grid.over(triangle, "0.5deg").signature() == "6 × 8 cells of 0.5, WGS 84, masked (d849fe10)"
    assert (
        Grid.over(stations).signature() == "126 × 420 cells of 2000, Lambert equal area around 52.25, 0.38 (dc9d4379)"
    )
    assert Grid.over(stations).request == "0 km None"
    assert Grid.over(stations, "0.5deg").request == "0.5 deg None"


def test_the_users_table_is_left_as_it_was():
    table = geopandas.GeoDataFrame(geometry=[shapely.Point(5, 52), shapely.Point()])
    points_of(table)
    assert table.geometry[1] == shapely.Point()
