"""What the `variogram` command gives: the table, the models that fit it, and a picture."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.geostat.estimators.catalogue import is_complete, kernel_of
from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.inputs.readings import AuxiliaryData
from gridsolar.interpolation.variograms.empirical import variogram
from gridsolar.interpolation.variograms.fitting import fit
from gridsolar.products.file_formats import write_csv

#: Stands in for a month's number where all months are pooled.
ALL_MONTHS = 0


def run_variogram(
    data: xr.DataArray,
    auxiliary: list[AuxiliaryData],
    output: str | None,
    model: str | None,
    likelihood: bool,
    settings: dict[str, Any],
) -> dict[str, Any]:
    """`settings` are the keyword arguments of `variogram`. Returns the command's summary."""
    table = variogram(data, helpers=auxiliary, **settings)

    def model_of(part: xr.Dataset, readings: xr.DataArray) -> Model | SpaceTimeModel:
        if model and is_complete(model):
            return _as_it_stands(model)
        # Likelihood has no space-time models.
        if likelihood and "time_lag" not in part.dims:
            return fit(readings, model, helpers=auxiliary, degree=settings["degree"])
        return fit(part, model)

    models = {}
    for month in _months_with_pairs(table):
        of_month = data.isel(time=data["time"].dt.month == month)
        models[month] = model_of(table.sel(month=month), of_month)
    if not models:
        models[ALL_MONTHS] = model_of(table, data)

    labels = [dim for dim in table["gamma"].dims if dim != "lag"]
    rows = table.to_dataframe().reset_index().query("pairs > 0")
    rows = rows[[*labels, "upper_edge", "pairs", "distance", "gamma"]]
    if output and Path(output).suffix.lower() == ".csv":
        write_csv(rows, output)
    elif output:
        _draw(table, models, output)

    summary = {"variable": table.attrs["variable"], "table": rows.to_dict("records")}
    if ALL_MONTHS in models:
        summary["model"] = str(models[ALL_MONTHS])
    else:
        summary["models"] = {month: str(found) for month, found in models.items()}
    summary["output"] = output
    return summary


def _months_with_pairs(table: xr.Dataset) -> list[int]:
    if "month" not in table.dims:
        return []
    return [int(month) for month in table["month"] if table["pairs"].sel(month=month).any()]


def _as_it_stands(model: str) -> Model | SpaceTimeModel:
    kernel = kernel_of(model)
    if isinstance(kernel, SpaceTimeModel):
        return kernel
    return Model(model)


def _draw(table: xr.Dataset, models: dict[int, Model | SpaceTimeModel], output: str) -> None:
    # Matplotlib is slow to import, so a table does without it.
    from gridsolar.plot.style import save
    from gridsolar.plot.variograms import picture_of_variogram

    save(picture_of_variogram(table, models), output)
