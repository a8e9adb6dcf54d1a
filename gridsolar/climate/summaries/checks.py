"""Whether maps can give the summary that was asked for."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates
from gridsolar.climate.summaries.labels import is_per_day
from gridsolar.errors import InputError, listing, warn
from gridsolar.interpolation.period_means import LEAST_SHARE, Months, Periods
from gridsolar.monthly import MONTHLY_RULE
from gridsolar.periods import period_bounds, split_span
from gridsolar.store.reading import chosen_period, mapped_names
from gridsolar.timestep import MONTHS, ONE_DAY, TimeStep, step_of
from gridsolar.variables import described

#: What each kind of period needs.
RULES = {
    "month": MONTHLY_RULE,
    "calendar-month": MONTHLY_RULE,
    "year": f"A year needs all its months. {MONTHLY_RULE}",
    "all": f"The whole period needs {LEAST_SHARE:.0%} of its days.",
}
#: A baseline gets a warning if the maps lack more than this of either end.
SLACK = 31 * ONE_DAY


def checked_maps(maps: xr.Dataset, label: str) -> xr.Dataset:
    kind = maps.attrs.get("gridsolar_kind", "maps")
    has_dates = "time" in maps.dims and maps["time"].dtype.kind in "MO"
    if kind not in ("maps", "cube") or not has_dates or not mapped_names(maps):
        raise InputError(f"{label}: holds no series of maps. Give what gridsolar map or gridsolar clearness wrote.")
    if maps["time"].dtype.kind != "M":
        raise InputError(f"{label}: its dates are not those of the real calendar. Read it with read_cube first.")
    step = step_of(maps)
    if step.is_shorter_than(TimeStep.DAY):
        raise InputError(f"{label}: holds more than one step a day. Give daily values, as read_cube makes them.")
    if not maps.indexes["time"].is_monotonic_increasing:
        maps = maps.sortby("time")
    return maps


def check_options(values: xr.DataArray, total: bool, anomaly: str | None) -> None:
    variable = described(values.name)
    if total and variable.quantity and not is_per_day(values):
        raise InputError(f"A sum of {variable.long_name} means nothing. Leave out `total`.")
    if anomaly and variable.is_direction:
        raise InputError("A direction has no anomaly. Leave out `anomaly`.")


def _months_with_maps(times: Dates, step: TimeStep, empty: Dates) -> Months:
    """Of a stand-in for any place, which has a value at each step but the `empty` ones."""
    return Months.of(np.where(np.isin(times, empty), np.nan, 1.0)[:, None], times, step)


def check_has_enough(periods: Periods, empty: Dates, label: str) -> None:
    """`empty` are the steps at which no station reported."""
    is_lacking = np.isnan(periods.means(_months_with_maps(periods.times, periods.step, empty))[:, 0])
    if is_lacking.all():
        held = periods.step.span(periods.times)
        raise InputError(
            f"{label}: runs from {held['start']} to {held['end']}, and has too few days for `by={periods.by!r}`. "
            f"{RULES[periods.by]} Choose another `by`, or another period."
        )
    if is_lacking.any():
        unit = "datetime64[Y]" if periods.by == "year" else TimeStep.MONTH.dtype
        lacking = listing(periods.bounds()[0][is_lacking].astype(unit))
        warn(f"Too few days were mapped in {lacking}, which is left empty. {RULES[periods.by]}")


def baseline_of(whole: xr.Dataset, anomaly: str, periods: Periods, empty: Dates, label: str) -> xr.Dataset:
    start, end = split_span(anomaly)
    baseline = chosen_period(whole, start, end, f"`anomaly` of {label}")
    times = baseline["time"].values
    has_normal = np.isfinite(_months_with_maps(times, periods.step, empty).normals()[:, 0])
    is_mapped = np.isfinite(_months_with_maps(periods.times, periods.step, empty).normals()[:, 0])
    if (is_mapped & ~has_normal).any():
        lacking = listing(np.array(MONTHS)[is_mapped & ~has_normal], most=12)
        raise InputError(f"{label}: has no whole {lacking} within `anomaly={anomaly!r}`. Give a longer period.")
    first, last = period_bounds(start, end)
    starts_late = start is not None and times[0] > first + SLACK
    ends_early = end is not None and periods.step.ends(times[-1:])[0] < last - SLACK
    if starts_late or ends_early:
        held = periods.step.span(times)
        warn(f"{label}: has only {held['start']} to {held['end']} of `anomaly={anomaly!r}`, so that is the baseline.")
    return baseline
