"""Small simulated inputs."""

import hashlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from gridsolar.solar.daily import daylight

MODEL = "nugget(sill=0.001) + exponential(sill=0.01, range=200)"
WITH_MODEL = ["--model", MODEL]
FILES = "rows.csv --stations stations.csv"
GRIDSOLAR = str(Path(sys.executable).with_name("gridsolar"))


def field(stations=15, days=20, gaps=0.1, seed=0, side=400.0, start="2021-03-01"):
    """Values drawn from MODEL around 0.5, on a plane in km."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, side, (stations, 2))
    covariance = 0.01 * np.exp(-cdist(xy, xy) / 200) + 0.001 * np.eye(stations)
    values = 0.5 + random.standard_normal((days, stations)) @ np.linalg.cholesky(covariance).T
    values[random.random(values.shape) < gaps] = np.nan
    return planar(xy, values, start)


def planar(xy, values, start="2021-03-01"):
    xy, values = np.array(xy, dtype=float), np.array(values, dtype=float)
    coordinates = {
        "station": [f"S{i:02}" for i in range(len(xy))],
        "x": ("station", xy[:, 0]),
        "y": ("station", xy[:, 1]),
    }
    if values.ndim == 1:
        return xr.DataArray(values, coordinates, "station", "value")
    return xr.DataArray(
        values, {"time": pd.date_range(start, periods=len(values)), **coordinates}, ("time", "station"), "value"
    )


def irradiation(west=3.0, south=49.0, **settings):
    """The same field as a clearness index, turned into ghi at longitudes and latitudes."""
    clearness = field(**settings).clip(0.05, 0.85)
    lon, lat = (west + clearness.x / 70).round(4), (south + clearness.y / 111).round(4)
    ghi = clearness * daylight(clearness.time.values[:, None], lat.values).irradiation
    return ghi.round(4).assign_coords(lon=lon, lat=lat).drop_vars(["x", "y"]).rename("ghi")


def rows(data, column="ghi_kwh_m2"):
    return data.to_series().dropna().rename(column).rename_axis(["date", "station"]).swaplevel().reset_index()


def save(data, column="ghi_kwh_m2"):
    rows(data, column).to_csv("rows.csv", index=False)
    data["station"].to_dataframe().to_csv("stations.csv", index=False)


def points(xy):
    return pd.DataFrame(np.array(xy, dtype=float), columns=["x", "y"])


def contents(folder):
    """A digest of every file in a folder."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): hashlib.sha1(path.read_bytes()).hexdigest() for path in files}
