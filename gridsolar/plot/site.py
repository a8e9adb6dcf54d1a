"""The figure of one place."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.geostat.scores import Z90
from gridsolar.plot.maps import title_of, unit_label
from gridsolar.plot.style import SMALL_FONT, add_heading, add_legend_below, label_months, line_style, panel_grid
from gridsolar.variables import GHI, described

#: In a longer series the markers would run together, so it is a thin line alone.
MOST_MARKERS = 60


def picture_of_site(site: xr.DataTree) -> Figure:
    """The months of the main variable, and above them its series if there is one."""
    months = site["months"].to_dataset()
    tables = [months]
    if "series" in site:
        tables.insert(0, site["series"].to_dataset())
    name = _main_variable(tables[0])

    figure, panels = panel_grid(len(tables), columns=1, height=3.0)
    for axes, table in zip(panels, tables, strict=True):
        _draw_main_variable(axes, table, name)
    month_panel = panels[-1]
    if "tilted" in months:
        plane = "Tilted {tilt:g}°, facing {azimuth:g}°".format_map(site.attrs)
        _draw_tilted_and_diffuse(month_panel, months, plane)
    label_months(month_panel)

    add_legend_below(figure, month_panel, ncols=5, fontsize=SMALL_FONT)
    place = _place_name(site.attrs["lat"], site.attrs["lon"])
    add_heading(figure, f"{title_of(tables[0][name])} at {place}")
    return figure


def _place_name(lat: float, lon: float) -> str:
    if lon > 180:
        lon -= 360
    north_or_south = "S" if lat < 0 else "N"
    east_or_west = "W" if lon < 0 else "E"
    return f"{abs(lat):g}°{north_or_south}, {abs(lon):g}°{east_or_west}"


def _main_variable(table: xr.Dataset) -> str:
    if GHI.name in table:
        return GHI.name
    # In alphabetical order a variable comes before its error.
    return min(map(str, table.data_vars))


def _draw_main_variable(axes: Axes, table: xr.Dataset, name: str) -> None:
    # Irradiation shares its panel with that on a tilted plane.
    label = "Horizontal" if described(name).is_irradiation else "Estimate"
    _draw_line(axes, table[name], label, number=0)
    _draw_interval(axes, table, name, "90% interval", number=0)
    axes.set_ylabel(unit_label(table[name]))
    axes.set_title("Each step" if "time" in table.dims else "Mean of each month")


def _draw_tilted_and_diffuse(axes: Axes, months: xr.Dataset, plane: str) -> None:
    _draw_line(axes, months["tilted"], plane, number=1)
    # The legend explains the band once.
    _draw_interval(axes, months, "tilted", None, number=1)
    diffuse = months[GHI.name] * months["diffuse_share"]
    _draw_line(axes, diffuse, "Diffuse, on the horizontal", number=2)
    axes.set_ylim(bottom=0)


def _draw_line(axes: Axes, values: xr.DataArray, label: str, number: int) -> None:
    colour, marker = line_style(number)
    width = 1.5
    if len(values) > MOST_MARKERS:
        marker = ""
        width = 0.5
    steps = values[values.dims[0]].values
    axes.plot(steps, values, color=colour, marker=marker, linewidth=width, label=label)


def _draw_interval(axes: Axes, table: xr.Dataset, name: str, label: str | None, number: int) -> None:
    """The 90% interval as a band, if the variable has a standard error."""
    if f"{name}_std" not in table:
        return
    values = table[name]
    half_width = Z90 * table[f"{name}_std"]
    low = values - half_width
    high = values + half_width
    steps = values[values.dims[0]].values
    colour, _ = line_style(number)
    axes.fill_between(steps, low, high, color=colour, alpha=0.25, linewidth=0, label=label)
