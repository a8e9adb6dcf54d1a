"""Figures of a network: what its stations reported, and how well each method estimates them."""

import numpy as np
import xarray as xr
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gridsolar.arrays import evenly, slices
from gridsolar.plot.style import PALETTE, line_style, literal
from gridsolar.timestep import MONTHS

MOST_COLUMNS, MOST_NAMES = 900, 60


def picture_of_gaps(values: xr.DataArray, flags: xr.DataArray) -> Figure:
    """A row for each station. A pixel of many steps shows a flag if any has one, and else the majority."""
    rows = evenly(values.sizes["station"], 400)
    present, flagged = values.notnull().values[:, rows], flags.values[:, rows] > 0
    runs = list(slices(len(present), -(-len(present) // MOST_COLUMNS)))
    state = np.array([np.where(flagged[run].any(axis=0), 2, present[run].mean(axis=0) >= 0.5) for run in runs]).T
    colours = {"no reading": (0.93, 0.93, 0.93), "reading": (0.34, 0.71, 0.91), "flagged": (0.55, 0.1, 0.0)}
    figure = Figure(figsize=(9.5, min(1.6 + 0.15 * len(rows), 9)), layout="constrained")
    axes, (first, last) = figure.subplots(), date2num(values["time"].values[[0, -1]])
    axes.imshow(
        np.array(list(colours.values()))[state],
        aspect="auto",
        interpolation="nearest",
        extent=(first, last + 1, len(rows) - 0.5, -0.5),
    )
    named = evenly(len(rows), MOST_NAMES)
    axes.set_yticks(named, [literal(str(code)[:24]) for code in values["station"].values[rows[named]]], fontsize=7)
    axes.xaxis_date()
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(title="Readings, gaps and flags", ylabel="Station")
    figure.legend(
        handles=[Patch(color=colour, label=label) for label, colour in colours.items()],
        loc="outside lower center",
        ncols=3,
    )
    return figure


def picture_of_scores(result: xr.Dataset, unit: str) -> Figure:
    """One scheme's RMSE and coverage through the year."""
    figure = Figure(figsize=(9.5, 3.9), layout="constrained")
    error, coverage = figure.subplots(1, 2)
    for number, method in enumerate(result["estimator"].values):
        colour, marker = line_style(number)
        part = result.sel(estimator=method)
        error.plot(
            part["month"], part["rmse_by_month"], color=colour, marker=marker, markersize=4, label=literal(method)
        )
        coverage.plot(part["month"], 100 * part["coverage_by_month"], color=colour, marker=marker, markersize=4)
    coverage.axhline(90, color=PALETTE[-1], linestyle=":")
    error.set(title="Error at hidden stations", ylabel=f"RMSE ({unit})" if unit else "RMSE", ylim=(0, None))
    coverage.set(title="Readings inside the 90% interval", ylabel="Share (%)")
    for axes in (error, coverage):
        axes.set_xticks(range(1, 13), MONTHS, fontsize=8)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
