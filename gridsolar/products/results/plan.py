"""A network plan as files to hand on."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.files.paths import PathLike, make_folder, replacing
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.networks import picture_of_errors, picture_of_knee, picture_of_plan
from gridsolar.products.file_formats import write_csv
from gridsolar.products.pages import Section, write_page

#: Enough for a percentage, and about 10 m in an existing station's degrees.
DECIMALS = 4
#: What the report calls the columns of the CSV files.
HEADINGS = {
    "rank": "Order",
    "station": "Station",
    "lat": "Latitude",
    "lon": "Longitude",
    "expected_error_percent": "Expected error after it (%)",
    "error_if_closed_percent": "Expected error without it (%)",
}


def write(plan: xr.Dataset, output: PathLike, progress: Progress) -> dict[str, Any]:
    """Write the tables, the sites as GeoJSON and the report into a folder, and return a summary."""
    folder = make_folder(output)
    sites = _sites_table(plan)
    write_csv(sites, folder / "sites.csv")
    errors = _errors_table(plan)
    write_csv(errors, folder / "errors.csv")
    if "station" in plan.dims:
        write_csv(_existing_table(plan), folder / "existing.csv")
    _write_geojson(sites, folder / "sites.geojson")
    summary = _summary(plan, sites, errors)
    _write_report(plan, summary, sites, folder / "report.html")
    return summary


def _table(plan: xr.Dataset, columns: list[str]) -> pd.DataFrame:
    # The grid's CRS is a scalar coordinate, and would become a column.
    chosen = plan[columns].drop_vars("spatial_ref", errors="ignore")
    return chosen.to_dataframe().reset_index()


def _sites_table(plan: xr.Dataset) -> pd.DataFrame:
    table = _table(plan, ["lat", "lon", "expected_error_percent"])
    return table.round({"expected_error_percent": DECIMALS})


def _existing_table(plan: xr.Dataset) -> pd.DataFrame:
    table = _table(plan, ["station_lat", "station_lon", "error_if_closed_percent"])
    return table.round(DECIMALS).rename(columns={"station_lat": "lat", "station_lon": "lon"})


def _errors_table(plan: xr.Dataset) -> pd.DataFrame:
    # Each design was tested at sizes of its own, and has NaN at those of the others.
    errors = plan["rmse_percent"].to_series().dropna()
    return errors.round(DECIMALS).reset_index().rename(columns={"design": "method"})


def _summary(plan: xr.Dataset, sites: pd.DataFrame, errors: pd.DataFrame) -> dict[str, Any]:
    # Sizes rise, so the last row of each group is its full network. The method that was asked for comes first.
    groups = errors.groupby(["method", "predictor"], sort=False)
    at_full_size = groups.last()["rmse_percent"].unstack(sort=False)
    summary = {key: plan.attrs[key] for key in ("method", "existing", "train", "test")}
    summary["sites"] = len(sites)
    summary["expected_error_percent"] = sites["expected_error_percent"].iloc[-1]
    summary["test_error_percent"] = at_full_size["learnt"].iloc[0]
    summary["rmse_percent"] = at_full_size.reset_index().to_dict("records")
    return summary


def _write_geojson(sites: pd.DataFrame, path: Path) -> None:
    features = []
    for properties in sites.to_dict("records"):
        # GeoJSON has the longitude first (RFC 7946).
        coordinates = [properties.pop("lon"), properties.pop("lat")]
        point = {"type": "Point", "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    collection = {"type": "FeatureCollection", "features": features}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(collection, indent=1))


def _write_report(plan: xr.Dataset, summary: dict[str, Any], sites: pd.DataFrame, path: Path) -> None:
    facts = {
        "New sites": f"{len(sites)}, by {summary['method']}",
        "Designed on": summary["train"],
        "Tested on": summary["test"],
        "Expected error": f"{summary['expected_error_percent']:.2f}%",
        "Error in the test": f"{summary['test_error_percent']:.2f}%",
    }
    sections = [_sites_section(plan, sites), _methods_section(plan, summary), _knee_section(plan, sites)]
    if "station" in plan.dims:
        sections.append(_existing_section(plan))
    write_page(path, "Plan for a monitoring network", facts, sections)


def _sites_section(plan: xr.Dataset, sites: pd.DataFrame) -> Section:
    text = (
        "Errors are the RMSE of one step's estimate at a cell with no station, as a share of the mean. They assume "
        "that stations measure what the cube shows."
    )
    figures = {"The sites, and the error that remains": picture_of_plan(plan)}
    return Section("Sites", text, figures, table=_with_headings(sites))


def _methods_section(plan: xr.Dataset, summary: dict[str, Any]) -> Section:
    text = (
        "Each network was designed, and each predictor fitted, on the first period alone. The table gives the "
        "error in the test period, in percent, at the full size."
    )
    figures = {"Error against the number of stations": picture_of_errors(plan["rmse_percent"])}
    points = [f"kriging: the correlogram is {plan.attrs['correlogram']}", f"learnt: {plan.attrs['learnt']}"]
    return Section("Methods compared", text, figures, points, summary["rmse_percent"])


def _knee_section(plan: xr.Dataset, sites: pd.DataFrame) -> Section:
    if "curve" in plan:
        curve = plan["curve"]
        figure = picture_of_knee(curve["size"].values, curve.values, curve.attrs["long_name"])
    else:
        # The method has no curve of its own, so the expected error stands in.
        ranks = sites["rank"].to_numpy(float)
        figure = picture_of_knee(ranks, sites["expected_error_percent"].to_numpy(), "Expected error (%)")
    text = "The knee is where two straight lines fit this curve best."
    return Section("How many stations", text, {"The curve and its knee": figure})


def _existing_section(plan: xr.Dataset) -> Section:
    text = f"Alone they leave {plan.attrs['existing_error_percent']:.2f}%. The first would be missed least."
    return Section("Existing stations", text, table=_with_headings(_existing_table(plan)))


def _with_headings(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.rename(columns=HEADINGS).to_dict("records")
