"""Small cubes under a sky that lets a fixed share of the sun through. The sun is pvlib's."""

import numpy as np
import pandas as pd
import xarray as xr
from pvlib import solarposition

HALF_AN_HOUR = pd.Timedelta(minutes=30)


def light(times, lat=50, lon=10):
    """In W/m², at UTC instants."""
    zenith = solarposition.spa_python(times.tz_localize("UTC"), lat, lon)["zenith"].to_numpy()
    return 650 * np.cos(np.radians(zenith)).clip(0)


def hours(start, count, lat=50, lon=10):
    """The ends of some hours, and each one's mean in W/m²."""
    ends = pd.date_range(start, periods=count, freq="h")
    return ends, light(ends - HALF_AN_HOUR, lat, lon)


def cube(name, series, times, units, lat=50, lon=10, **attributes):
    values = np.multiply.outer(np.asarray(series, "f4"), np.ones((2, 3), "f4"))
    axes = {"time": pd.to_datetime(times), "lat": [lat, lat + 0.1], "lon": [lon, lon + 0.1, lon + 0.2]}
    return xr.Dataset({name: (list(axes), values, {"units": units} | attributes)}, axes)


def bounded(dataset, starts, ends):
    edges = np.column_stack([pd.to_datetime(starts), pd.to_datetime(ends)])
    dataset = dataset.assign(edges=(("time", "two"), edges))
    dataset["time"].attrs["bounds"] = "edges"
    return dataset


def on(days, date):
    return float(days["ghi"].sel(time=date).mean(skipna=False))


def write_grib(path, messages, sample="regular_ll_sfc_grib2", **grid):
    """Each message is its keys, in the order in which they must be set, and the value of all its points."""
    import eccodes

    if sample.startswith("regular_ll"):
        grid = {"Ni": 3, "Nj": 2, "iDirectionIncrementInDegrees": 0.1, "jDirectionIncrementInDegrees": 0.1}
        grid |= {"latitudeOfFirstGridPointInDegrees": 50.1, "longitudeOfFirstGridPointInDegrees": 10.0}
        grid |= {"latitudeOfLastGridPointInDegrees": 50.0, "longitudeOfLastGridPointInDegrees": 10.2}
    with path.open("wb") as file:
        for keys, value in messages:
            handle = eccodes.codes_grib_new_from_samples(sample)
            for key, setting in (grid | keys).items():
                eccodes.codes_set(handle, key, setting)
            eccodes.codes_set_values(handle, np.zeros(6) + value)
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
