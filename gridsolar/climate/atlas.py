"""The atlas: monthly and yearly maps of a region's climate, each with its error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, safe_divide
from gridsolar.climate.fields import Columns, distinct_latitudes, latitudes_of, on_target, over_target
from gridsolar.climate.normal_maps import Estimate, NormalMaps, map_normals, yearly_mean
from gridsolar.climate.normals import LEAST_YEARS, Extended, Normals, between_years, normals_of, with_sunshine
from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.interpolation.kriging import krige
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.quality import checked
from gridsolar.stations.sunshine import (
    ESTIMATED_FROM,
    LINE_ERROR_OF_A_MONTH,
    LINE_ERROR_OF_A_YEAR,
    ghi_from_sunshine,
    is_from_sunshine,
)
from gridsolar.stations.table import as_stations
from gridsolar.timestep import DAYS_IN_A_YEAR, MONTH_AXIS, USUAL_YEAR, TimeStep, step_of
from gridsolar.variables import CLEARNESS_INDEX, GHI, SUNSHINE, TEMPERATURE, described

#: The variables of an atlas, in the order in which they are mapped.
MAPPED = (GHI.name, SUNSHINE.name, TEMPERATURE.name, "wind_speed")
#: P90 is exceeded with this probability.
EXCEEDANCE = 0.9

#: Variables by their names.
Variables = dict[str, xr.DataArray]


def solar_atlas(
    stations: xr.Dataset | pd.DataFrame | PathLike,
    target: TargetLike,
    *,
    elevation: AuxiliaryData | None = None,
    qc: bool = True,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Map the climate of the stations' period: irradiation, clearness index, temperature and wind speed.

    Gaps are filled, so that all the stations describe the same years, and their monthly normals are kriged [1]_.
    Sunshine extends the record of irradiation. With no irradiation at all, `ghi_from_sunshine` stands in for it, and
    sunshine is mapped too. A variable needs three stations with six months each, and readings in every calendar
    month; otherwise it is skipped with a warning.

    Parameters
    ----------
    stations : xarray.Dataset, pandas.DataFrame or path
        Daily or monthly readings: what `read_stations` returns, or a table or a file that it can read.
    target : Grid or table of points
        Where to map.
    elevation : path or xarray.DataArray, optional
        A raster in metres, for temperature. Unless given, the built-in one.
    qc : bool, default True
        Whether to leave out the readings that `quality_flags` flags.
    progress : callable, optional
        Called with a stage's name, the parts of it that are done, and their total.

    Returns
    -------
    xarray.DataTree
        The node `maps` is lazy. For each variable it has `<name>` over `month`, `<name>_year`, and their `_std`:
        `ghi` in kWh/m² a day, `temperature` in °C and `wind_speed` in m/s. `ghi_p50` and `ghi_p90` are the yearly
        sums, in kWh/m², that half and nine tenths of the years exceed; the second needs three years. The node
        `stations` has the normals. `write_results` writes the files and the page.

    References
    ----------
    .. [1] A thesis on the solar potential of Senegal. See "Atlas" in the manual's Methods.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> at = {"lat": ("station", [10, 11, 12, 10, 12]), "lon": ("station", [0, 1, 0, 2, 2])}
    >>> months = {"time": pd.date_range("2024", periods=12, freq="MS")}
    >>> ghi = np.random.default_rng(0).normal(5, 0.05, (12, 5))
    >>> stations = xr.Dataset({"ghi": (("time", "station"), ghi)}, at | months)
    >>> atlas = gridsolar.solar_atlas(stations, pd.DataFrame({"lat": [11.0], "lon": [0.5]}))
    >>> round(atlas["maps"]["ghi_year"].values.item(), 1)
    5.0
    """
    target = as_target(target)
    heights = elevation_of(elevation)
    stations = as_stations(stations)
    monthly = _monthly_means(stations, qc)
    maps: Variables = {}
    columns: Variables = {}
    notes = []
    uses_sunshine = False
    for done, name in enumerate(MAPPED):
        progress("Fitting", done, len(MAPPED))
        if name == SUNSHINE.name and not _needs_sunshine(monthly, maps):
            continue
        try:
            normals, own_maps = _map_variable(name, monthly, target, heights)
        except InputError as error:
            # One thin variable must not cost the user the others.
            reason = str(error).rstrip(".")
            notes.append(f"{name} is skipped: {reason}.")
        else:
            maps |= own_maps
            columns |= _station_columns(normals, monthly[name])
            # Only sunshine can give irradiation a month that was not measured.
            if name == GHI.name:
                uses_sunshine = bool((normals.is_known & monthly[name].isnull()).any())
    if not maps:
        raise InputError(f"Nothing can be mapped. {' '.join(notes)} Give more stations, or a longer period.")
    if GHI.name in maps and "ghi_p90" not in maps:
        notes.append(f"ghi_p90 is skipped: it needs {LEAST_YEARS} years.")
    for note in notes:
        warn(note)

    attributes = {
        **step_of(stations).span(stations["time"].values),
        "gridsolar_kind": "atlas",
        "notes": " ".join(notes),
        "with_sunshine": int(uses_sunshine),
    }
    nodes = {
        "/": xr.Dataset(attrs=attributes),
        "maps": xr.Dataset(maps, {"month": MONTH_AXIS}),
        "stations": _station_table(columns, stations),
    }
    return xr.DataTree.from_dict(nodes)


def _monthly_means(stations: xr.Dataset, qc: bool) -> Variables:
    if "time" not in stations.dims:
        raise InputError("An atlas needs dated readings. Give the whole dataset that read_stations returned.")
    # Missing coordinates are refused here, once, and not as the reason to skip each variable.
    Places.of(stations)
    monthly = {name: checked(stations[name], qc, TimeStep.MONTH) for name in MAPPED if name in stations}
    if SUNSHINE.name in monthly and not (GHI.name in monthly and monthly[GHI.name].count()):
        estimated = ghi_from_sunshine(monthly[SUNSHINE.name], qc=False)
        monthly[GHI.name] = estimated.assign_attrs(
            comment="No irradiation was measured: it is estimated from sunshine."
        )
    if TEMPERATURE.name not in monthly and {"temperature_max", "temperature_min"} <= set(stations):
        highest = checked(stations["temperature_max"], qc, TimeStep.MONTH)
        lowest = checked(stations["temperature_min"], qc, TimeStep.MONTH)
        middle = ((highest + lowest) / 2).rename(TEMPERATURE.name)
        monthly[TEMPERATURE.name] = middle.assign_attrs(comment="Halfway between the daily maximum and minimum.")
    return monthly


def _needs_sunshine(monthly: Variables, maps: Variables) -> bool:
    """It is mapped only if measured irradiation cannot be, and is not missed if the input lacks it."""
    has_irradiation = GHI.name in maps and not is_from_sunshine(monthly[GHI.name])
    return SUNSHINE.name in monthly and not has_irradiation


def _map_variable(name: str, monthly: Variables, target: Target, elevation: Covariate) -> tuple[Normals, Variables]:
    if name not in monthly:
        raise InputError("the input has none")
    if described(name).is_irradiation:
        return _map_irradiation(monthly, target, elevation)
    normals = normals_of(monthly[name])
    mapped = map_normals(normals.values, target, elevation)
    return normals, _labelled_maps(normals, mapped, target)


def _map_irradiation(monthly: Variables, target: Target, elevation: Covariate) -> tuple[Normals, Variables]:
    """Irradiation brings its clearness index and its yearly sums with it."""
    record = Extended(monthly[GHI.name], unseen_variance=0.0)
    if SUNSHINE.name in monthly and not is_from_sunshine(record.ghi):
        record = with_sunshine(record.ghi, monthly[SUNSHINE.name])
    normals = normals_of(record.ghi)
    # The line's error is added below, where it does not average out.
    normals.values.attrs = {key: text for key, text in normals.values.attrs.items() if key != ESTIMATED_FROM}
    extraterrestrial = over_target(_extraterrestrial, target, layers=12)
    mapped = map_normals(normals.values, target, elevation)
    unseen = np.sqrt(record.unseen_variance) * extraterrestrial
    mapped = mapped.with_error(unseen, yearly_mean(unseen))
    if is_from_sunshine(record.ghi):
        value = mapped.monthly.value
        mapped = mapped.with_error(LINE_ERROR_OF_A_MONTH * value, LINE_ERROR_OF_A_YEAR * yearly_mean(value))
    yearly = mapped.yearly()

    maps = _labelled_maps(normals, mapped, target)
    monthly_clearness = _as_share(mapped.monthly, extraterrestrial)
    # The year's index is the ratio of its sums, and not the mean of its months' indices.
    yearly_clearness = _as_share(yearly, yearly_mean(extraterrestrial))
    maps |= _months_and_year(CLEARNESS_INDEX.name, monthly_clearness, yearly_clearness, target, {})
    maps |= _yearly_sums(normals, yearly, target)
    return normals, maps


def _extraterrestrial(places: Places, columns: Columns) -> Floats:
    lat, which = distinct_latitudes(latitudes_of(places), decimals=3)
    return TimeStep.MONTH.daylight(USUAL_YEAR, lat).irradiation[:, which]


def _as_share(estimate: Estimate, whole: Any) -> Estimate:
    return Estimate(safe_divide(estimate.value, whole), safe_divide(estimate.std, whole))


def _labelled_maps(normals: Normals, mapped: NormalMaps, target: Target) -> Variables:
    attributes = dict(mapped.attributes)
    if "comment" in normals.values.attrs:
        attributes["comment"] = normals.values.attrs["comment"]
    return _months_and_year(str(normals.values.name), mapped.monthly, mapped.yearly(), target, attributes)


def _months_and_year(
    name: str, monthly: Estimate, yearly: Estimate, target: Target, attributes: Mapping[str, Any]
) -> Variables:
    """The four maps of one variable. The further `attributes` go with the monthly one."""
    variable = described(name)
    # Or else it would read "monthly mean of mean air temperature".
    subject = variable.long_name.removeprefix("mean ")
    of_months = {"long_name": f"monthly mean of {subject}", "ancillary_variables": f"{name}_std", **attributes}
    of_year = {"long_name": f"yearly mean of {subject}", "ancillary_variables": f"{name}_year_std"}
    return {
        name: on_target(monthly.value, target, variable.attributes | of_months, "month"),
        f"{name}_std": on_target(monthly.std, target, variable.error_attributes, "month"),
        f"{name}_year": on_target(yearly.value, target, variable.attributes | of_year),
        f"{name}_year_std": on_target(yearly.std, target, variable.error_attributes),
    }


def _yearly_sums(normals: Normals, yearly: Estimate, target: Target) -> Variables:
    """P50, and P90 if there are enough years."""
    from scipy.stats import t as student

    p50 = DAYS_IN_A_YEAR * yearly.value
    p50_std = DAYS_IN_A_YEAR * yearly.std
    maps = {
        "ghi_p50": on_target(p50, target, described("ghi_p50").attributes),
        "ghi_p50_std": on_target(p50_std, target, described("ghi_p50").error_attributes),
    }
    variation = between_years(normals)
    if variation is None:
        return maps

    shares = normals.values.isel(time=0, drop=True).copy(data=variation.shares).rename("spread")
    # Inverse distance stays within the stations' range, so the spread cannot turn negative.
    interannual = krige(shares, target, method="idw")["spread"].data * p50
    # A coming year differs from the map by the map's error, by its own chance, and by that of the years measured.
    variance = p50_std**2 + (1 + 1 / variation.years) * interannual**2
    p90 = p50 - student.ppf(EXCEEDANCE, variation.years - 1) * np.sqrt(variance)
    maps["ghi_interannual"] = on_target(interannual, target, described("ghi_interannual").attributes)
    maps["ghi_p90"] = on_target(p90, target, described("ghi_p90").attributes)
    return maps


def _station_columns(normals: Normals, measured: xr.DataArray) -> Variables:
    """One variable's normals, and how many measured months they rest on."""
    name = str(normals.values.name)
    counts = measured.count("time").drop_attrs()
    return {
        name: normals.values.rename(time="month"),
        f"{name}_months": counts.assign_attrs(long_name=f"months with a measured mean of {name}", units="1"),
    }


def _station_table(columns: Variables, stations: xr.Dataset) -> xr.Dataset:
    """Over the stations that have normals of any variable."""
    coordinates = {key: values for key, values in stations.coords.items() if set(values.dims) <= {"station"}}
    table = xr.Dataset(coords={**coordinates, "month": MONTH_AXIS})
    codes = table["station"].values
    is_used = np.zeros(len(codes), dtype=bool)
    for name, values in columns.items():
        # Without its own coordinates, which would displace the stations' and their attributes.
        table[name] = values.reindex(station=codes).variable
        if "month" in values.dims:
            is_used |= table[name].notnull().any("month").values
    return table.isel(station=is_used)
