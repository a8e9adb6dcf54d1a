import inspect
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar import design_network
from gridsolar.geostat.sites import on_sphere
from gridsolar.options import Siting
from tests import browser
from tests.network.obvious import cube

PERIODS = "--train 2024-01/2024-12 --test 2025-01/2025-12"


def test_the_function_has_the_commands_options_and_defaults():
    parameters = inspect.signature(design_network, eval_str=True).parameters
    for option in fields(Siting):
        assert parameters[option.name].default == option.default
        assert parameters[option.name].annotation == option.type


@pytest.mark.parametrize("method", ["greedy", "quadtree", "kmeans", "grid"])
def test_the_test_period_never_touches_the_design(method):
    plain = cube().where(lambda field: field.lon + field.lat < 30)
    changed = plain.copy()
    changed[20:] = plain[20:, ::-1].values * 0.7
    land = (45.9, -22, 50, -16)
    plan = design_network(plain, 9, method=method, allowed=land)
    other = design_network(changed, 9, method=method, allowed=land)
    from_training = ["lat", "lon", "expected_error_percent"]
    xr.testing.assert_equal(plan[from_training], other[from_training])
    assert len(set(zip(plan.lat.values, plan.lon.values, strict=True))) == 9
    assert ((plan.lon + plan.lat < 30) & (plan.lon > 45.9)).all()
    assert (plan.rmse_percent.sel(stations=9) != other.rmse_percent.sel(stations=9)).all()


def obvious_knee(x, y):
    def rmse(part):
        terms = np.column_stack([x[part], np.ones_like(x[part])])
        line = terms @ np.linalg.lstsq(terms, y[part])[0]
        return np.sqrt(np.mean((line - y[part]) ** 2))

    # As the paper has it, with b points counted from 1.
    b = len(x)
    totals = {c: (c - 1) / (b - 1) * rmse(slice(c)) + (b - c) / (b - 1) * rmse(slice(c - 1, b)) for c in range(2, b)}
    return min(totals, key=totals.get) - 1


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({}, obvious_knee),
        ({"stop": "level"}, lambda x, y: next(i for i in range(len(y)) if y[i + 5] > 0.95 * y[i])),
        ({"threshold": 5}, lambda x, y: next(i for i in range(len(y)) if y[i] <= 5)),
        ({"method": "quadtree", "spread": "map"}, obvious_knee),
    ],
)
def test_with_no_count_the_rule_decides(options, rule):
    plan = design_network(cube(), **options)
    stations = plan["size"].values
    assert plan.sizes["rank"] == stations[rule(stations, plan["curve"].values)]


def test_cells_that_never_vary_get_no_site_and_spoil_nothing():
    # As where a product writes 0 over the sea. The plan should be about that with the sea left out.
    whole = cube()
    is_land = whole.lon > 45.6
    plan = design_network(whole.where(is_land, 0), 8)
    assert (plan.lon > 45.6).all()
    errors = plan.rmse_percent.sel(stations=8)
    assert (errors.sel(predictor="learnt") < errors.sel(predictor="kriging")).all()


@pytest.mark.parametrize(
    ("name", "documented"),
    [
        ("iberia", [5.33, 3.20, 2.97]),
        ("switzerland", [6.19, 4.11, 4.17]),
        ("senegal", [1.42, 1.22, 1.18]),
        ("netherlands", [1.90, 1.67, 1.63]),
    ],
)
def test_real_cubes_give_the_errors_that_the_manual_states(cli, data, name, documented):
    cli("design --count 31 -o plan", PERIODS, data / f"cubes/sarah3-{name}-monthly.nc")
    errors = pd.read_csv("plan/errors.csv").set_index(["method", "predictor", "stations"]).rmse_percent
    found = errors[[("quadtree", "kriging", 31), ("quadtree", "learnt", 31), ("greedy", "learnt", 31)]]
    np.testing.assert_allclose(found, documented, atol=0.01)


def test_five_sites_beside_the_dutch_stations(cli, data):
    existing = data / "stations/netherlands-satellite/stations.csv"
    region = data / "geo/netherlands.geojson"
    satellite = data / "cubes/sarah3-netherlands-monthly.nc"
    cli("design --count 5 -o plan", PERIODS, satellite, "--existing", existing, "--region", region)

    sites = pd.read_csv("plan/sites.csv")
    assert list(sites) == ["rank", "lat", "lon", "expected_error_percent"]
    assert shapely.contains_xy(shapely.from_geojson(region.read_text()), sites.lon, sites.lat).sum() == 5
    stations = pd.read_csv(existing)
    distance = cdist(on_sphere(sites.lon, sites.lat, (5, 52)), on_sphere(stations.lon, stations.lat, (5, 52)))
    assert distance.min() > 10
    assert (np.diff(sites.expected_error_percent) < 0).all()
    closing = pd.read_csv("plan/existing.csv").error_if_closed_percent
    assert closing.is_monotonic_increasing
    assert closing.min() > sites.expected_error_percent.max()
    first = json.loads(Path("plan/sites.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == [sites.lon[0], sites.lat[0]]

    url = Path("plan/report.html").resolve().as_uri()
    with browser.opened(url, allowed=url) as (page, faults):
        assert page.eval_on_selector_all("img", "all => all.filter(image => image.naturalWidth > 300).length") == 3
        assert faults == []


def test_a_cube_improves_maps_of_months_that_it_does_not_cover(data):
    whole = gridsolar.read_cube(data / "cubes/sarah3-iberia-monthly.nc").ghi.thin(lat=4, lon=4).compute()
    early = whole.sel(time="2024")
    late = whole.sel(time="2025")
    plan = design_network(whole, 31, train="2024", test="2025")
    stations = late.sel(lat=plan.lat, lon=plan.lon, method="nearest").rename(rank="station").drop_vars("spatial_ref")

    def rmse_percent(background):
        maps = gridsolar.krige(stations, gridsolar.Grid.like(late), helpers=background).ghi
        return float(100 * np.sqrt(((maps - late) ** 2).mean()) / late.mean())

    with_cube = rmse_percent(early)
    promised = plan.rmse_percent.sel(design="greedy", predictor="learnt", stations=31).item()
    # The kernel is the same, but a map chooses its settings from the stations and not from the cube.
    assert with_cube == pytest.approx(promised, rel=0.05)
    assert with_cube < 0.66 * rmse_percent(())


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--count 300", "more than the 192 cells with data that may take one. Lower --count."),
        ("--train 2030/2031", "no data from 2030"),
        ("--train 2024-01/2024-02 --test 2024-02", "overlap"),
        ("--region 48.2,-21,49,-17", "no data in that region to train on. Check --region and --train."),
        ("--method grid --existing old.csv", "Only --method greedy can build on --existing stations."),
    ],
)
def test_impossible_plans_are_refused(cli, flags, named):
    cube().where(lambda field: field.lon < 48).to_netcdf("cube.nc")
    assert named in cli.refused("design cube.nc -o plan", flags)
    assert not Path("plan").exists()
