"""What all figures share. They use no pyplot, so they need no screen and keep no global state.

Throughout this folder, figures are measured in inches, and fonts, lines and markers in points. The sizes were set by
eye, so that a figure reads at the width of a report's page.
"""

from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import ceil_div
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing
from gridsolar.timestep import MONTH_AXIS, MONTHS

# Both scales rise evenly in lightness, so they read in grey and to the colour-blind.
VALUE_COLOURS = "inferno"
ERROR_COLOURS = "viridis"

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILLION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"
PALETTE = (BLUE, VERMILLION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK)
#: One more than the colours, so that when the colours start again each has another marker.
MARKERS = "os^Dv<>P"

#: For the title of a large map.
LARGE_FONT = 11
#: For the title of a small panel, and for a label that several panels share.
NORMAL_FONT = 10
#: For legends, and for the ticks of a small panel.
SMALL_FONT = 8
#: For text that comes by the dozen, such as the labels of contours.
TINY_FONT = 7

PAGE_WIDTH = 9.5
#: What the heading and a legend add to the height of the panels.
MARGIN_HEIGHT = 1
#: Pixels to the inch in a PNG file. More are sharper, and make a larger file.
FILE_DPI = 130
#: A longer name of a station would run into the title of the next panel.
LONGEST_LABEL = 28


def line_style(number: int) -> tuple[str, str]:
    """A colour and a marker, so that colour is never the only difference."""
    colour = PALETTE[number % len(PALETTE)]
    marker = MARKERS[number % len(MARKERS)]
    return colour, marker


def literal(text: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def station_label(station: xr.Dataset) -> str:
    """A station's name, or its code if it has no name."""
    label = ""
    if "name" in station.coords:
        label = str(station["name"].item())
    if not label:
        label = str(station["station"].item())
    return literal(label[:LONGEST_LABEL])


def new_figure(width: float, height: float) -> Figure:
    # Only the constrained layout makes room for a legend outside the panels.
    return Figure(figsize=(width, height), layout="constrained")


def panel_grid(count: int, columns: int, height: float, *, same_scale: bool = False) -> tuple[Figure, list[Axes]]:
    """Rows of panels across a page. `height` is that of a row."""
    columns = min(columns, count)
    rows = ceil_div(count, columns)
    figure = new_figure(PAGE_WIDTH, rows * height + MARGIN_HEIGHT)
    grid = figure.subplots(rows, columns, squeeze=False, sharex=same_scale, sharey=same_scale)
    panels = list(grid.flat)
    for spare in range(count, len(panels)):
        panels[spare].remove()
        # The panel above is now the lowest of its column, so it must show the shared ticks.
        panels[spare - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def add_heading(figure: Figure, text: str, **place: float) -> None:
    figure.suptitle(text, fontweight="bold", **place)


def add_legend_below(figure: Figure, axes: Axes, **style: Any) -> None:
    """One legend for the whole figure, of what one of its panels shows."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", **style)


def label_months(axes: Axes, **style: Any) -> None:
    """Name the ticks of a horizontal axis that counts the calendar months."""
    axes.set_xticks(MONTH_AXIS.values, MONTHS, **style)


def save(figure: Figure, name: PathLike) -> None:
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{name}: cannot tell what to draw. End the name with .png, .svg or .pdf.")
    with replacing(name) as path:
        figure.savefig(path, dpi=FILE_DPI)
