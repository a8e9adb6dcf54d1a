"""An atlas as a store, GeoTIFFs, a table of normals and a page."""

from typing import Any

import xarray as xr

from gridsolar.files.paths import PathLike, make_folder
from gridsolar.parallel.cluster import Progress
from gridsolar.plot.climate import picture_of_fields, picture_of_months, picture_with_error
from gridsolar.products.file_formats import write_csv
from gridsolar.products.pages import Section, write_page
from gridsolar.products.results.common import page_rows, period_facts, period_summary, station_table, stored_maps
from gridsolar.timestep import USUAL_YEAR, days_in
from gridsolar.variables import label_of

TITLES = {
    "ghi": "Irradiation",
    "clearness_index": "Clearness index",
    "sunshine": "Sunshine",
    "temperature": "Temperature",
    "wind_speed": "Wind speed",
}


def write(atlas: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    folder, stations = make_folder(output), atlas["stations"].to_dataset()
    maps = stored_maps(atlas, folder, "Solar atlas", progress)
    assert maps is not None
    write_csv(station_table(stations), folder / "normals.csv")
    names = [name for name in TITLES if name in maps]
    rows = [_row(maps, name) for name in names]
    sections = [_yearly_sums(maps, stations)] if "ghi" in maps else []
    sections += [_section(maps, name, stations) for name in names]
    counts = {f"{name}_months": f"Months of {TITLES[name].lower()}" for name in names}
    text = "Gaps were filled before the normals were taken, so stations with different years compare."
    text += " Sunshine stood in for missing irradiation." * bool(atlas.attrs["with_sunshine"])
    table = page_rows(station_table(stations.drop_dims("month")), counts)
    sections.append(Section("Stations", f"{text} {atlas.attrs['notes']}", table=table))
    progress("Drawing", 0, 1)
    write_page(folder / "report.html", "Solar atlas", period_facts(atlas), sections)
    return period_summary(atlas) | {"variables": rows, "monthly_maps": 12 * len(names), "notes": atlas.attrs["notes"]}


def _row(maps: xr.Dataset, name: str) -> dict[str, Any]:
    year, error = maps[f"{name}_year"].chunk(1024), maps[f"{name}_year_std"].chunk(1024)
    figures = {"lowest": year.min(), "mean": year.mean(), "highest": year.max(), "error": error.mean()}
    return {"variable": name, "unit": label_of(name)} | {key: float(value) for key, value in figures.items()}


def _yearly_sums(maps: xr.Dataset, stations: xr.Dataset) -> Section:
    other = {"P90": maps["ghi_p90"]} if "ghi_p90" in maps else {"Standard error": maps["ghi_p50_std"]}
    figure = picture_of_fields({"P50": maps["ghi_p50"], **other}, "Yearly sum of irradiation", stations)
    text = "Half of all years bring more than P50."
    text += " Nine in ten bring more than P90, which allows for the map's own error too." * ("P90" in other)
    return Section("Yearly sum", text, {"Maps of the yearly sum": figure})


def _section(maps: xr.Dataset, name: str, stations: xr.Dataset) -> Section:
    facts, title = maps[name].attrs, TITLES[name]
    used = stations.isel(station=stations[name if name in stations else "ghi"].notnull().any("month").values)
    figures = {f"{title}: the yearly mean and its error": picture_with_error(maps, f"{name}_year", used)}
    for key, label in ((name, "each month"), (f"{name}_std", "the error of each month")):
        field, unit = maps[key], None
        if name == "ghi":
            sums = field.chunk() * xr.DataArray(days_in(USUAL_YEAR), dims="month")
            field, unit = field.copy(data=sums.data), "kWh/m² a month"
            field.attrs["long_name"] = field.attrs["long_name"].replace("monthly mean", "monthly sum")
        figures[f"{title}: {label}"] = picture_of_months(field, unit)
    if "model" not in facts:
        return Section(title, "Irradiation as a share of that at the top of the atmosphere.", figures)
    text = (
        f"From {facts['stations']} stations. With each hidden in turn, the RMSE is {facts['rmse_of_month']:.2g} "
        f"{label_of(name)} for a month and {facts['rmse_of_year']:.2g} for the year. {facts.get('comment', '')}"
    )
    return Section(title, text, figures, code=facts["model"])
