"""Figures of the wind at stations."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import Floats, evenly
from gridsolar.plot.style import (
    BLUE,
    NORMAL_FONT,
    PALETTE,
    SMALL_FONT,
    VERMILLION,
    add_heading,
    line_style,
    panel_grid,
    station_label,
)
from gridsolar.timestep import MONTHS

#: In m/s. With a shape under 1, the density at zero is infinite.
LOWEST_SPEED = 0.02
#: As a multiple of the largest Weibull scale. With a shape of 2, one speed in 8,000 is higher.
HIGHEST_SPEED_IN_SCALES = 3
LINE_POINTS = 240
POINTS_BETWEEN_MARKERS = 16

#: Half the side of a hodograph's panel, over the range of the winds. What is over 0.5 is a margin for the labels.
HALF_SIDE_IN_RANGES = 0.6
#: In m/s, for a station that was always calm.
CALM_HALF_SIDE = 1.0
LABELLED_HOURS = range(0, 24, 3)
#: By the `sense` in which the wind turns through the day.
TURNING = {1.0: ", clockwise", -1.0: ", anticlockwise"}


def picture_of_distributions(stations: xr.Dataset, readings: str) -> Figure:
    """For a few stations, from the calmest to the windiest. `readings` is "hourly" or "daily"."""
    from scipy.stats import weibull_min

    # No more stations are shown than there are colours.
    chosen = evenly(stations.sizes["station"], len(PALETTE))
    shown = stations.sortby("weibull_scale").isel(station=chosen)
    largest_scale = float(shown["weibull_scale"].max())
    speeds = np.linspace(LOWEST_SPEED, HIGHEST_SPEED_IN_SCALES * largest_scale, LINE_POINTS)

    figure, (axes,) = panel_grid(1, columns=1, height=3.4)
    for index in range(len(chosen)):
        station = shown.isel(station=index)
        shape = float(station["weibull_shape"])
        scale = float(station["weibull_scale"])
        density = weibull_min.pdf(speeds, shape, scale=scale)
        colour, marker = line_style(index)
        label = station_label(station)
        axes.plot(
            speeds, density, color=colour, marker=marker, markevery=POINTS_BETWEEN_MARKERS, markersize=4, label=label
        )
    axes.set_xlabel(f"{readings.title()} mean wind speed (m/s)")
    axes.set_ylabel("Probability density (s/m)")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize=SMALL_FONT)
    add_heading(figure, "Fitted Weibull distributions")
    return figure


def picture_of_hodographs(station: xr.Dataset) -> Figure:
    """The loop that the mean wind vector traces through the day, for each month with data, all on one scale."""
    has_data = station["east"].notnull().any("hour")
    months = station.isel(month=has_data.values)
    count = months.sizes["month"]
    # The panels are square, so one or two across the page need a taller row.
    height = 2.4 if count > 2 else 4.2
    figure, panels = panel_grid(count, columns=4, height=height, same_scale=True)
    east_limits, north_limits = _square_limits(months["east"].values, months["north"].values)
    for index, axes in enumerate(panels):
        _draw_hodograph(axes, months.isel(month=index))
        axes.set(xlim=east_limits, ylim=north_limits, aspect="equal")
    figure.supxlabel("Wind toward the east (m/s). Numbers are hours.", fontsize=NORMAL_FONT)
    figure.supylabel("Wind toward the north (m/s)", fontsize=NORMAL_FONT)
    add_heading(figure, f"Hodographs of {station_label(station)}")
    return figure


def _square_limits(east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """The limits of both axes, for a square that holds every wind vector."""
    east_middle, east_range = _middle_and_range(east)
    north_middle, north_range = _middle_and_range(north)
    half_side = HALF_SIDE_IN_RANGES * max(east_range, north_range)
    if half_side == 0:
        half_side = CALM_HALF_SIDE
    reach = np.array([-half_side, half_side])
    return east_middle + reach, north_middle + reach


def _middle_and_range(component: Floats) -> tuple[float, float]:
    # The vectors start at the origin, so it must be in view.
    with_origin = np.append(component, 0)
    low = np.nanmin(with_origin)
    high = np.nanmax(with_origin)
    return (high + low) / 2, high - low


def _draw_hodograph(axes: Axes, month: xr.Dataset) -> None:
    east = _closed(month["east"].values)
    north = _closed(month["north"].values)
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.axvline(0, color="0.8", linewidth=0.8)
    axes.plot(east, north, color=BLUE, marker=".", markersize=3, linewidth=1)
    for hour in LABELLED_HOURS:
        if not np.isfinite(east[hour]):
            continue
        tip = (east[hour], north[hour])
        axes.plot(*tip, "o", color=VERMILLION, markersize=4)
        axes.annotate(str(hour), tip, xytext=(3, 3), textcoords="offset points", fontsize=SMALL_FONT)
    name = MONTHS[int(month["month"]) - 1]
    turning = TURNING.get(float(month["sense"]), "")
    axes.set_title(name + turning, fontsize=NORMAL_FONT)


def _closed(hours: Floats) -> Floats:
    """The first hour again after the last, which closes the loop."""
    return np.append(hours, hours[0])
