"""Clear-sky envelopes as tables, maps and a page."""

from typing import Any

import xarray as xr

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.clear_sky import picture_of_envelopes, picture_of_regression
from gridsolar.plot.climate import picture_of_months, picture_with_error
from gridsolar.products.file_formats import write_csv, write_rows
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, stored_maps

TITLE = "Cloud-free irradiation"
FORMULA = "H = mean + cos1 · cos(a) + sin1 · sin(a) + cos2 · cos(2a) + sin2 · sin(2a), in kWh/m² a day\n"
FORMULA += "a = 2π · (days since 1 January 2000) / 365.25"


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder, stations = make_folder(output), result["stations"].to_dataset()
    table = station_table(stations["coefficients"].to_dataset("term").assign(ratio=stations["ratio"]))
    write_csv(table, folder / "envelopes.csv")
    text = "Two harmonics of the year are fitted to ever clearer days, until 50 remain."
    sections = [
        Section("Envelopes", text, {"Envelopes over the readings": picture_of_envelopes(stations)}, code=FORMULA)
    ]
    slopes = []
    if "regression" in result:
        regression = result["regression"].to_dataset()
        columns = regression["slopes"].to_dataset("predictor").assign(r2=regression["r2"])
        slopes = columns.to_dataframe().reset_index().to_dict("records")
        write_rows(slopes, folder / "regression.csv")
        text = "Each term is a constant, plus a slope times the latitude in degrees, plus one times the altitude in km."
        figures = {"Coefficients against latitude": picture_of_regression(stations, regression)}
        sections.append(Section("Regression", text, figures, table=slopes))
    if (maps := stored_maps(result, folder, TITLE, progress)) is not None:
        figures = {"The yearly mean and its error": picture_with_error(maps, "ghi_clear_year", stations)}
        sections.append(Section("Maps", figures=figures | {"Each month": picture_of_months(maps["ghi_clear"])}))
    headings = {"lat": "Latitude", "mean": "Mean (kWh/m² a day)", "ratio": "Share of the extraterrestrial sum"}
    sections.append(Section("Stations", table=page_rows(table, headings)))
    median = float(stations["ratio"].median())
    facts = period_facts(result) | {"Median share of the extraterrestrial sum": f"{median:.3f}"}
    write_page(folder / "report.html", TITLE, facts, sections)
    return period_summary(result) | {
        "median_ratio": median,
        "regression": slopes,
        "envelopes": table.to_dict("records"),
    }
