"""Filled station records as a store, which every command reads as it does an ingested one."""

from typing import Any

import xarray as xr

from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress
from gridsolar.store.writer import write_store
from gridsolar.timestep import step_of
from gridsolar.variables import label_of

TITLE = "Station records with their gaps filled"
#: What a filled variable says of itself, each in an attribute that starts with "fill_".
FILL_FACTS = ("flagged", "rmse", "rmse_of_means", "method")


def write(filled: xr.Dataset, output: PathLike, progress: Progress) -> dict[str, Any]:
    write_store(filled, output, "filled", TITLE, progress=progress)
    rows = []
    for name, values in filled.data_vars.items():
        # Beside each filled variable are others, such as the marks of which values are estimates.
        if "fill_method" in values.attrs:
            rows.append(_variable_summary(filled, str(name)))
    span = step_of(filled).span(filled["time"].values)
    return {"stations": filled.sizes["station"], **span, "variables": rows}


def _variable_summary(filled: xr.Dataset, name: str) -> dict[str, Any]:
    values = filled[name]
    stored_unit = values.attrs.get("units", "")
    present = int(values.count())
    estimated = int(filled[f"{name}_filled"].sum())
    summary = {
        "variable": name,
        "unit": label_of(name, stored_unit),
        "observed": present - estimated,
        "filled": estimated,
        "empty": values.size - present,
    }
    for fact in FILL_FACTS:
        summary[fact] = values.attrs[f"fill_{fact}"]
    return summary
