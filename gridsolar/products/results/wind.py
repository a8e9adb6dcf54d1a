"""The wind's climate as tables, maps and a page."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.arrays import evenly
from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_with_error
from gridsolar.plot.wind import picture_of_distributions, picture_of_hodographs
from gridsolar.products.file_formats import write_csv
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, stored_maps

TITLE = "Wind climate"
MOST_HODOGRAPHS = 20
HEADINGS = {
    "readings": "Readings",
    "wind_speed": "Mean (m/s)",
    "weibull_shape": "Shape",
    "weibull_scale": "Scale (m/s)",
    "calm_share": "Share of calms",
    "power_density": "Power density (W/m²)",
}


def write(result: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder, stations, readings = make_folder(output), result["stations"].to_dataset(), result.attrs["readings"]
    table = station_table(stations)
    write_csv(table, folder / "weibull.csv")
    text = f"Fitted to {readings} means at the height of each anemometer, for air of 1.225 kg/m³."
    text += " Daily means hide the gusty hours, so the true power density is higher." * (readings == "daily")
    figures = {"Weibull distributions": picture_of_distributions(stations, readings)}
    sections = [Section("Stations", text, figures, table=page_rows(table, HEADINGS))]
    if (maps := stored_maps(result, folder, TITLE, progress)) is not None:
        names = ("weibull_shape", "weibull_scale", "power_density")
        figures = {f"{HEADINGS[name]} and its error": picture_with_error(maps, name, stations) for name in names}
        text = "Shape and scale are estimated together, and the power density follows from them."
        sections.append(Section("Maps", text, figures, code=maps.attrs["model"]))
    loops = result["hodographs"].sizes["station"] if "hodographs" in result else 0
    if loops:
        sections.append(_hodographs(result["hodographs"].to_dataset(), folder))
    write_page(folder / "report.html", TITLE, period_facts(result), sections)
    return period_summary(result) | {"readings": readings, "hodographs": loops, "weibull": table.to_dict("records")}


def _hodographs(loops: xr.Dataset, folder: Path) -> Section:
    write_csv(station_table(loops[["east", "north"]]).dropna(subset="east"), folder / "hodographs.csv")
    write_csv(station_table(loops.drop_dims("hour")).dropna(subset="major"), folder / "ellipses.csv")
    shown = [loops.isel(station=index) for index in evenly(loops.sizes["station"], MOST_HODOGRAPHS)]
    text = "The mean wind of each hour, by the clock of the station's day, as the tip of an arrow from the origin."
    text += f" {len(shown)} stations are drawn; hodographs.csv has all." * (len(shown) < loops.sizes["station"])
    figures = {f"Hodographs of {one['station'].item()}": picture_of_hodographs(one) for one in shown}
    return Section("Hodographs", text, figures)
