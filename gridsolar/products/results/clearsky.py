"""Clear-sky envelopes as tables, maps and a page."""

from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.clear_sky import picture_of_envelopes, picture_of_regression
from gridsolar.plot.climate import picture_of_months, picture_with_error
from gridsolar.products.file_formats import write_csv, write_rows
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, write_study_maps
from gridsolar.solar.envelope import CLEAREST_DAYS

TITLE = "Cloud-free irradiation"
#: Its terms are named as the columns of envelopes.csv are.
FORMULA = (
    "H = mean + cos1 · cos(a) + sin1 · sin(a) + cos2 · cos(2a) + sin2 · sin(2a), in kWh/m² a day\n"
    "a = 2π · (days since 1 January 2000) / 365.25"
)
#: The columns that the page shows of each station.
HEADINGS = {"lat": "Latitude", "mean": "Mean (kWh/m² a day)", "ratio": "Share of the extraterrestrial sum"}


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder = make_folder(output)
    stations = result["stations"].to_dataset()
    envelopes = _envelope_table(stations)
    write_csv(envelopes, folder / "envelopes.csv")
    sections = [_envelopes_section(stations)]

    # Too few stations give no regression.
    slopes = []
    if "regression" in result:
        regression = result["regression"].to_dataset()
        slopes = _slope_rows(regression)
        write_rows(slopes, folder / "regression.csv")
        sections.append(_regression_section(stations, regression, slopes))
    if "maps" in result:
        maps = write_study_maps(result, folder, TITLE, progress)
        sections.append(_maps_section(maps, stations))
    sections.append(Section("Stations", table=page_rows(envelopes, HEADINGS)))

    median_ratio = float(stations["ratio"].median())
    facts = period_facts(result)
    facts["Median share of the extraterrestrial sum"] = f"{median_ratio:.3f}"
    write_page(folder / "report.html", TITLE, facts, sections)

    summary = period_summary(result)
    summary["median_ratio"] = median_ratio
    summary["regression"] = slopes
    summary["envelopes"] = envelopes.to_dict("records")
    return summary


def _envelope_table(stations: xr.Dataset) -> pd.DataFrame:
    """A row for each station, and a column for each term."""
    columns = stations["coefficients"].to_dataset("term")
    columns["ratio"] = stations["ratio"]
    return station_table(columns)


def _slope_rows(regression: xr.Dataset) -> list[dict[str, Any]]:
    """A row for each term, and a column for each predictor."""
    columns = regression["slopes"].to_dataset("predictor")
    columns["r2"] = regression["r2"]
    return columns.to_dataframe().reset_index().to_dict("records")


def _envelopes_section(stations: xr.Dataset) -> Section:
    text = f"Two harmonics of the year are fitted to ever clearer days, until {CLEAREST_DAYS} remain."
    figures = {"Envelopes over the readings": picture_of_envelopes(stations)}
    return Section("Envelopes", text, figures, code=FORMULA)


def _regression_section(stations: xr.Dataset, regression: xr.Dataset, slopes: list[dict[str, Any]]) -> Section:
    text = "Each term is a constant, plus a slope times the latitude in degrees, plus one times the altitude in km."
    figures = {"Coefficients against latitude": picture_of_regression(stations, regression)}
    return Section("Regression", text, figures, table=slopes)


def _maps_section(maps: xr.Dataset, stations: xr.Dataset) -> Section:
    figures = {
        "The yearly mean and its error": picture_with_error(maps, "ghi_clear_year", stations),
        "Each month": picture_of_months(maps["ghi_clear"]),
    }
    return Section("Maps", figures=figures)
