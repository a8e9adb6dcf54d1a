"""Figures of a network: what its stations reported, and how well each method estimates them."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gridsolar.arrays import Booleans, Floats, ceil_div, evenly, slices
from gridsolar.plot.style import (
    BLACK,
    PAGE_WIDTH,
    SMALL_FONT,
    TINY_FONT,
    add_legend_below,
    label_months,
    line_style,
    literal,
    new_figure,
)

# The chart of gaps has no more rows and columns than a page has pixels for, or a flag could fall between two.
MOST_ROWS = 400
MOST_COLUMNS = 900
#: As many codes of stations as fit beside the tallest chart.
MOST_CODES = 60
#: In letters. A longer code would take its room from the chart.
LONGEST_CODE = 24

ROW_HEIGHT = 0.15
#: What the title, the dates and the legend add to the rows.
CHART_MARGIN_HEIGHT = 1.6
MOST_CHART_HEIGHT = 9

# Red, green and blue. They differ in lightness too, and the rarest is the darkest.
NO_READING = (0.93, 0.93, 0.93)
READING = (0.34, 0.71, 0.91)
FLAGGED = (0.55, 0.1, 0.0)


def picture_of_gaps(values: xr.DataArray, flags: xr.DataArray) -> Figure:
    """A row for each station, coloured by whether it has a reading, and whether that was flagged."""
    shown = evenly(values.sizes["station"], MOST_ROWS)
    present = values.notnull().values[:, shown]
    flagged = flags.values[:, shown] > 0

    height = CHART_MARGIN_HEIGHT + ROW_HEIGHT * len(shown)
    figure = new_figure(PAGE_WIDTH, min(height, MOST_CHART_HEIGHT))
    axes = figure.subplots()
    first, last = date2num(values["time"].values[[0, -1]])
    # The image ends after the last day. Its rows are centred on whole numbers, with the first one uppermost.
    extent = (first, last + 1, len(shown) - 0.5, -0.5)
    axes.imshow(_gap_image(present, flagged), aspect="auto", interpolation="nearest", extent=extent)

    _label_stations(axes, values["station"].values[shown])
    axes.xaxis_date()
    locator = axes.xaxis.get_major_locator()
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_title("Readings, gaps and flags")
    handles = [
        Patch(color=NO_READING, label="no reading"),
        Patch(color=READING, label="reading"),
        Patch(color=FLAGGED, label="flagged"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _gap_image(present: Booleans, flagged: Booleans) -> Floats:
    """Colours shaped (station, column, 3), from tables shaped (step, station). A column may hold several steps."""
    step_count, station_count = present.shape
    steps_per_column = ceil_div(step_count, MOST_COLUMNS)
    columns = []
    for steps in slices(step_count, steps_per_column):
        column = np.full((station_count, 3), NO_READING)
        mostly_present = present[steps].mean(axis=0) >= 0.5
        column[mostly_present] = READING
        # Flags are rare, and would never show if they needed a majority too.
        column[flagged[steps].any(axis=0)] = FLAGGED
        columns.append(column)
    return np.stack(columns, axis=1)


def _label_stations(axes: Axes, codes: np.ndarray) -> None:
    rows = evenly(len(codes), MOST_CODES)
    labels = [literal(str(code)[:LONGEST_CODE]) for code in codes[rows]]
    axes.set_yticks(rows, labels, fontsize=TINY_FONT)
    axes.set_ylabel("Station")


def picture_of_scores(result: xr.Dataset, unit: str) -> Figure:
    """One scheme's RMSE and coverage through the year."""
    figure = new_figure(PAGE_WIDTH, height=3.9)
    error_panel, coverage_panel = figure.subplots(1, 2)
    months = result["month"]
    for number, method in enumerate(result["estimator"].values):
        colour, marker = line_style(number)
        style = {"color": colour, "marker": marker, "markersize": 4}
        scores = result.sel(estimator=method)
        error_panel.plot(months, scores["rmse_by_month"], label=literal(method), **style)
        coverage_panel.plot(months, 100 * scores["coverage_by_month"], **style)

    error_panel.set_title("Error at hidden stations")
    error_panel.set_ylabel(f"RMSE ({unit})" if unit else "RMSE")
    error_panel.set_ylim(bottom=0)
    label_months(error_panel, fontsize=SMALL_FONT)

    # A method whose standard errors are right lies on this line.
    coverage_panel.axhline(90, color=BLACK, linestyle=":")
    coverage_panel.set_title("Readings inside the 90% interval")
    coverage_panel.set_ylabel("Share (%)")
    label_months(coverage_panel, fontsize=SMALL_FONT)

    add_legend_below(figure, error_panel, ncols=4)
    return figure
