"""A store of maps as one page that can be sent to a client."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarWarning, InputError
from gridsolar.files.paths import PathLike
from gridsolar.files.protection import check_not_input, protecting
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.fitting.empirical import Bins, default_edges
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.methods import fit_checked
from gridsolar.interpolation.models.stored import method_from_store
from gridsolar.interpolation.validation.candidates import Frozen, candidates_for
from gridsolar.interpolation.validation.comparison import compare
from gridsolar.interpolation.validation.scoring import score_rows
from gridsolar.interpolation.variograms.empirical import variogram_of
from gridsolar.options import Method
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.plot.maps import picture_of_maps, unit_label
from gridsolar.plot.stations import picture_of_gaps, picture_of_scores
from gridsolar.plot.variograms import picture_of_variogram
from gridsolar.products.pages import Section, write_page
from gridsolar.stations.quality import flag_counts
from gridsolar.store.format1 import FLAG, STATIONS_USED
from gridsolar.store.reading import complete_steps, open_store
from gridsolar.timestep import step_of

FLAG_REASONS = {
    "out_of_range": "outside what is physically possible",
    "false_zero": "zero with the sun up, which stands for a missing reading",
    "flat_line": "one value for five steps or more, while other stations change",
    "unlike_neighbours": "far outside the range of the neighbouring stations",
    "drift": "in months when the station stood well off its usual level beside its neighbours, on clear days too",
}
STATION_HEADINGS = {"station": "Station", "name": "Name", "lat": "Latitude", "lon": "Longitude"}
SCORE_HEADINGS = {
    "method": "Method",
    "count": "Readings",
    "bias": "Bias",
    "rmse": "RMSE",
    "mae": "MAE",
    "r": "R",
    "crps": "CRPS",
}
#: The methods that the maps' own is compared with.
COMPARED_METHODS = ("auto", "kriging", "idw", "nearest")
#: A longer list of stations would make the page slow to open, and would not be read.
MOST_ROWS = 2000


def write_report(store: PathLike, output: PathLike, *, progress: Progress = no_progress) -> dict[str, Any]:
    """Write one self-contained web page on a store of maps.

    It shows the maps, the stations, what quality control left out, the model, its error at hidden stations, and the
    settings.

    Parameters
    ----------
    store
        What `write_maps` wrote.
    output
        The page to write, whose name ends in .html.
    progress
        Called with what is being done, how much is done, and how much there is.

    Returns
    -------
    dict
        The name of the page, under "output".

    Examples
    --------
    >>> import tempfile, pandas as pd, xarray as xr, gridsolar
    >>> at = {"lat": ("station", [52, 53, 52]), "lon": ("station", [5, 5, 6]), "time": pd.to_datetime(["2024-06-21"])}
    >>> ghi = xr.DataArray([[5.0, 6.0, 7.0]], at, ("time", "station"), name="ghi")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = gridsolar.write_maps(ghi, gridsolar.Grid.over(ghi, "25km"), f"{folder}/maps.zarr", method="idw")
    ...     summary = gridsolar.write_report(f"{folder}/maps.zarr", f"{folder}/report.html")
    >>> summary["output"].endswith("report.html")
    True
    """
    maps = open_store(store)
    kind = maps.attrs["gridsolar_kind"]
    if kind != "maps":
        raise InputError(f"{store}: holds {kind}, not maps. Give what gridsolar map wrote.")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is a web page. End its name with .html.")
    with protecting([store]):
        check_not_input(output)
    run = EarlierRun.of(store, maps)
    maps = complete_steps(maps)
    name = run.settings["variable"]
    observations = run.observations()
    has_readings = run.record[name].notnull().any("time").values
    stations = run.record.isel(station=has_readings)
    validation, scores = _validation(run, observations, unit_label(maps[name]), progress)

    span = step_of(maps).span(maps["time"].values)
    mapped_steps = int((maps[STATIONS_USED] > 0).sum())
    facts = {
        "Period": f"{span['start']} to {span['end']}",
        "Stations": f"{stations.sizes['station']:,}",
        f"{span['step'].title()}s with data": f"{mapped_steps:,}",
        **scores,
    }
    sections = [
        _maps(maps, stations, name),
        _stations(stations, name),
        _flags(stations, name, run.settings["qc"]),
        _model(observations, run.fitted),
        validation,
        _settings(run),
    ]
    write_page(output, maps.attrs["title"], facts, sections)
    return {"output": str(output)}


def _maps(maps: xr.Dataset, stations: xr.Dataset, name: str) -> Section:
    text = "The true value lies within 1.645 standard errors of the estimate nine times in ten."
    figure = picture_of_maps(maps, name, stations)
    return Section("Maps", text, {"Maps of the mean and of the standard error": figure})


def _stations(stations: xr.Dataset, name: str) -> Section:
    readings = stations[name]
    columns = {}
    for coordinate, heading in STATION_HEADINGS.items():
        if coordinate in stations.coords or coordinate == "station":
            columns[heading] = stations[coordinate].values.tolist()
    if "elevation" in stations.coords:
        columns["Elevation (m)"] = [_whole(height) for height in stations["elevation"].values.tolist()]
    columns["Readings"] = readings.count("time").values.tolist()
    columns["Gaps"] = [f"{share:.1%}" for share in readings.isnull().mean("time").values]
    columns["Flagged"] = (stations[FLAG] > 0).sum("time").values.tolist()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    figure = picture_of_gaps(readings, stations[FLAG])
    return Section("Stations", figures={"Readings and gaps of each station": figure}, table=rows[:MOST_ROWS])


def _whole(number: float) -> float:
    if np.isfinite(number):
        return round(number)
    return number


def _flags(stations: xr.Dataset, name: str, qc: bool) -> Section:
    if not qc:
        return Section("Quality control", "Quality control was turned off.")
    counts = flag_counts(stations[FLAG])
    total = int(stations[name].count())
    text = f"{sum(counts.values()):,} of {total:,} readings were left out of the maps. None was changed."
    points = [f"{count:,} {FLAG_REASONS[reason]}" for reason, count in counts.items()]
    return Section("Quality control", text, points=points)


def _model(observations: Observations, fitted: FittedModel) -> Section:
    own = observations.layer(0)
    bins = Bins(default_edges(own.sites.position[own.active()]))
    model = _model_of_readings(fitted)
    figure = picture_of_variogram(variogram_of(own, [bins]), {} if model is None else {0: model})
    text = f"The method is {fitted.method}. The variogram shows how two stations differ with their distance."
    return Section("Model", text, {"The variogram and its model": figure}, fitted.reasons, code=fitted.model)


def _model_of_readings(fitted: FittedModel) -> Model | None:
    """A model can be drawn over the variogram only if it describes the readings themselves, and not residuals."""
    while fitted.method in ("merged", "cokriging") and fitted.fallback is not None:
        fitted = fitted.fallback
    kernel = kernel_of(fitted.model)
    describes_residuals = fitted.degree or fitted.covariates or fitted.hybrid or fitted.method == "merged"
    if describes_residuals or not isinstance(kernel, Covariance):
        return None
    return kernel.model


def _validation(
    run: EarlierRun, observations: Observations, unit: str, progress: Progress
) -> tuple[Section, dict[str, str]]:
    """The section, and the scores of the maps' own model for the head of the page."""
    method = method_from_store(run.settings)
    candidates = candidates_for(observations, method, COMPARED_METHODS)
    text = (
        "A fifth of the stations at a time was hidden, and estimated from the rest. Models were fitted and chosen on "
        "other steps than those scored. The first row is the method of these maps."
    )
    if not _would_be_fitted_again(run.fitted, observations, method):
        # A new fit would be scored for maps that do not use it.
        candidates = {"stored model": Frozen(observations, run.fitted), **candidates}
        text = (
            "A fifth of the stations at a time was hidden, and estimated from the rest. The first row is the model of "
            "these maps as it stands, which was fitted before the latest readings came. The others were fitted anew, "
            "on other steps than those scored, and so show what a refit would give."
        )
    has_secondary = bool(run.fitted.secondary_layers(observations))
    if has_secondary:
        label, own = next(iter(candidates.items()))
        del candidates[label]
        candidates = {label: replace(own, hide_all=True), f"{label}, at a weather station": own, **candidates}
        text += (
            " In the first row a hidden station lost all that it measures, and so stands for a cell of the map. In the "
            "second it kept its secondary variables."
        )
    if observations.from_sunshine:
        text += (
            " The readings are estimates from sunshine. The table leaves out the error of that, and the head does not."
        )
    if unit:
        text += f" Errors are in {unit}."
    try:
        scores = compare(observations, candidates, ["folds"], progress)
    except InputError as error:
        return Section("Validation", f"The methods could not be compared. {error}"), {}

    rows = score_rows(scores)
    table = []
    for row in rows:
        cells = {heading: row[key] for key, heading in SCORE_HEADINGS.items()}
        cells["In the 90% interval"] = f"{row['coverage']:.1%}"
        table.append(cells)
    figures = {"Error and coverage by month": picture_of_scores(scores.isel(scheme=0), unit)}
    return Section("Validation", text, figures, table=table), _headline(rows, observations, unit, has_secondary)


def _headline(rows: list[dict[str, Any]], observations: Observations, unit: str, has_secondary: bool) -> dict[str, str]:
    if observations.from_sunshine:
        # No reading of irradiation is there to show how often the interval holds.
        of_line = observations.shared_error * np.sqrt(np.mean(observations.unit_factors() ** 2))
        return {
            "Error where no station stands, from sunshine alone": f"{np.hypot(rows[0]['rmse'], of_line):.2f} {unit}"
        }
    facts = {"Error where no station stands": f"{rows[0]['rmse']:.2f} {unit}"}
    if has_secondary:
        facts["Error at a weather station"] = f"{rows[1]['rmse']:.2f} {unit}"
    facts["In the 90% interval"] = f"{rows[0]['coverage']:.1%}"
    return facts


def _would_be_fitted_again(fitted: FittedModel, observations: Observations, method: Method) -> bool:
    """Whether the stored readings still give the stored model. After an update they seldom do."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GridsolarWarning)  # The user had them when the maps were made.
        try:
            return fit_checked(observations, method) == fitted
        except InputError:
            return False


def _settings(run: EarlierRun) -> Section:
    shown: dict[str, Any] = {"version": run.maps.attrs["gridsolar_version"]}
    for key, value in run.settings.items():
        if value not in (None, []):
            shown[key] = value
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in shown.items()]
    return Section("Settings", "With the same input, these give the same maps.", code="\n".join(lines))
