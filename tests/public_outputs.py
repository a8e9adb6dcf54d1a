"""What programs rely on besides names: keys, variables, dimensions, columns and files, as lines for `tests/public.txt`.

Each command, function and route is really run, on small simulated inputs. A line starts with its kind:

    json CASE KEY             a key of a command's summary; a.b is nested, and a[].b is in each item of a list
    file CASE PATH            something that the command wrote
    file CASE PATH: PART      a column of a CSV file, a key of a JSON file, or a variable and its dimensions
    result CASE PART          a variable or a key of what a function returns
    answer VERB ROUTE PART    a key or a column of the service's answer

A case keeps its name and its inputs for good. To cover something new, add a case.
"""

import io
import json
import re
import shlex
import shutil
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar
from gridsolar.cli import run
from tests import made
from tests.serving import serving

INPUTS = Path(__file__).parent / "stores/inputs"
ROWS = "rows.csv.gz --stations stations.csv"
YEARS = "years.csv --stations years-stations.csv"
SPRING = f"{ROWS} --end 2021-03-20"
MODEL = f"--model '{made.MODEL}'"
GRID = "--resolution 1deg"
PLACE = "--lat 50.5 --lon 5.5"
BOX = {"type": "Polygon", "coordinates": [[[4, 50], [6, 50], [6, 52], [4, 52], [4, 50]]]}

#: In the order in which they run, since some read what others wrote.
COMMAND_CASES = {
    "demo": "demo demo",
    "ingest": f"ingest {ROWS} -o stations.zarr",
    "ingest-hours": "ingest hours.csv -o hours.zarr",
    "map": f"map {SPRING} --resolution 60km {MODEL} -o maps.zarr",
    "map-degrees": f"map {SPRING} {GRID} --with cube.nc -o degrees.zarr",
    "map-points": f"map {SPRING} --at stations.csv --variable temperature --with elevation -o points.zarr",
    "validate": f"validate {SPRING} --methods kriging,idw -o scores.csv",
    "validate-month": f"validate {SPRING} --methods idw --by month -o by-month.csv",
    "validate-station": f"validate {SPRING} --methods idw --by station -o by-station.csv",
    "variogram": f"variogram {SPRING} -o variogram.csv",
    "variogram-azimuths": f"variogram {SPRING} --azimuths 0,90 -o azimuths.csv",
    "variogram-months": f"variogram {SPRING} --pooling month -o months.csv",
    "variogram-time": f"variogram {SPRING} --time-lags 1 -o time.csv",
    "variogram-cross": f"variogram {SPRING} --with temperature -o cross.csv",
    "fill": f"fill {ROWS} --step month -o filled.zarr",
    "clearness": "clearness cube.nc -o cube.zarr",
    "design": "design cube.nc --count 2 --existing stations.csv -o plan",
    "atlas": f"atlas {ROWS} {GRID} -o atlas",
    "atlas-years": f"atlas {YEARS} {GRID} -o years",
    "clearsky": f"clearsky {ROWS} {GRID} -o clearsky",
    "wind": f"wind {ROWS} {GRID} -o wind",
    "wind-hours": "wind hours.csv -o hodographs",
    "learn": f"learn {ROWS} {GRID} --with temperature=temperature.nc -o regressors",
    "site": f"site maps.zarr {PLACE} -o site.csv",
    "site-atlas": f"site years {PLACE} -o site-atlas.csv",
    "site-json": f"site years {PLACE} -o site.json",
    "summarize": "summarize maps.zarr --by all -o summary.zarr",
    "summarize-zones": "summarize maps.zarr --by all --total --zones zones.geojson -o zones.csv",
    "check": "check maps.zarr",
    "export": "export maps.zarr -o maps.csv",
    "export-points": "export points.zarr -o points.csv",
    "export-netcdf": "export maps.zarr -o maps.nc",
    "report": "report maps.zarr -o report.html",
    "run": "run study.toml",
}


def output_lines():
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", gridsolar.GridsolarWarning)
        write_inputs()
        return {*command_lines(), *result_lines(), *answer_lines()}


def write_inputs():
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    Path("study.toml").write_text('command = "clearness"\ninputs = "cube.nc"\noutput = "study.zarr"\n')

    Path("zones.geojson").write_text(json.dumps(BOX))

    # Enough years for a P90.
    years = made.irradiation(stations=6, days=6 * 365, gaps=0)
    made.rows(years).to_csv("years.csv", index=False)
    years["station"].to_dataframe().to_csv("years-stations.csv", index=False)

    # Hourly wind, for hodographs. The last row cannot be used, so that a summary reports one.
    times = pd.date_range("2021-03-01", "2021-03-31 23:00", freq="h")
    speeds = 5 * np.random.default_rng(0).weibull(2, len(times))
    hours = pd.DataFrame({"time": times, "station": "A", "wind_m_s": speeds.round(1)})
    hours["wind_direction"] = 15 * times.hour
    Path("hours.csv").write_text(hours.to_csv(index=False) + "soon,A,1,1\n")


def command_lines():
    for case, command in COMMAND_CASES.items():
        before = written_paths()
        for key in keys_of(summary_of(command)):
            yield f"json {case} {key}"
        for path in written_paths() - before:
            yield f"file {case} {path.as_posix()}"
            for part in parts_of_file(path):
                yield f"file {case} {path.as_posix()}: {part}"


def summary_of(command):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = run([*shlex.split(command), "--json"])
    assert status == 0, f"{command}\n{err.getvalue()}"
    return json.loads(out.getvalue())


def written_paths(folder=Path()):
    """Files and stores, but not the files of a store, nor hidden ones."""
    paths = set()
    for path in folder.glob("[!.]*"):
        if path.is_dir() and path.suffix != ".zarr":
            paths |= written_paths(path)
        else:
            paths.add(path)
    return paths


def parts_of_file(path):
    if path.suffix == ".zarr":
        return variables_of_groups(xr.open_groups(path, engine="zarr"))
    if path.suffix == ".nc":
        return variables_of(xr.load_dataset(path))
    if path.suffix == ".csv":
        return list(pd.read_csv(path))
    if path.suffix in (".json", ".geojson"):
        return keys_of(json.loads(path.read_text()))
    return []


def function_results():
    stations = gridsolar.read_stations("rows.csv.gz", stations="stations.csv")
    ghi = stations["ghi"][:20]
    grid = gridsolar.Grid.over(stations, "1deg")
    cube = gridsolar.read_cube("cube.nc")
    filled = gridsolar.fill_gaps(stations, step="month")
    return {
        "area_mean": gridsolar.area_mean("maps.zarr", (4, 50, 6, 52)),
        "clear_sky": gridsolar.clear_sky(stations["ghi"], grid),
        "clearness_index": gridsolar.clearness_index(ghi),
        "compare_regressors": gridsolar.compare_regressors(stations, grid, rasters={"temperature": "temperature.nc"}),
        "cross_validate": gridsolar.cross_validate(ghi, made.MODEL),
        "design_network": gridsolar.design_network(cube, 2, existing="stations.csv"),
        "check_store": gridsolar.check_store("maps.zarr"),
        "export": gridsolar.export("maps.zarr", "function.tif"),
        "fill_gaps": filled,
        "ghi_from_sunshine": gridsolar.ghi_from_sunshine(ghi.drop_attrs(deep=False)),
        "interval_width": gridsolar.interval_width(0.99),
        "krige": gridsolar.krige(ghi, grid, made.MODEL),
        "krige-points": gridsolar.krige(ghi, ghi, made.MODEL),
        "krige-projected": gridsolar.krige(ghi, gridsolar.Grid.over(stations, "60km"), made.MODEL),
        "quality_flags": gridsolar.quality_flags(ghi),
        "read_cube": cube,
        "read_stations": stations,
        "read_stations-hours": gridsolar.read_stations("hours.csv"),
        "series_at": gridsolar.series_at("maps.zarr", 50.5, 5.5),
        "simulate": gridsolar.simulate(ghi, grid, made.MODEL, realisations=2),
        "site_summary": gridsolar.site_summary("maps.zarr", 50.5, 5.5),
        "solar_atlas": gridsolar.solar_atlas(stations[["ghi"]], grid),
        "summarize": gridsolar.summarize("maps.zarr", "all"),
        "validate": gridsolar.validate(ghi, methods=["idw"]),
        "variogram": gridsolar.variogram(ghi),
        "variogram-azimuths": gridsolar.variogram(ghi, azimuths=[0, 90]),
        "wind_climate": gridsolar.wind_climate(stations, grid),
        "wind_climate-hours": gridsolar.wind_climate(gridsolar.read_stations("hours.csv")),
        "write_cube": gridsolar.write_cube(cube, "function-cube.zarr"),
        "write_maps": gridsolar.write_maps(ghi, grid, "function-maps.zarr", made.MODEL),
        "write_report": gridsolar.write_report("function-maps.zarr", "function.html"),
        "write_results": gridsolar.write_results(filled, "function-filled.zarr"),
        "write_stations": gridsolar.write_stations(stations, "function-stations.zarr"),
    }


def result_lines():
    for case, result in function_results().items():
        yield f"result {case} is {type(result).__name__}"
        for part in parts_of_result(result):
            yield f"result {case} {part}"


def parts_of_result(result):
    if isinstance(result, xr.DataTree):
        return variables_of_groups(result.to_dict())
    if isinstance(result, xr.DataArray):
        return variables_of(result.to_dataset())
    if isinstance(result, xr.Dataset):
        return variables_of(result)
    return keys_of(result)


def answer_lines():
    with serving("maps.zarr", "points.zarr", "study.toml") as server:
        for key in keys_of(server.started):
            yield f"json serve {key}"
        for (verb, route), answer in answers_of(server).items():
            if answer.headers["Content-Type"].startswith("text/csv"):
                parts = list(pd.read_csv(io.StringIO(answer.text)))
            else:
                parts = keys_of(answer.json())
            for part in parts:
                yield f"answer {verb} {route} {part}"


def answers_of(server):
    queued = server.post("/api/studies/study/runs")
    run_id = server.finished(queued.json())["id"]
    maps = "/api/stores/maps"
    point = f"{maps}/point?lat=50.5&lon=5.5"
    return {
        ("get", "/health"): server.get("/health"),
        ("get", "/api/stores"): server.get("/api/stores"),
        ("get", "/api/stores/{name}"): server.get(maps),
        ("get", "/api/stores/{absent}"): server.get("/api/stores/absent"),
        ("get", "/api/stores/{name}/point"): server.get(point),
        ("get", "/api/stores/{name}/point?format=csv"): server.get(f"{point}&format=csv"),
        ("post", "/api/stores/{name}/mean"): server.post(f"{maps}/mean", json=BOX),
        ("post", "/api/stores/{name}/mean?format=csv"): server.post(f"{maps}/mean?format=csv", json=BOX),
        ("get", "/api/stores/{name}/tilejson.json"): server.get(f"{maps}/tilejson.json"),
        ("get", "/api/stores/{name}/stations"): server.get(f"{maps}/stations"),
        ("get", "/api/stores/{name}/points"): server.get("/api/stores/points/points"),
        ("get", "/api/studies"): server.get("/api/studies"),
        ("post", "/api/studies/{name}/runs"): queued,
        ("get", "/api/studies/{name}/runs"): server.get("/api/studies/study/runs"),
        ("get", "/api/studies/{name}/runs/{id}"): server.get(f"/api/studies/study/runs/{run_id}"),
    }


def keys_of(value, path=""):
    """The path of every key in nested dictionaries and lists.

    >>> sorted(keys_of({"rows": [{"rmse": 1}], "models": {"3": "nugget"}}))
    ['models', 'models.*', 'rows', 'rows[].rmse']
    """
    keys = set()
    if isinstance(value, list):
        for item in value:
            keys |= keys_of(item, f"{path}[]")
    if isinstance(value, dict):
        for key, item in value.items():
            # A number as a key, such as a month, is data and no promise.
            name = "*" if str(key).isdigit() else key
            inner = f"{path}.{name}".removeprefix(".")
            keys |= {inner, *keys_of(item, inner)}
    return keys


def variables_of(dataset):
    parts = []
    for name, variable in dataset.variables.items():
        # How many there are of a numbered variable, such as cube_pattern_07, depends on the data.
        family = re.sub(r"_\d+$", "_*", name)
        parts.append(f"{family}({', '.join(variable.dims)})")
    return parts


def variables_of_groups(groups):
    return [f"{group}/{part}".lstrip("/") for group, dataset in groups.items() for part in variables_of(dataset)]
