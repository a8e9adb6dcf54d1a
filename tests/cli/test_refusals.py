"""Wrong calls of the public functions, each with the words that tell the user what to do.

The words are those that a command shows, so a parameter that a message names must also turn into its flag.
"""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gridsolar as gs
from gridsolar import Grid, InputError, Model
from gridsolar.cli.spelling import with_flags
from tests import made

GHI = made.irradiation(days=40)
GRID = Grid(np.arange(2.5, 9.5, 0.5), np.arange(48.5, 53.2, 0.5), 4326)
POINTS = GHI.station.to_dataframe()[["lat", "lon"]]
FAR = (100, 10, 101, 11)
HOURS = np.timedelta64(7, "h")


@pytest.fixture(scope="module")
def cube():
    return gs.krige(GHI, GRID, made.MODEL).compute()


def krige(**options):
    return gs.krige(GHI, GRID, made.MODEL, **options)


CALLS = {
    "no room for a drift": lambda: krige(mean=0.5, degree=1),
    "Give --nearest or --radius too": lambda: krige(at_least=3),
    "cannot be more than --nearest": lambda: krige(at_least=5, nearest=3),
    "Unknown --method 'krigin'": lambda: krige(method="krigin"),
    "not the variable itself": lambda: krige(helpers=GHI),
    "Cannot use --with altitud": lambda: krige(helpers="altitud"),
    "`chunks` names 'day'": lambda: krige(chunks={"day": 3}),
    "at least 1 long": lambda: krige(chunks={"time": 0}),
    "a row of finite numbers": lambda: Grid([0, np.nan], [0]),
    "do not overlap": lambda: Grid(GRID.x, GRID.y, 4326, FAR),
    "Give a size with its unit": lambda: Grid.over(GHI, "2"),
    "Coarsen it": lambda: Grid.over(GHI, "1m"),
    "not four numbers": lambda: Grid.over((1, 2, 3), "2km"),
    "a symmetric table": lambda: Model("exponential(sill=[[1, 0.5], [0.2, 1]], range=9)"),
    "must be at most 2": lambda: Model("power(sill=1, range=3)"),
    "kappa must be above 0": lambda: Model("matern(sill=1, range=3, kappa=99)"),
    "a sill of the same size": lambda: Model("nugget(sill=1) + exponential(sill=[[1, 0], [0, 1]], range=9)"),
    "has no 'rang'": lambda: Model("exponential(sill=1, rang=3)"),
    "needs a sill": lambda: Model("exponential(range=3)"),
    "Unknown --pooling": lambda: gs.variogram(GHI, pooling="week"),
    "Ask for one of": lambda: gs.variogram(GHI, time_lags=2, estimator="cressie"),
    "by month or year needs dates": lambda: gs.variogram(made.field()[0].drop_vars("time"), pooling="month"),
    "Too few distinct sites": lambda: gs.variogram(GHI[:, :1]),
    "as a number of classes": lambda: gs.variogram(GHI, lags=0),
    "or as their edges": lambda: gs.variogram(GHI, lags=[-5, 10]),
    "what variogram returned": lambda: gs.fit(GHI.to_dataset()),
    "one month at a time": lambda: gs.fit(gs.variogram(GHI, pooling="month")),
    "Unknown `weights`": lambda: gs.fit(gs.variogram(GHI), weights="none"),
    "not a space-time family": lambda: gs.fit(gs.variogram(GHI, time_lags=2), "spherical"),
    "without directions": lambda: gs.fit(gs.variogram(GHI, time_lags=2, azimuths=[0, 90])),
    "Cannot keep 'nugget.sil' fixed": lambda: gs.fit(gs.variogram(GHI), made.MODEL, fixed=["nugget.sil"]),
    "Unknown --scheme": lambda: gs.validate(GHI, schemes=["fold"]),
    "need two years": lambda: gs.validate(GHI, schemes=["years"]),
    "method 'mean'": lambda: gs.fill_gaps(GHI, method="mean"),
    "--order is for": lambda: gs.fill_gaps(GHI, method="kriging", order=2),
    "Name one with --variable": lambda: gs.fill_gaps(GHI.to_dataset(name="other")),
    "a wind direction cannot": lambda: gs.fill_gaps(GHI.rename("wind_direction")),
    "No usable value of ghi": lambda: gs.fill_gaps(GHI * 100),
    "at least one file": gs.read_stations,
    "Choose from: local, utc": lambda: gs.read_cube("cube.nc", day="solar"),
    "needs a cube over time": lambda: gs.design_network(GHI, 3),
    "a mean over an area needs a grid": lambda: gs.area_mean(gs.krige(GHI, POINTS, made.MODEL), (4, 50, 6, 52)),
    "a GeoTIFF needs a grid": lambda: gs.export(GHI.to_dataset(), "out.tif"),
    "has no values at places": lambda: gs.export(xr.Dataset({"a": 1.0}), "out.csv"),
}
CALLS_WITH_A_CUBE = {
    "--count must be at least 1": lambda cube: gs.design_network(cube, 0),
    "in place of --count": lambda cube: gs.design_network(cube, 3, threshold=5),
    "can build on --existing stations": lambda cube: gs.design_network(cube, 3, method="grid", existing=POINTS),
    "No existing station stands on the cube": lambda cube: gs.design_network(cube, 3, existing=POINTS + 30),
    "at most one cube": lambda cube: krige(helpers=[cube.ghi, cube.ghi]),
    "A covariate is one layer": lambda cube: krige(helpers=cube.ghi.rename(time="band")),
    "ghi has no value at station": lambda cube: krige(helpers=cube.ghi[0, :2, :2].drop_vars("time")),
    "a raster of one layer": lambda cube: gs.solar_atlas(GHI.to_dataset(), GRID, elevation=cube.ghi),
    "Ask in parts": lambda cube: gs.area_mean(cube, (4, 50, 6, 52), most_values=10),
    "no values in that area": lambda cube: gs.area_mean(cube * np.nan, (4, 50, 6, 52)),
    "has no variable 'gh'": lambda cube: gs.export(cube, "out.nc", variable="gh"),
    "No step of that period is complete": lambda cube: gs.export(cube.assign(complete=cube.time.isnull()), "out.nc"),
    "has no time axis": lambda cube: read(cube.isel(time=0, drop=True)),
    "also varies along member": lambda cube: read(cube.expand_dims(member=2)),
    "its steps are 7 hours long": lambda cube: read(
        cube.assign_coords(time=cube.time.values[0] + np.arange(40) * HOURS)
    ),
    "cannot read its times": lambda cube: read(cube.assign_coords(time=np.arange(40.0))),
}


def read(cube):
    bare = cube[["ghi"]].drop_attrs()
    bare["ghi"].attrs["units"] = "kWh m-2"
    bare.to_netcdf("cube.nc")
    return gs.read_cube("cube.nc")


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
@pytest.mark.parametrize("words", CALLS)
def test_a_wrong_call_says_why(cli, words):
    with pytest.raises(InputError) as raised:
        CALLS[words]()
    assert words in with_flags(str(raised.value))


@pytest.mark.parametrize("words", CALLS_WITH_A_CUBE)
def test_a_wrong_call_on_a_cube_says_why(cli, cube, words):
    with pytest.raises(InputError) as raised:
        CALLS_WITH_A_CUBE[words](cube)
    assert words in with_flags(str(raised.value))


@pytest.mark.parametrize(
    ("flag", "content", "words"),
    [
        ("--at", "station,lat,lon\nA,50,5\nB,51,\n", "no coordinates for B"),
        ("--at", "station,x,y\nA,150000,450000\n", "Name their CRS"),
        ("--resolution 50km --region", '{"type": "Point", "coordinates": [5, 50]}', "holds no polygon"),
        (
            "--resolution 50km --region",
            '{"type": "Polygon", "coordinates": [[[0,0], [4e5,0], [0,4e5], [0,0]]]}',
            "not degrees",
        ),
    ],
)
def test_a_wrong_target_is_named(cli, ghi, flag, content, words):
    file = Path("target.csv" if flag == "--at" else "target.geojson")
    file.write_text(content)
    message = cli.refused("map", made.FILES, flag, file, "-o maps.zarr")
    assert words in message
    assert file.name in message
    assert not Path("maps.zarr").exists()


def test_a_point_with_a_name_alone_is_not_dropped_in_silence(cli, ghi):
    Path("target.csv").write_text("station,lat,lon\nA,50,5\nB,,\nC,51,5\n")
    cli("map", made.FILES, "--at target.csv -o maps.zarr", made.WITH_MODEL)
    assert "B has no coordinates" in cli.err
    assert xr.open_zarr("maps.zarr").station.values.tolist() == ["A", "C"]
