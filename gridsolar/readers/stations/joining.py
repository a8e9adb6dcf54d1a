"""Joins new readings to stored ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats
from gridsolar.errors import InputError
from gridsolar.readers.stations.identity import respellings
from gridsolar.readers.stations.tabulating import check_size
from gridsolar.store.tables import runs_of
from gridsolar.timestep import TimeStep, step_of

#: The labels along each dimension.
Axes = dict[str, Any]


def joined(old: xr.Dataset, new: xr.Dataset, by_step: bool, spared: Sequence[str] = ()) -> xr.Dataset:
    """New values over old ones. With `by_step`, a step is wholly replaced if `new` repeats most of its stations.

    Old stations keep their order and new ones follow, so that stored chunks stay as they are. The `spared`
    stations were taken out of `new`, and keep all their old values.
    """
    step = step_of(new)
    new = _spelt_as_stored(new, old)
    axes = _common_axes(old, new, step)
    check_size("The stored and the new readings", np.asarray(axes["time"]), len(axes["station"]), step)
    if "hour" in axes:
        check_size("The stored and the new hours", np.asarray(axes["hour"]), len(axes["station"]), TimeStep.HOUR)
    names = dict.fromkeys([*old.data_vars, *new.data_vars])
    tables = [name for name in names if all(name not in part or _is_readings(part[name]) for part in (old, new))]
    before = _on_axes(old.drop_vars(tables, errors="ignore"), axes)
    after = _on_axes(new.drop_vars(tables, errors="ignore"), axes)
    merged = before.assign(after.data_vars)
    for name, values in after.data_vars.items():
        if name in before.data_vars and name != "spatial_ref":
            merged[name] = values.where(values.notnull(), before[name]).assign_attrs(values.attrs)
    is_spared = np.isin(axes["station"], list(spared))
    for name in tables:
        merged[name] = _joined_table(old.get(name), new.get(name), axes, step, is_spared if by_step else None)
    # A station that had no name has NaN by now, which a column of text cannot store.
    texts = {name: values.fillna("") for name, values in merged.data_vars.items() if values.dtype == object}
    coordinates = [name for part in (old, new) for name in part.coords if name not in part.dims]
    merged = merged.assign(texts).set_coords(coordinates)
    return merged.assign_coords(time=step.axis(merged["time"].values))


def _is_readings(variable: xr.DataArray) -> bool:
    return variable.dtype.kind in "fiu" and set(variable.dims) in ({"time", "station"}, {"hour", "station"})


def _joined_table(
    old: xr.DataArray | None, new: xr.DataArray | None, axes: Axes, step: TimeStep, is_spared: Booleans | None
) -> xr.Variable:
    """Made a run of steps at a time, since it may be large. With `is_spared`, steps may be wholly replaced."""
    parts = [part for part in (old, new) if part is not None]
    (dim,) = set(map(str, parts[0].dims)) - {"station"}
    if dim == "hour":
        step = TimeStep.HOUR
    stations = pd.Index(axes["station"])
    dtype = np.result_type(np.float32, *(part.dtype for part in parts))
    table = np.full((len(axes[dim]), len(stations)), np.nan, dtype)
    for part in parts:
        part = part.transpose(dim, "station")
        rows = np.searchsorted(axes[dim], step.starts(part[dim].values))
        if len(np.unique(rows)) < len(rows):
            raise InputError(f"{part.name} has the same {step} more than once. Give each {step} one row.")
        columns = stations.get_indexer(part.indexes["station"])
        for run in runs_of(part):
            values = part.variable[run].values
            if not np.array_equal(columns, np.arange(len(stations))):
                given = values
                values = np.full((len(given), len(stations)), np.nan, dtype)
                values[:, columns] = given
            table[rows[run]] = _over(table[rows[run]], values, is_spared)
    return xr.Variable((dim, "station"), table, parts[-1].attrs).transpose(*parts[-1].dims)


def _over(before: Floats, after: Floats, is_spared: Booleans | None) -> Floats:
    is_stored = ~np.isnan(before)
    if not is_stored.any():
        return after
    is_given = ~np.isnan(after)
    if is_spared is not None:
        # Fewer are late readings or corrections, which must not cost the step its other stations.
        is_given_anew = 2 * (is_given & is_stored).sum(axis=1) > is_stored.sum(axis=1)
        is_given |= is_given_anew[:, None] & ~is_spared
    return np.where(is_given, after, before)


def _spelt_as_stored(new: xr.Dataset, old: xr.Dataset) -> xr.Dataset:
    """A stored station keeps its code, however the new readings spell it."""
    stored = {str(code) for code in old["station"].values}
    given = [str(code) for code in new["station"].values]
    if stored.issuperset(given):
        return new
    renamed = respellings(stored.union(given), [_places(old), _places(new)], preferred=stored)
    codes = list(new["station"].values)
    taken = set(given)
    for position, code in enumerate(given):
        chosen = renamed.get(code)
        # Two stations that are apart in the store, or in the new readings, stay so.
        if code not in stored and chosen in stored and chosen not in taken:
            codes[position] = chosen
            taken.add(chosen)
    return new.assign_coords(station=("station", codes, new["station"].attrs))


def _places(stations: xr.Dataset) -> pd.DataFrame:
    """On a plane, x and y stand in for degrees. Their unit is smaller, so places must then agree more closely."""
    places = pd.DataFrame(np.nan, [str(code) for code in stations["station"].values], ["lat", "lon"])
    for north, east in (("y", "x"), ("lat", "lon")):
        if north in stations.coords and east in stations.coords:
            places["lat"] = stations[north].values
            places["lon"] = stations[east].values
    return places


def _common_axes(old: xr.Dataset, new: xr.Dataset, step: TimeStep) -> Axes:
    known = set(old["station"].values)
    added = [code for code in new["station"].values if code not in known]
    axes: Axes = {"station": [*old["station"].values, *added]}
    for dim, step_of_dim in {"time": step, "hour": TimeStep.HOUR}.items():
        times = [part[dim].values.astype("datetime64[s]") for part in (old, new) if dim in part.dims]
        if times:
            axes[dim] = step_of_dim.every(np.concatenate(times))
    return axes


def _on_axes(dataset: xr.Dataset, axes: Axes) -> xr.Dataset:
    """Coordinates such as `lat` become variables, so that they are merged as readings are."""
    own_axes = {dim: labels for dim, labels in axes.items() if dim in dataset.dims}
    return dataset.reset_coords().reindex(own_axes)
