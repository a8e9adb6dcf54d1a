"""A comparison of regressors as tables, maps and a page."""

from typing import Any

import xarray as xr

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_of_months
from gridsolar.plot.regressors import picture_of_estimates, picture_of_rmse
from gridsolar.products.file_formats import write_csv, write_rows
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import stored_maps

TITLE = "Irradiation from the place and the weather"
SCORES = ("count", "bias", "rmse", "mae", "r")


def summary_of(result: xr.DataTree) -> dict[str, Any]:
    table = (
        result["scores"]
        .to_dataset()[list(SCORES)]
        .to_dataframe(["scheme", "estimator"])
        .rename_axis(["scheme", "method"])
        .reset_index()
    )
    facts = {key: result.attrs[key] for key in ("train", "test", "chosen")}
    rows = table.assign(rmse_mj_m2=3.6 * table["rmse"]).to_dict("records")
    return facts | {"stations": result["scores"].sizes["station"], "mapped": "maps" in result, "scores": rows}


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder, scores, summary = make_folder(output), result["scores"].to_dataset(), summary_of(result)
    write_rows(summary["scores"], folder / "scores.csv")
    by_station = xr.Dataset({name: scores[f"{name}_by_station"] for name in SCORES})
    table = by_station.to_dataframe(["scheme", "estimator", "station"]).rename_axis(index={"estimator": "method"})
    write_csv(table.reset_index(), folder / "scores_by_station.csv")
    figures = {
        "RMSE of each method": picture_of_rmse(scores),
        "Estimates against readings": picture_of_estimates(result["stations"].to_dataset().isel(scheme=1)),
    }
    text = (
        "Later years are tested at the training stations, which flatters a map; unseen stations were hidden from "
        "training too. Kriging is given the other stations' readings of the tested month, which no regressor sees. "
        "Errors are in kWh/m² a day."
    )
    headings = ("Tested on", "Method", "Months", "Bias", "RMSE", "MAE", "R", "RMSE (MJ/m²)")
    sections = [
        Section(
            "Scores", text, figures, table=[dict(zip(headings, r.values(), strict=True)) for r in summary["scores"]]
        )
    ]
    if (maps := stored_maps(result, folder, TITLE, progress)) is not None:
        months = maps["ghi"].chunk().groupby("time.month").mean(keep_attrs=True) if "time" in maps.dims else maps["ghi"]
        text = f"By {summary['chosen']}, trained on all readings. Their error is that at unseen stations."
        sections.append(Section("Maps", text, {"Irradiation in each month": picture_of_months(months)}))
    facts = {"Trained on": summary["train"], "Tested on": summary["test"], "Stations": f"{summary['stations']:,}"}
    write_page(folder / "report.html", TITLE, facts | {"Chosen": summary["chosen"]}, sections)
    return summary
