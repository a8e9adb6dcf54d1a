import json
from itertools import islice, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar import design_network
from gridsolar.geostat.sites import on_sphere
from gridsolar.network import cube_period as survey
from gridsolar.network import placing, stopping
from gridsolar.network.predictors import PREDICTORS, Correlogram, Learnt, cell_errors
from gridsolar.network.quadtree import Stratum, splits
from gridsolar.parallel.cluster import no_progress
from gridsolar.products import simulated
from tests import browser

PERIODS = "--train 2024-01/2024-12 --test 2025-01/2025-12"


def cube(size=16, days=40):
    time, lat, lon = (
        np.datetime64("2024-01-01") + np.arange(days),
        np.linspace(-17, -21, size),
        np.linspace(45, 49, size),
    )
    values = simulated.true_ghi(time, *(axis.ravel() for axis in np.meshgrid(lon, lat))).reshape(days, size, size)
    return xr.DataArray(values, {"time": time, "lat": lat, "lon": lon}, name="ghi", attrs={"units": "kWh m-2"})


def double_sum(series, spread):
    """Q² straight from its definition, for series (time, cell); or for "steps", Q."""
    pairs, centred = list(product(range(series.shape[1]), repeat=2)), series - np.nanmean(series, axis=0)
    if spread == "map":
        return sum((np.nanmean(series[:, i]) - np.nanmean(series[:, j])) ** 2 for i, j in pairs)
    if spread == "correlation":
        unit = np.nan_to_num(centred / np.sqrt(np.nansum(centred**2, axis=0)))
        return sum(1 - unit[:, i] @ unit[:, j] for i, j in pairs)
    z = series if spread == "steps" else centred
    each = np.nansum([(z[:, i] - z[:, j]) ** 2 for i, j in pairs], axis=0)
    return np.sqrt(each).mean() ** 2 if spread == "steps" else each.mean()


@pytest.mark.parametrize("on_dask", [False, True])
@pytest.mark.parametrize("spread", ["map", "steps", "variance", "correlation"])
def test_each_spread_equals_its_double_sum(monkeypatch, spread, on_dask):
    random, field = np.random.default_rng(0), cube(7, 12)
    field, counted = field.where(random.random(field.shape) > 0.1), random.random((7, 7)) > 0.2
    monkeypatch.setattr(survey, "VALUES_IN_MEMORY", 0 if on_dask else 10**9)
    monkeypatch.setattr(survey, "DEPTH", 1)
    of = survey.CubePeriod(field.chunk(lat=2, lon=5), False, no_progress).spreads(counted, spread)
    for stratum in (Stratum(0, 7, 0, 7), Stratum(3, 7, 0, 3), Stratum(3, 5, 5, 7)):
        assert of(stratum) ** 2 == pytest.approx(
            double_sum(field.values[:, *stratum.window][:, counted[stratum.window]], spread)
        )


def test_i_splits_give_3i_plus_1_strata():
    field, everywhere = cube(32), np.ones((32, 32), dtype=bool)
    states = islice(
        splits(everywhere, survey.CubePeriod(field, False, no_progress).spreads(everywhere, "variance")), 30
    )
    assert [len(strata) for strata, _ in states] == [3 * i + 1 for i in range(30)]


@given(st.integers(2, 40), st.integers(3, 60), st.floats(3, 50))
def test_a_known_knee_is_found(before, after, steepness):
    x = np.arange(before + after + 1.0)
    assert stopping.knee(x, np.where(x < before, (before - x) * steepness, before - x)) == before


def test_greedy_and_the_predictors_equal_their_obvious_versions():
    cells = survey.CubePeriod(cube(6), True, no_progress).series(np.arange(36))
    train, test = cells.during(slice(20)), cells.during(slice(20, None))
    model, weights = Learnt(Correlogram.fitted(train), 0.6, 300.0), (train.gain.astype(float) ** 2).mean(axis=0)
    covariance, chosen = model.covariance(train, train), []

    def left(sites):
        return (
            np.diag(
                covariance - covariance[:, sites] @ np.linalg.solve(covariance[np.ix_(sites, sites)], covariance[sites])
            )
            @ weights
            / 36
        )

    for best, variance in islice(placing.greedy(model, train, train), 5):
        assert best == min(set(range(36)) - set(chosen), key=lambda cell: left([*chosen, cell]))
        chosen.append(best)
        assert variance == pytest.approx(left(chosen), rel=1e-4)
    np.testing.assert_allclose(
        placing.variance_left(model, train[chosen], train)[1],
        [left(np.delete(chosen, i)) - left(chosen) for i in range(5)],
        rtol=1e-4,
    )

    apart, z, rho, mean = (
        cdist(train.position[chosen], train.position),
        test.values[:, chosen],
        model.correlogram,
        train.values.mean(axis=0),
    )
    inverse = np.maximum(apart, 1e-6) ** -2
    expected = [
        z[:, apart.round(3).argmin(axis=0)],
        z @ inverse / inverse.sum(axis=0),
        rho.mean + (z - rho.mean) @ np.linalg.solve(rho(apart[:, chosen]), rho(apart)),
    ]
    expected.append(mean + (z - mean[chosen]) @ np.linalg.solve(covariance[np.ix_(chosen, chosen)], covariance[chosen]))
    for predictor, predicted in zip(PREDICTORS, expected, strict=True):
        found = cell_errors(predictor, model, train, test, [np.array(chosen)], np.arange(36)).sum()
        assert found == pytest.approx(
            (((predicted - test.values) * test.gain) ** 2).sum(), rel=0.05 if predictor == "nearest" else 1e-3
        )


@pytest.mark.parametrize("method", ["greedy", "quadtree", "kmeans", "grid"])
def test_the_test_period_never_touches_the_design(method):
    plain = cube().where(lambda field: field.lon + field.lat < 30)
    changed = plain.copy()
    changed[20:] = plain[20:, ::-1].values * 0.7
    land = (45.9, -22, 50, -16)
    a, b = (design_network(field, 9, method=method, allowed=land) for field in (plain, changed))
    xr.testing.assert_equal(a[["lat", "lon", "expected_error_percent"]], b[["lat", "lon", "expected_error_percent"]])
    assert len(set(zip(a.lat.values, a.lon.values, strict=True))) == 9
    assert ((a.lon + a.lat < 30) & (a.lon > 45.9)).all()
    assert (a.rmse_percent.sel(stations=9) != b.rmse_percent.sel(stations=9)).all()


@pytest.mark.parametrize("options", [{}, {"stop": "level"}, {"threshold": 5}, {"method": "quadtree", "spread": "map"}])
def test_with_no_count_a_rule_decides(options):
    plan = design_network(cube(), **options)
    assert 2 <= plan.sizes["rank"] < plan["size"].max()
    assert plan["curve"].values[plan["size"].values == plan.sizes["rank"]] <= options.get("threshold", np.inf)


@pytest.mark.parametrize(
    ("name", "gain"), [("switzerland", 0.3), ("netherlands", 0.12), ("senegal", 0.12), ("iberia", 0.3)]
)
def test_the_default_beats_the_papers_design(cli, data, name, gain):
    cli("design --count 31 -o plan", PERIODS, data / f"cubes/sarah3-{name}-monthly.nc")
    errors = pd.read_csv("plan/errors.csv").set_index(["method", "predictor", "stations"]).rmse_percent
    assert errors["greedy", "learnt", 31] < (1 - gain) * errors["quadtree", "kriging", 31]


def test_five_sites_beside_the_dutch_stations(cli, data):
    old, region = data / "stations/netherlands-satellite/stations.csv", data / "geo/netherlands.geojson"
    cli(
        "design --count 5 -o plan",
        PERIODS,
        data / "cubes/sarah3-netherlands-monthly.nc",
        "--existing",
        old,
        "--region",
        region,
    )
    sites, stations = pd.read_csv("plan/sites.csv"), pd.read_csv(old)
    assert list(sites) == ["rank", "lat", "lon", "expected_error_percent"]
    assert shapely.contains_xy(shapely.from_geojson(region.read_text()), sites.lon, sites.lat).sum() == 5
    assert cdist(*(on_sphere(table.lon, table.lat, (5, 52)) for table in (sites, stations))).min() > 10
    assert sites.expected_error_percent.is_monotonic_decreasing
    assert pd.read_csv("plan/existing.csv").error_if_closed_percent.is_monotonic_increasing
    assert json.loads(Path("plan/sites.geojson").read_text())["features"][0]["geometry"]["coordinates"] == [
        sites.lon[0],
        sites.lat[0],
    ]
    url = Path("plan/report.html").resolve().as_uri()
    with browser.opened(url, allowed=url) as (page, faults):
        assert page.eval_on_selector_all("img", "all => all.filter(image => image.naturalWidth > 300).length") == 3
        assert faults == []


def test_a_cube_improves_maps_of_months_that_it_does_not_cover(data):
    whole = gridsolar.read_cube(data / "cubes/sarah3-iberia-monthly.nc").ghi.thin(lat=4, lon=4).compute()
    early, late = whole.sel(time="2024"), whole.sel(time="2025")
    plan = design_network(whole, 31, train="2024", test="2025")
    stations = late.sel(lat=plan.lat, lon=plan.lon, method="nearest").rename(rank="station").drop_vars("spatial_ref")
    errors = [
        ((gridsolar.krige(stations, gridsolar.Grid.like(late), helpers=h).ghi - late) ** 2).mean() for h in (early, ())
    ]
    assert np.sqrt(errors[0] / errors[1]).values < 0.75


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--count 300", "more than the 192 cells"),
        ("--train 2030/2031", "no data from 2030"),
        ("--train 2024-01/2024-02 --test 2024-02", "overlap"),
        ("--region 48.2,-21,49,-17", "no data in that region"),
    ],
)
def test_impossible_plans_are_refused(cli, flags, named):
    cube().where(lambda field: field.lon < 48).to_netcdf("cube.nc")
    assert named in cli.refused("design cube.nc -o plan", flags)
    assert not Path("plan").exists()
