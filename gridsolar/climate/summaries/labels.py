"""The coordinates and attributes of a summary, which say what its numbers are."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.interpolation.period_means import By, Periods
from gridsolar.timestep import MONTH_AXIS, TimeStep, calendar_months
from gridsolar.variables import described

#: How a unit ends that is an amount for each day.
PER_DAY = " day-1"
WHAT = {
    "month": "monthly {}",
    "year": "yearly {}",
    "calendar-month": "long-term monthly {}",
    "all": "{} over the period",
}


def time_coordinates(periods: Periods) -> dict[str, xr.Variable]:
    starts, _ = periods.bounds()
    attributes = {"long_name": "first instant of the period", "by": periods.by}
    if periods.by in ("month", "calendar-month"):
        attributes["step"] = TimeStep.MONTH.value
    coordinates = {"time": xr.Variable("time", starts, attributes)}
    if periods.by == "calendar-month":
        months = (calendar_months(starts) + 1).astype(np.int32)
        coordinates["month"] = xr.Variable("time", months, MONTH_AXIS.attrs)
    return coordinates


def attributes_of(values: xr.DataArray, by: By, total: bool, anomaly: str | None, on_grid: bool) -> dict[str, Any]:
    """Of the variable. Those of its error follow from them."""
    kept = ["units", "standard_name"]
    if on_grid:
        kept += ["grid_mapping", "_CRS"]
    attributes = {key: values.attrs[key] for key in kept if key in values.attrs}
    subject = str(values.attrs.get("long_name", values.name)).removeprefix("mean ")
    long_name = f"{WHAT[by].format('total' if total else 'mean')} of {subject}"
    if anomaly:
        long_name = f"anomaly from {anomaly} of the {long_name}"
    if total and "units" in attributes:
        attributes["units"] = attributes["units"].removesuffix(PER_DAY)
    if total or anomaly:  # The standard name is that of a rate, and of the variable itself.
        attributes.pop("standard_name", None)
    return attributes | {"long_name": long_name, "cell_methods": f"time: {'sum' if total else 'mean'}"}


def is_per_day(values: xr.DataArray) -> bool:
    return str(values.attrs.get("units", described(values.name).units)).endswith(PER_DAY)
