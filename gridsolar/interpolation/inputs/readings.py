"""The readings behind a store of maps. They are kept in it, so an update needs only the new ones."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar.errors import listing, warn
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.interpolation.inputs.prepare import FROM_CUBE, Inputs, at_stations, background_of, covariates_at
from gridsolar.monthly import at_step
from gridsolar.readers.stations.joining import joined
from gridsolar.stations.quality import FLAG_ATTRIBUTES, passed, quality_flags
from gridsolar.timestep import UNITS, every_step, step_of, time_axis


def as_history(inputs: Inputs) -> xr.Dataset:
    """All the station variables on one regular time axis, with each covariate's values as a coordinate."""
    tables = [
        table.assign_coords(station=[str(code) for code in table["station"].values])
        for table in (inputs.data, *inputs.partners)
    ]
    history = tables[0].to_dataset(name=tables[0].name or "value")
    for partner in tables[1:]:
        history = joined(history, partner.reindex(time=history["time"]).to_dataset(), by_step=False)
    step = step_of(inputs.data)
    times = every_step(history["time"].values, step)
    history = history.assign_coords(time=history["time"].values.astype(UNITS[step]).astype("datetime64[s]")).reindex(
        time=times
    )
    fixed = covariates_at(history[next(iter(history))], inputs.covariates)
    columns = {name: ("station", values) for name, values in fixed.items()}
    return history.assign_coords({"time": time_axis(times, step), **columns}).load()


def with_earlier(history: xr.Dataset, stored: xr.Dataset, name: str) -> xr.Dataset:
    old = stored.drop_vars(["flag", "cube", "cube_time"], errors="ignore").load()
    merged = joined(old, history, by_step=True)
    lost = old[name].notnull() & merged[name].isnull()
    if lost.any():
        stations = listing(lost["station"].values[lost.any("time").values])
        warn(
            f"{int(lost.sum()):,} stored readings (station {stations}) are not in this input, which has others for the "
            "same steps, so they were dropped. To add late readings to a step, ingest them, and map that store."
        )
    return merged


def with_flags(history: xr.Dataset, name: str, qc: bool) -> xr.Dataset:
    flags = quality_flags(history[name]).values if qc else np.zeros(history[name].shape, dtype=np.int8)
    return history.assign(flag=(history[name].dims, flags, FLAG_ATTRIBUTES))


def inputs_from(history: xr.Dataset, name: str, helpers: list[str], step: str, qc: bool) -> Inputs:
    """What is mapped: the readings that passed their checks, at the step that was asked for."""
    data = history[name].where(history["flag"] == 0).rename(name).assign_attrs(history[name].attrs)
    partners = [history[helper] for helper in helpers if helper in history.data_vars and helper != "cube"]
    partners = [passed(partner) if qc else partner for partner in partners]
    data, *partners = (at_step(table, step) for table in (data, *partners))
    if "cube" in history:
        stored = history["cube"].rename(cube_time="time").reindex(time=data["time"])
        partners.append(
            data.copy(data=stored.values)
            .rename(stored.attrs["holds"])
            .drop_attrs(deep=False)
            .assign_attrs({FROM_CUBE: 1})
        )
    return Inputs(data, tuple(partners), tuple(Covariate(helper) for helper in helpers if helper in history.coords))


def with_cube(history: xr.Dataset, inputs: Inputs, cube: xr.DataArray, stored: xr.Dataset | None) -> xr.Dataset:
    """With the cube's values at the stations. For steps that the cube no longer covers, the stored ones stay."""
    sampled = at_stations(background_of(cube, inputs.data), inputs.data, cube)
    values = sampled.values
    if stored is not None and "cube" in stored:
        earlier = stored["cube"].reindex(cube_time=sampled["time"].values, station=sampled["station"].values).values
        values = np.where(np.isfinite(values).any(axis=1, keepdims=True), values, earlier)
    described = {"long_name": "the cube at each station", "holds": str(sampled.name)}
    return history.assign(cube=(("cube_time", "station"), values, described)).assign_coords(
        cube_time=sampled["time"].values
    )


def with_fields(inputs: Inputs, given: Inputs) -> Inputs:
    """With the rasters and the cube again, which a history holds only at its stations."""
    return replace(inputs, covariates=given.covariates, cube=given.cube)
