"""What all figures share. They use no pyplot, so they need no screen and keep no global state."""

from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing

# Both scales rise evenly in lightness, so they read in grey and to the colour-blind.
VALUE_COLOURS, ERROR_COLOURS = "inferno", "viridis"
# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>P"


def line_style(number: int) -> tuple[str, str]:
    """A colour and a marker, so that colour is never the only difference."""
    return PALETTE[number % len(PALETTE)], MARKERS[number % len(MARKERS)]


def literal(text: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def station_label(station: xr.Dataset) -> str:
    name = str(station["name"].item()) if "name" in station.coords else ""
    return literal((name or str(station["station"].item()))[:28])


def panel_grid(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Rows of panels across a page. `height` is that of a row, in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(9.5, rows * height + 1), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for index in range(count, len(panels)):
        panels[index].remove()
        panels[index - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def save(figure: Figure, name: PathLike) -> None:
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{name}: cannot tell what to draw. End the name with .png, .svg or .pdf.")
    with replacing(name) as path:
        figure.savefig(path, dpi=130)
