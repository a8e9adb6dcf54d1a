"""An atlas as a store, GeoTIFFs, a table of normals and a page."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_of_fields, picture_of_months, picture_with_error
from gridsolar.products.file_formats import write_csv
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, write_study_maps
from gridsolar.timestep import MONTHS, USUAL_YEAR, days_in
from gridsolar.variables import GHI, described, label_of

TITLE = "Solar atlas"
#: The variables that an atlas can have, in the order of the page, with the heading of each.
HEADINGS = {
    "ghi": "Irradiation",
    "clearness_index": "Clearness index",
    "sunshine": "Sunshine",
    "temperature": "Temperature",
    "wind_speed": "Wind speed",
}
#: A map's statistics are taken over blocks of so many cells a side, since all of it may not fit in memory.
BLOCK_CELLS = 1024


def write(atlas: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder = make_folder(output)
    stations = atlas["stations"].to_dataset()
    maps = write_study_maps(atlas, folder, TITLE, progress)
    write_csv(station_table(stations), folder / "normals.csv")

    names = [name for name in HEADINGS if name in maps]
    sections = []
    if GHI.name in maps:
        sections.append(_yearly_sum_section(maps, stations))
    for name in names:
        sections.append(_variable_section(maps, name, stations))
    sections.append(_stations_section(atlas, names))
    progress("Drawing", 0, 1)
    write_page(folder / "report.html", TITLE, period_facts(atlas), sections)

    summary = period_summary(atlas)
    summary["variables"] = [_yearly_statistics(maps, name) for name in names]
    summary["monthly_maps"] = len(MONTHS) * len(names)
    summary["notes"] = atlas.attrs["notes"]
    return summary


def _yearly_statistics(maps: xr.Dataset, name: str) -> dict[str, Any]:
    """How a variable's yearly mean ranges over the area, and its mean standard error."""
    year = maps[f"{name}_year"].chunk(BLOCK_CELLS)
    error = maps[f"{name}_year_std"].chunk(BLOCK_CELLS)
    return {
        "variable": name,
        "unit": label_of(name),
        "lowest": float(year.min()),
        "mean": float(year.mean()),
        "highest": float(year.max()),
        "error": float(error.mean()),
    }


def _yearly_sum_section(maps: xr.Dataset, stations: xr.Dataset) -> Section:
    fields = {"P50": maps["ghi_p50"]}
    text = "Half of all years bring more than P50."
    # P90 needs the spread between years, which a short record does not give.
    if "ghi_p90" in maps:
        fields["P90"] = maps["ghi_p90"]
        text += " Nine in ten bring more than P90, which allows for the map's own error too."
    else:
        fields["Standard error"] = maps["ghi_p50_std"]
    figure = picture_of_fields(fields, "Yearly sum of irradiation", stations)
    return Section("Yearly sum", text, {"Maps of the yearly sum": figure})


def _variable_section(maps: xr.Dataset, name: str, stations: xr.Dataset) -> Section:
    heading = HEADINGS[name]
    used = _stations_with(stations, name)
    draw_months = _picture_of_monthly_sums if described(name).is_irradiation else picture_of_months
    figures = {
        f"{heading}: the yearly mean and its error": picture_with_error(maps, f"{name}_year", used),
        f"{heading}: each month": draw_months(maps[name]),
        f"{heading}: the error of each month": draw_months(maps[f"{name}_std"]),
    }
    facts = maps[name].attrs
    # The clearness index alone has no model of its own: its maps follow from those of irradiation.
    if "model" not in facts:
        return Section(heading, "Irradiation as a share of that at the top of the atmosphere.", figures)
    text = (
        f"From {facts['stations']} stations. With each hidden in turn, the RMSE is {facts['rmse_of_month']:.2g} "
        f"{label_of(name)} for a month and {facts['rmse_of_year']:.2g} for the year. {facts.get('comment', '')}"
    )
    return Section(heading, text, figures, code=facts["model"])


def _stations_with(stations: xr.Dataset, name: str) -> xr.Dataset:
    """The stations that a variable's maps rest on."""
    # The clearness index has no normals of its own.
    measured = name if name in stations else GHI.name
    has_normals = stations[measured].notnull().any("month")
    return stations.isel(station=has_normals.values)


def _picture_of_monthly_sums(daily_means: xr.DataArray) -> Figure:
    days = xr.DataArray(days_in(USUAL_YEAR), dims="month")
    # The product stays lazy, so that only the cells that are drawn are read.
    product = daily_means.chunk() * days
    sums = daily_means.copy(data=product.data)
    long_name = sums.attrs["long_name"]
    sums.attrs["long_name"] = long_name.replace("monthly mean", "monthly sum")
    return picture_of_months(sums, "kWh/m² a month")


def _stations_section(atlas: xr.DataTree, names: list[str]) -> Section:
    text = "Gaps were filled before the normals were taken, so stations with different years compare."
    if atlas.attrs["with_sunshine"]:
        text += " Sunshine stood in for missing irradiation."
    text += f" {atlas.attrs['notes']}"
    # The normals themselves are in normals.csv. The page shows how many months each station has.
    stations = atlas["stations"].to_dataset().drop_dims("month")
    headings = {f"{name}_months": f"Months of {HEADINGS[name].lower()}" for name in names}
    rows = page_rows(station_table(stations), headings)
    return Section("Stations", text, table=rows)
