"""Contour maps of a climate: twelve months on one colour scale, and single fields side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from gridsolar.plot.maps import (
    as_rows,
    draw_field,
    height_over_width,
    label_axes,
    map_panels,
    mark_places,
    plane_of,
    thinned_to,
    title_of,
    unit_label,
)
from gridsolar.plot.style import ERROR_COLOURS, VALUE_COLOURS
from gridsolar.spatial.places import Places
from gridsolar.timestep import MONTHS

#: Cells across a small panel, and across a large one.
SMALL, LARGE = 200, 500


def picture_of_months(field: xr.DataArray, unit: str | None = None) -> Figure:
    """The seasons take up most of the colour scale, so labelled lines show the pattern within each month."""
    field = thinned_to(field, SMALL).load()
    shape, is_error = np.clip(height_over_width(field[0]), 0.4, 1.6), str(field.name).endswith("_std")
    rows, columns = (4, 3) if shape < 0.75 else (3, 4)
    figure = Figure(figsize=(10, rows * (8.3 / columns * shape + 0.25) + 0.9), layout="constrained")
    panels, levels = figure.subplots(rows, columns, sharex=True, sharey=True), _levels(field.values, 20)
    for axes, month in zip(panels.flat, field, strict=False):
        image = _contours(axes, month, levels, lines=0 if is_error else 4)
        axes.set_title(MONTHS[int(month["month"]) - 1], fontsize=10)
        axes.tick_params(labelsize=8)
        axes.label_outer()
    figure.colorbar(image, ax=panels, label=unit or _scale_label(field), shrink=0.6)
    figure.suptitle(title_of(field), fontweight="bold")
    return figure


def picture_of_fields(fields: Mapping[str, xr.DataArray], title: str, stations: xr.Dataset | None = None) -> Figure:
    """Each field under its heading, with a scale of its own."""
    loaded = {heading: thinned_to(field, LARGE).load() for heading, field in fields.items()}
    figure, panels = map_panels(next(iter(loaded.values())), len(loaded))
    for axes, (heading, field) in zip(panels, loaded.items(), strict=True):
        image = _contours(axes, field, _levels(field.values, 12), lines=0)
        figure.colorbar(image, ax=axes, label=_scale_label(field), shrink=0.85)
        axes.set_title(heading, fontsize=11)
        if stations is not None:
            mark_places(axes, field, Places.of(stations), label="station")
    if stations is not None:
        panels[0].legend(loc="upper left", fontsize=8, handletextpad=0.1)
    figure.suptitle(title, fontweight="bold")
    return figure


def picture_with_error(maps: xr.Dataset, name: str, stations: xr.Dataset | None = None) -> Figure:
    fields = {"Estimate": maps[name], "Standard error": maps[f"{name}_std"]}
    return picture_of_fields(fields, title_of(maps[name]), stations)


def _scale_label(field: xr.DataArray) -> str:
    return unit_label(field) or "no unit"


def _levels(values: np.ndarray, count: int) -> np.ndarray:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    margin = max(1e-3 * max(abs(low), abs(high), 1e-3) - (high - low), 0)  # A flat field still needs a scale.
    return np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin))


def _contours(axes: Axes, field: xr.DataArray, levels: np.ndarray, lines: int) -> Any:
    colours = ERROR_COLOURS if str(field.name).endswith("_std") else VALUE_COLOURS
    if field.ndim == 1 or min(field.shape) < 2 or not field.count():
        return draw_field(axes, field, colours, vmin=levels[0], vmax=levels[-1])
    (x, y, _), values = plane_of(field), as_rows(field)
    image = axes.contourf(x, y, values, levels, cmap=colours)
    if lines:
        drawn = axes.contour(x, y, values, _levels(values, lines), colors="white", linewidths=0.5)
        drawn.set(path_effects=[withStroke(linewidth=1.1, foreground="0.3")])
        for label in axes.clabel(drawn, fontsize=7, fmt="%g", inline=False):
            label.set(color="black", path_effects=[withStroke(linewidth=2, foreground="white")])
    label_axes(axes, field)
    return image
