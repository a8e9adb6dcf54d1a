from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import gridsolar
from gridsolar.timestep import TimeStep
from tests import made
from tests.browser import opened


def test_the_dutch_atlas(cli, data):
    folder = data / "stations/netherlands"
    inputs = [folder / "observations.csv.gz", "--stations", folder / "stations.csv", "--start", 1991, "--end", 2020]
    summary = cli("atlas", inputs, "--resolution 2km -o atlas --region", data / "geo/netherlands.geojson")
    assert summary["monthly_maps"] == 48
    store = xr.open_zarr("atlas/atlas.zarr")
    for name in ("ghi", "clearness_index", "temperature", "wind_speed"):
        with rasterio.open(f"atlas/{name}.tif") as file:
            assert file.descriptions[:2] == ("Jan", "Feb")
            np.testing.assert_array_equal(file.read(), store[name])
        assert (store[f"{name}_std"].min(["x", "y"]) > 0).all()

    rows = pd.read_csv(folder / "observations.csv.gz").query("station == 260 and '1991' <= date < '2021'")
    yearly = rows.groupby(rows.date.str[:4]).ghi_mj_m2.sum() / 3.6
    de_bilt = cli("site atlas --lat 52.1 --lon 5.18")
    coast = cli("site atlas --lat 52.7 --lon 4.72")
    inland = cli("site atlas --lat 52.3 --lon 6.7")
    assert de_bilt["yearly_ghi"] == pytest.approx(yearly.mean(), rel=0.02)
    assert de_bilt["ghi_p50"] == pytest.approx(de_bilt["yearly_ghi"], rel=1e-4)
    assert de_bilt["ghi_p90"] == pytest.approx(yearly.quantile(0.1), rel=0.03)
    assert coast["ghi_year"] > 1.02 * inland["ghi_year"]
    assert coast["wind_speed_year"] > 1.2 * inland["wind_speed_year"]

    assert cli("export atlas/atlas.zarr --variable ghi_p90 -o p90.png")["steps"] == 1
    assert "has no dates" in cli.refused("export atlas/atlas.zarr --start 2020 -o x.nc")
    with opened(Path("atlas/report.html").resolve().as_uri(), "file:") as (page, faults):
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 500).length") == 13
        assert not faults


def climate(years=4):
    """Simulated months whose clearness index rises toward the east, and is 0.2 + 0.55 × the sunshine fraction."""
    at = made.irradiation(stations=14, days=1).isel(time=0, drop=True)
    times = pd.date_range("2001", periods=12 * years, freq="MS")
    sun = TimeStep.MONTH.daylight(times.values, at.lat.values)
    random = np.random.default_rng(0)
    shape = (len(times), 14)
    cloud = random.normal(0, 0.03, (len(times), 1))
    clearness = 0.35 + 0.04 * (at.lon.values - 3) + cloud + random.normal(0, 0.002, shape)
    heights = random.uniform(0, 2000, 14)
    values = {
        "ghi": clearness * sun.irradiation,
        "sunshine": (clearness - 0.2) / 0.55 * sun.hours,
        "temperature": 12 - 0.005 * heights + random.normal(0, 0.2, shape),
    }
    coordinates = {"time": times, **at.coords, "elevation": ("station", heights)}
    return xr.Dataset({name: (("time", "station"), table) for name, table in values.items()}, coordinates)


def mapped(stations, points):
    with pytest.warns(gridsolar.GridsolarWarning, match="is skipped"):
        atlas = gridsolar.solar_atlas(stations, pd.DataFrame(points))
    return atlas["maps"].to_dataset().compute(), atlas.attrs["notes"]


def test_sunshine_and_elevation_reach_where_no_station_measures():
    stations = climate()
    stations["ghi"] = stations.ghi.where(stations.lon < stations.lon.median())
    maps, notes = mapped(stations, {"lon": [8.0, 8.0], "lat": [51.0, 51.0], "elevation": [0.0, 1500.0]})
    np.testing.assert_allclose(maps.clearness_index_year, 0.55, atol=0.015)
    np.testing.assert_allclose(maps.temperature_year, [12, 4.5], atol=0.2)
    assert notes == "wind_speed is skipped: the input has none."


def test_a_station_with_only_bright_years_does_not_look_bright():
    stations = climate()[["ghi"]]
    stations["ghi"] = stations.ghi * xr.where(stations.time.dt.year == 2004, 1.2, 1)
    point = {"lon": stations.lon.values[:1], "lat": stations.lat.values[:1]}
    short = stations.where((stations.station != "S00") | (stations.time.dt.year == 2004))
    np.testing.assert_allclose(mapped(short, point)[0].ghi_p50, mapped(stations, point)[0].ghi_p50, rtol=0.015)


def test_p90_allows_for_the_map_for_the_years_and_for_how_few_they_are():
    """Every station has the same four years, so the spread between them is known."""
    stations = climate()[["ghi"]]
    by_year = np.array([0.95, 1.0, 1.08, 0.97])
    stations["ghi"].values = np.tile(stations.ghi[:12], (4, 1)) * np.repeat(by_year, 12)[:, None]
    sums = (stations.ghi * stations.time.dt.days_in_month).groupby("time.year").sum()[:, 0]
    maps, _ = mapped(stations, {"lon": [6.0], "lat": [51.0]})
    np.testing.assert_allclose(maps.ghi_interannual / maps.ghi_p50, sums.std(ddof=1) / sums.mean(), rtol=1e-3)
    spread = np.sqrt(maps.ghi_p50_std**2 + (1 + 1 / 4) * maps.ghi_interannual**2)
    # Nine tenths of Student's distribution with three degrees of freedom lie below 1.6377.
    np.testing.assert_allclose(maps.ghi_p50 - maps.ghi_p90, 1.6377 * spread, rtol=1e-4)


def test_daily_extremes_stand_in_for_the_mean_temperature():
    mean = climate(1).temperature
    stations = xr.Dataset({"temperature_max": mean + 4, "temperature_min": mean - 4})
    maps, _ = mapped(stations, {"lon": [6.0], "lat": [51.0], "elevation": [1000.0]})
    np.testing.assert_allclose(maps.temperature_year, 7, atol=0.1)
    assert maps.temperature.attrs["comment"].startswith("Halfway")


def test_sunshine_stands_in_for_irradiation_and_half_a_year_is_refused(cli):
    stations = climate(1)
    gridsolar.write_stations(stations[["sunshine"]], "sun.zarr")
    made.save(stations.sunshine, "sunshine_h")
    assert "36 monthly" in cli.text("atlas sun.zarr --at stations.csv -o atlas")
    assert "estimated from sunshine" in cli.err
    maps = pd.read_csv("atlas/maps.csv")
    assert len(maps) == 12 * 14
    assert maps.sunshine.notna().all()
    assert (maps.ghi_year_std > 0.0499 * maps.ghi_year).all()
    assert "7 of the 12 calendar months" in cli.refused("atlas sun.zarr --end 2001-07 --resolution 1deg -o atlas")


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
@pytest.mark.parametrize(("months_of_sunshine", "is_used"), [(12, 1), (2, 0)])
def test_the_atlas_says_whether_sunshine_was_used(months_of_sunshine, is_used):
    stations = climate(1)[["ghi", "sunshine"]]
    stations["ghi"][0, 0] = np.nan
    stations["sunshine"][months_of_sunshine:] = np.nan
    if not is_used:
        stations["sunshine"][:, 2:] = np.nan
    atlas = gridsolar.solar_atlas(stations, pd.DataFrame({"lon": [5.0], "lat": [51.0]}))
    assert atlas.attrs["with_sunshine"] == is_used
