"""Joins new readings to stored ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.readers.stations.identity import respellings
from gridsolar.readers.stations.tabulating import check_size
from gridsolar.timestep import TimeStep, step_of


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
    before = _on_axes(old, axes)
    after = _on_axes(new, axes)
    merged = before.assign(after.data_vars)
    for name, values in after.data_vars.items():
        if name not in before.data_vars or name == "spatial_ref":
            continue
        is_given = values.notnull()
        if by_step and values.ndim == 2:
            # Fewer are late readings or corrections, which must not cost the step its other stations.
            is_stored = before[name].notnull()
            is_given_anew = 2 * (is_given & is_stored).sum("station") > is_stored.sum("station")
            is_given |= is_given_anew & ~values["station"].isin(list(spared))
        merged[name] = values.where(is_given, before[name]).assign_attrs(values.attrs)
    # A station that had no name has NaN by now, which a column of text cannot store.
    texts = {name: values.fillna("") for name, values in merged.data_vars.items() if values.dtype == object}
    coordinates = [name for part in (old, new) for name in part.coords if name not in part.dims]
    merged = merged.assign(texts).set_coords(coordinates)
    return merged.assign_coords(time=step.axis(merged["time"].values))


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


def _common_axes(old: xr.Dataset, new: xr.Dataset, step: TimeStep) -> dict[str, list | np.ndarray]:
    known = set(old["station"].values)
    added = [code for code in new["station"].values if code not in known]
    axes: dict[str, list | np.ndarray] = {"station": [*old["station"].values, *added]}
    for dim, step_of_dim in {"time": step, "hour": TimeStep.HOUR}.items():
        times = [part[dim].values.astype("datetime64[s]") for part in (old, new) if dim in part.dims]
        if times:
            axes[dim] = step_of_dim.every(np.concatenate(times))
    return axes


def _on_axes(dataset: xr.Dataset, axes: dict[str, list | np.ndarray]) -> xr.Dataset:
    """Coordinates such as `lat` become variables, so that they are merged as readings are."""
    own_axes = {dim: labels for dim, labels in axes.items() if dim in dataset.dims}
    return dataset.reset_coords().reindex(own_axes)
