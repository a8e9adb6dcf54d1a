"""One place of a store: its series, the diffuse share, and irradiation on a tilted plane."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, Floats, Integers, present_mean
from gridsolar.climate.extracting import series_at
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.simulation import lasting_share
from gridsolar.solar.plane import Course, daily_diffuse_share, monthly_diffuse_share
from gridsolar.store.format1 import open_store
from gridsolar.timestep import MONTH_AXIS, USUAL_YEAR, calendar_months, days_in, mean_daylight, step_of
from gridsolar.variables import described


def site_summary(
    store: PathLike | xr.Dataset,
    lat: float,
    lon: float,
    *,
    tilt: float | None = None,
    azimuth: float | None = None,
    albedo: float = 0.2,
    start: str | None = None,
    end: str | None = None,
) -> xr.DataTree:
    """The values of the cell that holds a place, in a store of maps, an atlas or a cube.

    The node `series` is over time, and `months` over the calendar months; an atlas has only the second. Beside the
    store's variables and their errors, irradiation brings `clearness_index`, `diffuse_share` and `tilted`. The root's
    attributes give the plane, the `best_tilt`, and with all twelve months the yearly sums in kWh/m².

    Parameters
    ----------
    tilt
        Degrees from the horizontal. Unless given, the tilt that gathers the most.
    azimuth
        Where the plane faces, in degrees clockwise from north. Unless given, the equator.
    albedo
        Of the ground before the plane.
    """
    azimuth = (180.0 if lat >= 0 else 0.0) if azimuth is None else azimuth
    if not (0 <= (tilt or 0) <= 90 and abs(azimuth) <= 360 and 0 <= albedo <= 1):
        raise InputError("Give a --tilt from 0 to 90, an --azimuth in degrees from north, and an --albedo from 0 to 1.")
    place = series_at(store, lat, lon, start=start, end=end)
    table = place[[name for name, values in place.data_vars.items() if values.ndim == 1]]
    if not table.data_vars:
        raise InputError(f"{store}: has no steps or months. Give maps, an atlas or a cube.")
    facts: dict[str, Any] = {"gridsolar_kind": "site", "lat": lat, "lon": lon}
    facts |= {str(name): float(value) for name, value in place.data_vars.items() if not value.ndim}
    if "ghi" in table:
        table, plane = _with_plane(table, lat, tilt, azimuth % 360, albedo)
        facts |= plane
    months = table if "month" in table.dims else _by_month(table, _lasting_share(store))
    if "ghi" in table and months["ghi"].count() == 12:
        days = days_in(USUAL_YEAR) * (365.25 / 365)
        facts |= {f"yearly_{name}": float(months[name].values @ days) for name in ("ghi", "tilted")}
    series = {"series": table} if "time" in table.dims else {}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=facts), "months": months, **series})


def _with_plane(
    table: xr.Dataset, lat: float, tilt: float | None, azimuth: float, albedo: float
) -> tuple[xr.Dataset, dict[str, float]]:
    times, step = (USUAL_YEAR, "month") if "month" in table.dims else (table["time"].values, step_of(table))
    ghi, (top, hours) = table["ghi"].values, (part[:, 0] for part in mean_daylight(times, step, np.array([lat])))
    clearness = ghi / np.where(top > 0, top, np.nan)
    # Liu and Jordan's share is low enough to count the bright sky around the sun as direct light already.
    diffuse, sky = (
        (daily_diffuse_share(clearness, hours), "reindl")
        if step == "day"
        else (monthly_diffuse_share(clearness), "isotropic")
    )
    days, row = _days_of(times, step)
    on_days = clearness[row] * mean_daylight(days, "day", np.array([lat])).irradiation[:, 0]
    course = Course.of(days, lat, np.nan_to_num(on_days), np.nan_to_num(diffuse[row]))
    on_plane = partial(course.on_plane, azimuth=azimuth, albedo=albedo, sky=sky)
    best = _best_tilt(on_plane, days, np.isfinite(ghi[row]))
    tilt = best if tilt is None else tilt
    tilted = np.bincount(row, on_plane(tilt)) / np.bincount(row) + 0 * ghi
    columns = {"clearness_index": clearness, "diffuse_share": diffuse, "tilted": tilted}
    added = {name: (table["ghi"].dims, values, described(name).attributes) for name, values in columns.items()}
    if "ghi_std" in table:
        error = table["ghi_std"].values * tilted / np.where(ghi > 0, ghi, np.inf)
        added["tilted_std"] = (table["ghi"].dims, error, described("tilted").error_attributes)
    return table.assign(added), {"tilt": tilt, "azimuth": azimuth, "albedo": albedo, "best_tilt": best}


def _best_tilt(on_plane: Callable[[float], Floats], days: Dates, known: Booleans) -> float:
    """Each calendar month counts once, however many years have it, so a part year does not pull the tilt."""
    from scipy.optimize import minimize_scalar

    month = calendar_months(days)
    weights = days_in(days) / np.maximum(np.bincount(month, known, 12), 1)[month]
    return float(
        round(minimize_scalar(lambda tilt: -weights @ on_plane(tilt), bounds=(0, 90), options={"xatol": 0.1}).x)
    )


def _days_of(times: Dates, step: str) -> tuple[Dates, Integers]:
    """Every day of the steps, and the step of each."""
    lengths = days_in(times) if step == "month" else np.ones(len(times), dtype=int)
    row = np.repeat(np.arange(len(times)), lengths)
    return times.astype("datetime64[D]")[row] + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row], row


def _by_month(series: xr.Dataset, lasting: float) -> xr.Dataset:
    """Means by calendar month. Of an error's variance, the share `lasting` does not average out."""
    of_month = calendar_months(series["time"].values) == np.arange(12)[:, None]

    def means(values: Floats) -> Floats:
        return np.array([present_mean(values[rows]) for rows in of_month])

    columns = {}
    for name, values in ((str(name), values.values) for name, values in series.data_vars.items()):
        count = np.maximum((of_month & np.isfinite(values)).sum(axis=1), 1)
        is_error = name.endswith("_std")
        columns[name] = np.sqrt(means(values**2) * (lasting + (1 - lasting) / count)) if is_error else means(values)
    if "ghi" in columns:  # Shares of sums, not means of shares.
        ghi, lit = series["ghi"].values, np.where(columns["ghi"] > 0, columns["ghi"], np.nan)
        columns["diffuse_share"] = means(ghi * series["diffuse_share"].fillna(0).values) / lit
    table = xr.Dataset({name: ("month", values, series[name].attrs) for name, values in columns.items()})
    return table.assign_coords(month=MONTH_AXIS)


def _lasting_share(store: PathLike | xr.Dataset) -> float:
    """Measured at the store's own stations. Without them it is 1, the worst case."""
    attributes = {} if isinstance(store, xr.Dataset) else open_store(store).attrs
    if isinstance(store, xr.Dataset) or "recipe" not in attributes:
        return 1.0
    run = EarlierRun.of(store, open_store(store))
    return lasting_share(run.fitted, run.observations().windowed(run.fitted.window))
