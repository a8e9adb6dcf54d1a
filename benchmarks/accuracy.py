"""The figures of docs/accuracy.md that the shared hold-out scripts do not give. All are at places that were withheld.

`python -m benchmarks.accuracy NAME...` runs some of them.
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr

import gridsolar
from gridsolar.geostat.scores import Z90
from gridsolar.stations.table import daylight_at
from gridsolar.timestep import USUAL_YEAR, days_in

DATA = Path(os.environ.get("GRIDSOLAR_SHARED", "../shared")) / "data"
#: The folder and the first of the two years that the hold-out scripts use.
NETWORKS = {"Netherlands": ("netherlands-satellite", 2014), "Ireland": ("ireland", 2022), "USA": ("usa", 2021)}
WEATHER = ["temperature_max", "temperature_min", "relative_humidity"]
FOLDS = 5
MJ_PER_KWH = 3.6


def read(folder, first_year, years=2):
    """The stations that have irradiation, but for Alaska and Hawaii."""
    files = DATA / "stations" / folder
    period = {"start": str(first_year), "end": str(first_year + years - 1)}
    stations = gridsolar.read_stations(files / "observations.csv.gz", stations=files / "stations.csv", **period)
    is_kept = stations["ghi"].notnull().any("time")
    if folder == "usa":
        is_kept &= (stations["lat"] > 24) & (stations["lat"] < 50)
    return stations.isel(station=is_kept).sortby("station")


def plausible(ghi):
    """Only impossible readings are kept out of the truth, as in the hold-out scripts."""
    clearness = ghi / daylight_at(ghi).irradiation
    return ghi.where((clearness > 0.01) & (clearness < 0.9))


def points(stations):
    return stations[["lat", "lon"]].to_dataframe().reset_index()


def share_inside(errors, std):
    sizes = np.abs(np.ravel(errors) / np.ravel(std))
    return np.mean(sizes[np.isfinite(sizes)] < Z90)


def thirds():
    """Irradiation at one third of the stations, weather at two, and nothing at the third that is scored."""
    stations = read(*NETWORKS["USA"])
    noise = np.random.default_rng(0).normal(size=stations["ghi"].shape)
    stations["noise"] = (stations["ghi"].dims, noise)
    third = xr.DataArray(np.arange(stations.sizes["station"]) % 3, dims="station")
    for first in range(3):
        is_scored = third == (first + 2) % 3
        truth = plausible(stations["ghi"].isel(station=is_scored))
        shown = stations.assign(ghi=stations["ghi"].where(third == first)).isel(station=~is_scored)
        rmse = {}
        for label, helpers in {"alone": [], "weather": WEATHER, "noise": ["noise"]}.items():
            with tempfile.TemporaryDirectory() as folder:
                gridsolar.write_maps(shown, points(truth.to_dataset()), f"{folder}/maps.zarr", helpers=helpers)
                errors = xr.load_dataset(f"{folder}/maps.zarr", engine="zarr")["ghi"].values - truth.values
            rmse[label] = np.sqrt(np.nanmean(errors**2)) * MJ_PER_KWH
        changes = ", ".join(f"{label} {rmse[label] / rmse['alone'] - 1:+.1%}" for label in ("weather", "noise"))
        print(f"thirds {first + 1}: RMSE {rmse['alone']:.3f} MJ/m² alone; {changes}")


def intervals():
    for name, network in NETWORKS.items():
        scores = gridsolar.validate(read(*network)["ghi"], methods=["auto"])
        wide = scores["coverage_99"].values
        by_fifth = scores["coverage_by_fifth"].values
        print(
            f"intervals, {name}, over all schemes: 99% holds {wide.min():.1%}-{wide.max():.1%}; "
            f"90% holds {by_fifth.min():.1%}-{by_fifth.max():.1%} by fifth of clearness"
        )


def atlas():
    """A station counts if it has three quarters of the days of each calendar month."""
    sizes = []
    for name, network in NETWORKS.items():
        stations = read(*network)[["ghi"]]
        by_month = plausible(stations["ghi"]).groupby("time.month")
        normals = by_month.mean().where(by_month.count() >= 45)
        truth = days_in(USUAL_YEAR) @ normals.transpose("month", "station").values
        value = np.empty_like(truth)
        std = np.empty_like(truth)
        for fold in range(FOLDS):
            is_hidden = np.arange(len(truth)) % FOLDS == fold
            target = points(stations.isel(station=is_hidden))
            maps = gridsolar.solar_atlas(stations.isel(station=~is_hidden), target)["maps"]
            value[is_hidden] = 365 * maps["ghi_year"].values
            std[is_hidden] = 365 * maps["ghi_year_std"].values
        errors = value - truth
        sizes.append(errors / std)
        rmse = np.sqrt(np.nanmean(errors**2))
        count = np.isfinite(errors).sum()
        print(f"atlas, {name}: {count} stations, RMSE {rmse:.0f} kWh/m² a year, {share_inside(errors, std):.0%} inside")
    print(f"atlas, all: {share_inside(np.concatenate(sizes), 1):.1%} inside")


def zones():
    """Each SARAH cube is sampled at 30 random cells, three times, and cut into 4, 16 and 64 zones."""
    sizes = {"month": [], "year": []}
    for path in sorted((DATA / "cubes").glob("sarah3-*.nc")):
        cube = gridsolar.read_cube(path)[["ghi"]].load()
        of_cube = {by: [] for by in sizes}
        for seed in range(3):
            with tempfile.TemporaryDirectory() as folder:
                store = f"{folder}/maps.zarr"
                gridsolar.write_maps(sampled(cube["ghi"], 30, seed), gridsolar.Grid.like(cube), store)
                for boxes in (boxes_over(cube, count) for count in (2, 4, 8)):
                    for by, found in of_cube.items():
                        means = gridsolar.summarize(store, by, zones=boxes).compute()
                        truth = gridsolar.summarize(cube, by, zones=boxes)["ghi"].values
                        found.append(share_inside(means["ghi"].values - truth, means["ghi_std"].values))
        print(f"zones, {path.stem}: " + ", ".join(f"{by}s {np.mean(found):.1%}" for by, found in of_cube.items()))
        for by in sizes:
            sizes[by] += of_cube[by]
    print("zones, all: " + ", ".join(f"{by}s {np.mean(found):.1%}" for by, found in sizes.items()))


def sampled(cube, count, seed):
    cells = np.random.default_rng(seed).choice(cube[0].size, count, replace=False)
    rows, columns = np.divmod(cells, cube.sizes["lon"])
    readings = cube.isel(lat=xr.Variable("station", rows), lon=xr.Variable("station", columns))
    return readings.assign_coords(station=[f"S{cell}" for cell in cells])


def boxes_over(cube, count):
    x, y = (np.linspace(cube[axis].values.min(), cube[axis].values.max(), count + 1) for axis in ("lon", "lat"))
    boxes = [shapely.box(x[i], y[j], x[i + 1], y[j + 1]) for i, j in np.ndindex(count, count)]
    return pd.DataFrame({"geometry": boxes})


def sunshine():
    """Maps from sunshine alone, at the pyranometers that stand beside those same recorders."""
    for folder in ("switzerland", "ireland"):
        stations = read(folder, 2010, years=10)
        truth = plausible(stations["ghi"]).where(stations["sunshine"].notnull())
        with tempfile.TemporaryDirectory() as temporary:
            store = f"{temporary}/maps.zarr"
            gridsolar.write_maps(gridsolar.ghi_from_sunshine(stations["sunshine"]), points(stations), store)
            days = xr.load_dataset(store, engine="zarr")
            errors = days["ghi"] - truth.values
            shares = [f"days {share_inside(errors, days['ghi_std']):.0%}"]
            for by, code, least in (("month", "MS", 27), ("year", "YS", 330)):
                periods = errors.resample(time=code)
                std = gridsolar.summarize(store, by)["ghi_std"].values
                shares.append(f"{by}s {share_inside(periods.mean().where(periods.count() >= least), std):.0%}")
        rmse = np.sqrt(np.nanmean(errors**2)) * MJ_PER_KWH
        print(f"sunshine, {folder}: RMSE {rmse:.2f} MJ/m² a day; inside: {', '.join(shares)}")


STUDIES = {study.__name__: study for study in (thirds, intervals, atlas, zones, sunshine)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", gridsolar.GridsolarWarning)
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
