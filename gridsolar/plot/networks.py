"""Figures of a network plan."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from gridsolar.network.stopping import knee
from gridsolar.plot.maps import draw_field, map_panels, mark_places
from gridsolar.plot.style import ERROR_COLOURS, PALETTE, line_style
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places

MOST_NUMBERED = 60


def picture_of_plan(plan: xr.Dataset) -> Figure:
    """The sites in order of building, with any strata; and beside them the error that remains."""
    error = plan["remaining_error_percent"]
    figure, (sites, remaining) = map_panels(error, 2)
    draw_field(sites, error * 0, "Greys", vmin=-1, vmax=3)
    image = draw_field(remaining, error, ERROR_COLOURS, vmin=0, vmax=float(error.quantile(0.995)) or 1)
    figure.colorbar(image, ax=remaining, label="RMSE (% of the mean)", shrink=0.85, extend="max")
    x, y = (_cell_edges(error[axis].values) for axis in "xy")
    for top, bottom, left, right in plan["strata"].values:
        sites.add_patch(
            Rectangle(
                (x[left], y[top]),
                x[right] - x[left],
                y[bottom] - y[top],
                fill=False,
                linewidth=0.6,
                edgecolor=PALETTE[0],
            )
        )
    new = Places(plan["lon"].values, plan["lat"].values, LON_LAT)
    for axes in (remaining, sites):
        if "station" in plan.dims:
            mark_places(
                axes,
                error,
                Places(plan["station_lon"].values, plan["station_lat"].values, LON_LAT),
                marker="s",
                label="existing",
            )
        drawn = mark_places(axes, error, new, c=PALETTE[1], s=26, label="new site")
    for rank, place in enumerate(list(zip(*drawn, strict=True))[:MOST_NUMBERED], start=1):
        sites.annotate(str(rank), place, xytext=(3, 3), textcoords="offset points", fontsize=7)
    sites.set_title("Sites and strata" if plan.sizes["stratum"] else "Sites", fontsize=11)
    remaining.set_title("Error that remains in the test period", fontsize=11)
    figure.legend(*sites.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    half = (centres[-1] - centres[0]) / max(len(centres) - 1, 1) / 2
    return np.append(centres - half, centres[-1] + half)


def picture_of_errors(errors: xr.DataArray) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, errors.sizes["predictor"], sharey=True)
    for axes, predictor in zip(panels, errors["predictor"].values, strict=True):
        for number, design in enumerate(errors["design"].values):
            curve, (colour, marker) = (
                errors.sel(design=design, predictor=predictor).dropna("stations"),
                line_style(number),
            )
            axes.plot(curve["stations"], curve, color=colour, marker=marker, markersize=3, label=design)
        axes.set(title=f"Predictor: {predictor}", xlabel="Stations")
    panels[0].set(ylabel="Test RMSE (% of the mean)", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def picture_of_knee(size: np.ndarray, curve: np.ndarray, label: str) -> Figure:
    figure, bend = Figure(figsize=(7, 3.6), layout="constrained"), knee(size, curve)
    axes = figure.subplots()
    axes.plot(size, curve, color=PALETTE[0], marker=".")
    axes.plot(size[bend], curve[bend], "D", color=PALETTE[1], markersize=9, label=f"knee, at {size[bend]:.0f}")
    axes.set(xlabel="New stations", ylabel=label, title="Where more stations stop paying")
    axes.legend()
    return figure
