"""Filled station records as a store, which every command reads as it does an ingested one."""

from typing import Any

import xarray as xr

from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress
from gridsolar.store.writer import write_store
from gridsolar.timestep import span_of, step_of
from gridsolar.variables import label_of


def write(filled: xr.Dataset, output: PathLike, progress: Progress) -> dict[str, Any]:
    write_store(filled, output, "filled", "Station records with their gaps filled", progress=progress)
    rows = [_row(filled, str(name)) for name, values in filled.data_vars.items() if "fill_method" in values.attrs]
    return {"stations": filled.sizes["station"], **span_of(filled["time"].values, step_of(filled)), "variables": rows}


def _row(filled: xr.Dataset, name: str) -> dict[str, Any]:
    values, estimates = filled[name], int(filled[f"{name}_filled"].sum())
    counts = {"observed": int(values.count()) - estimates, "filled": estimates, "empty": int(values.isnull().sum())}
    facts = {key: values.attrs[f"fill_{key}"] for key in ("flagged", "rmse", "rmse_of_means", "method")}
    return {"variable": name, "unit": label_of(name, values.attrs.get("units", ""))} | counts | facts
