import numpy as np
import pytest
import xarray as xr

import gridsolar
from gridsolar import Grid, Model, simulate
from gridsolar.geostat.estimators.random_fields import Draw, RandomField
from gridsolar.geostat.sites import Sites, on_plane
from tests import made

GRID = Grid(np.linspace(0, 400, 9), np.linspace(0, 400, 7))


@pytest.mark.parametrize(
    "options", [{}, {"degree": 1}, {"nearest": 6}, {"model": "error(sill=0.003) + spherical(sill=0.01, range=300)"}]
)
def test_mean_and_variance_match_kriging(options):
    day, options = made.field(days=1), {"model": made.MODEL} | options
    repeated = made.planar(np.c_[day.x, day.y], np.repeat(day.values, 60, axis=0))
    draws = simulate(repeated, GRID, realisations=50, persistence=0, **options).values.reshape(3000, 7, 9)
    maps = gridsolar.krige(day[0], GRID, **options).compute()
    assert abs((draws.mean(axis=0) - maps["value"]) / maps["value_std"]).max() < 4.5 / np.sqrt(3000)
    np.testing.assert_allclose(draws.var(axis=0), maps["value_std"] ** 2, rtol=0.12)


@pytest.mark.parametrize(
    "text",
    [
        made.MODEL,
        "spherical(sill=2, range=150, azimuth=30, ratio=0.4)",
        "gaussian(sill=1, range=80)",
        "matern(sill=1, range=50, kappa=1.5)",
        "matern(sill=1, range=50, kappa=0.15)",
        "power(sill=0.1, range=1.3)",
        "linear(sill=0.1)",
        "hole(sill=1, range=20)",
    ],
)
def test_the_variogram_matches_the_model(text):
    east, north = np.array([0, 3, 0, 40, -60, 250]), np.array([0, 0, 15, 40, 30, 100])
    sites = Sites.at(on_plane(east + 700, north - 300))
    draws = np.vstack([RandomField(Model(text), Draw(1, number), np.arange(30)).at(sites) for number in range(200)])
    measured = ((draws[:, 1:] - draws[:, :1]) ** 2).mean(axis=0) / 2
    np.testing.assert_allclose(measured, Model(text).semivariance(east, north)[1:], rtol=0.09)


def test_the_seed_alone_decides_and_readings_are_honoured():
    data = made.field(days=5)
    whole = simulate(data, GRID, made.MODEL, realisations=2, seed=7).compute()
    xr.testing.assert_allclose(
        simulate(data, GRID, made.MODEL, realisations=2, seed=7, chunks={"time": 2, "x": 4, "y": 3}), whole, rtol=1e-6
    )
    assert (simulate(data, GRID, made.MODEL, realisations=2, seed=8) != whole).all()
    np.testing.assert_allclose(
        simulate(data, data[0], made.MODEL, realisations=1)[0].where(data.notnull()), data, rtol=1e-6
    )


def test_lasting_errors_widen_the_error_of_a_total():
    weather, climate = made.field(stations=80, days=200, gaps=0), made.field(stations=80, days=300, gaps=0)[-1].values
    data = (np.sqrt(0.7) * weather + np.sqrt(0.3) * climate)[:, :60]
    draws = simulate(data, weather[0, 60:], made.MODEL, realisations=40)
    assert draws.attrs["persistence"] == pytest.approx(0.3, abs=0.1)
    one_day = gridsolar.krige(data, weather[0, 60:], made.MODEL)["value_std"][0] ** 2
    assert (draws.mean("time").var("realisation") / one_day).mean().values == pytest.approx(0.3, abs=0.1)


def test_a_perturbed_drift_moves_the_map_within_its_bounds():
    raster = xr.DataArray(np.add.outer(GRID.y, GRID.x) / 100, {"y": GRID.y, "x": GRID.x}, name="height")
    at = made.field(days=1, gaps=0)[0]
    height = (at.x + at.y) / 100
    draws = simulate(at.copy(data=2 + 3 * height), GRID, made.MODEL, helpers=raster, perturb_drift=2, realisations=30)
    moved = ((draws - 2 - 3 * raster) / (3 * 2 * height.std())).values
    assert 0.99 < np.abs(moved).max() <= 1.00001
    assert moved.std() == pytest.approx(1 / np.sqrt(3), rel=0.05)
