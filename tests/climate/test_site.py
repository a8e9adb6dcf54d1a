import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import gridsolar
from gridsolar.plot.site import picture_of_site
from tests.made import FILES, WITH_MODEL


def hourly_year(file, south):
    """One of pvlib's typical years. For the south, its clearness is moved half a year and across the equator."""
    hours, meta = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / file, coerce_year=2001)
    hours.index -= pd.Timedelta(minutes=30)
    lat = meta["latitude"]
    sun = pvlib.solarposition.get_solarposition(hours.index, lat, meta["longitude"])
    if not south:
        return hours, sun, lat
    clearness = pvlib.irradiance.clearness_index(hours.ghi, sun.zenith, 1361, max_clearness_index=0.8)
    clearness = np.roll(clearness, 182 * 24)
    sun = pvlib.solarposition.get_solarposition(hours.index, -lat, meta["longitude"])
    ghi = clearness * pvlib.irradiance.get_extra_radiation(hours.index) * np.cos(np.radians(sun.zenith)).clip(0)
    return pvlib.irradiance.erbs(ghi, sun.zenith, hours.index).assign(ghi=ghi), sun, -lat


def cube_of(hours, lat, step):
    daily = hours.ghi.tz_localize(None).resample("D").sum() / 1000
    series = daily.resample("MS").mean() if step == "month" else daily
    at = {"time": series.index, "lat": [lat, lat + 1], "lon": [0.0, 1.0]}
    return xr.Dataset({"ghi": (("time", "lat", "lon"), series.to_numpy()[:, None, None] * np.ones((2, 2)))}, at)


def by_pvlib(hours, sun, tilt, azimuth):
    extraterrestrial = pvlib.irradiance.get_extra_radiation(hours.index)
    light = (sun.apparent_zenith, sun.azimuth, hours.dni, hours.ghi, hours.dhi, extraterrestrial)
    on_plane = pvlib.irradiance.get_total_irradiance(tilt, azimuth, *light, albedo=0.2, model="haydavies")
    return on_plane.poa_global.sum() / 1000


@pytest.mark.parametrize("step", ["day", "month"])
@pytest.mark.parametrize("south", [False, True])
@pytest.mark.parametrize("file", ["723170TYA.CSV", "703165TY.csv"])
def test_the_plane_agrees_with_hourly_pvlib(file, south, step):
    hours, sun, lat = hourly_year(file, south)
    cube = cube_of(hours, lat, step)
    equator = 0 if south else 180
    for tilt, azimuth in [(0, equator), (20, equator), (40, equator), (60, equator), (30, equator + 45), (30, 90)]:
        found = gridsolar.site_summary(cube, lat, 0, tilt=tilt, azimuth=azimuth).attrs
        assert found["yearly_tilted"] == pytest.approx(by_pvlib(hours, sun, tilt, azimuth), rel=0.05), (tilt, azimuth)
    best = gridsolar.site_summary(cube, lat, 0).attrs
    assert best["azimuth"] == equator
    most = max(by_pvlib(hours, sun, tilt, equator) for tilt in range(20, 60, 4))
    assert by_pvlib(hours, sun, best["best_tilt"], equator) > 0.99 * most


def test_polar_night_gives_nothing_on_any_plane():
    hours = pd.DataFrame({"ghi": 0.0}, pd.date_range("2001-01-01", "2001-12-31"))
    hours.loc["2001-04":"2001-08", "ghi"] = 3000.0
    months = gridsolar.site_summary(cube_of(hours, 79, "month"), 79, 0, tilt=50)["months"]
    assert months["tilted"][11] == 0
    assert np.isfinite(months["tilted"]).all()
    assert months["tilted"][3] > months["ghi"][3]


def test_the_series_is_the_stores_own_in_every_form(cli, ghi):
    cli("map", FILES, "--resolution 0.5deg -o maps.zarr", WITH_MODEL)
    cell = xr.open_zarr("maps.zarr").sel(lat=50.3, lon=5.1, method="nearest")
    site = "site maps.zarr --lat 50.3 --lon 5.1"
    summary = cli(site, "-o site.csv")
    for table in (pd.DataFrame(summary["series"]), pd.read_csv("site.csv")):
        np.testing.assert_allclose(table[["ghi", "ghi_std"]].T, [cell.ghi, cell.ghi_std], atol=1e-6)
        assert table.time[0] == "2021-03-01"
    march = cli(site, "--monthly -o site.json")["months"][2]
    assert json.loads(Path("site.json").read_text())["months"][2] == march
    assert march["ghi"] == pytest.approx(float(cell.ghi.mean()), abs=1e-5)
    # The simulated days are independent, so their errors mostly average out.
    assert 0.9 / np.sqrt(20) < march["ghi_std"] / float(cell.ghi_std.mean()) < 0.5
    assert "the best tilt is" in cli.text(site, "-o site.png")
    assert Path("site.png").read_bytes().startswith(b"\x89PNG")


def test_a_point_outside_is_refused(cli, ghi):
    Path("area.geojson").write_text('{"type": "Polygon", "coordinates": [[[4, 50], [7, 50], [4, 52], [4, 50]]]}')
    cli("map", FILES, "--resolution 20km --region area.geojson -o maps.zarr", WITH_MODEL)
    cli("map", FILES, "--at stations.csv -o points.zarr", WITH_MODEL)
    assert "which cover latitudes" in cli.refused("site maps.zarr --lat -33.9 --lon 18.4")
    assert "outside the mapped region" in cli.refused("site maps.zarr --lat 51.8 --lon 6.8")
    assert "no latitude 95" in cli.refused("site maps.zarr --lat 95 --lon 5")
    assert "--tilt from 0 to 90" in cli.refused("site maps.zarr --lat 50.5 --lon 4.5 --tilt 120")
    assert "km away" in cli.refused("site points.zarr --lat 40 --lon 5")
    assert len(cli(f"site points.zarr --lat {ghi.lat[3].item()} --lon {ghi.lon[3].item()}")["series"]) == 20


def test_a_months_clearness_index_is_the_ratio_of_its_sums():
    """At 65° the sun fades fast in November, so the mean of the days' ratios is far from it."""
    days = pd.date_range("2001-11-01", "2001-11-30")
    hours = pd.DataFrame({"ghi": np.where(days.day <= 15, 300.0, 20.0)}, days)
    site = gridsolar.site_summary(cube_of(hours, 65.0, "day"), 65, 0)
    instants = pd.date_range("2001-11-01", "2001-12-01", freq="10min", tz="UTC")
    zenith = pvlib.solarposition.get_solarposition(instants, 65, 0).zenith
    flux = pvlib.irradiance.get_extra_radiation(instants) * np.cos(np.radians(zenith)).clip(0)
    expected = hours.ghi.sum() / (flux.sum() / 6)
    assert site["months"]["clearness_index"].sel(month=11) == pytest.approx(expected, rel=0.02)


def test_a_heading_names_the_hemispheres():
    hours = pd.DataFrame({"ghi": 5000.0}, pd.date_range("2001-01-01", periods=3))
    cube = cube_of(hours, -19.0, "day").assign_coords(lon=[-48.0, -47.0])
    figure = picture_of_site(gridsolar.site_summary(cube, -18.9, -47.5))
    assert any("18.9°S, 47.5°W" in text.get_text() for text in figure.texts)
