"""One place of a store: its series, its monthly means, and irradiation on a tilted plane."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, safe_divide
from gridsolar.climate.extracting import series_at
from gridsolar.climate.summaries.errors import MapErrors
from gridsolar.climate.tilted import Transposition
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.stations.filling import calendar_means
from gridsolar.store.reading import opened
from gridsolar.timestep import DAYS_IN_A_YEAR, MONTH_AXIS, USUAL_YEAR, TimeStep, calendar_months, days_in, step_of
from gridsolar.variables import CLEARNESS_INDEX, GHI, described

#: The days of each calendar month in a mean year, with the leap day spread over all of them.
MONTH_LENGTHS = days_in(USUAL_YEAR) * (DAYS_IN_A_YEAR / TimeStep.DAY.per_year)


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
    """Describe one place: its series, its monthly means, and the irradiation on a tilted plane.

    A month's diffuse share is that of Liu and Jordan, and a day's that of Erbs, Klein and Duffie. The light is spread
    over the day after Collares-Pereira and Rabl, and pvlib turns it onto the plane [1]_.

    Parameters
    ----------
    store : path, URL or xarray.Dataset
        Maps, an atlas or a cube. The values are those of the cell that holds the place.
    lat : float
        Degrees north.
    lon : float
        Degrees east.
    tilt : float, optional
        Degrees from the horizontal, 0 to 90. Unless given, the tilt that gathers the most.
    azimuth : float, optional
        Where the plane faces, in degrees clockwise from north. Unless given, the equator.
    albedo : float, default 0.2
        The share of the light that the ground before the plane reflects, 0 to 1.
    start, end : str, optional
        The first and the last year, month or day, such as "2024-06". Both are inclusive.

    Returns
    -------
    xarray.DataTree
        The node `series` is over time, and `months` over the calendar months; an atlas has only the second. Beside the
        store's variables and their errors, irradiation brings `clearness_index`, `diffuse_share`, and `tilted` in
        kWh/m² a day. The root's attributes give the plane and the `best_tilt` in degrees, and with all twelve months
        `yearly_ghi` and `yearly_tilted` in kWh/m².

    See Also
    --------
    series_at : The store's own values alone.

    References
    ----------
    .. [1] "Tilted planes" in the manual's Methods, and `pvlib.irradiance.get_total_irradiance`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> ghi = np.array([0.7, 1.3, 2.5, 4.0, 4.9, 5.3, 5.1, 4.3, 3.0, 1.7, 0.8, 0.5])
    >>> at = {"time": pd.date_range("2023", periods=12, freq="MS"), "lat": [52, 53], "lon": [5, 6]}
    >>> maps = xr.Dataset({"ghi": (list(at), ghi[:, None, None] * np.ones((2, 2)))}, at)
    >>> site = gridsolar.site_summary(maps, lat=52.1, lon=5.2)
    >>> site.attrs["best_tilt"], round(site.attrs["yearly_ghi"]), round(site.attrs["yearly_tilted"])
    (36.0, 1041, 1201)
    """
    if azimuth is None:
        azimuth = 180.0 if lat >= 0 else 0.0
    _check_plane(tilt, azimuth, albedo)
    place = series_at(store, lat, lon, start=start, end=end)
    attributes: dict[str, Any] = {"gridsolar_kind": "site", "lat": lat, "lon": lon}
    # An atlas also has maps of the year, which are single numbers here.
    single = [name for name, values in place.data_vars.items() if values.ndim == 0]
    for name in single:
        attributes[str(name)] = float(place[name])
    table = place.drop_vars(single)
    maps, _ = opened(store)
    if maps.attrs.get("gridsolar_kind") == "summary":
        raise InputError(f"{store}: is a summary. Give the maps that it was made from.")
    if not table.data_vars:
        raise InputError(f"{store}: has no steps or months. Give maps, an atlas or a cube.")

    if GHI.name in table:
        light = _transposition(table, lat)
        azimuth %= 360
        best_tilt = light.best_tilt(azimuth, albedo)
        if tilt is None:
            tilt = best_tilt
        table = _with_plane(table, light, light.on_plane(tilt, azimuth, albedo))
        attributes.update(tilt=tilt, azimuth=azimuth, albedo=albedo, best_tilt=best_tilt)

    nodes = {"months": table}
    if "month" not in table.dims:
        nodes = {"months": _by_month(table, lat, MapErrors.of(maps)), "series": table}
    attributes |= _yearly_sums(nodes["months"])
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **nodes})


def _check_plane(tilt: float | None, azimuth: float, albedo: float) -> None:
    tilt_is_valid = tilt is None or 0 <= tilt <= 90
    # Written as what must hold, so that NaN is refused too.
    if not (tilt_is_valid and abs(azimuth) <= 360 and 0 <= albedo <= 1):
        raise InputError("Give a `tilt` from 0 to 90, an `azimuth` in degrees from north, and an `albedo` from 0 to 1.")


def _transposition(table: xr.Dataset, lat: float) -> Transposition:
    ghi = table[GHI.name].values
    if "month" in table.dims:
        return Transposition.of(ghi, USUAL_YEAR, TimeStep.MONTH, lat)
    return Transposition.of(ghi, table["time"].values, step_of(table), lat)


def _with_plane(table: xr.Dataset, light: Transposition, tilted: Floats) -> xr.Dataset:
    ghi = table[GHI.name]
    columns = {CLEARNESS_INDEX.name: light.clearness, "diffuse_share": light.diffuse_share, "tilted": tilted}
    table = table.copy()
    for name, values in columns.items():
        table[name] = (ghi.dims, values, described(name).attributes)
    ghi_std = table.get(f"{GHI.name}_std")
    if ghi_std is not None:
        # The plane has the map's relative error, and none in the dark.
        divisor = np.where(ghi.values > 0, ghi.values, np.inf)
        error = ghi_std.values * tilted / divisor
        table["tilted_std"] = (ghi.dims, error, described("tilted").error_attributes)
    return table


def _yearly_sums(months: xr.Dataset) -> dict[str, float]:
    if GHI.name not in months or months[GHI.name].count() < 12:
        return {}
    return {f"yearly_{name}": float(months[name].values @ MONTH_LENGTHS) for name in (GHI.name, "tilted")}


def _by_month(series: xr.Dataset, lat: float, known: MapErrors | None) -> xr.Dataset:
    """Means by calendar month."""
    months = calendar_months(series["time"].values)
    factors = _error_factors(series["time"].values, known)
    table = xr.Dataset(coords={"month": MONTH_AXIS})
    for name, column in series.data_vars.items():
        if str(name).endswith("_std"):
            means = _error_of_means(series, str(name).removesuffix("_std"), known, factors)
        else:
            means = calendar_means(column.values, months)
        table[name] = ("month", means, column.attrs)
    if GHI.name in series:
        # It is a share of the sums, so a bright day counts for more than a dull one.
        diffuse = series[GHI.name] * series["diffuse_share"].fillna(0)
        mean_diffuse = calendar_means(diffuse.values, months)
        table["diffuse_share"].values = safe_divide(mean_diffuse, table[GHI.name].values)
        # So is the clearness index, over the steps that have a value.
        sun = step_of(series).daylight(series["time"].values, np.array([lat]))
        extraterrestrial = np.where(series[GHI.name].notnull(), sun.irradiation[:, 0], np.nan)
        mean_extraterrestrial = calendar_means(extraterrestrial, months)
        table[CLEARNESS_INDEX.name].values = safe_divide(table[GHI.name].values, mean_extraterrestrial)
    return table


def _error_factors(times: Dates, known: MapErrors | None) -> Floats:
    """For each calendar month, the error of its mean over the mean error of its steps."""
    factor = None
    if known is not None:
        # A record of a few weeks has no whole month.
        factor = known.period_factor("calendar-month", times) or known.period_factor("all", times)
    if factor is None:  # The worst case, in which no error averages out.
        return np.ones(12)
    # Less averages out of a month that has fewer steps than the others.
    counts = np.maximum(np.bincount(calendar_months(times), minlength=12), 1)
    return np.sqrt(factor**2 + max(1 - factor**2, 0) * (1 / counts - 1 / counts.max()))


def _error_of_means(series: xr.Dataset, name: str, known: MapErrors | None, factors: Floats) -> Floats:
    """As `summarize` has it."""
    months = calendar_months(series["time"].values)
    std = factors * calendar_means(series[f"{name}_std"].values, months)
    if known is None:
        return std
    return np.hypot(std, known.shared_error(MONTH_LENGTHS) * calendar_means(series[name].values, months))
