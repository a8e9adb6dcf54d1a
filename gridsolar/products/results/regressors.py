"""A comparison of regressors as tables, maps and a page."""

from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_of_months
from gridsolar.plot.regressors import picture_of_estimates, picture_of_rmse
from gridsolar.products.file_formats import write_csv, write_rows
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import write_study_maps
from gridsolar.variables import GHI

TITLE = "Irradiation from the place and the weather"
SCORES = ("count", "bias", "rmse", "mae", "r")
#: The page's heading for each column of scores.csv.
HEADINGS = {
    "scheme": "Tested on",
    "method": "Method",
    "count": "Months",
    "bias": "Bias",
    "rmse": "RMSE",
    "mae": "MAE",
    "r": "R",
    "rmse_mj_m2": "RMSE (MJ/m²)",
}
MJ_PER_KWH = 3.6
#: Of the two schemes of validation, the position of the one that hides stations as well as years.
UNSEEN_STATIONS = 1


def summary_of(result: xr.DataTree) -> dict[str, Any]:
    scores = result["scores"].to_dataset()
    table = _score_table(scores[list(SCORES)], ["scheme", "estimator"])
    table["rmse_mj_m2"] = MJ_PER_KWH * table["rmse"]
    summary = {key: result.attrs[key] for key in ("train", "test", "chosen")}
    summary["stations"] = scores.sizes["station"]
    summary["mapped"] = "maps" in result
    summary["scores"] = table.to_dict("records")
    return summary


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder = make_folder(output)
    summary = summary_of(result)
    write_rows(summary["scores"], folder / "scores.csv")
    write_csv(_scores_by_station(result), folder / "scores_by_station.csv")

    sections = [_scores_section(result, summary["scores"])]
    if "maps" in result:
        maps = write_study_maps(result, folder, TITLE, progress)
        sections.append(_maps_section(maps, summary["chosen"]))
    facts = {
        "Trained on": summary["train"],
        "Tested on": summary["test"],
        "Stations": f"{summary['stations']:,}",
        "Chosen": summary["chosen"],
    }
    write_page(folder / "report.html", TITLE, facts, sections)
    return summary


def _score_table(scores: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    table = scores.to_dataframe(dims).reset_index()
    # A dimension cannot be called "method", because `sel` takes that word for an option. A column can.
    return table.rename(columns={"estimator": "method"})


def _scores_by_station(result: xr.DataTree) -> pd.DataFrame:
    scores = result["scores"].to_dataset()
    columns = xr.Dataset({name: scores[f"{name}_by_station"] for name in SCORES})
    return _score_table(columns, ["scheme", "estimator", "station"])


def _scores_section(result: xr.DataTree, rows: list[dict[str, Any]]) -> Section:
    text = (
        "Later years are tested at the training stations, which flatters a map; unseen stations were hidden from "
        "training too. Kriging is given the other stations' readings of the tested month, which no regressor sees. "
        "Errors are in kWh/m² a day."
    )
    scores = result["scores"].to_dataset()
    unseen = result["stations"].to_dataset().isel(scheme=UNSEEN_STATIONS)
    figures = {
        "RMSE of each method": picture_of_rmse(scores),
        "Estimates against readings": picture_of_estimates(unseen),
    }
    table = []
    for row in rows:
        table.append({heading: row[column] for column, heading in HEADINGS.items()})
    return Section("Scores", text, figures, table=table)


def _maps_section(maps: xr.Dataset, chosen: str) -> Section:
    ghi = maps[GHI.name]
    if "time" in maps.dims:
        # The means stay lazy, so that the maps of all years are never in memory together.
        ghi = ghi.chunk().groupby("time.month").mean(keep_attrs=True)
    text = f"By {chosen}, trained on all readings. Their error is that at unseen stations."
    return Section("Maps", text, {"Irradiation in each month": picture_of_months(ghi)})
