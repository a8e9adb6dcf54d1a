"""What one run maps with: the record so far with the new readings, a model, and a target."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates
from gridsolar.interpolation.inputs.admission import Admitted, admit
from gridsolar.interpolation.inputs.cube_climatology import climatology_of, steps_behind
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.inputs.record import History, RecordChanges, prepare_record
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.settled import Settled
from gridsolar.interpolation.models import ageing
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.interpolation.models.stored import method_from_store, settings_to_store
from gridsolar.options import Method
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Metric
from gridsolar.spatial.target_base import Target
from gridsolar.stations.checks import Flag
from gridsolar.stations.quality import flag_counts
from gridsolar.store.format1 import FLAG, Precision, StoredSettings


@dataclass(frozen=True)
class Request:
    """The arguments of `write_maps`, opened and checked."""

    readings: Readings
    target: Target
    method: Method
    step: str | None
    qc: bool
    precision: Precision
    withdraw: list[str]

    def settings(self, target: Target, climatology: xr.Dataset | None) -> StoredSettings:
        readings = self.readings if climatology is None else self.readings.with_climatology(climatology)
        return settings_to_store(readings, target, self.method, self.step, self.qc, self.precision)


@dataclass(frozen=True)
class Plan:
    settings: StoredSettings
    target: Target
    admitted: Admitted
    record: xr.Dataset
    changes: RecordChanges
    observations: Observations
    climatology: xr.Dataset | None
    fitted: FittedModel
    #: How many steps the model was fitted on. None if it is never refitted unasked.
    fitted_on: int | None
    #: Whether this run fitted the model.
    is_new_model: bool
    #: Whether it was asked to, or had to because it is the first.
    is_refit: bool = False
    #: The steps that come before those of `record` and `observations`, if any.
    settled: Settled | None = None

    @property
    def is_provisional(self) -> bool:
        return ageing.is_provisional(self.fitted_on, self.observations.step)

    @property
    def settled_times(self) -> Dates:
        return self.settled.times if self.settled else self.observations.times[:0]

    def totals(self) -> dict[str, Any]:
        """Of the whole record, for the summary."""
        observations = self.observations
        stations = observations.active()
        steps = int(observations.reported.sum())
        flags = Counter(flag_counts(self.record[FLAG]))
        if self.settled is not None:
            stations = np.union1d(stations, np.flatnonzero(self.settled.is_used))
            steps += self.settled.reported_steps
            flags.update(self.settled.flags)
        span = observations.step.span(np.concatenate([self.settled_times, observations.times]))
        in_order = {flag.name: flags[flag.name] for flag in Flag if flag.name in flags}
        return {"stations": len(stations), "steps": steps, **span, "flags": in_order}


def plan_afresh(request: Request, earlier: EarlierRun | None) -> Plan:
    """For a first run, or a refit, which keeps the stored readings and nothing else."""
    climatology = None
    if request.readings.cube is not None and request.method.is_open:
        climatology = climatology_of(request.readings.cube)
    stored = None
    if earlier is not None:
        earlier.check_can_update(request.settings(request.target, climatology), refit=True)
        stored = earlier.readings
    admitted = admit(request.readings, stored, request.withdraw, any_place=True)
    record, observations = _prepared(request, admitted, climatology, stored)
    fitted = fit_model(observations, request.method, on_the_cluster=True)
    fitted_on = None
    if ageing.learns_from_readings(request.method):
        fitted_on = ageing.steps_with_data(observations)
    target = _covering(request, admitted, record)
    settings = request.settings(target, climatology)
    changes = RecordChanges.between(stored, record, settings["variable"], admitted.withdrawals)
    return Plan(
        settings,
        target,
        admitted,
        record,
        changes,
        observations,
        climatology,
        fitted,
        fitted_on,
        is_new_model=True,
        is_refit=True,
    )


def plan_update(request: Request, earlier: EarlierRun) -> Plan:
    """With the settings of the earlier run, and with its model unless that is young and outgrown."""
    target = earlier.with_stored_mask(earlier.target_for(request.target))
    climatology = earlier.climatology() if request.readings.cube is not None else None
    earlier.check_can_update(request.settings(target, climatology), refit=False)
    settled = None if request.withdraw else Settled.of(earlier, request.readings)
    readings = settled.after(request.readings) if settled else request.readings
    stored = settled.rest if settled else earlier.readings
    admitted = admit(readings, stored, request.withdraw, any_place=False)
    history = settled.history if settled else None
    record, observations = _prepared(request, admitted, climatology, stored, earlier.fitted.metric, history)
    earlier.check_same_classes(observations)
    changes = RecordChanges.between(stored, record, earlier.settings["variable"], admitted.withdrawals)
    plan = Plan(
        earlier.settings,
        target,
        admitted,
        record,
        changes,
        observations,
        climatology,
        earlier.fitted,
        earlier.fitted_on,
        is_new_model=False,
        settled=settled,
    )
    # A young model must also forget what it learnt from readings that are now withdrawn.
    if plan.is_provisional and (changes.withdrawn or ageing.is_outgrown(plan.fitted_on or 0, observations)):
        return _refitted(plan, request, earlier)
    return plan


def _refitted(plan: Plan, request: Request, earlier: EarlierRun) -> Plan:
    climatology = plan.climatology
    cube = request.readings.cube
    # A rolling cube may hold fewer steps than the one that the stored climatology came from.
    if climatology is not None and cube is not None and cube.sizes["time"] >= steps_behind(climatology):
        climatology = climatology_of(cube)
    record, observations = _prepared(request, plan.admitted, climatology, earlier.readings)
    return replace(
        plan,
        record=record,
        observations=observations,
        climatology=climatology,
        fitted=fit_model(observations, method_from_store(plan.settings), on_the_cluster=True),
        fitted_on=ageing.steps_with_data(observations),
        is_new_model=True,
    )


def _prepared(
    request: Request,
    admitted: Admitted,
    climatology: xr.Dataset | None,
    stored: xr.Dataset | None,
    metric: Metric | None = None,
    history: History | None = None,
) -> tuple[xr.Dataset, Observations]:
    if climatology is not None:
        admitted = replace(admitted, readings=admitted.readings.with_climatology(climatology))
    return prepare_record(admitted, request.qc, request.step, stored, metric, history)


def _covering(request: Request, admitted: Admitted, record: xr.Dataset) -> Target:
    """A grid that was asked to cover the given stations covers the stored ones too, and none that is withdrawn."""
    grid = request.target
    if not isinstance(grid, Grid) or not grid.covers_just(request.readings.table):
        return grid
    table = admitted.readings.table
    has_readings = record[table.name].notnull().any("time").values
    is_given = np.isin(record["station"].values, table["station"].values.astype(str))
    return grid.over_instead(record.isel(station=has_readings | is_given))
