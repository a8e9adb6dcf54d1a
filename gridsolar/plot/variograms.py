"""Figures of empirical variograms and their models."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import Floats, ceil_div
from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.variogram import Model, between_variables
from gridsolar.plot.style import NORMAL_FONT, SMALL_FONT, add_heading, line_style, literal, new_figure
from gridsolar.timestep import MONTHS

AnyModel = Model | SpaceTimeModel
#: A model for each calendar month, counted from 1, or a single one under the key `WHOLE_YEAR`.
Models = Mapping[int, AnyModel]
WHOLE_YEAR = 0

#: The width and the height of a figure with one panel.
SINGLE_FIGURE_SIZE = (7, 4.4)
PANEL_WIDTH = 3.6
PANEL_HEIGHT = 2.9
HEADING_HEIGHT = 0.5

# In square points. A dot has the first, and a share of the second that grows with its number of pairs.
LEAST_DOT_AREA = 8
MOST_ADDED_AREA = 50

#: In km. A model is zero at a distance of zero, so its line starts just past that, at the nugget.
FIRST_DISTANCE = 1e-5
LINE_POINTS = 200
#: In degrees. A variogram is the same in opposite directions, so half a circle has them all.
ALL_AZIMUTHS = np.arange(0, 180, 15)


def picture_of_variogram(table: xr.Dataset, models: Models) -> Figure:
    """Dots for the classes, sized by their pairs, and lines for the model. Months and variables get a panel each."""
    variograms = _by_month(table)
    if _variable_names(table):
        variograms = _by_pair_of_variables(variograms, table)
    figure, panels = _empty_panels(table, len(variograms))
    for axes, (title, variogram) in zip(panels, variograms.items(), strict=True):
        month = int(variogram.coords.get("month", WHOLE_YEAR))
        _draw_panel(axes, variogram, models.get(month), table)
        axes.set_title(literal(title), fontsize=NORMAL_FONT)
    panels[0].legend(fontsize=SMALL_FONT)
    figure.supxlabel("Distance (km)", fontsize=NORMAL_FONT)
    figure.supylabel("Semivariance", fontsize=NORMAL_FONT)
    variable = table.attrs["variable"].replace("_", " ")
    add_heading(figure, literal(f"Variogram of {variable}"))
    return figure


def _variable_names(table: xr.Dataset) -> list[str]:
    """The variables of a table of cross-variograms. A table of one variable has no such list."""
    if "first" not in table.dims:
        return []
    return table["first"].values.tolist()


def _by_month(table: xr.Dataset) -> dict[str, xr.Dataset]:
    """The variogram of each month, by its title."""
    if "month" not in table.dims:
        return {"": table}
    return {MONTHS[month - 1]: table.sel(month=month) for month in table["month"].values}


def _by_pair_of_variables(variograms: dict[str, xr.Dataset], table: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each variogram split into that of each variable and of each pair, by their titles."""
    count = table.sizes["first"]
    split = {}
    for month, variogram in variograms.items():
        for first, second in combinations_with_replacement(range(count), 2):
            title = _pair_title(table, first, second)
            split[f"{month} {title}"] = variogram.isel(first=first, second=second)
    return split


def _pair_title(table: xr.Dataset, first: int, second: int) -> str:
    names = _variable_names(table)
    if first == second:
        return names[first]
    title = f"{names[first]} × {names[second]}"
    if table["pseudo"][first, second]:
        title += " (pseudo)"
    return title


def _empty_panels(table: xr.Dataset, count: int) -> tuple[Figure, list[Axes]]:
    # Twelve months fill rows of four. Two variables and their pair fill a row of three.
    most_columns = 4 if "month" in table.dims else 3
    columns = min(count, most_columns)
    rows = ceil_div(count, columns)
    if count == 1:
        figure = new_figure(*SINGLE_FIGURE_SIZE)
    else:
        figure = new_figure(PANEL_WIDTH * columns, PANEL_HEIGHT * rows + HEADING_HEIGHT)
    # Different variables have different units, so they cannot share a scale.
    is_one_variable = not _variable_names(table)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=is_one_variable)
    panels = list(grid.flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _draw_panel(axes: Axes, variogram: xr.Dataset, model: AnyModel | None, table: xr.Dataset) -> None:
    """A curve for each direction and time lag."""
    distance = np.linspace(FIRST_DISTANCE, float(table["upper_edge"].max()), LINE_POINTS)
    most_pairs = max(int(variogram["pairs"].max()), 1)
    for number, (label, curve) in enumerate(_curves(variogram)):
        colour, marker = line_style(number)
        area = LEAST_DOT_AREA + MOST_ADDED_AREA * curve["pairs"] / most_pairs
        dots_label = label or "pairs of stations"
        axes.scatter(curve["distance"], curve["gamma"], s=area, color=colour, marker=marker, label=dots_label)
        # A model gives the true cross-variogram, which is not what the dots of a pseudo one estimate.
        if model is None or curve.coords.get("pseudo", False):
            continue
        semivariance = _modelled(model, curve, distance, _variable_names(table))
        # Among several curves, a line is known by the colour of its dots.
        line_label = None if label else "model"
        axes.plot(distance, semivariance, color=colour, label=line_label)
    axes.set_xlim(left=0)
    # A line at zero keeps zero in view, and still lets a cross-variogram be negative.
    axes.axhline(0, color="0.6", linewidth=0.6)


def _curves(variogram: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Each direction and time lag with its label. With neither, there is one curve, whose label is empty."""
    dims = [dim for dim in ("azimuth", "time_lag") if dim in variogram.dims]
    shape = [variogram.sizes[dim] for dim in dims]
    curves = []
    for index in np.ndindex(*shape):
        position = dict(zip(dims, index, strict=True))
        curve = variogram.isel(position)
        words = [f"{dim.replace('_', ' ')} {curve[dim].item():g}" for dim in dims]
        curves.append((", ".join(words), curve))
    return curves


def _modelled(model: AnyModel, curve: xr.Dataset, distance: Floats, variables: list[str]) -> Floats:
    """The model's semivariance for the time lag, the variables or the direction of one curve."""
    if isinstance(model, SpaceTimeModel):
        time_lag = float(curve.coords.get("time_lag", 0))
        return model.semivariance(distance, time_lag)
    if variables:
        first = variables.index(curve["first"].item())
        second = variables.index(curve["second"].item())
        return between_variables(model, first, second, distance)
    # With no direction, the pairs lie every way, so the line is the mean over directions.
    azimuths = np.atleast_1d(curve.coords.get("azimuth", ALL_AZIMUTHS)).astype(float)
    angles = np.radians(azimuths)[:, None]
    east = distance * np.sin(angles)
    north = distance * np.cos(angles)
    return model.semivariance(east, north).mean(axis=0)
