"""The `variogram` command's work: the table, the models, and a picture."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.geostat.estimators.catalogue import is_complete, kernel_of
from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.inputs.prepare import Helper
from gridsolar.interpolation.variograms.empirical import variogram
from gridsolar.interpolation.variograms.fitting import fit
from gridsolar.products.file_formats import write_csv


def run_variogram(
    data: xr.DataArray,
    helpers: list[Helper],
    output: str | None,
    model: str | None,
    likelihood: bool,
    settings: dict[str, Any],
) -> dict[str, Any]:
    table = variogram(data, helpers=helpers, **settings)

    def fitted(part: xr.Dataset, month: int) -> Model | SpaceTimeModel:
        if model and is_complete(model):
            kernel = kernel_of(model)
            return kernel if isinstance(kernel, SpaceTimeModel) else Model(model)
        if not likelihood or settings["time_lags"]:
            return fit(part, model)
        steps = data.isel(time=data["time"].dt.month == month) if month else data
        return fit(steps, model, helpers=helpers, degree=settings["degree"])

    months = [int(m) for m in table["month"] if table["pairs"].sel(month=m).any()] if "month" in table.dims else []
    models = {month: fitted(table.sel(month=month), month) for month in months} or {0: fitted(table, 0)}
    rows = table.to_dataframe().reset_index().query("pairs > 0")
    rows = rows[[*(dim for dim in table["gamma"].dims if dim != "lag"), "upper_edge", "pairs", "distance", "gamma"]]
    if output and Path(output).suffix.lower() == ".csv":
        write_csv(rows, output)
    elif output:
        from gridsolar.plot.style import save
        from gridsolar.plot.variograms import picture_of_variogram

        save(picture_of_variogram(table, models), output)
    texts = {"models": {month: str(found) for month, found in models.items()}} if months else {"model": str(models[0])}
    return {"variable": table.attrs["variable"], "table": rows.to_dict("records"), **texts, "output": output}
