"""A store of maps as one page that can be sent to a client."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.fitting.empirical import Bins, default_edges
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.interpolation.inputs.prepare import Problem, posed
from gridsolar.interpolation.inputs.readings import inputs_from
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.validation import compare, score_rows
from gridsolar.interpolation.variograms.empirical import variogram_of
from gridsolar.options import Method
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.plot.maps import picture_of_maps, unit_label
from gridsolar.plot.stations import picture_of_gaps, picture_of_scores
from gridsolar.plot.variograms import picture_of_variogram
from gridsolar.products.pages import Section, write_page
from gridsolar.stations.quality import flag_counts
from gridsolar.store.format1 import open_store
from gridsolar.store.reading import complete_steps
from gridsolar.timestep import span_of, step_of

FLAG_REASONS = {
    "out_of_range": "outside what is physically possible",
    "false_zero": "zero with the sun up, which stands for a missing reading",
    "flat_line": "one value for five steps or more, while other stations change",
    "unlike_neighbours": "far outside the range of the neighbouring stations",
    "drift": "in months when the station stood well above or below its usual level beside its neighbours",
}
MOST_ROWS = 2000


def write_report(store: PathLike, output: PathLike, *, progress: Progress = no_progress) -> dict[str, Any]:
    """Write one self-contained HTML page on a store of maps: maps, stations, flags, model, validation and settings."""
    maps = open_store(store)
    if maps.attrs["gridsolar_kind"] != "maps":
        raise InputError(f"{store}: holds {maps.attrs['gridsolar_kind']}, not maps. Give what gridsolar map wrote.")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is a web page. End its name with .html.")
    maps, history = complete_steps(maps), open_store(store, "inputs").load()
    settings, recipe = json.loads(maps.attrs["settings"]), FittedModel.from_json(maps.attrs["recipe"])
    name, unit = settings["variable"], unit_label(maps[settings["variable"]])
    problem = posed(inputs_from(history, name, settings["with"], settings["step"], settings["qc"]), recipe.frame)
    validation, scored = _validation(problem, settings, unit, progress)
    active = history.isel(station=history[name].notnull().any("time").values)
    span = span_of(maps["time"].values, step_of(maps))
    facts = {"Period": f"{span['start']} to {span['end']}", "Stations": f"{active.sizes['station']:,}"}
    facts |= {f"{span['step'].title()}s with data": f"{int((maps['stations_used'] > 0).sum()):,}", **scored}
    sections = [
        Section(
            "Maps",
            "The true value lies within 1.645 standard errors of the estimate nine times in ten.",
            {"Maps of the mean and of the standard error": picture_of_maps(maps, name, active)},
        ),
        Section(
            "Stations",
            figures={"Readings and gaps of each station": picture_of_gaps(active[name], active["flag"])},
            table=_stations(active, name),
        ),
        _flags(active, name, settings["qc"]),
        _model(problem, recipe),
        validation,
        Section("Settings", "With the same input, these give the same maps.", code=_settings(settings, maps)),
    ]
    write_page(output, maps.attrs["title"], facts, sections)
    return {"output": str(output)}


def _stations(history: xr.Dataset, name: str) -> list[dict[str, Any]]:
    columns = {
        "Station": "station",
        "Name": "name",
        "Latitude": "lat",
        "Longitude": "lon",
        "Elevation (m)": "elevation",
    }
    table = {label: history[column].values.tolist() for label, column in columns.items() if column in history.coords}
    if "Elevation (m)" in table:
        table["Elevation (m)"] = [round(height) if np.isfinite(height) else height for height in table["Elevation (m)"]]
    table["Readings"] = history[name].count("time").values.tolist()
    table["Gaps"] = [f"{share:.1%}" for share in history[name].isnull().mean("time").values]
    table["Flagged"] = (history["flag"] > 0).sum("time").values.tolist()
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)][:MOST_ROWS]


def _flags(history: xr.Dataset, name: str, checked: bool) -> Section:
    counts, total = flag_counts(history["flag"]), int(history[name].count())
    text = f"{sum(counts.values()):,} of {total:,} readings were left out of the maps. None was changed."
    points = [f"{count:,} {FLAG_REASONS[reason]}" for reason, count in counts.items()]
    return Section("Quality control", text if checked else "Quality control was turned off.", points=points)


def _model(problem: Problem, recipe: FittedModel) -> Section:
    own = problem.observed.layers()[0]
    plain = recipe
    while plain.method in ("merged", "cokriging") and plain.fallback is not None:
        plain = plain.fallback
    kernel = kernel_of(plain.model)
    table = variogram_of(own, [Bins(default_edges(own.sites.position[own.active()]))], [own.name])
    table.attrs["variable"] = "clearness_index" if own.name == "ghi" else own.name
    drawn = (
        {0: kernel.model}
        if isinstance(kernel, Covariance)
        and not plain.degree
        and not plain.covariates
        and not plain.blend
        and plain.method != "merged"
        else {}
    )
    text = f"The method is {recipe.method}. The variogram shows how two stations differ with their distance."
    figures = {"The variogram and its model": picture_of_variogram(table, drawn)}
    return Section("Model", text, figures, recipe.reasons, code=recipe.model)


def _validation(
    problem: Problem, settings: dict[str, Any], unit: str, progress: Progress
) -> tuple[Section, dict[str, str]]:
    method = Method(**{field.name: settings[field.name] for field in fields(Method)})
    try:
        result = compare(problem, method, ("auto", "kriging", "idw", "nearest"), ("folds",), progress)
    except InputError as error:
        return Section("Validation", f"The methods could not be compared. {error}"), {}
    labels = {"count": "Readings", "bias": "Bias", "rmse": "RMSE", "mae": "MAE", "r": "R", "crps": "CRPS"}
    rows = score_rows(result)
    table = [
        {
            "Method": row["method"],
            **{labels[key]: row[key] for key in labels},
            "In the 90% interval": f"{row['coverage']:.1%}",
        }
        for row in rows
    ]
    text = (
        "A fifth of the stations at a time was hidden, and estimated from the rest. Models were fitted and chosen on "
        f"other steps than those scored. The first row is the method of these maps.{unit and f' Errors are in {unit}.'}"
    )
    figures = {"Error and coverage by month": picture_of_scores(result.isel(scheme=0), unit)}
    facts = {
        "Error at hidden stations": f"{rows[0]['rmse']:.2f} {unit}",
        "In the 90% interval": f"{rows[0]['coverage']:.1%}",
    }
    return Section("Validation", text, figures, table=table), facts


def _settings(settings: dict[str, Any], maps: xr.Dataset) -> str:
    shown = {"version": maps.attrs["gridsolar_version"]} | {
        key: value for key, value in settings.items() if value not in (None, [])
    }
    return "\n".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in shown.items())
