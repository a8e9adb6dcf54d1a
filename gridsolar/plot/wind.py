"""Figures of the wind at stations."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import evenly
from gridsolar.plot.style import PALETTE, line_style, panel_grid, station_label
from gridsolar.timestep import MONTHS


def picture_of_distributions(stations: xr.Dataset, readings: str) -> Figure:
    """For a few stations, from the calmest to the windiest."""
    from scipy.stats import weibull_min

    shown = stations.sortby("weibull_scale").isel(station=evenly(stations.sizes["station"], len(PALETTE)))
    figure, (axes,) = panel_grid(1, columns=1, height=3.4)
    speeds = np.linspace(0.02, 3 * float(shown["weibull_scale"].max()), 240)
    for index in range(shown.sizes["station"]):
        one, (colour, marker) = shown.isel(station=index), line_style(index)
        density = weibull_min.pdf(speeds, float(one["weibull_shape"]), scale=float(one["weibull_scale"]))
        axes.plot(speeds, density, color=colour, marker=marker, markevery=16, markersize=4, label=station_label(one))
    axes.set(xlabel=f"{readings.title()} mean wind speed (m/s)", ylabel="Probability density (s/m)", ylim=(0, None))
    axes.legend(fontsize=8)
    figure.suptitle("Fitted Weibull distributions", fontweight="bold")
    return figure


def picture_of_hodographs(station: xr.Dataset) -> Figure:
    """A loop for each month with data, all on one scale."""
    months = station.isel(month=station["east"].notnull().any("hour").values)
    count = months.sizes["month"]
    figure, panels = panel_grid(count, columns=4, height=2.4 if count > 2 else 4.2, sharex=True, sharey=True)
    reach = [np.append(months[part].values, 0) for part in ("east", "north")]
    half = 0.6 * max(np.nanmax(part) - np.nanmin(part) for part in reach) or 1.0
    east, north = ((np.nanmax(part) + np.nanmin(part)) / 2 + np.array([-half, half]) for part in reach)
    for index, axes in enumerate(panels):
        _draw_loop(axes, months.isel(month=index))
        axes.set(xlim=east, ylim=north, aspect="equal")
    figure.supxlabel("Wind toward the east (m/s). Numbers are hours.", fontsize=10)
    figure.supylabel("Wind toward the north (m/s)", fontsize=10)
    figure.suptitle(f"Hodographs of {station_label(station)}", fontweight="bold")
    return figure


def _draw_loop(axes: Axes, month: xr.Dataset) -> None:
    east, north = (np.append(month[part].values, month[part].values[0]) for part in ("east", "north"))
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.axvline(0, color="0.8", linewidth=0.8)
    axes.plot(east, north, color=PALETTE[0], marker=".", markersize=3, linewidth=1)
    for hour in (hour for hour in range(0, 24, 3) if np.isfinite(east[hour])):
        axes.plot(east[hour], north[hour], "o", color=PALETTE[1], markersize=4)
        axes.annotate(str(hour), (east[hour], north[hour]), xytext=(3, 3), textcoords="offset points", fontsize=8)
    sense = {1.0: ", clockwise", -1.0: ", anticlockwise"}.get(float(month["sense"]), "")
    axes.set_title(f"{MONTHS[int(month['month']) - 1]}{sense}", fontsize=10)
