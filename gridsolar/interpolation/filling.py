"""Gap filling, with its own error measured on readings that were hidden from it."""

import re
from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, present_mean
from gridsolar.errors import InputError, suggestion
from gridsolar.interpolation.kriging import krige
from gridsolar.monthly import at_step
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.spatial.places import is_placed
from gridsolar.stations.filling import by_calendar_month, station_levels
from gridsolar.stations.quality import passed
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL, as_table, daylight_at
from gridsolar.timestep import calendar_months, every_step, step_of, time_axis
from gridsolar.variables import VARIABLES, described

METHODS = ("auto", "correspondence", "kriging")
HIGHEST_ORDER = 8


def fill_gaps(
    data: xr.DataArray | xr.Dataset,
    *,
    method: Literal["auto", "correspondence", "kriging"] = "auto",
    order: int | str | None = None,
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
) -> xr.Dataset:
    """Fill the gaps of a variable over (time, station), or of each known variable of a dataset.

    Readings come back as they are, and `<name>_filled` marks the estimates. A station with no reading, and a step at
    which no station has one, stay empty. Each variable's attributes give `fill_method` and `fill_rmse`, its error on
    a tenth of the readings that had no part in any choice, beside `fill_rmse_of_means` for each station's monthly mean.

    Parameters
    ----------
    method
        "correspondence" is for monthly values that cannot be negative. "kriging" interpolates each station's
        departure from its usual level. "auto" takes the one that validates better, or the mean of both.
    order
        The axes of the correspondence analysis: a number, or a share of the inertia such as "75%". Unless given,
        validation chooses.
    qc
        Whether to keep flagged readings from informing the estimates.
    step
        "month" fills monthly means of daily readings.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr
    >>> at = {"time": pd.date_range("2024-06-01", periods=3)}
    >>> data = xr.DataArray([[10, 12], [14, np.nan], [11, 13]], at, ("time", "station"), "temperature")
    >>> fill_gaps(data)["temperature"].values[1].round(1).tolist()
    [14.0, 16.0]
    """
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(method, METHODS)}")
    if order is not None and method == "kriging":
        raise InputError("--order is for --method correspondence. Leave one of them out.")
    asked = _Asked("correspondence" if order is not None else method, _read_order(order))
    tables = [data[name] for name in _fillable(data)] if isinstance(data, xr.Dataset) else [data]
    with one_blas_thread():
        parts = [_filled(_on_every_step(as_table(table)), asked, qc, step) for table in tables]
    return xr.Dataset(
        {name: values for part in parts for name, values in part.items()}, attrs={"gridsolar_kind": "filled"}
    )


@dataclass(frozen=True)
class _Asked:
    method: str
    #: A number of axes, or as a float the share of inertia that they must hold.
    order: int | float | None = None

    def __str__(self) -> str:
        axes = f"to {self.order:.0%} of the inertia" if isinstance(self.order, float) else f"of order {self.order}"
        names = {"kriging": "anomaly kriging", "correspondence": f"correspondence analysis {axes}"}
        return names.get(self.method) or f"the mean of {' and '.join(names.values())}"


def _read_order(order: int | str | None) -> int | float | None:
    if order is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,2})\s*(%?)\s*", str(order))):
        raise InputError(f"Cannot use --order {order}. Give a number of axes, such as 3, or a share such as 75%.")
    return int(found[1]) / 100 if found[2] else int(found[1])


def _fillable(stations: xr.Dataset) -> list[str]:
    names = [name for name in VARIABLES if name in stations and name != "wind_direction"]
    if not (names := [name for name in names if stations[name].count()]):
        raise InputError("The input has no values of a variable that gridsolar knows. Name one with --variable.")
    return names


def _on_every_step(table: xr.DataArray) -> xr.DataArray:
    """A step that is not listed is a gap too."""
    if table["time"].dtype.kind != "M" or table.name == "wind_direction":
        raise InputError("Gap filling needs dated values that can be averaged, which a wind direction cannot.")
    step = step_of(table)
    times = table["time"].values.astype("datetime64[M]" if step == "month" else "datetime64[D]")
    regular = table.assign_coords(time=times.astype("datetime64[s]")).reindex(time=every_step(times, step))
    return regular.assign_coords(time=time_axis(regular["time"].values, step)).rename(table.name or "value").load()


def _filled(table: xr.DataArray, asked: _Asked, qc: bool, step: str | None) -> dict[str, xr.DataArray]:
    trusted = at_step(passed(table) if qc and is_placed(table) else table, step)
    table, name = table if step_of(trusted) == step_of(table) else trusted, str(table.name)
    if not trusted.count():
        raise InputError(f"No usable value of {name} is left to fill from. Change the period, or give --no-qc.")
    if asked.method == "correspondence" and not _suits_correspondence(trusted):
        raise InputError(
            f"Correspondence analysis needs monthly values that cannot be negative, and this {name} is not that. "
            "Give --step month, or --method kriging."
        )
    for_scoring, for_choosing = _tenths(trusted)
    shown = trusted.where(~for_scoring)
    chosen = _chosen(shown, for_choosing, asked)
    estimates, months = _estimates(trusted, chosen), calendar_months(table["time"].values)
    means = np.array([present_mean(shown.values[months == month], 0) for month in range(12)])[months]
    is_filled = table.isnull().values & np.isfinite(estimates)
    facts: dict[str, Any] = {
        "fill_method": str(chosen),
        "fill_rmse": _rmse(_estimates(shown, chosen), trusted.values, for_scoring),
        "fill_rmse_of_means": _rmse(means, trusted.values, for_scoring),
        "fill_flagged": int(table.count() - trusted.count()),
        "ancillary_variables": f"{name}_filled",
    }
    marks = xr.DataArray(is_filled, table.coords, table.dims, attrs={"long_name": f"whether {name} is an estimate"})
    whole = table.copy(data=np.where(is_filled, estimates, table.values))
    return {name: whole.assign_attrs(facts), f"{name}_filled": marks}


def _suits_correspondence(table: xr.DataArray) -> bool:
    return (
        step_of(table) == "month" and not (table < 0).any() and described(str(table.name)).possible[0] in (0, -np.inf)
    )


def _tenths(table: xr.DataArray) -> tuple[Booleans, Booleans]:
    """Two separate tenths of the readings, the same on every run."""
    lot = np.where(table.notnull().values, np.random.default_rng(0).integers(10, size=table.shape), -1)
    return lot == 0, lot == 1


def _rmse(estimates: Floats, values: Floats, where: Booleans) -> float:
    return float(np.sqrt(present_mean((estimates - values)[where] ** 2)))


def _chosen(table: xr.DataArray, hidden: Booleans, asked: _Asked) -> _Asked:
    if asked.order is not None:
        return asked
    if asked.method == "kriging" or not _suits_correspondence(table):
        return _Asked("kriging")
    shown, months = table.where(~hidden), calendar_months(table["time"].values)
    kriged = _by_anomalies(shown)
    errors: dict[_Asked, float] = (
        {_Asked("kriging"): _rmse(kriged, table.values, hidden)} if asked.method == "auto" else {}
    )
    by_order: list[float] = []
    for order, filled in enumerate(islice(by_calendar_month(shown.values, months), HIGHEST_ORDER + 1)):
        filled = np.where(np.isnan(filled), kriged, filled)
        by_order.append(_rmse(filled, table.values, hidden))
        errors[_Asked("correspondence", order)] = by_order[-1]
        if asked.method == "auto":
            errors[_Asked("both", order)] = _rmse((filled + kriged) / 2, table.values, hidden)
        if order >= np.argmin(by_order) + 2:
            break
    return min(errors, key=errors.__getitem__, default=_Asked("kriging"))


def _estimates(table: xr.DataArray, how: _Asked) -> Floats:
    kriged = _by_anomalies(table)
    if how.order is None:
        return kriged
    enough, count = (how.order, None) if isinstance(how.order, float) else (1.0, how.order + 1)
    orders = by_calendar_month(table.values, calendar_months(table["time"].values), enough)
    (filled,) = deque(islice(orders, count), maxlen=1) or [kriged]
    filled = np.clip(np.where(np.isnan(filled), kriged, filled), *described(str(table.name)).bounds)
    return (filled + kriged) / 2 if how.method == "both" else filled


def _by_anomalies(table: xr.DataArray) -> Floats:
    """Irradiation and sunshine are taken as their share of what the sun could give."""
    name, months = str(table.name), calendar_months(table["time"].values)
    gain: Floats = np.ones(table.shape)
    bounds = described(name).bounds
    if name in ("ghi", "sunshine") and is_placed(table) and "lat" in table.coords:
        gain, bounds = daylight_at(table)[name == "sunshine"], (0, 1)
    shares = table.values / np.where(gain >= LEAST_EXTRATERRESTRIAL, gain, np.nan)
    levels = station_levels(shares, months, prior=20 if step_of(table) == "day" else 2)[months]
    anomalies = _kriged(table.copy(data=shares - levels).rename("anomaly"))
    is_dark = (gain == 0) & table.notnull().any("time").values
    return np.where(is_dark, 0.0, np.clip(anomalies + levels, *bounds) * gain)


def _kriged(anomalies: xr.DataArray) -> Floats:
    """Where there are no coordinates, or too few stations for a variogram, their plain mean."""
    most_at_once = int(anomalies.count("station").max())
    if not is_placed(anomalies) or most_at_once < 5 or not float(anomalies.std()) > 1e-12:
        return np.broadcast_to(present_mean(anomalies.values, axis=1)[:, None], anomalies.shape)
    return krige(anomalies, anomalies, "nugget + exponential")["anomaly"].values.astype(float)
