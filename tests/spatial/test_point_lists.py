import numpy as np
import pytest
import xarray as xr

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
