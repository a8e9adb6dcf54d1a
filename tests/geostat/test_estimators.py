import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Sites, on_plane
from gridsolar.geostat.solver.system import System
from gridsolar.solar.daily import daylight
from tests import made, obvious
from tests.made import FILES, MODEL

TARGETS = np.random.default_rng(5).uniform(0, 400, (40, 2))
DATA = made.field(stations=30, days=8, gaps=0.15)
XY = obvious.positions(DATA)
PAIR = "nugget(sill=[[0.001, 0], [0, 0.002]]) + exponential(sill=[[0.01, 0.008], [0.008, 0.02]], range=200)"


def mapped(*arguments, data=DATA, **options):
    maps = gridsolar.krige(data, made.points(TARGETS), *arguments, **options).compute()
    return maps["value"].values, maps["value_std"].values.astype(float) ** 2


def assert_same(got, expected):
    np.testing.assert_allclose(got[0], expected[0], rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(got[1], expected[1], rtol=1e-5)


def calibrated(estimate, nearest=None):
    """The obvious map, with the one factor that puts 90% of its leave-one-out errors inside their 90% intervals."""
    value, variance = obvious.left_out(estimate, XY, DATA.values, nearest)
    factor = np.nanquantile((value - DATA.values) ** 2 / variance, 0.9) / 1.645**2
    value, variance = obvious.each(estimate, XY, DATA.values, TARGETS, nearest)
    # A fitted model keeps four digits of the factor.
    return value, variance * float(f"{factor:.4g}")


@pytest.mark.parametrize("nearest", [None, 12])
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_kriging_with_gaps(degree, nearest):
    expected = obvious.each(obvious.kriging(degree=degree), XY, DATA.values, TARGETS, nearest)
    assert_same(mapped(MODEL, degree=degree, nearest=nearest), expected)


@pytest.mark.parametrize("nearest", [None, 9])
def test_an_unbounded_model(nearest):
    kriging = obvious.kriging(lambda a, b: -0.001 * cdist(a, b) ** 1.5)
    assert_same(
        mapped("power(sill=0.001, range=1.5)", nearest=nearest),
        obvious.each(kriging, XY, DATA.values, TARGETS, nearest),
    )


def test_a_search_ellipse():
    sin, cos = np.sin(np.radians(30)), np.cos(np.radians(30))
    metric = np.array([[sin, cos * 4], [cos, -sin * 4]])
    expected = obvious.each(obvious.kriging(), XY, DATA.values, TARGETS, 6, metric)
    assert_same(mapped(MODEL, nearest=6, ellipse=(30, 0.25)), expected)


def test_a_dense_grid_over_many_stations_has_exact_neighbourhoods():
    data, axis = made.field(stations=900, days=1, gaps=0), np.linspace(0, 400, 37)
    maps = gridsolar.krige(data, gridsolar.Grid(axis, axis), MODEL, nearest=10).compute()
    cells = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    expected = obvious.each(obvious.kriging(), obvious.positions(data), data.values, cells, 10)
    assert_same((maps["value"].values.reshape(1, -1), maps["value_std"].values.reshape(1, -1) ** 2), expected)


@pytest.mark.parametrize("nearest", [None, 7])
def test_inverse_distance_and_its_error_measure(nearest):
    expected = calibrated(obvious.inverse_distance(1.45), nearest)
    assert_same(mapped(method="idw", power=1.45, nearest=nearest), expected)


def test_inverse_distance_takes_the_drift_out_first():
    def detrended(stations, values, target):
        basis = obvious.polynomial(stations, 1)
        slopes = np.linalg.lstsq(basis, values)[0]
        residual, _ = obvious.inverse_distance(2)(stations, values - basis @ slopes, target)
        return obvious.polynomial(target, 1)[0] @ slopes + residual, 0

    expected, _ = obvious.each(detrended, XY, DATA.values, TARGETS)
    np.testing.assert_allclose(mapped(method="idw", degree=1)[0], expected, rtol=1e-6)


def test_the_error_of_the_nearest_station_is_measured_on_eight():
    def nearest_station(stations, values, target):
        weights = cdist(stations, target)[:, 0] ** -2
        value = values[weights.argmax()]
        return value, np.average(np.abs(values - value), weights=weights) ** 2

    assert_same(mapped(method="nearest"), calibrated(nearest_station, nearest=8))


@pytest.mark.parametrize("nearest", [None, 14])
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("thin_plate()", {"kernel": "thin_plate_spline"}),
        ("cubic()", {"kernel": "cubic"}),
        ("multiquadric(range=20)", {"kernel": "multiquadric", "epsilon": 1 / 20}),
    ],
)
def test_radial_bases_equal_scipy(model, settings, nearest):
    def by_scipy(stations, values, target):
        return RBFInterpolator(stations, values, **settings)(target)[0], 0

    expected = obvious.each(by_scipy, XY, DATA.values, TARGETS, nearest)[0]
    np.testing.assert_allclose(mapped(model, nearest=nearest)[0], expected, atol=1e-6)


@pytest.mark.parametrize("nearest", [None, 14])
def test_the_error_measure_of_a_radial_basis(nearest):
    basis = obvious.kriging(lambda a, b: (cdist(a, b) ** 2 + 10**2) ** 1.5, degree=1, measured=True)
    assert_same(mapped("cubic(range=10)", nearest=nearest), calibrated(basis, nearest))


def test_a_trend_surface_is_least_squares():
    def fitted(stations, values, target):
        basis, own = obvious.polynomial(stations, 2), obvious.polynomial(target, 2)[0]
        return own @ np.linalg.lstsq(basis, values)[0], 1 + own @ np.linalg.solve(basis.T @ basis, own)

    assert_same(mapped(method="trend", degree=2), calibrated(fitted))


@pytest.mark.parametrize("method", ["idw", "nearest", "rbf", "trend"])
def test_calibrated_errors_hold_on_stations_not_seen(method):
    data = made.field(stations=120, days=60)
    unseen = data[:, 60:]
    maps = gridsolar.krige(data[:, :60], unseen[0], method=method)
    is_covered = abs(maps["value"] - unseen) < 1.645 * maps["value_std"]
    # This shows that the rule of calibration works. The tests above show that it is followed exactly.
    assert float(is_covered.sum() / unseen.count()) == pytest.approx(0.9, abs=0.05)


def block_kriging(stations, values, target):
    """Of the mean over 4 × 4 points in a square of 40 km. The nugget averages out of it."""
    offsets = np.stack(np.meshgrid([-15, -5, 5, 15], [-15, -5, 5, 15]), axis=-1).reshape(-1, 2)
    points = target + offsets
    to_block = obvious.exponential(stations, points, nugget=0).mean(axis=1)
    within_block = obvious.exponential(points, points, nugget=0).mean()
    among = obvious.exponential(stations, stations)
    drift = obvious.polynomial(points, 2).mean(axis=0)
    weights, variance = obvious.solve(among, to_block, within_block, obvious.polynomial(stations, 2), drift)
    return weights @ values, variance


@pytest.mark.parametrize("nearest", [None, 14])
def test_a_block_is_the_mean_of_its_points(nearest):
    expected = obvious.each(block_kriging, XY, DATA.values, TARGETS, nearest)
    assert_same(mapped(MODEL, block=40, degree=2, nearest=nearest), expected)


def test_cokriging_with_gaps_and_other_sites():
    other = made.field(stations=12, days=8, seed=3).rename("other")
    sites = np.vstack([np.c_[XY, np.zeros(30)], np.c_[obvious.positions(other), np.ones(12)]])

    def kernel(a, b):
        i, j = a[:, 2, None].astype(int), b[:, 2].astype(int)
        return obvious.exponential(a, b, np.diag([0.001, 0.002])[i, j], np.array([[0.01, 0.008], [0.008, 0.02]])[i, j])

    expected = obvious.each(obvious.kriging(kernel), sites, np.hstack([DATA, other]), np.c_[TARGETS, np.zeros(40)])
    assert_same(mapped(PAIR, helpers=other), expected)


def test_a_dataset_is_mapped_jointly():
    other = made.field(stations=30, days=8, gaps=0.5).rename("other") ** 2
    both = gridsolar.krige(xr.merge([DATA, other], compat="equals"), made.points(TARGETS), PAIR)
    turned = "nugget(sill=[[0.002, 0], [0, 0.001]]) + exponential(sill=[[0.02, 0.008], [0.008, 0.01]], range=200)"
    xr.testing.assert_allclose(
        both["other_std"], gridsolar.krige(other, made.points(TARGETS), turned, helpers=DATA)["other_std"]
    )
    np.testing.assert_allclose(both["value"], mapped(PAIR, helpers=other)[0])


def test_space_time_kriging_uses_the_neighbouring_days():
    def estimate(day, target):
        when, which = np.nonzero(np.isfinite(DATA.values) & (np.abs(np.arange(8) - day) <= 1)[:, None])
        among = obvious.exponential(XY[which], XY[which]) * np.exp(-np.abs(when[:, None] - when) / 2)
        between = obvious.exponential(XY[which], target[None])[:, 0] * np.exp(-np.abs(when - day) / 2)
        weights, variance = obvious.solve(among, between, 0.011, np.ones((len(when), 1)), [1])
        return weights @ DATA.values[when, which], variance

    expected = np.array([[estimate(day, target) for target in TARGETS] for day in range(8)])
    model = f"separable(space={MODEL}, time=exponential(sill=1, range=2), sill=1)"
    assert_same(mapped(model, chunks={"time": 3}), np.moveaxis(expected, -1, 0))


def test_the_worked_example_of_the_matrix_valued_estimator():
    class Theta(Kernel):
        def between(self, lags):
            constant, slope = np.array([[0.0015, 0.0001], [0.0001, 0.0005]]), np.diag([0.005, 0.0015])
            return constant[lags.variables] + slope[lags.variables] * lags.distance()

    sites = Sites.at(on_plane([0, 0, 200, 200, 50, 50], [0, 0, 100, 100, 300, 300]), variable=[0, 1] * 3)
    values = np.array([2.47, 4.05, 2.21, 4.19, 2.69, 4.33])
    weights, drift = System(Theta(), Drift.over(sites, 0), sites).coefficients(values)
    printed = [
        "-0.0499315",
        "0.320615",
        "0.225007846",
        "-0.02527992",
        "-0.17507635",
        "-0.29533505",
        "2.484670548",
        "4.1932131152",
    ]
    for got, text in zip([*weights, *drift], printed, strict=True):
        assert got == pytest.approx(float(text), abs=10.0 ** -len(text.split(".")[1]))

    # The same estimator through the public function, where the constant of Θ has cancelled.
    xy = [(0, 0), (200, 100), (50, 300)]
    both = xr.Dataset({"k": made.planar(xy, values[::2]), "c": made.planar(xy, values[1::2])})
    maps = gridsolar.krige(
        both, made.points([(80, 90)]), "linear(sill=[[0.005, 0], [0, 0.0015]])", method="multivariate"
    )
    expected = np.array([0.005, 0.0015]) * (cdist([(80, 90)], xy)[0] @ weights.reshape(3, 2)) + drift
    np.testing.assert_allclose([maps.k[0], maps.c[0]], expected, rtol=1e-6)


def test_the_drift_degree_is_chosen_by_rank():
    bowl = (0.3 * DATA + ((DATA.x - 200) ** 2 + (DATA.y - 150) ** 2) / 2e4).rename("value")
    assert_same(mapped(MODEL, data=bowl, method="universal"), mapped(MODEL, data=bowl, degree=2))


# For each method: the most that its RMSE may be, over that of kriging with the model that made the data. On this scale
# the plain mean of the stations has 1.51.
WORST_ERRORS = {
    "--method kriging": 1.05,
    "--method simple": 1.05,
    "--method universal": 1.05,
    "--method spacetime": 1.05,
    "--method rbf": 1.08,
    "--method trend": 1.4,
    "--method idw": 1.12,
    "--method nearest": 1.2,
    "--method cokriging --with cloud": 1.05,
    "--method cokriging --with cloud --fit variogram": 1.05,
    "--method multivariate --with cloud": 1.05,
    "--method kriging --with elevation --block 10": 1.12,
    "--model error+matern(kappa=1.5)": 1.05,
}
# These have no variance, or one that is not that of a reading.
OTHER_ERRORS = ("rbf", "idw", "nearest", "multivariate", "--block", "error+")


@pytest.mark.parametrize("near", ["", "--nearest 8", "--nearest 8 --ellipse 40,0.5"])
@pytest.mark.parametrize("flags", WORST_ERRORS)
def test_every_method_from_the_command_line(cli, flags, near):
    ghi = made.irradiation(stations=41, days=30)
    cloud = 1 - gridsolar.clearness_index(ghi) + 0.2 * made.field(stations=41, days=30, seed=1).values
    pd.merge(made.rows(ghi[:, 5:]), made.rows(cloud[:, 5:], "cloud"), how="outer").to_csv("rows.csv", index=False)
    ghi["station"].to_dataframe().to_csv("stations.csv", index=False)
    cli(f"map {FILES} --at stations.csv -o m.zarr {flags} {near}")
    maps = xr.open_zarr("m.zarr").isel(station=slice(5)).load()

    clearness = made.field(stations=41, days=30)
    xy = obvious.positions(clearness)
    best, _ = obvious.each(obvious.kriging(), xy[5:], clearness.values[:, 5:], xy[:5])
    extraterrestrial = daylight(ghi.time.values[:, None], ghi.lat.values[:5]).irradiation
    error = maps.ghi.values - ghi.values[:, :5]
    best_error = best * extraterrestrial - ghi.values[:, :5]
    assert 0.95 < rms(error) / rms(best_error) < WORST_ERRORS[flags]
    assert (maps.ghi_std > 0).all()
    if not any(word in flags for word in OTHER_ERRORS):
        assert rms(error / maps.ghi_std.values) == pytest.approx(1, abs=0.07)
    elif "multivariate" in flags:
        # Its measure is calibrated to hold 90%, also where the secondary variable is not known.
        assert np.mean(np.abs(error) < 1.645 * maps.ghi_std.values, where=np.isfinite(error)) > 0.82


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.mark.parametrize(
    ("model", "options", "named"),
    [
        (MODEL, {"method": "idw"}, "method='kriging'"),
        (None, {"method": "cokriging"}, "`helpers`"),
        (None, {"method": "rbf", "block": 5}, "`block`"),
        (PAIR, {}, "2 variable"),
        ("power(sill=1, range=1)", {"mean": 0}, "sill"),
        ("exponential(sill=-1, range=5)", {}, "negative"),
        ("exponential(sill=[[1, 2], [2, 1]], range=5)", {}, "semi-definite"),
        ("exponential(sill=1)", {}, "range"),
        ("__import__('os')", {}, "Cannot read"),
        ("metric(joint=3)", {}, "anisotropy"),
        (MODEL, {"nearest": 0}, "at least 1"),
        (MODEL, {"nearest": 3, "ellipse": "4"}, "AZIMUTH,RATIO"),
    ],
)
def test_contradictions_are_refused(model, options, named):
    with pytest.raises(gridsolar.InputError, match=named):
        mapped(model, **options)
