import json

import numpy as np
import pytest
import xarray as xr

from gridsolar.errors import GridsolarWarning, InputError
from gridsolar.spatial.point_lists import read_places
from tests import made
from tests.tables.savings import savings

GHI = made.irradiation(stations=4, days=40).assign_coords(station=["007", "1e5", "NA", "Zürich"])
SITES = GHI["station"].to_dataframe()


@pytest.mark.parametrize("form", savings(SITES))
def test_one_list_however_it_is_saved(tmp_path, form):
    (tmp_path / "list").write_bytes(savings(SITES)[form])
    xr.testing.assert_equal(read_places(tmp_path / "list")["station"], GHI["station"])


def test_coordinates_in_degrees_and_minutes(tmp_path):
    (tmp_path / "a").write_text("Name;Latitude;Longitude\nA;52°06'N;5°15'W\nB;-0:30:00;E 5 15 36\nC;52,1 S;354,75\n")
    places = read_places(tmp_path / "a")
    np.testing.assert_allclose([places.lat, places.lon], [[52.1, -0.5, -52.1], [-5.25, 5.26, -5.25]])


@pytest.mark.parametrize(
    ("content", "codes"),
    [
        ("Zu\u0308rich,47,8\nDe\xa0Bilt,52,5\n".encode(), ["Zürich", "De Bilt"]),
        ("Zürich,47,8\n".encode() + "Genève,46,6\n".encode("cp1252"), ["Zürich", "Genève"]),
        ("Нижний Новгород,56,44\nМосква,55,37\n".encode("cp1251"), ["Нижний Новгород", "Москва"]),
        (b"A,47,8\nSUM,72,-38\nTotal,119,-30\n", ["A", "SUM"]),
    ],
)
def test_codes_are_what_they_look_like(tmp_path, content, codes):
    (tmp_path / "list").write_bytes(b"station,lat,lon\n" + content)
    assert read_places(tmp_path / "list").station.values.tolist() == codes


def listed(tmp_path, text):
    (tmp_path / "list").write_text(text)
    return read_places(tmp_path / "list")


@pytest.mark.parametrize(
    "text",
    [
        "station,lat,lon,lat_ns,lon_ew\nA,12,77,S,W\nB,4,74,N,E\n",
        "station,lat,,lon,\nA,12,S,77,W\nB,4,N,74,E\n",
        "station,lat,lon,Hemisphere 1,Hemisphere 2\nA,-12,77,South,West\nB,4,74,North,East\n",
        "station,lat,lon,facing\nA,-12,-77,W\nB,4,74,W\n",
    ],
)
def test_hemispheres_in_columns_of_their_own(tmp_path, text):
    places = listed(tmp_path, text)
    np.testing.assert_allclose([places.lat, places.lon], [[-12, 4], [-77, 74]])


def test_a_hemisphere_against_the_sign_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2, column lat_ns"):
        listed(tmp_path, "station,lat,lat_ns,lon\nA,-12,N,77\n")


def test_every_row_is_a_point(tmp_path):
    with pytest.warns(GridsolarWarning, match="several points are called Roof"):
        places = listed(tmp_path, "name,lat,lon\nRoof,52,5\nRoof,52.03,5\n,53,6\nWest roof,52,5\nRoof,52,5\n")
    assert places.station.values.tolist() == ["Roof", "Roof (2)", "line 4", "West roof"]


def test_a_height_of_9999_is_unknown(tmp_path):
    with pytest.warns(GridsolarWarning, match="line 2, column elevation: '9999'"):
        places = listed(tmp_path, "station,lat,lon,elevation\nA,52,5,9999\nB,52,6,12 m\nC,52,7,-999\n")
    np.testing.assert_array_equal(places.elevation, [np.nan, 12, np.nan])


def test_feet_in_a_row_of_units(tmp_path):
    assert listed(tmp_path, "station,lat,lon,elevation\n,,,ft\nA,52,5,100\n").elevation == pytest.approx(30.48)


def test_a_feature_that_is_no_point_is_named(tmp_path):
    shapes = [{"type": "MultiPoint", "coordinates": [[5, 52]]}, {"type": "LineString", "coordinates": []}]
    with pytest.warns(GridsolarWarning, match="feature 2 is no point"):
        places = listed(tmp_path, json.dumps({"features": [{"geometry": shape} for shape in shapes]}))
    assert places.lat.values.tolist() == [52]
