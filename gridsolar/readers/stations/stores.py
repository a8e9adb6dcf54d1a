"""An ingested store as rows again, so that it can be joined with other files."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gridsolar.readers.contents import FileContents, FileReport
from gridsolar.readers.records import Records, records_of_arrays
from gridsolar.readers.stations.hours import HOURLY_PREFIX
from gridsolar.spatial.point_lists import places_of_dataset
from gridsolar.store import tables
from gridsolar.timestep import TimeStep, step_of
from gridsolar.units import parse_unit

#: The first and the last day.
Period = tuple[np.datetime64, np.datetime64]


def read_store(store: xr.Dataset, label: str, period: Period) -> Iterator[FileContents]:
    """A large one comes in pieces that share one report. Hourly wind is reported apart.

    The caller cuts the rows to the period. Here it only spares reading the rest of a large store.
    """
    places = places_of_dataset(store)
    codes = list(places.index)
    report = _report(store, label, "time", step_of(store))
    for series in _pieces(_during(store, period), label, codes, "time", step_of(store)):
        yield FileContents(report, series, places)
    report = _report(store, label, "hour", TimeStep.HOUR)
    for wind in _pieces(store, label, codes, "hour", TimeStep.HOUR):
        wind.values = {name.removeprefix(HOURLY_PREFIX): values for name, values in wind.values.items()}
        yield FileContents(report, places=places, hourly_wind=wind)


def _during(store: xr.Dataset, period: Period) -> xr.Dataset:
    is_large = any(table.size > tables.LARGE_TABLE for table in store.data_vars.values())
    if not is_large or step_of(store) is not TimeStep.DAY:
        return store
    first_day, last_day = period
    days = store["time"].values.astype("datetime64[D]")
    inside = np.flatnonzero((days >= first_day) & (days <= last_day))
    if not len(inside):  # The message names the dates that it does have.
        return store
    return store.isel(time=slice(inside[0], inside[-1] + 1))


def _pieces(store: xr.Dataset, label: str, codes: list[str], dim: str, step: TimeStep) -> Iterator[Records]:
    names = [str(name) for name in store.data_vars if store[name].dims == (dim, "station")]
    if not names:
        return
    times = store[dim].values.astype("datetime64[s]")
    for run in tables.runs_of(store[names[0]]):
        arrays = {name: store[name][run].values.astype(float, copy=False) for name in names}
        records = records_of_arrays(label, codes, times[run], arrays, step)
        for name in names:
            # Only a variable of the user's own has this attribute, since it was never converted.
            unit = parse_unit(store[name].attrs.get("unit_as_read", ""))
            if unit:
                records.units[name] = unit
        yield records


def _report(store: xr.Dataset, label: str, dim: str, step: TimeStep) -> FileReport:
    stations = store.sizes["station"]
    return FileReport(label, "gridsolar store", step.value, stations, stations * store.sizes.get(dim, 0))
