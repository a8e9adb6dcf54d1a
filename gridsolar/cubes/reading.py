"""Gridded files as lazy daily or monthly irradiation, with its clearness index."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.cubes.checking import Reading, check_against_sun, has_monthly_totals
from gridsolar.cubes.clearness_index import clearness_index
from gridsolar.cubes.daily import DailyMeans
from gridsolar.cubes.doubts import question_lone_step, question_meaning
from gridsolar.errors import InputError, check_choice, listing
from gridsolar.files.paths import PathLike
from gridsolar.monthly import as_months
from gridsolar.parallel.cluster import check_visible
from gridsolar.periods import within_period
from gridsolar.readers.cubes.raw import RawCube, open_parts
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import Points, grid_attributes
from gridsolar.tables.columns import declared_columns
from gridsolar.timestep import TimeStep
from gridsolar.variables import GHI

#: Longer chunks make fewer tasks, and shorter ones take less memory in each.
STEPS_IN_A_CHUNK = 64
DAY_NAMES = {"local": "local solar", "utc": "UTC"}
#: A key of the encoding of what `read_cube` gives.
STEPS_IN_FILES = "steps_in_files"


def read_cube(
    *inputs: PathLike | xr.Dataset | Sequence[PathLike | xr.Dataset],
    variable: str | None = None,
    columns: Iterable[str] | Mapping[str, str] = (),
    day: Literal["local", "utc"] = "local",
    start: object = None,
    end: object = None,
    step: Literal["day", "month"] | None = None,
    stamps: Literal["start", "middle", "end"] | None = None,
) -> xr.Dataset:
    """Read a satellite product or a reanalysis as daily or monthly irradiation, and its clearness index.

    Steps shorter than a day are made into days. A day that lacks over 1% of its sun is NaN. Only a small sample is
    read until the values are needed.

    Parameters
    ----------
    *inputs : path, xarray.Dataset, or a list of them
        NetCDF, Zarr, GRIB, GeoTIFF or NSRDB HDF5 files, or folders or globs of them. They share one grid and one
        unit. Where their times overlap, the later one is used.
    variable : str, optional
        Another field to read under its own name, with no clearness index. By default, global horizontal irradiation
        is found by its name or its CF standard name.
    columns : iterable of str, or mapping, optional
        What a field is, where the file does not say, as "NAME=ghi:W/m2" or {"NAME": "ghi:W/m2"}.
    day : {"local", "utc"}, default "local"
        Whether shorter steps are made into local solar days or UTC days. Days and months are kept as they are.
    start, end : str or date, optional
        The first and the last day, month or year, such as "2024-06". Both are included.
    step : {"day", "month"}, optional
        With "month", days are averaged by the WMO's rule [1]_. By default, days stay days and months stay months.
        It also says what a file of one step holds, if the file does not.
    stamps : {"start", "middle", "end"}, optional
        Which part of its step a time names, where the file has no bounds. By default it is the end of a sum, and
        the middle of anything else.

    Returns
    -------
    xarray.Dataset
        `ghi` [kWh/m² a day] and `clearness_index` [unitless], or else the field that `variable` names. They are
        lazy, over (time, y, x) with north up, or over (time, station). The attribute `day` says which days they are.

    Raises
    ------
    InputError
        If the files hold no such field, differ from each other, or fail the check against the sun.

    References
    ----------
    .. [1] World Meteorological Organization, "WMO Guidelines on the Calculation of Climate Normals", WMO-No. 1203.

    Examples
    --------
    >>> import pandas as pd
    >>> at = {"time": pd.date_range("2024-06-20", periods=2), "lat": [52.5, 52.0], "lon": [5.0, 5.5]}
    >>> flux = xr.DataArray(250.0, at, list(at), attrs={"units": "W m-2"})
    >>> cell = read_cube(flux.to_dataset(name="SIS")).isel(time=0, lat=0, lon=0)
    >>> round(float(cell["ghi"]), 2), round(float(cell["clearness_index"]), 2)
    (6.0, 0.52)
    """
    check_choice("day", day, DAY_NAMES)
    check_choice("step", step, (None, TimeStep.DAY, TimeStep.MONTH))
    check_choice("stamps", stamps, (None, "start", "middle", "end"))
    parts = open_parts(_flattened(inputs), variable, declared_columns(columns))
    labels = [part.label for part in parts]
    # Workers read the files themselves, so they must see them too.
    check_visible(str(Path(label).resolve()) for label in labels if Path(label).exists())
    reading = Reading(parts, stamps, step)
    raw = reading.cube()
    question_meaning(raw, stamps)
    totals = has_monthly_totals(raw)
    if raw.first.is_irradiation:
        check_against_sun(reading, raw, totals)
    if step is None:
        question_lone_step(raw)
    means = DailyMeans(raw, local=day == "local", totals=totals, is_checked=raw.first.is_irradiation)
    if step == TimeStep.DAY and means.step is TimeStep.MONTH:
        raise InputError(f"{listing(labels)}: holds months, and not days. Give `step='month'`.")
    data = within_period(_as_lazy_array(means), start, end, listing(labels))
    if step == TimeStep.MONTH and means.step is TimeStep.DAY:
        data = as_months(data)
    cube = data.to_dataset().assign_attrs(variable=raw.first.name, **_which_days(raw, day))
    if raw.first.is_irradiation:
        cube = cube.assign(clearness_index=clearness_index(data))
    # The time axis has every step, and its values are lazy, so nothing else shows which steps the files hold.
    cube.encoding[STEPS_IN_FILES] = np.unique(means.step.starts(raw.centres.astype("datetime64[s]")))
    return cube


def _flattened(inputs: Iterable[object]) -> list:
    flat: list = []
    for given in inputs:
        if isinstance(given, list | tuple):
            flat.extend(given)
        else:
            flat.append(given)
    return flat


def _target(raw: RawCube) -> Target:
    axes = raw.first.axes
    if raw.first.is_grid:
        return Grid(axes.x, axes.y, axes.crs)
    return Points(xr.Dataset(coords={"lon": ("station", axes.x), "lat": ("station", axes.y)}))


def _as_lazy_array(means: DailyMeans) -> xr.DataArray:
    target = _target(means.cube)
    chunks = (STEPS_IN_A_CHUNK, *target.chunks()[1:])
    # With a name and an empty example given, Dask neither hashes nor reads the files to set the array up.
    name = f"read-{uuid.uuid4().hex}"
    example = np.empty((0,) * means.ndim, means.dtype)
    values = da.from_array(means, chunks, name=name, fancy=False, meta=example)
    coordinates = {"time": means.step.axis(means.times), **target.coordinates()}
    attributes = _attributes(means) | grid_attributes(target)
    return xr.DataArray(values, coordinates, ("time", *target.sizes), means.cube.first.name, attributes)


def _attributes(means: DailyMeans) -> dict[str, str]:
    part = means.cube.first
    if part.is_irradiation:
        return GHI.attributes
    attributes: dict[str, str] = {}
    for key in ("long_name", "units"):
        if key in part.attributes:
            attributes[key] = str(part.attributes[key])
    if means.unit is not None:  # Another kind of irradiation is converted as GHI is.
        attributes["units"] = GHI.units
    return attributes


def _which_days(raw: RawCube, asked: str) -> dict[str, str]:
    """The attributes that say where the days of the result start."""
    if raw.step is TimeStep.HOUR:
        return {"day": asked, "comment": f"Days are {DAY_NAMES[asked]} days."}
    day = str(raw.first.attributes["day"])
    if day not in DAY_NAMES:  # Only gridsolar's own stores say.
        day = "utc"
    said = raw.first.attributes["comment"] or f"taken to be {DAY_NAMES[day]} days"
    return {"day": day, "comment": f"The source's own days or months were kept: {said}."}
