"""Figures of a network plan."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from gridsolar.arrays import Floats
from gridsolar.network.stopping import knee
from gridsolar.plot.maps import draw_field, map_panels, mark_places
from gridsolar.plot.style import ERROR_COLOURS, PALETTE, line_style
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places

#: More numbers than this would hide each other and the sites.
MOST_NUMBERED = 60
#: The colour scale ends at this quantile, so that a few bad cells do not wash out the rest.
COLOUR_QUANTILE = 0.995


def picture_of_plan(plan: xr.Dataset) -> Figure:
    """The sites in order of building, with any strata; and beside them the error that remains."""
    error = plan["remaining_error_percent"]
    figure, (sites_panel, error_panel) = map_panels(error, 2)

    # The area that counts is drawn in one light grey, a quarter of the way along the scale.
    area = xr.zeros_like(error).where(error.notnull())
    draw_field(sites_panel, area, "Greys", vmin=-1, vmax=3)
    # A scale needs some length even if there is no error.
    largest = float(error.quantile(COLOUR_QUANTILE)) or 1
    image = draw_field(error_panel, error, ERROR_COLOURS, vmin=0, vmax=largest)
    figure.colorbar(image, ax=error_panel, label="RMSE (% of the mean)", shrink=0.85, extend="max")

    _draw_strata(sites_panel, plan)
    _mark_stations(error_panel, plan)
    x, y = _mark_stations(sites_panel, plan)
    for site in range(min(len(x), MOST_NUMBERED)):
        place = (x[site], y[site])
        sites_panel.annotate(str(site + 1), place, xytext=(3, 3), textcoords="offset points", fontsize=7)

    title = "Sites and strata" if plan.sizes["stratum"] else "Sites"
    sites_panel.set_title(title, fontsize=11)
    error_panel.set_title("Error that remains in the test period", fontsize=11)
    figure.legend(*sites_panel.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def picture_of_errors(errors: xr.DataArray) -> Figure:
    """The test error against the number of stations, with a panel for each predictor and a line for each design."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, errors.sizes["predictor"], sharey=True)
    for axes, predictor in zip(panels, errors["predictor"].values, strict=True):
        for number, design in enumerate(errors["design"].values):
            # Each design was tested at sizes of its own, and has NaN at those of the others.
            curve = errors.sel(design=design, predictor=predictor).dropna("stations")
            colour, marker = line_style(number)
            axes.plot(curve["stations"], curve, color=colour, marker=marker, markersize=3, label=design)
        axes.set(title=f"Predictor: {predictor}", xlabel="Stations")
    first = panels[0]
    first.set(ylabel="Test RMSE (% of the mean)", ylim=(0, None))
    figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def picture_of_knee(size: Floats, curve: Floats, label: str) -> Figure:
    """A curve against the number of new stations, with the L-method's knee marked."""
    point = knee(size, curve)
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(size, curve, color=PALETTE[0], marker=".")
    legend = f"knee, at {size[point]:.0f}"
    axes.plot(size[point], curve[point], "D", color=PALETTE[1], markersize=9, label=legend)
    axes.set(xlabel="New stations", ylabel=label, title="Where more stations stop paying")
    axes.legend()
    return figure


def _draw_strata(axes: Axes, plan: xr.Dataset) -> None:
    x = _cell_edges(plan["x"].values)
    y = _cell_edges(plan["y"].values)
    for row_start, row_stop, column_start, column_stop in plan["strata"].values:
        corner = (x[column_start], y[row_start])
        width = x[column_stop] - x[column_start]
        height = y[row_stop] - y[row_start]
        outline = Rectangle(corner, width, height, fill=False, linewidth=0.6, edgecolor=PALETTE[0])
        axes.add_patch(outline)


def _mark_stations(axes: Axes, plan: xr.Dataset) -> tuple[Floats, Floats]:
    """Marks any existing stations, and the new sites. Returns where the new ones were drawn."""
    field = plan["remaining_error_percent"]
    if "station" in plan.dims:
        existing = Places(plan["station_lon"].values, plan["station_lat"].values, LON_LAT)
        mark_places(axes, field, existing, marker="s", label="existing")
    new = Places(plan["lon"].values, plan["lat"].values, LON_LAT)
    return mark_places(axes, field, new, c=PALETTE[1], s=26, label="new site")


def _cell_edges(centres: Floats) -> Floats:
    # It is negative along an axis that falls, and 0 for a single cell.
    spacing = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    return np.append(centres - spacing / 2, centres[-1] + spacing / 2)
