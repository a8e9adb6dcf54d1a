"""Figures of maps."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridsolar.plot.style import ERROR_COLOURS, VALUE_COLOURS, literal
from gridsolar.spatial.crs import LON_LAT, is_geographic, km_per_unit, wrapped
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of
from gridsolar.timestep import Data, step_label, step_of
from gridsolar.variables import label_of

#: Of a map, in cells. A panel has fewer pixels than this, so more would only cost memory.
LONGEST_SIDE = 800


def picture_of_maps(maps: xr.Dataset, name: str, stations: xr.Dataset | None = None) -> Figure:
    """The mean of a period and, beside it, the typical error of one step."""
    names = [name, f"{name}_std"] if f"{name}_std" in maps else [name]
    means = period_means(maps[names])
    step, times = step_of(maps), maps["time"].values
    several = len(times) > 1
    period = " to ".join(step_label(time, step) for time in times[[0, -1] if several else [0]])
    titles = [f"Mean of {len(times):,} {step}s" if several else "Estimate"]
    titles += [f"Standard error of one {step}{', on average' if several else ''}"]
    figure, panels = map_panels(means[name], len(names))
    for axes, shown, title in zip(panels, names, titles, strict=False):
        image = draw_field(axes, means[shown], ERROR_COLOURS if shown.endswith("_std") else VALUE_COLOURS)
        figure.colorbar(image, ax=axes, label=unit_label(maps[name]), shrink=0.85)
        axes.set_title(title, fontsize=11)
        if stations is not None:
            mark_places(axes, means[shown], Places.of(stations), label="station")
    if stations is not None:
        panels[0].legend(loc="best", fontsize=8, handletextpad=0.1)
    figure.suptitle(f"{title_of(maps[name])}, {period}", fontweight="bold")
    return figure


def title_of(data: xr.DataArray) -> str:
    long_name = str(data.attrs.get("long_name", data.name))
    return literal(long_name[0].upper() + long_name[1:])


def period_means(maps: xr.Dataset) -> xr.Dataset:
    """Means over time, of no more cells than a picture can show."""
    thinned = thinned_to(maps, LONGEST_SIDE)
    lazy = thinned if thinned.chunks else thinned.chunk({dim: 128 if dim == "time" else 256 for dim in maps.dims})
    return (lazy.sum("time") / lazy.count("time").where(lambda count: count > 0)).compute()


def thinned_to(maps: Data, side: int) -> Data:
    strides = {dim: -(-size // side) for dim, size in maps.sizes.items() if dim not in ("time", "month", "station")}
    return maps.thin(strides) if strides else maps


def unit_label(data: xr.DataArray) -> str:
    return literal(label_of(str(data.name), data.attrs.get("units", "")))


def map_panels(field: xr.DataArray, count: int) -> tuple[Figure, list[Axes]]:
    """A row of panels shaped like the area."""
    figure = Figure(
        figsize=(5.6 * count, np.clip(4.1 * height_over_width(field), 2.2, 6.5) + 1.2), layout="constrained"
    )
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def height_over_width(field: xr.DataArray) -> float:
    x, y, crs = plane_of(field)
    return float((np.ptp(y) or 1) / (np.ptp(x) or 1) * _aspect(y, crs))


def draw_field(axes: Axes, field: xr.DataArray, colours: str, **style: Any) -> Any:
    """Draw a grid or points, with labelled axes and true proportions, and return what a colour bar needs."""
    field = thinned_to(field, LONGEST_SIDE) if field.ndim > 1 else field
    x, y, _ = plane_of(field)
    if field.ndim == 1:
        image: Any = axes.scatter(x, y, c=field.values, cmap=colours, s=60, edgecolors="0.3", **style)
    else:
        image = axes.pcolormesh(x, y, as_rows(field), cmap=colours, shading="nearest", **style)
    label_axes(axes, field)
    return image


def as_rows(field: xr.DataArray) -> np.ndarray:
    grid = axes_of(field)
    return field.transpose(grid.y_name, grid.x_name).values


def label_axes(axes: Axes, field: xr.DataArray) -> None:
    _, y, crs = plane_of(field)
    axes.set_aspect(_aspect(y, crs))
    axes.set_facecolor("0.94")
    names = ("Longitude (°E)", "Latitude (°N)") if is_geographic(crs) else ("Easting (km)", "Northing (km)")
    factor = 1.0 if is_geographic(crs) else km_per_unit(crs)
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        axis.set_label_text(name)
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * factor:g}"))


def mark_places(axes: Axes, field: xr.DataArray, places: Places, **style: Any) -> tuple[np.ndarray, np.ndarray]:
    """Dots on a drawn field, which keeps its extent. Returns where they were drawn."""
    field_x, _, crs = plane_of(field)
    x, y = places.within(crs)
    x = wrapped(x, float(field_x.mean())) if is_geographic(crs) else x
    if field.ndim > 1:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    size = float(np.clip(900 / max(len(x), 1), 1, 16))
    dots: dict[str, Any] = {"s": size, "c": "white", "edgecolors": "black", "linewidths": size / 25, "zorder": 3}
    axes.scatter(x, y, **dots | style)
    return x, y


def plane_of(field: xr.DataArray) -> tuple[np.ndarray, np.ndarray, str | None]:
    if field.ndim > 1:
        grid = axes_of(field)
        return grid.x, grid.y, grid.crs
    places = Places.of(field)
    x = wrapped(places.x, float(places.x[0])) if places.crs == LON_LAT else places.x
    return x, places.y, places.crs


def _aspect(y: np.ndarray, crs: str | None) -> float:
    return 1 / max(float(np.cos(np.radians((y.min() + y.max()) / 2))), 0.2) if is_geographic(crs) else 1.0
