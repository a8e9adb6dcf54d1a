"""A DataFrame, in any of its usual forms, gives what a file of the same readings gives."""

import cftime
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from gridsolar import InputError, read_stations

SITES = pd.DataFrame({"station": ["A", "B", "C"], "lat": [51.5, 52.25, 53.0], "lon": [4.5, 5.25, 6.0]})
# The clocks of Europe went forward on the 28th.
DAYS = pd.date_range("2021-03-24", periods=8)
GHI = np.random.default_rng(0).uniform(2, 4, (len(DAYS), len(SITES)))
WIDE = pd.DataFrame(GHI, DAYS, SITES["station"].tolist())
LONG = WIDE.stack().rename_axis(["date", "station"]).reset_index(name="ghi_kwh_m2").merge(SITES)


def with_points(frame):
    return frame.drop(columns=["lat", "lon"]).assign(geometry=shapely.points(frame["lon"], frame["lat"]))


def projected(frame):
    geopandas = pytest.importorskip("geopandas")
    return geopandas.GeoDataFrame(with_points(frame), crs=4326).to_crs(28992).rename_geometry("site")


def check(dataset, degrees=0.0):
    np.testing.assert_array_equal(dataset["ghi"], GHI)
    np.testing.assert_array_equal(dataset["time"], DAYS)
    assert dataset["station"].values.tolist() == ["A", "B", "C"]
    np.testing.assert_allclose(dataset["lat"], SITES["lat"], rtol=0, atol=degrees)
    np.testing.assert_allclose(dataset["lon"], SITES["lon"], rtol=0, atol=degrees)


LONG_FORMS = {
    "plain": lambda frame: frame,
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "text dates": lambda frame: frame.assign(date=frame["date"].dt.strftime("%d.%m.%Y")),
    "dates under another name": lambda frame: frame.rename(columns={"date": "when"}),
    "nameless DatetimeIndex": lambda frame: frame.set_index("date").rename_axis(None),
    "MultiIndex": lambda frame: frame.set_index(["station", "date"]),
    "index that is also a column": lambda frame: frame.set_index("date", drop=False),
    "east of UTC": lambda frame: frame.assign(date=frame["date"].dt.tz_localize("Europe/Amsterdam")),
    "periods": lambda frame: frame.assign(date=frame["date"].dt.to_period("D")),
    "cftime": lambda frame: frame.assign(date=[cftime.DatetimeNoLeap(*day.timetuple()[:3]) for day in frame["date"]]),
    "objects": lambda frame: frame.astype(object),
    "categories": lambda frame: frame.astype("category"),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "points": with_points,
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_long_frame(form):
    frame = LONG_FORMS[form](LONG)
    before = frame.copy()
    check(read_stations(frame))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("frame", [WIDE, WIDE.tz_localize("Asia/Tokyo"), WIDE.T.rename_axis("station")])
@pytest.mark.parametrize("sites", [SITES, SITES.set_index("station").rename_axis(None), with_points(SITES)])
def test_wide_frame_with_a_frame_of_stations(frame, sites):
    check(read_stations(frame, stations=sites, columns="value=ghi:kWh/m2"))


def test_geodataframe_knows_its_crs():
    check(read_stations(projected(LONG)), degrees=1e-6)
    check(read_stations(LONG.drop(columns=["lat", "lon"]), stations=projected(SITES)), degrees=1e-6)


def test_aware_hours_make_the_days_that_a_file_makes(tmp_path):
    hours = pd.date_range("2021-10-29", "2021-11-02 23:00", freq="h", tz="Europe/Amsterdam")
    frame = pd.DataFrame({"station": "A", "lat": 52.0, "lon": 5.0, "temperature": np.arange(len(hours)) / 8}, hours)
    frame.to_csv(tmp_path / "hours.csv", index_label="time")
    xr.testing.assert_identical(read_stations(frame), read_stations(tmp_path / "hours.csv"))


def test_frames_join_files(tmp_path):
    LONG[:12].to_csv(tmp_path / "first.csv", index=False)
    np.testing.assert_allclose(read_stations(tmp_path / "first.csv", LONG[12:])["ghi"], GHI, rtol=1e-14)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LONG[:0], "is empty"),
        (LONG.set_index(["date", "station"]).unstack(), "several levels"),
        (with_points(LONG).assign(geometry=shapely.box(0, 0, 1, 1)), "points"),
        (LONG.rename(columns={"ghi_kwh_m2": "ghi"}), "unit of column ghi"),
    ],
)
def test_wrong_frame_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        read_stations(frame)
