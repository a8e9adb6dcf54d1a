"""A NetCDF file of stations as rows of readings."""

import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import listing
from gridsolar.options import Hints
from gridsolar.readers.agencies.quality_flags import flagged_note
from gridsolar.readers.clock import DAY, StampPosition, day_that_ends_at
from gridsolar.readers.contents import FileContents, with_readings
from gridsolar.readers.cubes.damage import unless_damaged
from gridsolar.readers.cubes.steps import checked_length, usual_gap
from gridsolar.readers.cubes.timing import MONTH, NO_TIME, Timing, timing_of
from gridsolar.readers.records import Records
from gridsolar.readers.station_netcdf.layouts import Layout, cube_refusal, layout_of
from gridsolar.readers.station_netcdf.meanings import meanings_of
from gridsolar.readers.station_netcdf.opening import flagged_bad, open_netcdf, unpacked
from gridsolar.readers.tabular.meanings import Context
from gridsolar.tables.columns import names_another_kind
from gridsolar.tables.sources import NotSeries, Source
from gridsolar.timestep import TimeStep
from gridsolar.units import parse_unit
from gridsolar.variables import GHI, Aggregation, described

#: A zone behind the time of day in the units of time.
STATED_ZONE = r":\d\d(\.\d+)? *(Z|UTC|GMT|[-+ ]\d\d?:?\d*)$"


def read_netcdf(source: Source, hints: Hints, context: Context) -> FileContents:
    label = source.label
    notes: list[str] = []
    with unless_damaged(label), warnings.catch_warnings(action="ignore"), open_netcdf(source) as dataset:
        records = _records(dataset, label, hints, context, notes)
    return with_readings(records, "CF NetCDF", notes, unusable={})


def _records(dataset: xr.Dataset, label: str, hints: Hints, context: Context, notes: list[str]) -> Records:
    layout = layout_of(dataset, label, context.code)
    numeric = {str(name): field for name, field in dataset.variables.items() if field.dtype.kind in "fiu"}
    fields = {name: field for name, field in numeric.items() if layout.fits(field) and name != layout.time}
    context.audit.saw(fields)
    meanings = meanings_of(fields, context.declared, label, notes)
    if not meanings:
        raise _no_readings(numeric, fields, layout, label)
    codes, code_of_station = np.unique(layout.stations.index, return_inverse=True)
    timing = _timing(dataset, layout, label)
    places = layout.stations.dropna(subset=["lat", "lon"])
    records = Records(
        label,
        codes.tolist(),
        code_of_station[layout.station_of_row].astype(np.int32),
        timing.seconds.astype("datetime64[s]"),
        values={meaning.variable: _readings(dataset, name, layout, hints, notes) for name, meaning in meanings.items()},
        units={meaning.variable: meaning.unit for meaning in meanings.values() if meaning.unit},
        columns={meaning.variable: name for name, meaning in meanings.items()},
        places=places[~places.index.duplicated()] if len(places) else None,
    )
    # Arrays are padded to the longest station's length, and may have room for more stations.
    has_station = (layout.station_of_row >= 0) & (codes != "")[records.code_index]
    is_usable = has_station & (timing.seconds != NO_TIME)
    has_value = np.logical_or.reduce([np.isfinite(values) for values in records.values.values()])
    if not (is_usable & has_value).any():
        raise NotSeries(f"{label}: no value has both a station and a time. Download it again.")
    lost = np.count_nonzero(has_value & ~is_usable)
    if lost:
        notes.append(f"{lost:,} row(s) have no station or no time, and were left out")
    records = records.rows(is_usable)
    _set_step(records, timing.length, hints)
    records.utc = _is_utc(records, str(dataset[layout.time].attrs.get("units", "")))
    return records


def _no_readings(
    numeric: dict[str, xr.Variable], fields: dict[str, xr.Variable], layout: Layout, label: str
) -> NotSeries:
    # A projected grid may have no latitudes by which to know it.
    if any(field.squeeze().ndim >= len(layout.sizes) + 2 for field in numeric.values()):
        return cube_refusal(label)
    # A file may have more variables than a message can name.
    names = [name for name, field in fields.items() if _could_be_ghi(name, field)] or list(fields or numeric)
    return NotSeries(
        f"{label}: no known variable over station and time among {listing(names, most=12)}. Name one, as in "
        "`columns='NAME=ghi:W/m2'`."
    )


def _could_be_ghi(name: str, field: xr.Variable) -> bool:
    unit = parse_unit(str(field.attrs.get("units", "")))
    description = f"{name} {field.attrs.get('long_name', '')}"
    return unit is not None and unit.quantity == GHI.quantity and not names_another_kind(description)


def _readings(dataset: xr.Dataset, name: str, layout: Layout, hints: Hints, notes: list[str]) -> Floats:
    values = layout.rows(unpacked(dataset.variables[name]))
    is_bad = layout.rows(flagged_bad(dataset, name)) & np.isfinite(values)
    if is_bad.any():
        notes.append(flagged_note(name, int(is_bad.sum())))
    codes = pd.to_numeric(hints.missing.split(), errors="coerce")
    return np.where(is_bad | np.isin(values, codes), np.nan, values)


def _timing(dataset: xr.Dataset, layout: Layout, label: str) -> Timing:
    """For each row. Times that all stations share are decoded only once."""
    time = dataset.variables[layout.time]
    flat = xr.Dataset({"time": ("cell", unpacked(time).values.ravel(), time.attrs)})
    bounds = dataset.variables.get(time.attrs.get("bounds", ""))
    if bounds is not None and bounds.shape == (*time.shape, 2):
        flat[time.attrs["bounds"]] = (("cell", "side"), unpacked(bounds).values.reshape(-1, 2))
    timing = timing_of(flat, "time", label)
    seconds = xr.Variable(time.dims, timing.seconds.reshape(time.shape))
    return Timing(layout.rows(seconds), timing.length)


def _set_step(records: Records, stated_length: int | None, hints: Hints) -> None:
    """With bounds in the file, the times are the middles of the steps already."""
    if stated_length is None:
        length = _length_by_stamps(records)
        records.stamps = hints.stamps or _usual_stamps(records)
    else:
        length = checked_length(stated_length, records.label)
        records.stamps = "middle"
    if length < DAY:
        records.step = TimeStep.HOUR
        return
    if stated_length is None and hints.stamps == "end":
        records.times = day_that_ends_at(records.times)
    records.step = TimeStep.MONTH if length == MONTH else TimeStep.DAY
    records.times = records.step.starts(records.times)


def _length_by_stamps(records: Records) -> int:
    """At the station with most rows, since the stamps of several need not line up. A lone stamp is a day's."""
    busiest = np.bincount(records.code_index).argmax()
    stamps = np.unique(records.times[records.code_index == busiest]).view(np.int64)
    if len(stamps) == 1:
        return DAY
    return checked_length(usual_gap(stamps), records.label)


def _usual_stamps(records: Records) -> StampPosition:
    """As in a cube, a sum is stamped at the end of its step, and anything else in the middle."""
    has_sum = any(unit.per == "step" for unit in records.units.values())
    return "end" if has_sum else "middle"


def _is_utc(records: Records, time_units: str) -> bool:
    """CF's times are UTC, but flux towers write local time all the same. Where there is light, it shows the clock."""
    has_light = any(described(name).aggregation is Aggregation.SOLAR_SUM for name in records.values)
    return not has_light or re.search(STATED_ZONE, time_units.strip()) is not None
