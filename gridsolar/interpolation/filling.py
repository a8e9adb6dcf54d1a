"""Gap filling, with its own error measured on readings that were hidden from it."""

import re
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import Literal, get_args

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, present_mean
from gridsolar.errors import InputError, check_choice
from gridsolar.interpolation.kriging import krige
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.spatial.places import is_placed
from gridsolar.stations.filling import by_calendar_month, calendar_means, station_levels
from gridsolar.stations.quality import checked
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL, StationData, as_stations, as_table, daylight_at, is_tabular
from gridsolar.timestep import TimeStep, calendar_months, step_of
from gridsolar.variables import VARIABLES, described

MethodName = Literal["auto", "correspondence", "kriging"]

#: Validation tries orders up to the first, and gives up once the second in a row have done no better. Each one costs
#: a run of iterations for every calendar month.
HIGHEST_ORDER = 8
ORDERS_PAST_THE_BEST = 2
#: The readings that a calendar month needs for its own level at a station to weigh as much as that of the year.
#: Days vary more than monthly means, so it takes more of them.
PRIOR_READINGS = {TimeStep.DAY: 20, TimeStep.MONTH: 2}
#: Fewer stations at a step have too few pairs for a variogram.
LEAST_STATIONS = 5
#: Anomalies that vary less than this are rounding error.
NO_SPREAD = 1e-12


def fill_gaps(
    data: StationData | xr.Dataset,
    *,
    method: Literal["auto", "correspondence", "kriging"] = "auto",
    order: int | str | None = None,
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
) -> xr.Dataset:
    """Fill the gaps in station records.

    Readings come back as they are. A station with no reading, and a step at which no station has one, stay empty.

    Parameters
    ----------
    data : xarray.DataArray, xarray.Dataset, pandas.DataFrame or path
        Daily or monthly values over (time, station), or a table or a file that `read_stations` can read. Of several
        variables, each that gridsolar knows is filled. One that states another unit is converted to gridsolar's.
    method : {"auto", "correspondence", "kriging"}, default "auto"
        "correspondence" is correspondence analysis [1]_, for monthly values that cannot be negative. "kriging"
        interpolates each station's departure from its usual level. "auto" takes the one that validates better, or
        the mean of both.
    order : int or str, optional
        The axes of the correspondence analysis: a number, or a share of the inertia such as "75%". Unless given,
        validation chooses.
    qc : bool, default True
        Whether to keep the readings that `quality_flags` flags from informing the estimates.
    step : {"day", "month"}, optional
        "month" fills the monthly means of daily readings.

    Returns
    -------
    xarray.Dataset
        Each variable over every step of its period, and `<name>_filled`, which is true for the estimates. A variable's
        attributes give the `fill_method` and `fill_rmse`, its error in the variable's unit on a tenth of the readings
        that had no part in any choice. `fill_rmse_of_means` is the same for each station's monthly mean, and
        `fill_flagged` counts the readings that were flagged.

    References
    ----------
    .. [1] A thesis on the solar potential of Senegal. See "Gap filling" in the manual's Methods.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> at = {"time": pd.date_range("2024-06-01", periods=3)}
    >>> data = xr.DataArray([[10, 12], [14, np.nan], [11, 13]], at, ("time", "station"), "temperature")
    >>> gridsolar.fill_gaps(data)["temperature"].values[1].round(1).tolist()
    [14.0, 16.0]
    """
    asked = _read_method(method, order)
    variables: dict[str, xr.DataArray] = {}
    with one_blas_thread():
        for table in _tables_to_fill(data):
            variables |= _filled(_on_every_step(table), asked, qc, step)
    return xr.Dataset(variables, attrs={"gridsolar_kind": "filled"})


@dataclass(frozen=True)
class _Method:
    #: One of `MethodName`, or "both" for the mean of correspondence analysis and kriging.
    name: str
    #: Where correspondence analysis stops: at a number of axes, or once they hold a share of the inertia.
    axes: int | None = None
    inertia_share: float | None = None

    @property
    def has_order(self) -> bool:
        return self.axes is not None or self.inertia_share is not None

    def __str__(self) -> str:
        if self.name == "kriging":
            return "anomaly kriging"
        analysis = f"correspondence analysis of order {self.axes}"
        if self.inertia_share is not None:
            analysis = f"correspondence analysis to {self.inertia_share:.0%} of the inertia"
        if self.name == "both":
            return f"the mean of anomaly kriging and {analysis}"
        return analysis


def _read_method(method: str, order: int | str | None) -> _Method:
    check_choice("method", method, get_args(MethodName))
    if order is None:
        return _Method(method)
    if method == "kriging":
        raise InputError("`order` is for `method='correspondence'`. Leave one of them out.")
    found = re.fullmatch(r"\s*(?P<number>\d{1,2})\s*(?P<percent>%?)\s*", str(order))
    if not found:
        raise InputError(f"Cannot use `order={order!r}`. Give a number of axes, such as 3, or a share such as 75%.")
    number = int(found["number"])
    if found["percent"]:
        return _Method("correspondence", inertia_share=number / 100)
    return _Method("correspondence", axes=number)


def _tables_to_fill(data: StationData | xr.Dataset) -> list[xr.DataArray]:
    if not isinstance(data, xr.Dataset) and not is_tabular(data):
        return [as_table(data)]
    stations = as_stations(data)
    tables = []
    for name, variable in VARIABLES.items():
        if name in stations and not variable.is_direction and stations[name].count():
            tables.append(as_table(stations[name]))
    if not tables:
        raise InputError("The input has no values of a variable that gridsolar knows. Name one with `variable`.")
    return tables


def _on_every_step(table: xr.DataArray) -> xr.DataArray:
    """A step that is not listed is a gap too."""
    if table["time"].dtype.kind != "M" or described(table.name).is_direction:
        raise InputError("Gap filling needs dated values that can be averaged, which a wind direction cannot.")
    step = step_of(table)
    if step not in PRIOR_READINGS:
        raise InputError("Gap filling needs daily or monthly values. read_stations makes them from hours.")
    listed = step.starts(table["time"].values)
    times = step.every(listed)
    regular = table.assign_coords(time=listed).reindex(time=times)
    regular = regular.assign_coords(time=step.axis(times))
    return regular.rename(table.name or "value").load()


def _filled(table: xr.DataArray, asked: _Method, qc: bool, step: str | None) -> dict[str, xr.DataArray]:
    """One variable with its gaps filled, and the marks of its estimates."""
    name = str(table.name)
    # The checks need the sun and the neighbours, so stations with no coordinates go without them.
    trusted = checked(table, qc and is_placed(table), step)
    if step_of(trusted) != step_of(table):
        # A monthly mean is no reading that must come back as it was, so flagged days stay out of it.
        table = trusted
    _check_fillable(trusted, asked)

    # The error is measured on readings that had no part in the choice, since the winner's own score flatters it.
    for_scoring, for_choosing = _two_tenths(trusted)
    shown = trusted.where(~for_scoring)
    method = _best_method(shown, for_choosing, asked)
    estimates = _estimates(trusted, method)
    months = calendar_months(table["time"].values)
    usual = calendar_means(shown.values, months)[months]
    attributes = {
        "fill_method": str(method),
        "fill_rmse": _rmse(_estimates(shown, method), trusted, for_scoring),
        "fill_rmse_of_means": _rmse(usual, trusted, for_scoring),
        "fill_flagged": int(table.count() - trusted.count()),
        "ancillary_variables": f"{name}_filled",
    }

    is_filled = table.isnull().values & np.isfinite(estimates)
    whole = table.copy(data=np.where(is_filled, estimates, table.values))
    marks = xr.DataArray(is_filled, table.coords, table.dims)
    marks.attrs["long_name"] = f"whether {name} is an estimate"
    return {name: whole.assign_attrs(attributes), f"{name}_filled": marks}


def _check_fillable(table: xr.DataArray, asked: _Method) -> None:
    if not table.count():
        raise InputError(
            f"No usable value of {table.name} is left to fill from. Change the period, or give `qc=False`."
        )
    if asked.name == "correspondence" and not _suits_correspondence(table):
        raise InputError(
            f"Correspondence analysis needs monthly values that cannot be negative, and this {table.name} is not that. "
            "Give `step='month'`, or `method='kriging'`."
        )


def _suits_correspondence(table: xr.DataArray) -> bool:
    if step_of(table) is not TimeStep.MONTH or (table < 0).any():
        return False
    # A temperature has no true zero, however warm the place. Of a user's own variable, only the values can tell.
    lowest, _ = described(table.name).possible
    return lowest in (0, -inf)


def _two_tenths(table: xr.DataArray) -> tuple[Booleans, Booleans]:
    """Two separate tenths of the readings, the same on every run."""
    tenth = np.random.default_rng(0).integers(10, size=table.shape)
    is_reading = table.notnull().values
    return is_reading & (tenth == 0), is_reading & (tenth == 1)


def _rmse(estimates: Floats, readings: xr.DataArray, where: Booleans) -> float:
    errors = (estimates - readings.values)[where]
    return float(np.sqrt(present_mean(errors**2)))


def _best_method(table: xr.DataArray, hidden: Booleans, asked: _Method) -> _Method:
    """Among those that the user left open, the one that best estimates the hidden readings."""
    if asked.has_order:
        return asked
    kriging = _Method("kriging")
    if asked == kriging or not _suits_correspondence(table):
        return kriging

    shown = table.where(~hidden)
    kriged = _by_anomaly_kriging(shown)
    errors = {}
    if asked.name == "auto":
        errors[kriging] = _rmse(kriged, table, hidden)
    orders = by_calendar_month(shown.values, calendar_months(table["time"].values))
    error_by_order = []
    for axes, analysed in enumerate(islice(orders, HIGHEST_ORDER + 1)):
        analysed = np.where(np.isnan(analysed), kriged, analysed)
        error = _rmse(analysed, table, hidden)
        error_by_order.append(error)
        errors[_Method("correspondence", axes)] = error
        if asked.name == "auto":
            errors[_Method("both", axes)] = _rmse((analysed + kriged) / 2, table, hidden)
        if axes >= np.argmin(error_by_order) + ORDERS_PAST_THE_BEST:
            break
    return min(errors, key=lambda method: errors[method], default=kriging)


def _estimates(table: xr.DataArray, method: _Method) -> Floats:
    kriged = _by_anomaly_kriging(table)
    if not method.has_order:
        return kriged
    analysed = _by_correspondence(table, method)
    # The analysis says nothing of a station that lacks a calendar month in every year.
    analysed = np.where(np.isnan(analysed), kriged, analysed)
    analysed = np.clip(analysed, *described(table.name).bounds)
    if method.name == "both":
        return (analysed + kriged) / 2
    return analysed


def _by_correspondence(table: xr.DataArray, method: _Method) -> Floats:
    months = calendar_months(table["time"].values)
    enough = 1.0 if method.inertia_share is None else method.inertia_share
    analysed = table.values
    # Each order starts from the one before, so all the lower ones must be run.
    for axes, filled in enumerate(by_calendar_month(table.values, months, enough)):
        analysed = filled
        if axes == method.axes:
            break
    return analysed


def _by_anomaly_kriging(table: xr.DataArray) -> Floats:
    """Irradiation and sunshine are taken as their share of what the sun could give."""
    variable = described(table.name)
    divisor = np.ones(table.shape)
    bounds = variable.bounds
    if variable.solar_ratio is not None and is_placed(table) and "lat" in table.coords:
        divisor = getattr(daylight_at(table), variable.solar_ratio.divisor)
        bounds = described(variable.solar_ratio.name).bounds
    # In twilight a share is noise. The same figure serves for a day's hours.
    shares = table.values / np.where(divisor >= LEAST_EXTRATERRESTRIAL, divisor, np.nan)

    months = calendar_months(table["time"].values)
    levels = station_levels(shares, months, PRIOR_READINGS[step_of(table)])[months]
    # Under another name, the anomalies are kriged as they stand.
    anomalies = table.copy(data=shares - levels).rename("anomaly")
    estimates = np.clip(_kriged(anomalies) + levels, *bounds) * divisor
    # Polar night has no share to estimate, yet its value is known.
    has_readings = table.notnull().any("time").values
    return np.where((divisor == 0) & has_readings, 0.0, estimates)


def _kriged(anomalies: xr.DataArray) -> Floats:
    """Where there are no coordinates, or no variogram can be fitted, each step's plain mean."""
    has_pairs = anomalies.count("station").max() >= LEAST_STATIONS
    if is_placed(anomalies) and has_pairs and anomalies.std() > NO_SPREAD:
        maps = krige(anomalies, anomalies, "nugget + exponential")
        return maps[anomalies.name].values.astype(float)
    means = present_mean(anomalies.values, axis=1)
    return np.broadcast_to(means[:, None], anomalies.shape)
