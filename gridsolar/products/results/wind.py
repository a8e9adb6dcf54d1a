"""The wind's climate as tables, maps and a page."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.arrays import evenly
from gridsolar.climate.wind_statistics import AIR_DENSITY
from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_with_error
from gridsolar.plot.wind import picture_of_distributions, picture_of_hodographs
from gridsolar.products.file_formats import write_csv
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, write_study_maps

TITLE = "Wind climate"
#: Each station's hodographs are a figure of their own, and more would make the page slow to write and to send.
MOST_HODOGRAPHS = 20
#: The columns that the page shows of each station.
HEADINGS = {
    "readings": "Readings",
    "wind_speed": "Mean (m/s)",
    "weibull_shape": "Shape",
    "weibull_scale": "Scale (m/s)",
    "calm_share": "Share of calms",
    "power_density": "Power density (W/m²)",
}
MAPPED = ("weibull_shape", "weibull_scale", "power_density")


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder = make_folder(output)
    stations = result["stations"].to_dataset()
    readings = result.attrs["readings"]
    weibull = station_table(stations)
    write_csv(weibull, folder / "weibull.csv")
    sections = [_stations_section(stations, weibull, readings)]

    if "maps" in result:
        maps = write_study_maps(result, folder, TITLE, progress)
        sections.append(_maps_section(maps, stations))
    # Only hourly readings with a direction give hodographs.
    hodograph_count = 0
    if "hodographs" in result:
        hodograph_count = result["hodographs"].sizes["station"]
    if hodograph_count:
        hodographs = result["hodographs"].to_dataset()
        _write_hodograph_tables(hodographs, folder)
        sections.append(_hodographs_section(hodographs))
    write_page(folder / "report.html", TITLE, period_facts(result), sections)

    summary = period_summary(result)
    summary["readings"] = readings
    summary["hodographs"] = hodograph_count
    summary["weibull"] = weibull.to_dict("records")
    return summary


def _stations_section(stations: xr.Dataset, weibull: pd.DataFrame, readings: str) -> Section:
    text = f"Fitted to {readings} means at the height of each anemometer, for air of {AIR_DENSITY} kg/m³."
    if readings == "daily":
        text += " Daily means hide the gusty hours, so the true power density is higher."
    figures = {"Weibull distributions": picture_of_distributions(stations, readings)}
    return Section("Stations", text, figures, table=page_rows(weibull, HEADINGS))


def _maps_section(maps: xr.Dataset, stations: xr.Dataset) -> Section:
    text = "Shape and scale are estimated together, and the power density follows from them."
    figures = {}
    for name in MAPPED:
        figures[f"{HEADINGS[name]} and its error"] = picture_with_error(maps, name, stations)
    return Section("Maps", text, figures, code=maps.attrs["model"])


def _write_hodograph_tables(hodographs: xr.Dataset, folder: Path) -> None:
    """The mean wind of each month and hour, and the ellipse of each month. Months with no data get no rows."""
    vectors = station_table(hodographs[["east", "north"]])
    write_csv(vectors.dropna(subset="east"), folder / "hodographs.csv")
    ellipses = station_table(hodographs.drop_dims("hour"))
    write_csv(ellipses.dropna(subset="major"), folder / "ellipses.csv")


def _hodographs_section(hodographs: xr.Dataset) -> Section:
    count = hodographs.sizes["station"]
    shown = evenly(count, MOST_HODOGRAPHS)
    text = "The mean wind of each hour, by the clock of the station's day, as the tip of an arrow from the origin."
    if len(shown) < count:
        text += f" {len(shown)} stations are drawn; hodographs.csv has all."
    figures = {}
    for index in shown:
        station = hodographs.isel(station=index)
        code = station["station"].item()
        figures[f"Hodographs of {code}"] = picture_of_hodographs(station)
    return Section("Hodographs", text, figures)
