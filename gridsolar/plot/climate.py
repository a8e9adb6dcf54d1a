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
from gridsolar.plot.style import LARGE_FONT, NORMAL_FONT, SMALL_FONT, TINY_FONT, add_heading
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

# The twelve months are laid out by these figures. A layout engine would take longer than the drawing itself.
MONTHS_FIGURE_WIDTH = 10
#: For the ticks and the label on the left, and for the colour bar on the right.
MONTHS_LEFT = 0.75
MONTHS_RIGHT = 1.25
#: For the heading, and for the ticks and the label below.
MONTHS_TOP = 0.6
MONTHS_BOTTOM = 0.55
MONTH_TITLE_HEIGHT = 0.32
MONTH_GAP = 0.12
HEADING_GAP = 0.06
COLOUR_BAR_GAP = 0.2
COLOUR_BAR_WIDTH = 0.22
#: As a share of the height of all rows.
MONTHS_COLOUR_BAR_LENGTH = 0.6
# A panel's height over its width follows the area's, within these limits. A wide area gets fewer panels to a row.
FLATTEST_SHAPE = 0.4
WIDE_SHAPE = 0.75
TALLEST_SHAPE = 1.6


def picture_of_months(field: xr.DataArray, unit: str | None = None) -> Figure:
    """A map for each calendar month, all on one colour scale."""
    field = thinned_to(field, SMALL_PANEL_CELLS).load()
    figure, panels, bar = _month_panels(field[0])
    levels = _round_levels(field.values, MONTH_BANDS)
    columns = panels.shape[1]
    # Maps of a short period have fewer months than there are panels.
    for position, (axes, month) in enumerate(zip(panels.flat, field, strict=False)):
        image = _draw_bands(axes, month, levels)
        # The seasons take up most of the colour scale, so labelled lines show the pattern within each month.
        if _has_contours(month) and not is_standard_error(field):
            _draw_labelled_lines(axes, month)
        number = int(month["month"])
        # With its height given, a title is not measured against all the ticks.
        axes.set_title(MONTHS[number - 1], fontsize=NORMAL_FONT, y=1)
        axes.tick_params(labelsize=SMALL_FONT)
        axes.xaxis.set_visible(position + columns >= len(field))
        axes.yaxis.set_visible(position % columns == 0)
    for spare in panels.flat[len(field) :]:
        spare.set_visible(False)
    label = unit or _scale_label(field)
    figure.colorbar(image, cax=bar, label=label)
    add_heading(figure, title_of(field), y=1 - HEADING_GAP / figure.get_figheight())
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


def _month_panels(field: xr.DataArray) -> tuple[Figure, np.ndarray, Axes]:
    """Twelve panels, each shaped like the area, and a place for the colour bar."""
    shape = np.clip(height_over_width(field), FLATTEST_SHAPE, TALLEST_SHAPE)
    columns = 3 if shape < WIDE_SHAPE else 4
    rows = len(MONTHS) // columns
    width = MONTHS_FIGURE_WIDTH
    map_width = (width - MONTHS_LEFT - MONTHS_RIGHT - (columns - 1) * MONTH_GAP) / columns
    map_height = map_width * shape
    all_rows = rows * map_height + (rows - 1) * MONTH_TITLE_HEIGHT
    height = all_rows + MONTHS_TOP + MONTHS_BOTTOM
    figure = Figure(figsize=(width, height))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=MONTHS_LEFT / width,
        right=1 - MONTHS_RIGHT / width,
        bottom=MONTHS_BOTTOM / height,
        top=1 - MONTHS_TOP / height,
        wspace=MONTH_GAP / map_width,
        hspace=MONTH_TITLE_HEIGHT / map_height,
    )
    bar_left = width - MONTHS_RIGHT + COLOUR_BAR_GAP
    bar_height = MONTHS_COLOUR_BAR_LENGTH * all_rows
    bar_bottom = MONTHS_BOTTOM + (all_rows - bar_height) / 2
    bar = figure.add_axes((bar_left / width, bar_bottom / height, COLOUR_BAR_WIDTH / width, bar_height / height))
    return figure, grid.subplots(squeeze=False), bar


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
