"""A DataArray from anywhere, put in gridsolar's own terms: NaN for a gap, plain dates, and the stored unit."""

from datetime import date

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, evenly
from gridsolar.errors import listing, warn
from gridsolar.readers.plausibility import Kind, Sample, is_ordinary, level_fault, units_that_pass
from gridsolar.timestep import TimeStep, days_in, step_of
from gridsolar.units import Unit, parse_unit
from gridsolar.variables import Variable, described

#: The attributes in which a file names its code for a gap. They remain if it was opened without decoding.
FILL_ATTRIBUTES = ("_FillValue", "missing_value")
#: Irradiation is checked against the sun on at most this many steps and places, since every call does it.
STEPS_CHECKED = 100
PLACES_CHECKED = 20


def normalised(data: xr.DataArray) -> xr.DataArray:
    """At stations or on a grid. What is lazy stays lazy, and what is in those terms already is not copied."""
    data = _with_nan_for_gaps(data)
    data = with_plain_dates(data)
    stored = _in_stored_unit(data)
    _check_against_the_sun(stored, stated=str(data.attrs.get("units", "")).strip())
    return stored


def with_plain_dates(data: xr.DataArray) -> xr.DataArray:
    """With NumPy's dates in place of those that have a time zone or another calendar."""
    if "time" not in data.coords or isinstance(data["time"].dtype, np.dtypes.DateTime64DType):
        return data
    if "time" not in data.dims:  # One step, selected from many.
        return with_plain_dates(data.expand_dims("time")).squeeze("time")
    stamps = data.indexes["time"]
    if isinstance(stamps, xr.CFTimeIndex):
        dates = _from_calendar(stamps)
    elif len(stamps) and isinstance(stamps[0], date):
        dates = _from_time_zone(stamps)
    else:  # Steps that are merely numbered.
        return data
    data = data.assign_coords(time=("time", dates, data["time"].attrs))
    if np.isnat(dates).any():
        return data.isel(time=~np.isnat(dates))
    return data


def _from_time_zone(stamps: pd.Index) -> np.ndarray:
    """A day is named by the local clock: midnight on 1 June in Amsterdam is 1 June, though it is 31 May in UTC."""
    local = pd.DatetimeIndex([pd.Timestamp(stamp).tz_localize(None) for stamp in stamps])
    if local.normalize().is_unique:
        return local.to_numpy()
    # Hours go by UTC, where none repeats when summer time ends.
    return pd.to_datetime(stamps, utc=True).tz_localize(None).to_numpy()


def _from_calendar(stamps: xr.CFTimeIndex) -> np.ndarray:
    """Each date keeps its year, month and day. One that only a model's calendar has, such as 30 February, is NaT."""
    texts = stamps.strftime("%Y-%m-%dT%H:%M:%S")
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce")
    if dates.hasnans:
        unreal = [text.partition("T")[0] for text in texts[dates.isna()]]
        warn(f"The real calendar has no {listing(unreal, most=3)}, so those steps are left out.")
    return dates.to_numpy()


def _with_nan_for_gaps(data: xr.DataArray) -> xr.DataArray:
    # xarray unmasks a NumPy array by itself, but cannot see inside the blocks of a Dask array.
    if data.chunks and isinstance(data.data._meta, np.ma.MaskedArray):
        data = data.copy(data=da.ma.filled(data.data.astype(float), np.nan))
    if not any(name in data.attrs for name in FILL_ATTRIBUTES):
        return data
    bare = xr.Dataset({"values": data.variable})
    decoded = xr.decode_cf(bare, decode_times=False, decode_timedelta=False)["values"]
    return xr.DataArray(decoded.variable, data.coords, name=data.name)


def _in_stored_unit(data: xr.DataArray) -> xr.DataArray:
    """A known variable, converted from the unit in its `units` attribute. With none, it has the stored one."""
    variable = described(data.name)
    stated = str(data.attrs.get("units", "")).strip()
    if not variable.quantity or stated in ("", variable.units):
        return data
    unit = parse_unit(stated)
    if unit is None or unit.quantity != variable.quantity:
        warn(
            f"{variable.name} has the units {stated!r}, which gridsolar does not know for it, so it is taken to be in "
            f"{variable.units!r}. If it is not, convert it and correct its units attribute."
        )
        return data.assign_attrs(units=variable.units)
    values = data
    if unit.factor != 1 or unit.offset:
        values = data.astype(float) * unit.factor + unit.offset
    if _holds_monthly_totals(values, unit, variable):
        values = values / data["time"].copy(data=days_in(data["time"].values))
    return data.copy(data=values.data).assign_attrs(units=variable.units)


def _check_against_the_sun(data: xr.DataArray, stated: str) -> None:
    """A warning and no refusal, since a program may make up its values on purpose."""
    sample = _sample(data)
    fault = level_fault(sample) if sample else None
    if not sample or not fault:
        return
    variable = described(data.name)
    unit = parse_unit(stated)
    if unit is None or unit.quantity != variable.quantity:
        unit = variable.accepted_units[0]
    # Whatever comes from the readers is in the stored unit, and they have already named any doubt.
    if unit.factor == 1 and not fault.is_sure:
        return
    remedy = "Check its values, dates and coordinates."
    # xarray's arithmetic keeps attributes, so values that a user has converted may still state their old unit.
    if unit.factor != 1 and is_ordinary(sample.scaled(1 / unit.factor)):
        remedy = f"If it has already been converted, set its units attribute to {variable.units!r}."
    elif unit.per != "month" and (fault.kind is Kind.TOO_BRIGHT or stated != variable.units):
        for likely in units_that_pass(sample, unit)[:1]:
            remedy = f"If it is in {likely}, set its units attribute to {likely!r}."
    warn(f"{data.name} in {stated or variable.label} gives {fault.seen}, which is unlikely. {remedy}")


def _sample(data: xr.DataArray) -> Sample | None:
    """Of irradiation by day or month that is in memory. To look at lazy values would compute them."""
    if not described(data.name).is_irradiation or data.chunks or not data.size:
        return None
    if "time" not in data.coords or data["time"].dtype.kind != "M":
        return None
    step = step_of(data)
    if step is TimeStep.HOUR:
        return None
    most = {dim: STEPS_CHECKED if dim == "time" else PLACES_CHECKED for dim in data.dims}
    some = data.isel({dim: evenly(data.sizes[dim], count) for dim, count in most.items()})
    lat: Floats | float = np.nan
    if "lat" in some.coords:
        lat = some["lat"].variable.set_dims(some.sizes).values
    times = some["time"].variable.set_dims(some.sizes).values
    shape_of_places = [1 if dim == "time" else size for dim, size in some.sizes.items()]
    sites = np.arange(np.prod(shape_of_places, dtype=int)).reshape(shape_of_places)
    return Sample.of(some.values, times, lat, sites, step)


def _holds_monthly_totals(values: xr.DataArray, unit: Unit, variable: Variable) -> bool:
    if "time" not in values.coords or values["time"].dtype.kind != "M":
        return False
    if unit.per == "month":
        return True
    if unit.per != "step" or step_of(values) is not TimeStep.MONTH:
        return False
    if variable.solar_ratio is None:  # A month's rain is always given as its total.
        return True
    # A bare "MJ m-2" is used both for a month's sum and for its mean day. No day is as large as a usual sum.
    return bool(values.mean() > variable.possible[1])
