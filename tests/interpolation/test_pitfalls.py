"""Small inputs that broke other kriging tools."""

import tracemalloc

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar import Grid, GridsolarWarning, InputError, krige
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.geostat.sites import Sites, on_sphere
from tests import made, obvious
from tests.made import FILES, MODEL, WITH_MODEL, planar, points

GRID = Grid(np.linspace(0, 400, 21), np.linspace(0, 300, 13))
SEARCHES = pytest.mark.parametrize("nearest", [None, 8])


def test_coincident_stations_are_named_and_averaged():
    data = planar([(0, 0), (0, 0), (10, 0), (0, 10)], [1, 3, 5, 7])
    with pytest.warns(GridsolarWarning, match="S00 and S01"):
        maps = krige(data, points([(5, 5)]), "exponential(sill=1, range=10)")
    np.testing.assert_allclose([maps["value"][0], maps["value_std"][0] ** 2], [4.854463, 0.562771], atol=1e-6)


@SEARCHES
def test_stations_on_cell_centres(nearest):
    grid = Grid(np.arange(20) * 0.1 + 4, np.arange(20) * 0.1 + 51, 4326)
    i, j = np.divmod(np.random.default_rng(0).choice(400, 12, replace=False), 20)
    at = {"lon": ("station", grid.x[j].round(1)), "lat": ("station", grid.y[i].round(1))}
    maps = krige(xr.DataArray(np.arange(12.0), at, "station"), grid, "spherical(sill=4, range=90)", nearest=nearest)
    np.testing.assert_allclose(maps["value"].values[i, j], np.arange(12), atol=1e-6)
    assert (maps["value_std"].values[i, j] == 0).all()


@pytest.mark.parametrize("nearest", [None, 30])
def test_an_ill_conditioned_model(nearest):
    data, axis = made.field(stations=50, days=5, side=100), np.linspace(0, 100, 30)
    with pytest.warns(GridsolarWarning, match="ill-conditioned.*added to its diagonal"):
        maps = krige(data, Grid(axis, axis), "gaussian(sill=1, range=300)", nearest=nearest).compute()
    assert (maps["value_std"] >= 0).all()
    assert (abs(maps["value"] - 0.5) < 1).all()


@pytest.mark.parametrize("model", [None, MODEL])
@pytest.mark.parametrize("count", [1, 5])
def test_too_few_distinct_sites(count, model):
    with pytest.raises(InputError, match="Too few distinct sites"):
        krige(planar([(3, 4)] * count, np.arange(count)), GRID, model)


@pytest.mark.parametrize("options", [{}, {"fit": "variogram"}, {"nearest": 5}, {"method": "idw"}, {"method": "rbf"}])
@pytest.mark.parametrize("constant", [0, 4.2])
def test_a_constant_field(constant, options):
    maps = krige(made.field() * 0 + constant, GRID, **options).compute()
    np.testing.assert_allclose(maps["value"], constant, rtol=1e-6)
    np.testing.assert_allclose(maps["value_std"], 0, atol=1e-6)


@pytest.mark.parametrize("near", ["", "--nearest 8"])
def test_a_drift_that_a_step_cannot_support_is_lowered_and_counted(cli, near):
    ghi = made.irradiation(gaps=0)
    ghi[5, 2:] = np.nan
    made.save(ghi)
    command = f"map {FILES} --resolution 50km --no-qc {near} -o"
    assert cli(command, "linear.zarr --degree 1", WITH_MODEL)["lowered_drift"] == 1
    assert cli(command, "plain.zarr", WITH_MODEL)["lowered_drift"] == 0
    np.testing.assert_allclose(xr.open_zarr("linear.zarr").ghi[5], xr.open_zarr("plain.zarr").ghi[5], rtol=3e-4)


@SEARCHES
def test_a_constant_covariate_is_dropped_and_counted(tmp_path, nearest):
    data, targets = (
        made.field().assign_coords(height=("station", [7.7] * 15)),
        points([(1, 2), (300, 9)]).assign(height=[7.7, 90]),
    )
    summary = gridsolar.write_maps(
        data, targets, tmp_path / "m.zarr", MODEL, helpers="height", nearest=nearest, qc=False
    )
    assert summary["lowered_drift"] == 20
    np.testing.assert_allclose(
        xr.open_zarr(tmp_path / "m.zarr")["value"], krige(data, targets, MODEL, nearest=nearest)["value"], rtol=2e-4
    )


def test_fifteen_years_with_gaps_and_an_empty_day():
    data, targets = made.field(stations=10, days=5479, gaps=0.05), np.array([(50.0, 60.0), (390.0, 200.0)])
    data[1000] = np.nan
    maps = krige(data, points(targets), MODEL).compute()
    value, variance = obvious.each(obvious.kriging(), obvious.positions(data), data.values, targets)
    np.testing.assert_allclose(maps["value"], value, rtol=1e-6)
    np.testing.assert_allclose(maps["value_std"] ** 2, variance, rtol=1e-6)
    assert maps["value"][1000].isnull().all()
    assert maps["stations_used"][1000] == 0


@pytest.mark.parametrize("resolution", ["40km", "0.5deg"])
@pytest.mark.parametrize(
    "shifted", [lambda lon: (lon + 354) % 360 - 180, lambda lon: lon + 174, lambda lon: (lon - 6) % 360]
)
def test_longitudes_across_180_or_up_to_360(cli, ghi, shifted, resolution):
    model = ["--model", "exponential(sill=0.01, range=200, azimuth=30, ratio=0.5)", "--degree", "1"]
    cli(f"map {FILES} --resolution {resolution} -o here.zarr", model)
    made.save(ghi.assign_coords(lon=shifted(ghi.lon)))
    cli(f"map {FILES} --resolution {resolution} -o there.zarr", model)
    for name in ("ghi", "ghi_std"):
        np.testing.assert_allclose(
            xr.open_zarr("there.zarr")[name].values, xr.open_zarr("here.zarr")[name].values, rtol=3e-4
        )


def test_stations_over_the_globe():
    random = np.random.default_rng(0)
    sites = Sites.at(
        on_sphere(random.uniform(-180, 180, 200), np.degrees(np.arcsin(random.uniform(-1, 1, 200))), (20, 10))
    )
    for model in ("matern(sill=1, range=9000, kappa=1.5)", "spherical(sill=1, range=15000, azimuth=80, ratio=0.3)"):
        assert np.linalg.eigvalsh(Covariance(gridsolar.Model(model)).among(sites))[0] > 0
    pair = xr.DataArray([0.0, 1.0], {"lon": ("station", [179.5, -179.5]), "lat": ("station", [60, 60])}, "station")
    assert gridsolar.variogram(pair, lags=[100])["distance"].item() == pytest.approx(55.6, abs=0.01)


def test_swapped_and_distant_stations_are_named(cli, ghi):
    sites, command = pd.read_csv("stations.csv"), f"map {FILES} --resolution 100km -o m.zarr"
    sites.assign(
        lat=sites.lat.mask(sites.index == 3, sites.lon), lon=sites.lon.mask(sites.index == 3, sites.lat)
    ).to_csv("stations.csv")
    assert all(word in cli.refused(command) for word in ("S03", "swapped"))
    sites.assign(lat=sites.lat.mask(sites.index == 4, 120)).to_csv("stations.csv")
    assert all(word in cli.refused(command) for word in ("S04", "swapped"))
    sites.assign(lon=sites.lon.mask(sites.index == 6, sites.lon.max() + 14)).to_csv("stations.csv")
    cli(command)
    assert "Station S06 is" in cli.err
    sites.rename(columns={"lat": "lon", "lon": "lat"}).to_csv("stations.csv")
    cli(f"map {FILES} --resolution 100km --region 3,49,9,53 -o n.zarr")
    assert "swapped" in cli.err


def test_no_negative_irradiation(tmp_path):
    at = {"time": pd.to_datetime(["2020-06-21"]), "lon": ("station", [0, 0.1, 0.2, 0.3]), "lat": ("station", [45] * 4)}
    ghi = xr.DataArray([[0, 0, 0, 25 / 3.6]], at, ("time", "station"), "ghi")
    grid = Grid(np.linspace(0, 0.3, 31), [45], 4326)
    summary = gridsolar.write_maps(ghi, grid, tmp_path / "m.zarr", "gaussian(sill=0.1, range=15)", qc=False)
    assert xr.open_zarr(tmp_path / "m.zarr").ghi.min() == 0
    assert summary["clipped"] >= 5


@SEARCHES
def test_stations_far_beyond_the_range(nearest):
    xy = np.stack(np.meshgrid([0, 50, 100, 150], [0, 50]), axis=-1).reshape(-1, 2)
    data = planar([*xy, (900, 0)], [*range(8), 3.5])
    with pytest.warns(GridsolarWarning, match="S08"):
        maps = krige(data, points([(25, 25)]), "spherical(sill=2, range=5)", nearest=nearest)
    np.testing.assert_allclose([maps["value"][0], maps["value_std"][0] ** 2], [3.5, 2 + 2 / (nearest or 9)], rtol=1e-6)


def test_every_path_gives_one_answer_for_a_nugget(tmp_path):
    data, model = made.field(days=1, gaps=0), "nugget(sill=0.3) + exponential(sill=0.7, range=100)"
    rest, target = data[:, 1:], data[0, :1]
    kriging = obvious.kriging(lambda a, b: obvious.exponential(a, b, 0.3, 0.7, 100))
    expected = np.ravel(obvious.each(kriging, obvious.positions(rest), rest.values, obvious.positions(target)))
    gap = xr.concat(
        [data.where(data.station != "S00"), data.assign_coords(time=data.time + np.timedelta64(1, "D"))], "time"
    )
    gridsolar.write_maps(rest, target, tmp_path / "m.zarr", model, precision="full")
    paths = [krige(rest, target, model), krige(gap, target, model), krige(rest, target, model, radius=1e4)]
    paths += [krige(rest, Grid(target.x, target.y), model), xr.open_zarr(tmp_path / "m.zarr")]
    paths += [
        gridsolar.cross_validate(data, model, radius=r).rename(estimate="value", std="value_std") for r in (None, 1e4)
    ]
    for maps in paths:
        np.testing.assert_allclose(
            [maps["value"].values.flat[0], maps["value_std"].values.flat[0] ** 2], expected, rtol=1e-6
        )


@pytest.mark.parametrize("way", [1, -1])
def test_anisotropy_keeps_its_bearing(way):
    axis = np.linspace(-30, 30, 121)
    model = "exponential(sill=1, range=40, azimuth=30, ratio=0.25)"
    maps = krige(planar([(0, 0), (250, -150)], [1, 0]), Grid(axis, axis[::way]), model, mean=0)["value"].compute()
    ring = maps.where(abs(np.hypot(maps.x, maps.y) - 25) < 0.2).stack(cell=("y", "x"))
    peak = ring[int(np.nanargmax(ring.values))]
    assert np.degrees(np.arctan2(peak.x, peak.y)) % 180 == pytest.approx(30, abs=3)


@SEARCHES
def test_a_covariate_on_a_masked_oblong_grid(nearest):
    random = np.random.default_rng(0)
    raster = xr.DataArray(random.uniform(0, 9, (13, 21)), {"y": GRID.y, "x": GRID.x}, name="height")
    raster[:4, :7] = np.nan
    cells = raster.stack(cell=("y", "x")).dropna("cell")[random.choice(245, 20, replace=False)]
    maps = krige(
        planar(np.c_[cells.x, cells.y], 2 + 3 * cells), Grid.like(raster), MODEL, helpers=raster, nearest=nearest
    )
    np.testing.assert_allclose(maps["value"].where(raster.notnull()), 2 + 3 * raster, rtol=1e-6)


@pytest.mark.parametrize("nearest", [None, 10])
def test_drifts_see_unrotated_coordinates(nearest):
    data = made.field(days=1, gaps=0)[0]
    maps = krige(
        data.copy(data=data.x**2),
        GRID,
        "exponential(sill=1, range=90, azimuth=45, ratio=0.4)",
        degree=2,
        nearest=nearest,
    )
    np.testing.assert_allclose(maps["value"], np.tile(GRID.x**2, (13, 1)), rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("radius", [None, 1e5])
def test_nearest_of_all_stations_is_global(radius):
    xr.testing.assert_allclose(
        krige(made.field(), GRID, MODEL, nearest=15, radius=radius), krige(made.field(), GRID, MODEL), rtol=1e-6
    )


@pytest.mark.parametrize("options", [{"model": MODEL}, {"model": MODEL, "nearest": 6}, {"method": "nearest"}])
def test_chunks_do_not_change_ties(options):
    lattice = np.stack(np.meshgrid(np.arange(0, 61, 6), np.arange(0, 61, 6)), axis=-1).reshape(-1, 2)
    data, grid = planar(lattice, np.random.default_rng(0).random(121)), Grid(np.arange(61), np.arange(61))
    xr.testing.assert_allclose(
        krige(data, grid, chunks={"y": 17, "x": 23}, **options), krige(data, grid, **options), rtol=1e-6
    )


@SEARCHES
def test_cokriging_with_no_cross_correlation(nearest):
    model = "nugget(sill=[[0.001, 0], [0, 3]]) + exponential(sill=[[0.01, 0], [0, 5]], range=200)"
    together = krige(made.field(), GRID, model, helpers=made.field(seed=1).rename("other"), nearest=nearest)
    xr.testing.assert_allclose(together, krige(made.field(), GRID, MODEL, nearest=nearest), rtol=1e-6)


@pytest.mark.parametrize("shared", [0, 12])
@pytest.mark.parametrize("likelihood", [False, True])
def test_cokriging_with_sites_partly_shared(shared, likelihood):
    field = made.field(stations=60, days=300, gaps=0)
    a, b = (
        field[:, :30],
        (2 * field + 0.04 * np.random.default_rng(0).normal(size=field.shape))[:, 30 - shared :].rename("b"),
    )
    model = gridsolar.fit(a, helpers=b) if likelihood else gridsolar.fit(gridsolar.variogram(a, helpers=b))
    assert all(np.linalg.eigvalsh(s.sill)[0] >= 0 for s in model.structures)
    (aa, ab), (_, bb) = model.structures[1].sill
    assert ab / np.sqrt(aa * bb) > 0.8
    errors = [(gridsolar.cross_validate(a, m, helpers=h)["residual"] ** 2).mean() for m, h in ((model, b), (MODEL, ()))]
    assert errors[0] < 0.9 * errors[1]


def test_a_station_day_given_twice(cli, ghi):
    rows = pd.read_csv("rows.csv")
    pd.concat([rows, rows[5:9]]).to_csv("rows.csv", index=False)
    np.testing.assert_array_equal(gridsolar.read_stations("rows.csv").ghi, ghi)
    pd.concat([rows, rows[5:6].assign(ghi_kwh_m2=1.234)]).to_csv("rows.csv", index=False)
    assert all(word in cli.refused("ingest rows.csv -o s.zarr") for word in (rows.station[5], rows.date[5], "1.234"))


def test_long_and_wide_give_the_same_store(cli, ghi):
    ghi.to_pandas().to_csv("wide.csv")
    cli(f"ingest {FILES} -o long.zarr")
    cli("ingest wide.csv --stations stations.csv --column value=ghi:kWh/m2 -o wide.zarr")
    assert made.contents("long.zarr") == made.contents("wide.zarr")


def test_memory_does_not_grow_with_the_grid():
    data, peaks = made.field(stations=100, days=1, side=1000), []
    for cells in (200, 1000, 4000):  # The first run pays for imports.
        axis = np.linspace(0, 1000, cells)
        tracemalloc.start()
        assert krige(data, Grid(axis, axis), MODEL)["value"].min() > 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 16e6  # One whole map of 4,000² cells is 64 MB.


def test_120_000_points():
    xy = np.random.default_rng(0).uniform(0, 1000, (120_000, 2))
    data, axis = planar(xy, np.sin(xy[:, 0] / 90) + xy[:, 1] / 500), np.linspace(5, 995, 40)
    maps = krige(data, Grid(axis, axis), "exponential(sill=1, range=300)", nearest=16)
    np.testing.assert_allclose(maps["value"], np.sin(axis / 90) + axis[:, None] / 500, atol=0.02)
    patched = krige(data, Grid(axis[:5], axis[:5]), "exponential(sill=1, range=300)")
    np.testing.assert_allclose(patched["value"], maps["value"][:5, :5], atol=0.01)
    with pytest.raises(InputError, match=r"120,000 values would take 115\.2 GB"):
        krige(data, Grid(axis, axis), MODEL, nearest=120_000)


def test_huge_grids_are_planned_and_not_computed():
    def refuse(*_, **__):
        raise AssertionError("computed early")

    data, axis = made.field(days=3650), np.arange(50_000) * 0.008
    with dask.config.set(scheduler=refuse):
        huge = krige(data[:1], Grid(axis, axis), MODEL)
        long = krige(data, Grid(axis[:4000], axis[:4000]), MODEL)
    assert (huge["value"].shape, long["value"].shape) == ((1, 50_000, 50_000), (3650, 4000, 4000))
    assert len(long["value"].data.__dask_graph__().layers) < 50
    corner = huge.isel(x=slice(-3, None), y=slice(-3, None)).compute()
    xr.testing.assert_allclose(corner, krige(data[:1], Grid(axis[-3:], axis[-3:]), MODEL))
