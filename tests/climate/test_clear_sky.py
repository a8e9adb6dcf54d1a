import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar.solar.daily import daylight
from tests import made


def test_american_envelopes_and_a_spike_at_every_station(usa):
    found = gridsolar.clear_sky(usa.ghi)["stations"]
    assert found["ratio"].median().item() == pytest.approx(0.74, abs=0.01)

    days, stations = usa.ghi.shape
    spiked = usa.ghi.copy()
    spiked.values[np.random.default_rng(0).integers(days, size=stations), np.arange(stations)] = 30.0
    moved = abs(gridsolar.clear_sky(spiked)["stations"]["envelope"] - found["envelope"])
    assert (moved.mean("day") / found["envelope"].mean("day")).max() < 0.01


def test_a_known_cloud_free_sky_is_found_and_mapped(cli):
    ghi = made.irradiation(stations=8, days=1100, south=-30, west=20)
    extraterrestrial = daylight(ghi.time.values[:, None], ghi.lat.values).irradiation
    transmitted = np.random.default_rng(0).uniform(0.3, 1.3, ghi.shape).clip(max=1)
    ghi.values = 0.75 * extraterrestrial * transmitted
    ghi[200:, 0] = np.nan
    made.save(ghi)
    assert "0.75" in cli.text("clearsky", made.FILES, "--resolution 1deg --no-qc")
    assert "station S00 is left out" in cli.err
    cell = xr.open_zarr("clearsky/clearsky.zarr").sel(lat=-28.5, lon=22.5)
    june = daylight(np.arange("2001-06", "2001-07", dtype="datetime64[D]"), -28.5).irradiation.mean()
    assert cell.ghi_clear.sel(month=6).values == pytest.approx(0.75 * june, rel=0.015)
    assert "needs 300 days" in cli.refused("clearsky", made.FILES, "--end 2021-06")


def test_the_map_and_its_error_are_those_of_least_squares():
    """Each station has one value all year, so its envelope is that number."""
    random = np.random.default_rng(0)
    ghi = made.irradiation(stations=9, days=365, south=0)
    metres = random.uniform(0, 2000, 9)
    levels = 6 + 0.1 * ghi.lat.values + 0.3 * metres / 1000 + random.normal(0, 0.05, 9)
    ghi = ghi.copy(data=np.tile(levels, (365, 1))).assign_coords(elevation=("station", metres))
    peak = pd.DataFrame({"lat": [2.0], "lon": [5.0], "elevation": [4000.0]})
    result = gridsolar.clear_sky(ghi, peak, qc=False)

    design = np.column_stack([np.ones(9), ghi.lat, metres / 1000])
    slopes, (squares,), *_ = np.linalg.lstsq(design, levels)
    at_peak = np.array([1, 2, 4])
    variance = squares / (9 - 3) * (1 + at_peak @ np.linalg.solve(design.T @ design, at_peak))
    np.testing.assert_allclose(result["regression"]["slopes"].sel(term="mean"), slopes, rtol=1e-6)
    np.testing.assert_allclose(result["maps"]["ghi_clear_year"], at_peak @ slopes, rtol=1e-6)
    np.testing.assert_allclose(result["maps"]["ghi_clear_std"], np.sqrt(variance), rtol=1e-5)
