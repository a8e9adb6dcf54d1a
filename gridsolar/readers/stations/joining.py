"""Joins new readings to stored ones."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.timestep import every_step, step_of, time_axis


def joined(old: xr.Dataset, new: xr.Dataset, by_step: bool) -> xr.Dataset:
    """New values over old ones. With `by_step`, a step for which `new` has any value is wholly replaced.

    Old stations keep their order and new ones follow, so that stored chunks stay as they are.
    """
    known = set(old["station"].values)
    axes: dict[Any, Any] = {
        "station": [*old["station"].values, *(code for code in new["station"].values if code not in known)]
    }
    for dim in {"time", "hour"} & {*old.dims, *new.dims}:
        times = np.concatenate([part[dim].values.astype("datetime64[s]") for part in (old, new) if dim in part.dims])
        axes[dim] = every_step(times, step_of(new)) if dim == "time" else np.arange(times.min(), times.max() + 1, 3600)
    before, after = (
        part.reset_coords().reindex({d: axis for d, axis in axes.items() if d in part.dims}) for part in (old, new)
    )
    merged = before.assign(after.data_vars)
    for name in set(before.data_vars) & set(after.data_vars) - {"spatial_ref"}:
        given = after[name].notnull()
        given = given.any("station") if by_step and after[name].ndim == 2 else given
        merged[name] = after[name].where(given, before[name]).assign_attrs(after[name].attrs)
    texts = {name: column.fillna("") for name, column in merged.data_vars.items() if column.dtype.kind == "O"}
    coordinates = [name for part in (old, new) for name in part.coords if name not in part.dims]
    return (
        merged.assign(texts).set_coords(coordinates).assign_coords(time=time_axis(merged["time"].values, step_of(new)))
    )
