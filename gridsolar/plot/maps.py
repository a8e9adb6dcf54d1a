"""Figures of maps, and the parts from which other figures draw a field: one value for each cell or point."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridsolar.arrays import Floats, ceil_div
from gridsolar.plot.style import ERROR_COLOURS, LARGE_FONT, SMALL_FONT, VALUE_COLOURS, add_heading, literal, new_figure
from gridsolar.spatial.crs import LON_LAT, is_geographic, km_per_unit, wrapped
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of
from gridsolar.timestep import Data, layers_of, step_of
from gridsolar.variables import label_of

#: Of a map, in cells. A panel has fewer pixels than this, so more would only cost memory.
LONGEST_SIDE = 800
# A mean over time reads blocks of so many steps and cells a side, which are 34 MB in single precision.
BLOCK_STEPS = 128
BLOCK_CELLS = 256

#: A map with its ticks and its colour bar.
PANEL_WIDTH = 5.6
#: The map alone.
MAP_WIDTH = 4.1
# A map is as tall as its area's shape asks, but a long, thin country must neither vanish nor fill the page.
LEAST_MAP_HEIGHT = 2.2
MOST_MAP_HEIGHT = 6.5
#: What the heading, the titles and the ticks add to the height of a map.
MAP_MARGIN_HEIGHT = 1.2
#: As a share of the panel's height.
COLOUR_BAR_LENGTH = 0.85
#: A light grey, which neither colour scale holds.
NO_DATA_COLOUR = "0.94"

#: Ticks and contours fall on multiples of these, times a power of ten.
ROUND_STEPS = (1, 2, 5, 10)
MOST_TICK_INTERVALS = 6
#: A degree of longitude shrinks to nothing at a pole. It is drawn no shorter than at about 78° of latitude.
LEAST_COSINE = 0.2

#: In square points, of a point that shows a value by its colour.
POINT_AREA = 60
# The dots that mark stations share this many square points, so that a dense network does not hide the map.
ALL_DOTS_AREA = 900
LEAST_DOT_AREA = 1
MOST_DOT_AREA = 16
#: A dot's outline thins with it, or a small dot would be all outline.
DOT_AREA_PER_OUTLINE = 25
#: Matplotlib draws fields at 1 and lines at 2.
ABOVE_LINES = 3


class Coordinates(NamedTuple):
    """The two axes of a grid, or the x and y of each point."""

    x: Floats
    y: Floats
    crs: str | None


def picture_of_maps(maps: xr.Dataset, name: str, stations: xr.Dataset | None = None) -> Figure:
    """The mean of a period and, beside it, the typical error of one step."""
    titles = _panel_titles(maps, name)
    means = _period_means(maps[list(titles)])
    unit = unit_label(maps[name])
    figure, panels = map_panels(means[name], len(titles))
    for axes, shown in zip(panels, titles, strict=True):
        field = means[shown]
        image = draw_field(axes, field, colours_for(field))
        figure.colorbar(image, ax=axes, label=unit, shrink=COLOUR_BAR_LENGTH)
        axes.set_title(titles[shown], fontsize=LARGE_FONT)
        if stations is not None:
            mark_places(axes, field, Places.of(stations), label="station")
    if stations is not None:
        add_station_legend(panels[0], "best")
    add_heading(figure, f"{title_of(maps[name])}, {_period_label(maps)}")
    return figure


def _panel_titles(maps: xr.Dataset, name: str) -> dict[str, str]:
    """The variables to draw, each with the title of its panel."""
    by = maps["time"].attrs.get("by")  # Only a summary has it.
    step = {"year": "year", "all": "period"}.get(str(by), step_of(maps).value)
    count = maps.sizes["time"]
    value_title = "Estimate"
    # The mean of the errors is not the error of the mean, so the title says which it is.
    error_title = f"Standard error of one {step}"
    if count > 1:
        value_title = f"Mean of {count:,} {step}s"
        error_title += ", on average"
    titles = {name: value_title}
    if f"{name}_std" in maps:
        titles[f"{name}_std"] = error_title
    return titles


def _period_label(maps: xr.Dataset) -> str:
    if "by" in maps["time"].attrs and maps["time"].attrs["by"] != "month":
        # A summary's stamps are only the starts of its periods.
        labels = layers_of(maps)[1]
        if maps["time"].attrs["by"] == "all":
            labels = [maps.attrs["start"], maps.attrs["end"]]
        return " to ".join(dict.fromkeys([labels[0], labels[-1]]))
    span = step_of(maps).span(maps["time"].values)
    if maps.sizes["time"] == 1:
        return span["start"]
    return f"{span['start']} to {span['end']}"


def _period_means(maps: xr.Dataset) -> xr.Dataset:
    """Means over time, of no more cells than a picture can show."""
    maps = thinned_to(maps, LONGEST_SIDE)
    if not maps.chunks:
        blocks = dict.fromkeys(maps.dims, BLOCK_CELLS)
        blocks["time"] = BLOCK_STEPS
        maps = maps.chunk(blocks)
    # A cell with no value at all gets NaN this way, with no warning of an empty mean.
    count = maps.count("time")
    means = maps.sum("time") / count.where(count > 0)
    return means.compute()


def thinned_to(maps: Data, side: int) -> Data:
    """Every so many cells of a grid, so that at most `side` are left each way. Points all stay."""
    strides = {}
    for dim, size in maps.sizes.items():
        if dim not in ("time", "month", "station"):
            strides[dim] = ceil_div(size, side)
    if not strides:
        return maps
    return maps.thin(strides)


def title_of(data: xr.DataArray) -> str:
    long_name = str(data.attrs.get("long_name", data.name))
    # `capitalize` would put the rest in lower case, names and abbreviations too.
    return literal(long_name[0].upper() + long_name[1:])


def unit_label(data: xr.DataArray) -> str:
    units = data.attrs.get("units", "")
    return literal(label_of(str(data.name), units))


def is_standard_error(field: xr.DataArray) -> bool:
    return str(field.name).endswith("_std")


def colours_for(field: xr.DataArray) -> str:
    """Errors have a scale of their own, so that nobody takes them for values."""
    return ERROR_COLOURS if is_standard_error(field) else VALUE_COLOURS


def map_panels(field: xr.DataArray, count: int) -> tuple[Figure, list[Axes]]:
    """A row of panels shaped like the area."""
    true_height = MAP_WIDTH * height_over_width(field)
    height = np.clip(true_height, LEAST_MAP_HEIGHT, MOST_MAP_HEIGHT)
    figure = new_figure(PANEL_WIDTH * count, height + MAP_MARGIN_HEIGHT)
    grid = figure.subplots(1, count, squeeze=False)
    return figure, list(grid.flat)


def height_over_width(field: xr.DataArray) -> float:
    """The shape of the area on the ground."""
    coordinates = coordinates_of(field)
    # One point, or one row of cells, has no extent.
    height = np.ptp(coordinates.y) or 1
    width = np.ptp(coordinates.x) or 1
    return float(height / width * _aspect(coordinates))


def draw_field(axes: Axes, field: xr.DataArray, colours: str, **style: Any) -> ScalarMappable:
    """Draw a grid or points, with labelled axes and true proportions, and return what a colour bar needs."""
    image: ScalarMappable
    if field.ndim == 1:
        x, y, _ = coordinates_of(field)
        image = axes.scatter(x, y, c=field.values, cmap=colours, s=POINT_AREA, edgecolors="0.3", **style)
    else:
        field = thinned_to(field, LONGEST_SIDE)
        x, y, _ = coordinates_of(field)
        image = axes.pcolormesh(x, y, as_rows(field), cmap=colours, shading="nearest", **style)
    label_axes(axes, field)
    return image


def as_rows(field: xr.DataArray) -> Floats:
    """A grid's values shaped (y, x), as Matplotlib takes them."""
    grid = axes_of(field)
    return field.transpose(grid.y_name, grid.x_name).values


def label_axes(axes: Axes, field: xr.DataArray) -> None:
    """Give a map true proportions, and ticks in degrees or km."""
    coordinates = coordinates_of(field)
    axes.set_aspect(_aspect(coordinates))
    axes.set_facecolor(NO_DATA_COLOUR)
    if is_geographic(coordinates.crs):
        axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
        factor = 1.0
    else:
        axes.set(xlabel="Easting (km)", ylabel="Northing (km)")
        factor = km_per_unit(coordinates.crs)

    def tick_label(value: float, _position: int) -> str:
        return f"{value * factor:g}"

    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(MOST_TICK_INTERVALS, steps=ROUND_STEPS))
        axis.set_major_formatter(FuncFormatter(tick_label))


def mark_places(axes: Axes, field: xr.DataArray, places: Places, **style: Any) -> tuple[Floats, Floats]:
    """Dots on a drawn field, which keeps its extent. Returns where they were drawn."""
    coordinates = coordinates_of(field)
    x, y = places.within(coordinates.crs)
    if is_geographic(coordinates.crs):
        # The field may count longitude from 0 to 360, or lie across the date line.
        x = wrapped(x, float(coordinates.x.mean()))
    if field.ndim > 1:
        # Limits that have been set stay, so a station far outside the grid does not shrink the map.
        axes.set_xlim(axes.get_xlim())
        axes.set_ylim(axes.get_ylim())
    share = ALL_DOTS_AREA / max(len(x), 1)
    area = float(np.clip(share, LEAST_DOT_AREA, MOST_DOT_AREA))
    usual: dict[str, Any] = {
        "s": area,
        "c": "white",
        "edgecolors": "black",
        "linewidths": area / DOT_AREA_PER_OUTLINE,
        "zorder": ABOVE_LINES,
    }
    axes.scatter(x, y, **(usual | style))
    return x, y


def add_station_legend(axes: Axes, corner: Any) -> None:
    axes.legend(loc=corner, fontsize=SMALL_FONT, handletextpad=0.1)


def coordinates_of(field: xr.DataArray) -> Coordinates:
    if field.ndim > 1:
        grid = axes_of(field)
        return Coordinates(grid.x, grid.y, grid.crs)
    places = Places.of(field)
    x = places.x
    if places.crs == LON_LAT:
        # Points on both sides of the date line are drawn together.
        x = wrapped(x, float(x[0]))
    return Coordinates(x, places.y, places.crs)


def _aspect(coordinates: Coordinates) -> float:
    """How much longer a unit of y is on the ground than a unit of x."""
    if not is_geographic(coordinates.crs):
        return 1.0
    middle_latitude = (coordinates.y.min() + coordinates.y.max()) / 2
    cosine = float(np.cos(np.radians(middle_latitude)))
    return 1 / max(cosine, LEAST_COSINE)
