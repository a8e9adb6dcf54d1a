"""Irradiance cubes as daily or monthly irradiation, and the clearness index of stations, maps and cubes."""

import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, groups
from gridsolar.cubes.daily import Days
from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike
from gridsolar.monthly import as_months
from gridsolar.options import Hints
from gridsolar.parallel.cluster import check_visible
from gridsolar.periods import within_period
from gridsolar.readers.cubes.raw import RawCube, open_raw
from gridsolar.readers.cubes.timing import DAY
from gridsolar.readers.plausibility import holds_totals, is_plausible_clearness, likely_units
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.rasters import axes_of, has_axes
from gridsolar.spatial.targets import Points, Target, Window, grid_attributes
from gridsolar.stations.table import as_table, daylight_at
from gridsolar.tables.columns import declared_columns
from gridsolar.timestep import TimeStep, days_in, step_of, time_axis
from gridsolar.variables import VARIABLES

STEPS_IN_A_CHUNK = 64


def read_cube(
    *inputs: PathLike | xr.Dataset | Iterable[PathLike],
    variable: str | None = None,
    columns: Iterable[str] | Mapping[str, str] = (),
    day: Literal["local", "utc"] = "local",
    start: object = None,
    end: object = None,
    step: Literal["day", "month"] | None = None,
    stamps: Literal["start", "middle", "end"] | None = None,
) -> xr.Dataset:
    """Read NetCDF, Zarr, GeoTIFF or NSRDB files as lazy `ghi` in kWh/m² a day, and `clearness_index`.

    Steps shorter than a day become local solar days, or UTC days. A day that lacks over 1% of its sun is NaN. Days
    and months are kept as the source has them, which the attribute `day` then says.

    Parameters
    ----------
    variable
        Another variable to read under its own name, with no clearness index.
    columns
        What a variable is, where the file does not say, as "NAME=ghi:W/m2".
    step
        "month" averages days by the WMO's rule.
    stamps
        Which part of its step a time names, where the file has no bounds. Unless given, it is the end of a sum and
        the middle of anything else.
    """
    if day not in ("local", "utc") or step not in (None, "day", "month"):
        raise InputError("The day is 'local' or 'utc', and the step 'day' or 'month'.")
    given: list[Any] = [item for group in inputs for item in (group if isinstance(group, list | tuple) else [group])]
    raw = open_raw(given, variable, declared_columns(columns), Hints(stamps=stamps).stamps)
    label, target = listing(part.label for part in raw.parts), _target(raw)
    check_visible(str(Path(part.label).resolve()) for part in raw.parts if Path(part.label).exists())
    days = _checked(Days(raw, target, day == "local"))
    chunks = (STEPS_IN_A_CHUNK, *target.chunks()[1:])
    values = da.from_array(
        days, chunks, name=f"read-{uuid.uuid4().hex}", fancy=False, meta=np.empty((0,) * days.ndim, days.dtype)
    )
    coordinates = {"time": time_axis(days.times, days.step), **target.coordinates()}
    data = xr.DataArray(
        values, coordinates, ("time", *target.sizes), raw.first.name, _attributes(days) | grid_attributes(target)
    )
    if step == "day" != days.step:
        raise InputError(f"{label}: holds months, and not days. Give --step month.")
    data = within_period(data, start, end, label)
    data = as_months(data) if step == "month" != days.step else data
    cube = data.to_dataset().assign_attrs(variable=raw.first.name, **_which_day(raw, day))
    return cube.assign(clearness_index=clearness_index(data)) if raw.first.name == "ghi" else cube


def clearness_index(ghi: xr.DataArray) -> xr.DataArray:
    """Irradiation in kWh/m² a day over that at the top of the atmosphere, for stations or a grid.

    It is NaN in polar night, and lazy if `ghi` is. A month's index is the ratio of its sums.

    Examples
    --------
    >>> import pandas as pd
    >>> at = {"time": pd.to_datetime(["2024-06-21"]), "lat": ("station", [52.1]), "lon": ("station", [5.2])}
    >>> round(clearness_index(xr.DataArray([[5.8]], at, ("time", "station"))).item(), 2)
    0.5
    """
    if not isinstance(ghi, xr.DataArray) or "time" not in ghi.coords:
        raise InputError("Give clearness_index one variable with a time coordinate, such as stations['ghi'].")
    if has_axes(ghi):
        axes = axes_of(ghi)
        ordered = (ghi if "time" in ghi.dims else ghi.expand_dims("time")).transpose("time", axes.y_name, axes.x_name)
        top = _top_of_grid(ordered)
    else:
        ordered = as_table(ghi)
        top = daylight_at(ordered).irradiation
    clearness = ordered.copy(
        data=(ordered.data / np.where(top > 0, top, np.nan)).astype(
            ordered.dtype if ordered.dtype.kind == "f" else float
        )
    )
    clearness.attrs = VARIABLES["clearness_index"].attributes | {
        k: ghi.attrs[k] for k in ("grid_mapping", "_CRS") if k in ghi.attrs
    }
    return (clearness if "time" in ghi.dims else clearness.squeeze("time")).rename("clearness_index")


def _top_of_grid(data: xr.DataArray) -> Any:
    grid, times, step = Grid.like(data), data["time"].values, step_of(data)
    if not isinstance(data.data, da.Array):
        return top_of(grid, times, step, (slice(None), slice(None)))
    return da.from_array(
        _Top(grid, times, step),
        data.chunks,
        name=f"sun-{uuid.uuid4().hex}",
        fancy=False,
        meta=np.empty((0, 0, 0), np.float32),
    )


class _Top:
    """Extraterrestrial irradiation on a grid, as an array that Dask can slice."""

    dtype, ndim = np.dtype(np.float32), 3

    def __init__(self, grid: Grid, times: np.ndarray, step: str) -> None:
        self.grid, self.times, self.step, self.shape = grid, times, step, (len(times), *grid.sizes.values())

    def __getitem__(self, key: tuple[slice, ...]) -> Floats:
        return top_of(self.grid, self.times[key[0]], self.step, key[1:])


def top_of(grid: Grid, times: np.ndarray, step: str, window: Window) -> Floats:
    """A local day is earlier in the east, which moves its sum by under 0.1% within one band of 15°."""
    lon, lat = grid.cells(window)[1].within(LON_LAT)
    top = np.full((len(times), len(lat)), np.nan, dtype=np.float32)
    on_earth = np.flatnonzero(np.isfinite(lon + lat))
    bands = np.round(lon[on_earth] / 15).astype(int)
    for cells in groups(bands):
        top[:, on_earth[cells]] = (
            TimeStep(step).extraterrestrial(times, lat[on_earth[cells]], 15.0 * bands[cells[0]]).values()
        )
    return top.reshape(len(times), len(grid.y[window[0]]), len(grid.x[window[1]]))


def _target(raw: RawCube) -> Target:
    axes = raw.first.axes
    if axes.x_name:
        return Grid(axes.x, axes.y, axes.crs)
    return Points(xr.Dataset(coords={"lon": ("station", axes.x), "lat": ("station", axes.y)}))


def _checked(days: Days) -> Days:
    """From a small sample: whether months hold totals, and whether the unit can be right."""
    if days.unit is None:
        return days
    window = tuple(slice(None, None, -(-size // 20)) for size in days.cube.shape)
    middle = slice(max(len(days.times) // 2 - 2, 0), len(days.times) // 2 + 2)
    sample = days[(middle, *window)].reshape(len(days.times[middle]), -1)
    if days.step == "month" and (days.unit.per == "month" or (days.unit.per == "step" and holds_totals(sample, VARIABLES["ghi"]))):
        days.totals, sample = True, sample / days_in(days.times[middle])[:, None]
    lat = days.target.cells(window)[1].within(LON_LAT)[1]
    top = TimeStep(days.step).extraterrestrial(days.times[middle], np.nan_to_num(lat, posinf=0)).values()
    sample, top = sample[top > 1], top[top > 1]
    if days.cube.first.name == "ghi" and not is_plausible_clearness(sample / top, knows_sun=False):
        name, likely = (
            days.cube.first.attributes["variable"],
            likely_units(sample / days.unit.factor, top) * (days.cube.length >= DAY),
        )
        raise InputError(
            f"{days.cube.first.label}: {name} in {days.unit.name} gives a clearness index of about "
            f"{np.nanmedian(sample / top):.2g}, which cannot be. {f'It is likely {likely[0]}. ' if likely else ''}"
            f"Give its unit, as in --column '{name}=ghi:{(likely or ['W/m2'])[0]}'."
        )
    return days


def _attributes(days: Days) -> dict[str, str]:
    first = days.cube.first
    own = {key: str(first.attributes[key]) for key in ("long_name", "units") if key in first.attributes}
    return (
        VARIABLES["ghi"].attributes
        if first.name == "ghi"
        else own | ({"units": VARIABLES["ghi"].units} if days.unit else {})
    )


def _which_day(raw: RawCube, day: str) -> dict[str, str]:
    if raw.length < DAY:
        return {"day": day, "comment": f"Days are {'UTC' if day == 'utc' else 'local solar'} days."}
    kept = raw.first.attributes["day"] if raw.first.attributes["day"] in ("local", "utc") else "utc"
    said = raw.first.attributes["comment"] or f"taken to be {'UTC' if kept == 'utc' else 'local solar'} days"
    return {"day": kept, "comment": f"The source's own days or months were kept: {said}."}
