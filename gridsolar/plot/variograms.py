"""Figures of empirical variograms and their models."""

from collections.abc import Mapping
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.variogram import Model, between_variables
from gridsolar.plot.style import line_style, literal
from gridsolar.timestep import MONTHS

#: A model for each month, or one under the key 0.
Models = Mapping[int, Model | SpaceTimeModel]


def picture_of_variogram(table: xr.Dataset, models: Models) -> Figure:
    """Dots for the classes, sized by their pairs, and lines for the model. Months and variables get a panel each."""
    panels = _panels(table)
    columns = min(len(panels), 4 if "month" in table.dims else 3)
    rows = -(-len(panels) // columns)
    size = (7, 4.4) if len(panels) == 1 else (3.6 * columns, 2.9 * rows + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharey="first" not in table.dims).ravel()
    for axes, (title, part) in zip(grid, panels.items(), strict=False):
        _draw(axes, part, models.get(int(part.coords.get("month", 0))), table)
        axes.set_title(literal(title), fontsize=10)
    for unused in grid[len(panels) :]:
        unused.remove()
    grid[0].legend(fontsize=8)
    figure.supxlabel("Distance (km)", fontsize=10)
    figure.supylabel("Semivariance", fontsize=10)
    figure.suptitle(literal(f"Variogram of {table.attrs['variable'].replace('_', ' ')}"), fontweight="bold")
    return figure


def _panels(table: xr.Dataset) -> dict[str, xr.Dataset]:
    parts = {MONTHS[m - 1]: table.sel(month=m) for m in table["month"].values} if "month" in table.dims else {"": table}
    if "first" not in table.dims:
        return parts
    names = table["first"].values
    panels = {}
    for (month, part), (i, j) in product(parts.items(), combinations_with_replacement(range(len(names)), 2)):
        pair = names[i] if i == j else f"{names[i]} × {names[j]}{' (pseudo)' if table['pseudo'][i, j] else ''}"
        panels[f"{month} {pair}"] = part.isel(first=i, second=j)
    return panels


def _draw(axes: Axes, part: xr.Dataset, model: Any, table: xr.Dataset) -> None:
    dims = [dim for dim in ("azimuth", "time_lag") if dim in part.dims]
    distance = np.linspace(1e-5, float(table["upper_edge"].max()), 200)
    for number, index in enumerate(np.ndindex(*(part.sizes[dim] for dim in dims))):
        curve = part.isel(dict(zip(dims, index, strict=True)))
        label = ", ".join(f"{dim.replace('_', ' ')} {curve[dim].item():g}" for dim in dims) or "pairs of stations"
        colour, marker = line_style(number)
        size = 8 + 50 * curve["pairs"] / max(int(part["pairs"].max()), 1)
        axes.scatter(curve["distance"], curve["gamma"], s=size, color=colour, marker=marker, label=label)
        if model is not None and not curve.coords.get("pseudo", False):
            axes.plot(distance, _modelled(model, curve, distance, table), color=colour, label=None if dims else "model")
    axes.set_xlim(left=0)
    axes.axhline(0, color="0.6", linewidth=0.6)


def _modelled(model: Model | SpaceTimeModel, curve: xr.Dataset, distance: np.ndarray, table: xr.Dataset) -> np.ndarray:
    if isinstance(model, SpaceTimeModel):
        return model.semivariance(distance, float(curve.coords.get("time_lag", 0)))
    if "first" in table.dims:
        i, j = (table["first"].values.tolist().index(curve[dim].item()) for dim in ("first", "second"))
        return between_variables(model, i, j, distance)
    # With no direction, the pairs lie every way, so the line is the mean over directions.
    bearings = np.radians([float(curve["azimuth"])] if "azimuth" in curve.coords else np.arange(0, 180, 15))[:, None]
    return model.semivariance(distance * np.sin(bearings), distance * np.cos(bearings)).mean(axis=0)
