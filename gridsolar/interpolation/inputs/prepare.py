"""The one way in. Every function that interpolates gets its `Observations` from `prepare`, so none can disagree.

It works in three stages, and a study that needs only the first or the second calls those same functions:

1. `stations.table.as_table` takes any form of input to a (time, station) array with plain dates and stored units.
   `as_stations` does the same for several variables, and `Readings.of` also opens whatever `helpers` names.
2. `stations.quality.checked` leaves out flagged readings, and averages days to months.
3. `Observations.of` turns the result into the solver's arrays, with irradiation as the clearness index.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.interpolation.inputs.background import Background
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at, drift_terms
from gridsolar.interpolation.inputs.cube_climatology import climatology_of
from gridsolar.interpolation.inputs.instruments import error_variances
from gridsolar.interpolation.inputs.observations import Auxiliary, Observations, step_starts
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.monthly import at_step
from gridsolar.spatial.places import Metric
from gridsolar.stations.quality import checked
from gridsolar.stations.sunshine import is_from_sunshine
from gridsolar.stations.table import StationData, sunshine_fraction
from gridsolar.timestep import TimeStep, step_of
from gridsolar.units import parse_unit
from gridsolar.variables import CLEARNESS_INDEX, GHI, SUNSHINE_FRACTION, described

#: What summaries and scores call a background.
BACKGROUND_NAME = "satellite"


def prepare(
    data: StationData | Readings,
    auxiliary: AnyAuxiliary = (),
    *,
    qc: bool = False,
    step: str | None = None,
    climatology: bool = False,
    metric: Metric | None = None,
) -> Observations:
    """Turn whatever a user holds into checked arrays.

    Parameters
    ----------
    data, auxiliary
        As `krige` takes `data` and `helpers`; or else `Readings` that hold both.
    qc
        Whether to leave out flagged readings.
    step
        The step to work at, if not the data's own.
    climatology
        Whether to add a cube's climatology to the covariates. Only model selection has a use for it.
    metric
        That of a stored model, whose directions and drifts would not fit another.
    """
    readings = Readings.of(data, auxiliary)
    if climatology and readings.cube is not None:
        readings = readings.with_climatology(climatology_of(readings.cube))
    table = readings.table
    flags = readings.flags
    # Known flags can wait until the values are copied anyway, unless days must be averaged or a cube read first.
    if flags is None or readings.cube is not None or step not in (None, step_of(table)):
        table = usable_table(readings, qc, step)
        flags = None

    further = [checked(secondary, qc, step) for secondary in readings.secondary]
    names = [str(secondary.name) for secondary in further]
    background = None
    if readings.cube is not None:
        background = Background.of(readings.cube, table)
    at_stations = readings.cube_at_stations
    if at_stations is None and background is not None:
        at_stations = background.at_stations(table)
    background_layer = None
    if at_stations is not None:
        further.append(at_stations)
        names.append(BACKGROUND_NAME)
        background_layer = len(further)

    covariates = drift_terms([table, *further], readings.covariates)
    observations = _layer(table, covariates, metric, flags)
    sites = replace(observations.sites, error_variance=error_variances(table))
    observations = replace(observations, sites=sites)
    direct_layers = []
    for index, other in enumerate(further, start=1):
        other = _comparable(on_steps_of(other, table), table)
        observations = observations.with_layer(_layer(other, covariates, observations.metric))
        if _estimates_directly(other, table):
            direct_layers.append(index)
    known = Auxiliary(covariates, tuple(names), tuple(direct_layers), background_layer, background)
    return replace(
        observations,
        auxiliary=known,
        bounds=readings.bounds,
        max_distance=readings.max_distance,
        from_sunshine=is_from_sunshine(readings.table),
    )


def usable_table(readings: Readings, qc: bool, step: str | None) -> xr.DataArray:
    """The variable's readings that passed their checks, at the step that was asked for."""
    if readings.flags is None:
        return checked(readings.table, qc, step)
    # Flags that are already known spare the checks.
    good = np.where(readings.flags.values == 0, readings.table.values, np.nan)
    return checked(readings.table.copy(data=good), qc=False, step=step)


def on_steps_of(other: xr.DataArray, table: xr.DataArray) -> xr.DataArray:
    """Another variable at a table's steps, matched by day or month and not by the hour of their stamps."""
    if "time" not in other.coords:
        if other.sizes["time"] != table.sizes["time"]:
            raise InputError(f"{other.name} has no dates, and another number of steps. Give it a time coordinate.")
        return other.assign_coords(time=table["time"].variable)
    step = step_of(table)
    own_step = step_of(other)
    starts = step_starts(other, step)
    is_finer = len(np.unique(starts)) < len(np.unique(other["time"].values))
    if is_finer and own_step is TimeStep.DAY:
        return on_steps_of(at_step(other, step), table)
    if is_finer or step.is_shorter_than(own_step):
        raise InputError(f"{other.name} holds {own_step}s, and {table.name} holds {step}s. Give both at one step.")
    aligned = other.assign_coords(time=starts).reindex(time=step_starts(table, step))
    # It says which step it has, which the table's stamps alone may not.
    time = table["time"].variable.copy()
    time.attrs["step"] = step.value
    return aligned.assign_coords(time=time)


def _layer(
    table: xr.DataArray, covariates: tuple[Covariate, ...], metric: Metric | None, flags: xr.DataArray | None = None
) -> Observations:
    layer = Observations.of(table, metric, flags)
    if not covariates:
        return layer
    columns = list(covariates_at(table, covariates).values())
    sites = replace(layer.sites, covariates=np.column_stack(columns))
    return replace(layer, sites=sites)


def _comparable(other: xr.DataArray, table: xr.DataArray) -> xr.DataArray:
    """Beside the clearness index, sunshine counts as its share of the day and irradiation as a clearness index too."""
    if not described(table.name).is_irradiation:
        return other
    if described(other.name).solar_ratio is SUNSHINE_FRACTION:
        return other.copy(data=sunshine_fraction(other)).rename(SUNSHINE_FRACTION.name)
    # A satellite's column has a name of the user's own, so only its unit shows that it is irradiation.
    unit = parse_unit(str(other.attrs.get("units", "")))
    if unit is not None and unit.quantity == GHI.quantity:
        return (other * unit.factor).rename(GHI.name)
    return other


def _estimates_directly(other: xr.DataArray, table: xr.DataArray) -> bool:
    is_clearness = described(other.name).interpolated.name == CLEARNESS_INDEX.name
    return is_clearness and described(table.name).is_irradiation
