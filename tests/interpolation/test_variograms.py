from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import cdist, pdist

import gridsolar
from gridsolar import Model, fit, variogram
from gridsolar.geostat.fitting import empirical
from gridsolar.geostat.fitting.likelihood import Likelihood
from gridsolar.geostat.models.spacetime import FAMILIES
from gridsolar.geostat.sites import Sites, on_plane
from tests import made, obvious

EDGES = [0, 80, 160, 300]
LONG = made.field(stations=12, days=800)


def by_loop(data):
    terms = {}
    for (i, j), distance in zip(combinations(range(data.shape[1]), 2), pdist(obvious.positions(data)), strict=True):
        terms.setdefault(np.searchsorted(EDGES, distance), []).extend((data.values[:, i] - data.values[:, j]) ** 2 / 2)
    return [np.nanmean(terms[k]) for k in (1, 2, 3)]


def test_pooled_over_all_steps_months_and_years(monkeypatch):
    monkeypatch.setattr(empirical, "STATIONS_AT_ONCE", 5)
    np.testing.assert_allclose(variogram(LONG.chunk(time=99), lags=EDGES).gamma, by_loop(LONG))
    np.testing.assert_allclose(
        variogram(LONG, lags=EDGES, pooling="month").gamma.sel(month=4), by_loop(LONG[LONG.time.dt.month == 4])
    )
    yearly = [by_loop(year) for _, year in LONG.groupby("time.year")]
    np.testing.assert_allclose(variogram(LONG, lags=EDGES, pooling="years").gamma, np.mean(yearly, axis=0))


def test_time_lags_follow_dates_and_not_positions():
    holed = LONG[:60].drop_isel(time=[7, 8, 30])
    full = holed.reindex(time=LONG.time[:60]).values
    table = variogram(holed, lags=EDGES, time_lags=2)
    assert table.gamma[2, 0] == pytest.approx(np.nanmean((full[2:] - full[:-2]) ** 2) / 2)


def test_the_cross_variogram_of_a_multiple():
    table = variogram(LONG, helpers=(3 * LONG).rename("triple"), lags=EDGES).isel(lag=slice(1, None))
    np.testing.assert_allclose(table.gamma, np.array([[1, 3], [3, 9]])[:, :, None] * by_loop(LONG))


@pytest.mark.parametrize("likelihood", [False, True])
def test_a_known_model_is_recovered(likelihood):
    data = made.field(stations=50, days=1500)
    model = fit(data if likelihood else variogram(data), "nugget + exponential")
    np.testing.assert_allclose(
        model.semivariance([15, 60, 250]), Model(made.MODEL).semivariance([15, 60, 250]), rtol=0.07
    )
    assert Model(str(model)) == model


@pytest.mark.parametrize("likelihood", [False, True])
def test_a_known_anisotropy_is_recovered(likelihood):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 400, (70, 2))
    along = xy @ np.array([[np.sin(1), np.cos(1) / 0.4], [np.cos(1), -np.sin(1) / 0.4]])
    data = made.planar(xy, random.multivariate_normal(np.zeros(70), np.exp(-cdist(along, along) / 200), 400))
    table = variogram(data, azimuths=range(0, 180, 30), tolerance=15)
    [found] = (fit(data, "exponential(ratio=0.9)") if likelihood else fit(table, "exponential")).structures
    assert found.azimuth == pytest.approx(np.degrees(1), abs=5)
    assert found.ratio == pytest.approx(0.4, abs=0.07)


def test_the_likelihood_is_that_of_each_days_contrasts():
    data = made.planar([(i % 3 * 90 + i, i // 3 * 70) for i in range(9)], made.field(stations=9, days=30))
    likelihood = Likelihood(Sites.at(on_plane(data.x, data.y)), data.values, 0)

    def deviance(reach):
        total = 0.0
        for day in data:
            day = day.dropna("station")
            xy, contrasts = obvious.positions(day), np.diff(np.eye(len(day)), axis=0)
            covariance, z = contrasts @ obvious.exponential(xy, xy, reach=reach) @ contrasts.T, contrasts @ day.values
            total += np.linalg.slogdet(covariance)[1] + z @ np.linalg.solve(covariance, z)
        return total / (int(data.count()) - 30)

    for reach in (40, 200):
        assert likelihood.deviance(Model(made.MODEL.replace("200", str(reach))), own_scales=False) == pytest.approx(
            deviance(reach), rel=1e-6
        )


def test_twin_stations_do_not_collapse_the_nugget():
    data = made.field(stations=30, days=400)
    twin = (data[:, :1] + 1e-4).assign_coords(station=["twin"], x=data.x[:1].variable + 0.5)
    model = fit(
        made.planar(np.vstack([obvious.positions(data), obvious.positions(twin)]), np.hstack([data, twin])),
        "nugget + exponential",
    )
    assert model.structures[0].sill == pytest.approx(0.001, rel=0.3)


def test_fixed_numbers_stay():
    for source in (LONG, variogram(LONG)):
        nugget, spherical = fit(
            source, "nugget(sill=0.002) + spherical(range=333)", fixed=["nugget.sill", "spherical.range"]
        ).structures
        assert (nugget.sill, spherical.range) == (0.002, 333)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_space_time_family_follows_the_variogram(family):
    white = made.field(stations=25, days=1500, gaps=0)
    data = white.copy(data=lfilter([0.8], [1, -0.6], white - 0.5, axis=0))
    table = variogram(data, time_lags=3)
    modelled = fit(table, family).semivariance(table.distance.fillna(0), table.time_lag.values[:, None])
    assert abs(modelled / table.gamma - 1).mean() < (0.04 if family == "separable" else 0.12)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--azimuths 0,45,90,135",
        "--pooling month",
        "--time-lags 2",
        "--with cloud",
        "--estimator cressie --degree 1",
        "--fit likelihood",
    ],
)
def test_the_command_prints_and_draws(cli, flags):
    ghi = made.irradiation(days=70)
    made.save(ghi)
    pd.read_csv("rows.csv").eval("cloud = 1 / ghi_kwh_m2").to_csv("rows.csv", index=False)
    text = cli.text(f"variogram {made.FILES} -o v.svg {flags}")
    assert all(word in text for word in ("pairs", "gamma", "sill="))
    assert "Variogram of clearness index" in Path("v.svg").read_text()


def test_the_command_gives_the_functions_table(cli, ghi):
    rows = cli(f"variogram {made.FILES} --lags 0,80,160,300 -o v.csv")["table"]
    np.testing.assert_allclose(
        [row["gamma"] for row in rows], variogram(gridsolar.clearness_index(ghi), lags=EDGES).gamma
    )
    assert list(pd.read_csv("v.csv").pairs) == [row["pairs"] for row in rows]
