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


def write(plan: xr.Dataset, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder, tables = make_folder(output), plan.drop_vars("spatial_ref", errors="ignore")
    sites = (
        tables[["lat", "lon", "expected_error_percent"]]
        .to_dataframe()
        .reset_index()
        .round({"expected_error_percent": 4})
    )
    errors = plan["rmse_percent"].to_series().dropna().round(4).reset_index().rename(columns={"design": "method"})
    closing = _closing(tables)
    write_csv(sites, folder / "sites.csv")
    write_csv(errors, folder / "errors.csv")
    if len(closing):
        write_csv(closing, folder / "existing.csv")
    _write_geojson(sites, folder / "sites.geojson")
    final = errors.groupby(["method", "predictor"], sort=False).last()["rmse_percent"].unstack(sort=False)
    summary = {key: plan.attrs[key] for key in ("method", "existing", "train", "test")} | {"sites": len(sites)}
    summary |= {
        "expected_error_percent": sites["expected_error_percent"].iloc[-1],
        "test_error_percent": final["learnt"].iloc[0],
    }
    summary |= {"rmse_percent": final.reset_index().to_dict("records")}
    _write_report(plan, summary, sites, closing, folder / "report.html")
    return summary


def _closing(plan: xr.Dataset) -> pd.DataFrame:
    if "station" not in plan.dims:
        return pd.DataFrame()
    table = plan[["station_lat", "station_lon", "error_if_closed_percent"]].to_dataframe().reset_index().round(4)
    return table.rename(columns={"station_lat": "lat", "station_lon": "lon"})


def _write_geojson(sites: pd.DataFrame, path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
            "properties": row,
        }
        for row in sites.to_dict("records")
    ]
    with replacing(path) as partial:
        partial.write_text(json.dumps({"type": "FeatureCollection", "features": features}, indent=1))


def _write_report(
    plan: xr.Dataset, summary: dict[str, Any], sites: pd.DataFrame, closing: pd.DataFrame, path: Path
) -> None:
    facts = {
        "New sites": f"{len(sites)}, by {summary['method']}",
        "Designed on": summary["train"],
        "Tested on": summary["test"],
    }
    facts |= {
        "Expected error": f"{summary['expected_error_percent']:.2f}%",
        "Error in the test": f"{summary['test_error_percent']:.2f}%",
    }
    curve = (
        (plan["size"].values, plan["curve"].values, plan["curve"].attrs["long_name"])
        if "curve" in plan
        else (sites["rank"].to_numpy(float), sites["expected_error_percent"].to_numpy(), "Expected error (%)")
    )
    names = {
        "rank": "Order",
        "lat": "Latitude",
        "lon": "Longitude",
        "expected_error_percent": "Expected error after it (%)",
    }
    names |= {"station": "Station", "error_if_closed_percent": "Expected error without it (%)"}
    sections = [
        Section(
            "Sites",
            "Errors are the RMSE of one step's estimate at a cell with no station, as a share of the mean. They assume "
            "that stations measure what the cube shows.",
            {"The sites, and the error that remains": picture_of_plan(plan)},
            table=sites.rename(columns=names).to_dict("records"),
        ),
        Section(
            "Methods compared",
            "Each network was designed, and each predictor fitted, on the first period alone. The table gives the "
            "error in the test period, in percent, at the full size.",
            {"Error against the number of stations": picture_of_errors(plan["rmse_percent"])},
            [f"kriging: the correlogram is {plan.attrs['correlogram']}", f"learnt: {plan.attrs['learnt']}"],
            summary["rmse_percent"],
        ),
        Section(
            "How many stations",
            "The knee is where two straight lines fit this curve best.",
            {"The curve and its knee": picture_of_knee(*curve)},
        ),
    ]
    if len(closing):
        text = f"Alone they leave {plan.attrs['existing_error_percent']:.2f}%. The first would be missed least."
        sections.append(Section("Existing stations", text, table=closing.rename(columns=names).to_dict("records")))
    write_page(path, "Plan for a monitoring network", facts, sections)
