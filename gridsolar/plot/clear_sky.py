"""Figures of clear-sky envelopes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import Floats, evenly
from gridsolar.plot.style import (
    NORMAL_FONT,
    SKY_BLUE,
    VERMILLION,
    add_heading,
    add_legend_below,
    panel_grid,
    station_label,
)
from gridsolar.timestep import MONTHS, USUAL_YEAR
from gridsolar.variables import GHI

#: Four rows of three panels fill a page.
MOST_STATIONS = 12
#: A small panel has room to name only every third month.
NAMED_MONTHS = slice(None, None, 3)
#: In the order of an envelope's coefficients.
TERM_TITLES = ("Mean", "First cosine", "First sine", "Second cosine", "Second sine")
METRES_PER_KM = 1000


def picture_of_envelopes(stations: xr.Dataset) -> Figure:
    """For a few stations, from south to north."""
    chosen = evenly(stations.sizes["station"], MOST_STATIONS)
    shown = stations.sortby("lat").isel(station=chosen)
    figure, panels = panel_grid(len(chosen), columns=3, height=2.2, same_scale=True)
    for index, axes in enumerate(panels):
        _draw_envelope(axes, shown.isel(station=index))
    figure.supylabel(f"Irradiation ({GHI.label})", fontsize=NORMAL_FONT)
    add_heading(figure, "Clear-sky envelopes, with their share of the extraterrestrial sum")
    # At their own size, the readings' dots could not be seen in the legend.
    add_legend_below(figure, panels[0], ncols=3, markerscale=5)
    return figure


def _draw_envelope(axes: Axes, station: xr.Dataset) -> None:
    # The readings of all years are folded onto one.
    reading_days = station["time"].dt.dayofyear
    axes.plot(reading_days, station[GHI.name], ".", color=SKY_BLUE, markersize=1.5, label="Reading")

    days = station["day"]
    axes.plot(days, station["envelope"], color=VERMILLION, linewidth=2, label="Envelope")
    axes.plot(days, station["extraterrestrial"], "--", color="black", linewidth=1, label="Top of the atmosphere")

    ratio = float(station["ratio"])
    axes.set_title(f"{station_label(station)}: {ratio:.2f}", fontsize=9)
    month_starts = xr.DataArray(USUAL_YEAR).dt.dayofyear.values
    axes.set_xticks(month_starts[NAMED_MONTHS], MONTHS[NAMED_MONTHS])


def picture_of_regression(stations: xr.Dataset, regression: xr.Dataset) -> Figure:
    """Each coefficient against latitude, coloured by altitude, with the fitted line at two altitudes."""
    figure, panels = panel_grid(len(TERM_TITLES), columns=3, height=2.8)
    lat = stations["lat"].values
    elevation = stations["elevation"].values
    for term, axes in enumerate(panels):
        coefficients = stations["coefficients"][:, term]
        dots = axes.scatter(lat, coefficients, c=elevation, cmap="viridis", s=14)
        # The regression is a plane. Its lines at the lowest and the highest station enclose all others.
        slopes = regression["slopes"].values[:, term]
        _draw_regression_line(axes, slopes, lat, elevation.min(), "-")
        _draw_regression_line(axes, slopes, lat, elevation.max(), "--")
        r_squared = float(regression["r2"][term])
        axes.set_title(f"{TERM_TITLES[term]}, R² {r_squared:.2f}")
        axes.set_xlabel("Latitude (°N)")
    # Every panel colours the same stations, so the last one's scale serves for all.
    figure.colorbar(dots, ax=panels, label="Altitude (m)", shrink=0.7)
    figure.supylabel(f"Coefficient ({GHI.label})", fontsize=NORMAL_FONT)
    add_heading(figure, "The envelope's coefficients by latitude and altitude")
    add_legend_below(figure, panels[0], ncols=2)
    return figure


def _draw_regression_line(axes: Axes, slopes: Floats, lat: Floats, elevation: float, dashes: str) -> None:
    constant, per_degree, per_km = slopes
    ends = np.array([lat.min(), lat.max()])
    km = elevation / METRES_PER_KM
    fitted = constant + per_degree * ends + per_km * km
    axes.plot(ends, fitted, dashes, color="black", linewidth=1, label=f"Regression at {elevation:,.0f} m")
