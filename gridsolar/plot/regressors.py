"""Figures that compare regressors."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.plot.style import (
    BLUE,
    NORMAL_FONT,
    ORANGE,
    SKY_BLUE,
    SMALL_FONT,
    add_heading,
    add_legend_below,
    panel_grid,
)
from gridsolar.variables import GHI

#: For the two schemes of validation. The hatching tells them apart in grey.
BAR_STYLES: tuple[dict, ...] = ({"color": SKY_BLUE, "hatch": ""}, {"color": ORANGE, "hatch": "//"})
#: The methods stand 1 apart, so two bars leave a gap before the next pair.
BAR_WIDTH = 0.4


def picture_of_rmse(scores: xr.Dataset) -> Figure:
    """A pair of bars for each method: one for each scheme of validation."""
    figure, (axes,) = panel_grid(1, columns=1, height=3.2)
    methods = scores["estimator"].values
    ticks = np.arange(len(methods))
    for index, scheme in enumerate(scores["scheme"].values):
        centres = ticks + BAR_WIDTH * index - BAR_WIDTH / 2
        rmse = scores["rmse"].values[index]
        style = BAR_STYLES[index]
        bars = axes.bar(centres, rmse, BAR_WIDTH, edgecolor="black", label=scheme.capitalize(), **style)
        axes.bar_label(bars, fmt="%.2f", fontsize=SMALL_FONT)
    axes.set_xticks(ticks, methods)
    axes.set_ylabel(f"RMSE ({GHI.label})")
    # The number above the tallest bar needs room.
    axes.margins(y=0.1)
    add_legend_below(figure, axes, ncols=2)
    add_heading(figure, "Error of monthly irradiation in the test period")
    return figure


def picture_of_estimates(stations: xr.Dataset) -> Figure:
    """One scheme's estimates against the readings."""
    methods = stations["estimator"].values
    readings = stations[GHI.name].values.ravel()
    figure, panels = panel_grid(len(methods), columns=3, height=2.8, same_scale=True)
    for axes, method in zip(panels, methods, strict=True):
        estimates = stations["estimate"].sel(estimator=method).values.ravel()
        axes.plot(readings, estimates, ".", color=BLUE, markersize=2)
        axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
        axes.set_title(method, fontsize=NORMAL_FONT)
    figure.supxlabel(f"Measured ({GHI.label})", fontsize=NORMAL_FONT)
    figure.supylabel(f"Estimated ({GHI.label})", fontsize=NORMAL_FONT)
    add_heading(figure, "Monthly means at unseen stations, and the line of equality")
    return figure
