"""The atlas: monthly and yearly maps of a region's climate, each with its error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, present_mean
from gridsolar.climate.fields import on_target, over_target
from gridsolar.climate.normals import LEAST_YEARS, Normals, between_years, normals_of, with_sunshine
from gridsolar.errors import InputError, warn
from gridsolar.geostat.models.variogram import Model, short
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.interpolation.kriging import krige, maps_of
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.monthly import at_step
from gridsolar.options import Method
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target, TargetLike, as_target
from gridsolar.stations.quality import passed
from gridsolar.timestep import MONTH_AXIS, USUAL_YEAR, days_in, mean_daylight, span_of, step_of
from gridsolar.variables import described

YEAR = 365.25
#: Each month's share of the year.
SHARES = days_in(USUAL_YEAR) / 365
#: The standard atmosphere cools by this many °C a metre, and real climates differ from it by about the second.
LAPSE, LAPSE_ERROR = 0.0065, 0.002
#: Stations that span fewer metres than this cannot show a lapse rate of their own.
LEAST_RELIEF = 500.0


@dataclass(frozen=True)
class _Mapped:
    """Lazy monthly maps, shaped (month, *target)."""

    value: Any
    std: Any
    #: The error of the year's mean, over the mean error of its months: 1 if all the months err alike.
    alike: float

    def yearly(self) -> tuple[Any, Any]:
        shares = SHARES.reshape(-1, *[1] * (self.value.ndim - 1))
        return (self.value * shares).sum(axis=0), self.alike * (self.std * shares).sum(axis=0)


def solar_atlas(
    stations: xr.Dataset,
    target: TargetLike,
    *,
    elevation: AuxiliaryData | None = None,
    qc: bool = True,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Map the climate of the stations' period: irradiation, clearness index, temperature and wind speed.

    The node `maps` is lazy. For each variable it has `<name>` over `month`, `<name>_year`, and their `_std`; and
    `ghi_p50` and `ghi_p90`, the yearly sums that are exceeded in half and in nine tenths of years. The node `stations`
    has the normals. Where no irradiation can be mapped, sunshine is. `write_results` writes the files and the page.

    Parameters
    ----------
    elevation
        A raster in metres, for temperature. Unless given, the built-in one.
    qc
        Whether to leave out the readings that `quality_flags` flags.
    """
    target, height = as_target(target), elevation_of(elevation)
    monthly = dict(_monthly_series(stations, qc))
    maps: dict[str, xr.DataArray] = {}
    at_stations: dict[str, xr.DataArray] = {}
    notes, names = [], ("ghi", "sunshine", "temperature", "wind_speed")
    for done, name in enumerate(names):
        progress("Fitting", done, len(names))
        if name == "sunshine" and ("ghi" in maps or name not in monthly):
            continue
        try:
            if name not in monthly:
                raise InputError("the input has none")
            normals, found = _variable(name, monthly, target, height)
        except InputError as error:
            notes.append(f"{name} is skipped: {str(error).rstrip('.')}.")
            continue
        maps |= found
        at_stations |= _station_columns(normals, monthly[name])
    if not maps:
        raise InputError(f"Nothing can be mapped. {' '.join(notes)} Give more stations, or a longer period.")
    notes += [f"ghi_p90 is skipped: it needs {LEAST_YEARS} years."] * ("ghi" in maps and "ghi_p90" not in maps)
    for note in notes:
        warn(note)
    facts: dict[str, Any] = span_of(stations["time"].values, step_of(stations)) | {
        "gridsolar_kind": "atlas",
        "notes": " ".join(notes),
    }
    facts["with_sunshine"] = int("ghi" in maps and "sunshine" in monthly)
    parts = {"maps": xr.Dataset(maps, {"month": MONTH_AXIS}), "stations": _joined(at_stations, stations)}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=facts), **parts})


def _monthly_series(stations: xr.Dataset, qc: bool) -> Iterator[tuple[str, xr.DataArray]]:
    if not isinstance(stations, xr.Dataset) or "time" not in stations.dims:
        raise InputError("Give solar_atlas the whole dataset that read_stations returned.")
    Places.of(stations)

    def monthly(name: str) -> xr.DataArray:
        return at_step(passed(stations[name]) if qc else stations[name], "month")

    yield from ((name, monthly(name)) for name in ("ghi", "sunshine", "temperature", "wind_speed") if name in stations)
    if "temperature" not in stations and {"temperature_max", "temperature_min"} <= set(stations):
        middle = ((monthly("temperature_max") + monthly("temperature_min")) / 2).rename("temperature")
        yield "temperature", middle.assign_attrs(comment="Halfway between the daily maximum and minimum.")


def _variable(
    name: str, monthly: dict[str, xr.DataArray], target: Target, height: Covariate
) -> tuple[Normals, dict[str, xr.DataArray]]:
    series, unseen = monthly[name], 0.0
    if name == "ghi" and "sunshine" in monthly:
        series, unseen = with_sunshine(series, monthly["sunshine"])
    normals = normals_of(series)
    mapped, facts = (
        _temperature(normals.values, target, height) if name == "temperature" else _kriged(normals.values, target)
    )
    facts |= {key: series.attrs[key] for key in ("comment",) if key in series.attrs}
    if name != "ghi":
        return normals, _described(name, (mapped.value, mapped.std), mapped.yearly(), target, facts)
    top = over_target(_top_of_atmosphere, target, 12)
    mapped = replace(mapped, std=np.sqrt(mapped.std**2 + unseen * top**2))
    year, year_top, lit = mapped.yearly(), _Mapped(top, top, 1).yearly()[0], np.where(top > 0, top, np.nan)
    clearness = (mapped.value / lit, mapped.std / lit), (year[0] / year_top, year[1] / year_top)
    maps = _described(name, (mapped.value, mapped.std), year, target, facts)
    return normals, maps | _described("clearness_index", *clearness, target, {}) | _yearly_sums(normals, *year, target)


def _top_of_atmosphere(places: Places, columns: object) -> Floats:
    lat, which = np.unique(places.within(LON_LAT)[1].round(3), return_inverse=True)
    return mean_daylight(USUAL_YEAR, "month", lat).irradiation[:, which]


def _kriged(normals: xr.DataArray, target: Target, *helpers: Covariate) -> tuple[_Mapped, dict[str, Any]]:
    observed = prepare(normals, helpers)
    recipe, name = fit_model(observed, Method()), str(normals.name)
    recipe = _with_local_climate(recipe, float(np.median(spacing(observed.sites.position))))
    maps = maps_of(recipe, observed, target, normals["time"].variable)
    errors = np.nan_to_num((leave_one_out(recipe, observed)[0] - observed.values) * observed.unit_factors())
    of_year, of_months = np.sqrt(np.mean((SHARES @ errors) ** 2)), np.sqrt(np.mean(errors**2, axis=1))
    facts = {"model": recipe.model, "choices": "; ".join(recipe.reasons), "stations": len(observed.active())}
    facts |= {"rmse_of_month": float(np.sqrt(np.mean(errors**2))), "rmse_of_year": float(of_year)}
    alike = float(of_year / (SHARES @ of_months)) if of_year else 1.0
    return _Mapped(maps[name].data, maps[f"{name}_std"].data, alike), facts


def _with_local_climate(recipe: FittedModel, apart: float) -> FittedModel:
    """Half of the nugget becomes a structure too short for the network to see.

    Weather has averaged out of a normal, so what a station does not share with its neighbours is either its
    instrument's or its own surroundings'. The data cannot say which. A whole nugget would discard both, and a map would
    then disagree with a long record at its very site.
    """

    def split(text: str) -> str:
        structures = Model(text).structures
        halves = [replace(s, sill=short(np.sum(s.sill) / 2)) for s in structures if s.kind == "nugget"]
        local = [replace(s, kind="exponential", range=short(max(apart, 1e-3) / 4, 2)) for s in halves]
        return str(Model([*halves, *local, *(s for s in structures if s.kind != "nugget")]))

    fallback = recipe.fallback and _with_local_climate(recipe.fallback, apart)
    return replace(
        recipe, model=split(recipe.model), seasonal_models=tuple(map(split, recipe.seasonal_models)), fallback=fallback
    )


def _temperature(normals: xr.DataArray, target: Target, height: Covariate) -> tuple[_Mapped, dict[str, Any]]:
    """Mapped at sea level. Where the stations span enough height, validation may add their own lapse rate."""
    heights = covariates_at(normals, [height])[height.name]
    has_relief = np.ptp(heights) >= LEAST_RELIEF
    mapped, facts = _kriged(normals.copy(data=normals.values + LAPSE * heights), target, *[height] * int(has_relief))
    ground = over_target(lambda places, columns: height.at(places, columns)[None], target)
    beyond = ground - np.clip(ground, heights.min(), heights.max())
    std = np.sqrt(mapped.std**2 + (LAPSE_ERROR * beyond) ** 2)
    return replace(mapped, value=mapped.value - LAPSE * ground, std=std), facts


def _described(name: str, months: tuple, year: tuple, target: Target, facts: dict[str, Any]) -> dict[str, xr.DataArray]:
    variable, maps = described(name), {}
    for suffix, period, along, (value, std) in (("", "monthly", "month", months), ("_year", "yearly", None, year)):
        title = {"long_name": f"{period} mean of {variable.long_name.removeprefix('mean ')}"}
        own = variable.attributes | title | {"ancillary_variables": f"{name}{suffix}_std"} | ({} if suffix else facts)
        maps[f"{name}{suffix}"] = on_target(value, target, own, along)
        maps[f"{name}{suffix}_std"] = on_target(std, target, variable.error_attributes, along)
    return maps


def _yearly_sums(normals: Normals, mean: Any, std: Any, target: Target) -> dict[str, xr.DataArray]:
    """P90 allows for the map's error, for the variation between years, and for how few years that rests on."""
    from scipy.stats import t

    sums = {"ghi_p50": YEAR * mean, "ghi_p50_std": YEAR * std}
    if found := between_years(normals):
        shares, years = found
        spread = normals.values.isel(time=0, drop=True).copy(data=shares).rename("spread")
        sums["ghi_interannual"] = krige(spread, target, method="idw")["spread"].data * sums["ghi_p50"]
        total = np.sqrt(sums["ghi_p50_std"] ** 2 + (1 + 1 / years) * sums["ghi_interannual"] ** 2)
        sums["ghi_p90"] = sums["ghi_p50"] - t.ppf(0.9, years - 1) * total
    attributes = {name: described(name).attributes for name in sums} | {
        "ghi_p50_std": described("ghi_p50").error_attributes
    }
    return {name: on_target(values, target, attributes[name]) for name, values in sums.items()}


def _station_columns(normals: Normals, measured: xr.DataArray) -> dict[str, xr.DataArray]:
    name, values = str(normals.values.name), normals.values.reset_coords(drop=True)
    counts = measured.count("time").reset_coords(drop=True).drop_attrs()
    return {
        name: values.rename(time="month").assign_coords(month=MONTH_AXIS),
        f"{name}_months": counts.assign_attrs(long_name=f"months with a measured mean of {name}", units="1"),
    }


def _joined(columns: dict[str, xr.DataArray], stations: xr.Dataset) -> xr.Dataset:
    at = xr.Dataset(coords={key: values for key, values in stations.coords.items() if set(values.dims) <= {"station"}})
    table = at.assign({name: values.reindex(station=at["station"].values) for name, values in columns.items()})
    is_used = [np.isfinite(present_mean(values.values, 0)) for values in table.data_vars.values() if values.ndim == 2]
    return table.isel(station=np.any(is_used, axis=0))
