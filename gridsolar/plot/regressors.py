"""Figures that compare regressors."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.plot.style import PALETTE, panel_grid
from gridsolar.variables import label_of


def picture_of_rmse(scores: xr.Dataset) -> Figure:
    figure, (axes,) = panel_grid(1, columns=1, height=3.2)
    places = np.arange(scores.sizes["estimator"])
    for index, (scheme, hatch) in enumerate(zip(scores["scheme"].values, ("", "//"), strict=True)):
        style = {"color": PALETTE[5 - index], "hatch": hatch, "edgecolor": "black", "label": scheme.capitalize()}
        bars = axes.bar(places + 0.4 * index - 0.2, scores["rmse"].values[index], 0.4, **style)
        axes.bar_label(bars, fmt="%.2f", fontsize=8)
    axes.set_xticks(places, scores["estimator"].values)
    axes.set_ylabel(f"RMSE ({label_of('ghi')})")
    axes.margins(y=0.1)
    figure.legend(loc="outside lower center", ncols=2)
    figure.suptitle("Error of monthly irradiation in the test period", fontweight="bold")
    return figure


def picture_of_estimates(stations: xr.Dataset) -> Figure:
    """One scheme's estimates against the readings."""
    figure, panels = panel_grid(stations.sizes["estimator"], columns=3, height=2.8, sharex=True, sharey=True)
    for axes, method in zip(panels, stations["estimator"].values, strict=True):
        estimates = stations["estimate"].sel(estimator=method).values
        axes.plot(stations["ghi"].values.ravel(), estimates.ravel(), ".", color=PALETTE[0], markersize=2)
        axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
        axes.set_title(method, fontsize=10)
    figure.supxlabel(f"Measured ({label_of('ghi')})", fontsize=10)
    figure.supylabel(f"Estimated ({label_of('ghi')})", fontsize=10)
    figure.suptitle("Monthly means at unseen stations, and the line of equality", fontweight="bold")
    return figure
