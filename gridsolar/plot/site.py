"""The figure of one place."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.geostat.scores import Z90
from gridsolar.plot.maps import title_of, unit_label
from gridsolar.plot.style import line_style, panel_grid
from gridsolar.timestep import MONTHS


def picture_of_site(site: xr.DataTree) -> Figure:
    """The months of the main variable, and above them its series if there is one."""
    tables = [site[node].to_dataset() for node in ("series", "months") if node in site]
    name = "ghi" if "ghi" in tables[0] else str(min(tables[0].data_vars, key=str))
    figure, panels = panel_grid(len(tables), columns=1, height=3.0)
    for axes, table in zip(panels, tables, strict=True):
        _draw(axes, table, name, "Horizontal" if name == "ghi" else "Estimate", 0)
        axes.set(ylabel=unit_label(table[name]), title="Each step" if "time" in table.dims else "Mean of each month")
    if "tilted" in tables[-1]:
        _draw(panels[-1], tables[-1], "tilted", "Tilted {tilt:g}°, facing {azimuth:g}°".format_map(site.attrs), 1)
        diffuse = tables[-1]["ghi"] * tables[-1]["diffuse_share"]
        _draw(panels[-1], diffuse.to_dataset(name="diffuse"), "diffuse", "Diffuse, on the horizontal", 2)
        panels[-1].set_ylim(0, None)
    panels[-1].set_xticks(range(1, 13), MONTHS)
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=8)
    figure.suptitle(title_of(tables[0][name]) + " at {lat:g}°N, {lon:g}°E".format_map(site.attrs), fontweight="bold")
    return figure


def _draw(axes: Axes, table: xr.Dataset, name: str, label: str, number: int) -> None:
    along, (colour, marker) = table[table[name].dims[0]].values, line_style(number)
    is_short = len(along) <= 60
    axes.plot(
        along, table[name], color=colour, marker=marker * is_short, linewidth=1.5 if is_short else 0.5, label=label
    )
    if f"{name}_std" in table:
        low, high = (table[name] + sign * Z90 * table[f"{name}_std"] for sign in (-1, 1))
        axes.fill_between(
            along, low, high, color=colour, alpha=0.25, linewidth=0, label=None if number else "90% interval"
        )
