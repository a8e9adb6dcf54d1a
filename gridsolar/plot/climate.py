"""Contour maps of a climate: twelve months on one colour scale, and single fields side by side."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from gridsolar.arrays import Floats
from gridsolar.plot.maps import (
    COLOUR_BAR_LENGTH,
    ROUND_STEPS,
    add_station_legend,
    as_rows,
    colours_for,
    coordinates_of,
    draw_field,
    height_over_width,
    is_standard_error,
    label_axes,
    map_panels,
    mark_places,
    thinned_to,
    title_of,
    unit_label,
)
from gridsolar.plot.style import LARGE_FONT, NORMAL_FONT, SMALL_FONT, TINY_FONT, add_heading, new_figure
from gridsolar.spatial.places import Places
from gridsolar.timestep import MONTHS

# Cells across a panel. They are about as many as it has pixels, and more would only slow the contouring.
SMALL_PANEL_CELLS = 200
LARGE_PANEL_CELLS = 500

#: The most bands of colour for one field.
FIELD_BANDS = 12
#: Twelve months need more, because each of them spans only a part of the scale.
MONTH_BANDS = 20
#: The most intervals between the labelled lines of one month. More would crowd a small panel.
LINE_INTERVALS = 4
#: A flat field still needs a scale, which then reaches this share of its value each way.
LEAST_RELATIVE_RANGE = 1e-3
#: The same holds for a field of zeros, which is scaled as if it had this value.
LEAST_MAGNITUDE = 1e-3

MONTHS_FIGURE_WIDTH = 10
#: What the ticks and the colour bar leave of that for a row of maps.
MONTHS_ROW_WIDTH = 8.3
MONTH_TITLE_HEIGHT = 0.25
#: What the heading and the ticks add to the rows.
MONTHS_MARGIN_HEIGHT = 0.9
#: As a share of the height of all rows.
MONTHS_COLOUR_BAR_LENGTH = 0.6
# A panel's height over its width follows the area's, within these limits. A wide area gets fewer panels to a row.
FLATTEST_SHAPE = 0.4
WIDE_SHAPE = 0.75
TALLEST_SHAPE = 1.6


def picture_of_months(field: xr.DataArray, unit: str | None = None) -> Figure:
    """A map for each calendar month, all on one colour scale."""
    field = thinned_to(field, SMALL_PANEL_CELLS).load()
    figure, panels = _month_panels(field[0])
    levels = _round_levels(field.values, MONTH_BANDS)
    # Maps of a short period have fewer months than there are panels.
    for axes, month in zip(panels.flat, field, strict=False):
        image = _draw_bands(axes, month, levels)
        # The seasons take up most of the colour scale, so labelled lines show the pattern within each month.
        if _has_contours(month) and not is_standard_error(field):
            _draw_labelled_lines(axes, month)
        number = int(month["month"])
        axes.set_title(MONTHS[number - 1], fontsize=NORMAL_FONT)
        axes.tick_params(labelsize=SMALL_FONT)
        axes.label_outer()
    label = unit or _scale_label(field)
    figure.colorbar(image, ax=panels, label=label, shrink=MONTHS_COLOUR_BAR_LENGTH)
    add_heading(figure, title_of(field))
    return figure


def picture_of_fields(fields: Mapping[str, xr.DataArray], title: str, stations: xr.Dataset | None = None) -> Figure:
    """Each field under its heading, with a scale of its own."""
    loaded = [thinned_to(field, LARGE_PANEL_CELLS).load() for field in fields.values()]
    figure, panels = map_panels(loaded[0], len(loaded))
    for axes, heading, field in zip(panels, fields, loaded, strict=True):
        levels = _round_levels(field.values, FIELD_BANDS)
        image = _draw_bands(axes, field, levels)
        figure.colorbar(image, ax=axes, label=_scale_label(field), shrink=COLOUR_BAR_LENGTH)
        axes.set_title(heading, fontsize=LARGE_FONT)
        if stations is not None:
            mark_places(axes, field, Places.of(stations), label="station")
    if stations is not None:
        add_station_legend(panels[0], "upper left")
    add_heading(figure, title)
    return figure


def picture_with_error(maps: xr.Dataset, name: str, stations: xr.Dataset | None = None) -> Figure:
    """A field that has no time, beside its standard error."""
    estimate = maps[name]
    fields = {"Estimate": estimate, "Standard error": maps[f"{name}_std"]}
    return picture_of_fields(fields, title_of(estimate), stations)


def _month_panels(field: xr.DataArray) -> tuple[Figure, np.ndarray]:
    """Twelve panels, each shaped like the area."""
    shape = np.clip(height_over_width(field), FLATTEST_SHAPE, TALLEST_SHAPE)
    columns = 3 if shape < WIDE_SHAPE else 4
    rows = len(MONTHS) // columns
    map_width = MONTHS_ROW_WIDTH / columns
    row_height = map_width * shape + MONTH_TITLE_HEIGHT
    figure = new_figure(MONTHS_FIGURE_WIDTH, rows * row_height + MONTHS_MARGIN_HEIGHT)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True)
    return figure, panels


def _scale_label(field: xr.DataArray) -> str:
    return unit_label(field) or "no unit"


def _round_levels(values: Floats, intervals: int) -> Floats:
    """Round numbers that span the values, in about so many intervals or fewer."""
    low, high = _value_range(values)
    magnitude = max(abs(low), abs(high), LEAST_MAGNITUDE)
    least_range = LEAST_RELATIVE_RANGE * magnitude
    margin = max(least_range - (high - low), 0)
    locator = MaxNLocator(intervals, steps=ROUND_STEPS)
    return np.asarray(locator.tick_values(low - margin, high + margin))


def _value_range(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if not known.size:  # Any scale will do for an empty map.
        return 0.0, 1.0
    return float(known.min()), float(known.max())


def _has_contours(field: xr.DataArray) -> bool:
    """Contours need a grid of at least two cells each way, and some value in it."""
    if field.ndim == 1 or min(field.shape) < 2:
        return False
    return bool(field.count())


def _draw_bands(axes: Axes, field: xr.DataArray, levels: Floats) -> ScalarMappable:
    """Filled contours or, where there can be none, the cells or points on the same scale."""
    colours = colours_for(field)
    if not _has_contours(field):
        return draw_field(axes, field, colours, vmin=levels[0], vmax=levels[-1])
    x, y, _ = coordinates_of(field)
    image = axes.contourf(x, y, as_rows(field), levels, cmap=colours)
    label_axes(axes, field)
    return image


def _draw_labelled_lines(axes: Axes, field: xr.DataArray) -> None:
    x, y, _ = coordinates_of(field)
    values = as_rows(field)
    levels = _round_levels(values, LINE_INTERVALS)
    # The colour scale runs from black to nearly white, so lines and labels need an outline to show on all of it.
    dark_outline = withStroke(linewidth=1.1, foreground="0.3")
    light_outline = withStroke(linewidth=2, foreground="white")
    lines = axes.contour(x, y, values, levels, colors="white", linewidths=0.5)
    lines.set(path_effects=[dark_outline])
    for label in axes.clabel(lines, fontsize=TINY_FONT, fmt="%g", inline=False):
        label.set(color="black", path_effects=[light_outline])
