import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import gridsolar
from gridsolar import Grid, krige
from gridsolar.geostat.scores import scores
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.search import Search
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import in_folds, leave_one_out
from gridsolar.interpolation.models.methods import fit_checked
from gridsolar.products import simulated
from tests import browser, made
from tests.made import FILES, MODEL

DAYS = np.arange("2024-01", "2024-07", dtype="datetime64[D]")


def rmse(a, b):
    return float(np.sqrt(((a - b) ** 2).mean()))


@pytest.mark.parametrize("case", ["ireland", "sunshine"])
def test_real_stations_that_were_not_shown(data, case):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, data.parent / "tools/holdout.py", case],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path},
    )
    assert done.stdout.strip().endswith("holds"), done.stdout + done.stderr


def test_the_error_follows_each_days_weather():
    field = made.field(stations=60, days=400, gaps=0)
    stormy = xr.DataArray(np.random.default_rng(0).random(400) < 0.5, dims="time")
    data = ((field - 0.5) * xr.where(stormy, 3, 1)).rename("value")
    maps = krige(data[:, :40], data[0, 40:]).compute()
    inside = abs(maps["value"] - data[:, 40:]) < 1.645 * maps["value_std"]
    assert [inside[stormy].mean(), inside[~stormy].mean()] == pytest.approx([0.9, 0.9], abs=0.035)


@pytest.mark.parametrize("lapse", [0, -0.0065])
def test_a_covariate_is_kept_only_if_it_helps(lapse):
    field = made.field(stations=30, days=60).assign_coords(
        height=("station", np.random.default_rng(0).uniform(0, 900, 30))
    )
    choices = krige((field + lapse * field.height).rename("value"), field[0], helpers="height").attrs["choices"]
    assert f"height as a drift: {'kept' if lapse else 'not kept'}" in choices


def test_leave_one_out_of_a_mixture_equals_refitting():
    observed = Observations.of(made.field(stations=12, days=9))
    fitted = FittedModel(observed.metric, "kriging", MODEL, mixture_separation=80.0)
    np.testing.assert_allclose(leave_one_out(fitted, observed), in_folds(fitted, observed, np.arange(12)), rtol=1e-7)


def test_a_mixture_is_the_weighted_mean_of_its_members_on_the_stations_and_between_them():
    observed = Observations.of(made.field(stations=12, days=9))
    fitted = FittedModel(observed.metric, "kriging", MODEL, mixture_separation=80.0)
    targets = Sites.join([observed.sites[:3], observed.sites.moved(7, 3)])
    mixture = fitted.solve(observed).inner
    deviance = mixture.determinants + mixture.freedom * np.log(mixture.squares)
    likelihood = np.exp(-(deviance - deviance.mean(axis=0)) / 2)
    each = np.array([member.predict(targets).value for member in mixture.members])
    expected = np.einsum("ms,mst->st", likelihood / likelihood.sum(axis=0), each)
    np.testing.assert_allclose(mixture.predict(targets).value, expected, rtol=1e-9)


@pytest.fixture(scope="module")
def island():
    """Stations, the truth on a grid, and a biased, noisy satellite that lacks the north and ten days."""
    sites, lat, lon = (
        simulated.stations(30).query("-25 < lat < -15"),
        np.arange(-13.0, -25.1, -0.5),
        np.arange(43.5, 50.6, 0.5),
    )
    at = {
        "time": DAYS,
        "station": sites.station.to_numpy(),
        "lat": ("station", sites.lat),
        "lon": ("station", sites.lon),
    }
    sites["lat"], sites["lon"] = (sites.lat * 2).round() / 2, (sites.lon * 2).round() / 2
    at |= {"lat": ("station", sites.lat.clip(-25, -13)), "lon": ("station", sites.lon)}
    truth = simulated.true_ghi(DAYS, *(axis.ravel() for axis in np.meshgrid(lon, lat))).reshape(
        len(DAYS), len(lat), len(lon)
    )
    truth = xr.DataArray(truth, {"time": DAYS, "lat": lat, "lon": lon}, name="ghi")
    stations = xr.DataArray(
        simulated.true_ghi(DAYS, at["lon"][1].to_numpy(), at["lat"][1].to_numpy()), at, ("time", "station"), "ghi"
    )
    satellite = (0.85 * truth + np.random.default_rng(0).normal(0, 0.1, truth.shape)).where(truth.lat < -14.2)[10:]
    return stations, truth, satellite.rename("ghi")


@pytest.mark.filterwarnings("ignore:Stations SIM")
def test_a_cube_is_merged_and_where_it_is_missing_the_stations_serve(island):
    stations, truth, satellite = island
    merged, alone = (krige(stations, Grid.like(truth), helpers=helpers).compute() for helpers in (satellite, ()))
    covered = satellite.reindex_like(truth).notnull()
    assert rmse(merged.ghi.where(covered), truth) < 0.3 * min(rmse(alone.ghi, truth), rmse(satellite, truth))
    assert (abs(merged.ghi - truth) < 1.645 * merged.ghi_std).where(
        covered & (merged.ghi_std > 0)
    ).mean() == pytest.approx(0.9, abs=0.04)
    assert merged.ghi.notnull().all()
    assert rmse(merged.ghi.where(~covered), truth) < 1.03 * rmse(alone.ghi.where(~covered), truth)


def test_sunshine_stations_improve_a_map_of_irradiation():
    ghi = made.irradiation(stations=60, days=120, gaps=0.03)
    noise = np.random.default_rng(0).normal(0, 0.02, ghi.shape)
    sunshine = (((gridsolar.clearness_index(ghi) - 0.1) / 0.8 + noise).clip(0, 1) * 11).rename("sunshine")
    helped, alone = (krige(ghi[:, :12], ghi[0, 45:], helpers=helpers).compute() for helpers in (sunshine[:, 4:45], ()))
    assert rmse(helped.ghi, ghi) < 0.85 * rmse(alone.ghi, ghi)
    assert (abs(helped.ghi - ghi) < 1.645 * helped.ghi_std).sum() / ghi[:, 45:].count() == pytest.approx(0.9, abs=0.07)


def test_patches_are_close_to_global_kriging_and_have_no_seams():
    observed = Observations.of(made.field(stations=700, days=3, side=600))
    observed.values[2, 60:] = np.nan
    whole = FittedModel(observed.metric, "kriging", MODEL)
    line = replace(observed.sites[[0] * 3000], position=np.linspace([-20, 0, 0], [620, 590, 0], 3000))
    exact, patched = (fitted.solve(observed).predict(line) for fitted in (whole, replace(whole, patches=True)))
    difference = (patched.value - exact.value) / np.sqrt(exact.variance)
    near = replace(whole, search=Search(32)).solve(observed).predict(line)
    assert rmse(patched.value, exact.value) < 0.6 * rmse(near.value, exact.value)
    assert np.abs(np.diff(difference)).max() < 0.003
    np.testing.assert_allclose(patched.variance, exact.variance, rtol=0.03)
    np.testing.assert_allclose(
        leave_one_out(replace(whole, patches=True), observed), leave_one_out(whole, observed), rtol=0.03
    )


def test_scores_follow_their_definitions():
    observed, estimate, std = np.array([1.0, 2, 6]), np.array([2.0, 2, 3]), np.array([1.0, 0.5, 1])
    levels = np.linspace(-20, 20, 400_001)[:, None]
    crps = np.trapezoid((norm.cdf(levels, estimate, std) - (levels >= observed)) ** 2, levels, axis=0).mean()
    expected = {"count": 3, "bias": -2 / 3, "rmse": np.sqrt(10 / 3), "mae": 4 / 3, "crps": crps, "coverage": 2 / 3}
    assert scores(estimate, std, observed) == pytest.approx(
        expected | {"coverage_99": 1, "r": np.corrcoef(observed, estimate)[0, 1]}, rel=1e-3
    )


def test_validate_scores_every_method_under_every_scheme(cli):
    ghi = made.irradiation(stations=20, days=120, start="2020-11-01")
    made.save(ghi)
    summary = cli(f"validate {FILES} -o scores.csv --no-qc", made.WITH_MODEL)
    table = {(row["scheme"], row["method"]): row for row in summary["scores"]}
    assert len(table) == 4 * 6
    assert table["folds", "auto"]["rmse"] < table["folds", "nearest"]["rmse"] < table["blocks", "nearest"]["rmse"]
    assert table["leave-one-out", "given"]["rmse"] == pytest.approx(
        rmse(gridsolar.cross_validate(ghi, MODEL).residual, 0), rel=1e-4
    )
    assert (len(summary["by_month"]), len(summary["by_station"])) == (24 * 4, 24 * 20)


def test_what_was_chosen_never_saw_the_steps_that_score_it(monkeypatch):
    seen = []

    def watched(observations, method):
        seen.append(observations.has_data())
        return fit_checked(observations, method)

    monkeypatch.setattr("gridsolar.interpolation.validation.candidates.fit_checked", watched)
    gridsolar.validate(made.field(days=60), methods=["kriging"], schemes=["folds"])
    assert len(seen) == 2
    assert (seen[0] ^ seen[1]).all()


def test_dutch_months_merged_with_the_satellite(cli, data):
    folder, cube = data / "stations/netherlands", data / "cubes/sarah3-netherlands-monthly.nc"
    inputs = [folder / "observations.csv.gz", "--stations", folder / "stations.csv", "--with", cube, "--start", "2023"]
    assert "--step month" in cli.refused("map --resolution 10km -o m.zarr", inputs)
    assert cli("map --resolution 10km -o m.zarr --step month", inputs)["method"] == "merged"
    found = {
        row["method"]: row["rmse"]
        for row in cli("validate --step month --scheme folds --methods auto", inputs)["scores"]
    }
    assert found["merged"] < min(found["stations alone"], found["satellite alone"])


def test_the_report_in_a_browser(cli):
    ghi = made.irradiation(days=70)
    ghi[5, 2] = 0
    made.save(ghi.assign_coords(station=["<script>alert(1)</script>", "$\\x$", *ghi.station.values[2:]]))
    cli(f"map {FILES} --resolution 10km -o m.zarr")
    cli("report m.zarr -o report.html")
    url = Path("report.html").resolve().as_uri()
    with browser.opened(url, allowed=url) as (page, faults):
        assert page.eval_on_selector_all("img", "all => all.filter(image => image.naturalWidth > 300).length") == 4
        assert page.locator("script").count() == 0
        assert all(
            text in page.inner_text("body")
            for text in ("<script>alert(1)</script>", "1 zero with the sun up", "RMSE", "variable = ")
        )
        assert faults == []
