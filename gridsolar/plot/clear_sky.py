"""Figures of clear-sky envelopes."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.arrays import evenly
from gridsolar.plot.style import PALETTE, panel_grid, station_label
from gridsolar.timestep import MONTHS, USUAL_YEAR
from gridsolar.variables import label_of

MOST_STATIONS = 12
TERM_TITLES = ("Mean", "First cosine", "First sine", "Second cosine", "Second sine")


def picture_of_envelopes(stations: xr.Dataset) -> Figure:
    """For a few stations, from south to north."""
    ordered = stations.sortby("lat")
    shown = ordered.isel(station=evenly(ordered.sizes["station"], MOST_STATIONS))
    figure, panels = panel_grid(shown.sizes["station"], columns=3, height=2.2, sharex=True, sharey=True)
    days, starts = shown["time"].dt.dayofyear, xr.DataArray(USUAL_YEAR).dt.dayofyear.values
    for index, axes in enumerate(panels):
        one = shown.isel(station=index)
        axes.plot(days, one["ghi"], ".", color=PALETTE[5], markersize=1.5, label="Reading")
        axes.plot(one["day"], one["envelope"], color=PALETTE[1], linewidth=2, label="Envelope")
        axes.plot(one["day"], one["extraterrestrial"], "--", color="black", linewidth=1, label="Top of the atmosphere")
        axes.set_title(f"{station_label(one)}: {float(one['ratio']):.2f}", fontsize=9)
        axes.set_xticks(starts[::3], MONTHS[::3])
    figure.supylabel(f"Irradiation ({label_of('ghi')})", fontsize=10)
    figure.suptitle("Clear-sky envelopes, with their share of the extraterrestrial sum", fontweight="bold")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=5)
    return figure


def picture_of_regression(stations: xr.Dataset, regression: xr.Dataset) -> Figure:
    """Each coefficient against latitude, coloured by altitude, with the fitted line at two altitudes."""
    figure, panels = panel_grid(len(TERM_TITLES), columns=3, height=2.8)
    lat, km = stations["lat"].values, stations["elevation"].values / 1000
    ends = np.array([lat.min(), lat.max()])
    for term, (axes, title) in enumerate(zip(panels, TERM_TITLES, strict=True)):
        dots = axes.scatter(lat, stations["coefficients"][:, term], c=1000 * km, cmap="viridis", s=14)
        constant, by_lat, by_km = regression["slopes"].values[:, term]
        for height, line in ((km.min(), "-"), (km.max(), "--")):
            fitted = constant + by_lat * ends + by_km * height
            axes.plot(ends, fitted, line, color="black", linewidth=1, label=f"Regression at {1000 * height:,.0f} m")
        axes.set(title=f"{title}, R² {float(regression['r2'][term]):.2f}", xlabel="Latitude (°N)")
    figure.colorbar(dots, ax=panels, label="Altitude (m)", shrink=0.7)
    figure.supylabel(f"Coefficient ({label_of('ghi')})", fontsize=10)
    figure.suptitle("The envelope's coefficients by latitude and altitude", fontweight="bold")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
