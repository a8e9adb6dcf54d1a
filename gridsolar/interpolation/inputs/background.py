"""A background: a satellite or model cube that gives a first guess at every place and step."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, Integers, as_slice_if_unbroken, slices
from gridsolar.cubes.clearness_index import clearness_index
from gridsolar.errors import InputError
from gridsolar.interpolation.inputs.covariates import CELLS_TO_SHORE
from gridsolar.monthly import at_step
from gridsolar.spatial.places import Places
from gridsolar.spatial.sampling import Raster
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import described

#: About a year of days is read at a time, which bounds the memory that a long cube takes.
STEPS_AT_ONCE = 384


@dataclass(frozen=True)
class Background:
    """A cube at the stations' step. If both hold irradiation, it gives the clearness index."""

    #: The variable that it gives: "clearness_index", or else just "cube".
    name: str
    raster: Raster
    times: Dates
    step: TimeStep

    @classmethod
    def of(cls, cube: xr.DataArray, table: xr.DataArray) -> Self:
        step = step_of(table)
        cube_step = step_of(cube)
        if step.is_shorter_than(cube_step):
            raise InputError(f"The cube holds {cube_step}s, and the stations {step}s. Give `step={cube_step.value!r}`.")
        if cube_step.is_shorter_than(TimeStep.DAY) and cube_step != step:
            raise InputError("The cube holds hours. Give what read_cube makes of it, which holds days.")
        cube = at_step(cube, step)
        name = "cube"
        if described(table.name).is_irradiation and described(cube.name).is_irradiation:
            cube = clearness_index(cube)
            name = str(cube.name)
        return cls(name, Raster(cube, "The cube"), cube["time"].values, step)

    def at(self, times: Dates, places: Places, reach: int = 0) -> Floats:
        """Shaped (step, place). A step that the cube lacks is NaN."""
        rows, own_steps = self.steps_of(times)
        values = np.full((len(times), len(places.x)), np.nan)
        for run in slices(len(rows), STEPS_AT_ONCE):
            values[rows[run]] = self._steps(own_steps[run])(places, reach)
        return values

    def steps_of(self, times: Dates) -> tuple[Integers, Integers]:
        """Which of these times the cube holds, and where."""
        wanted = self.step.numbers(times)
        held = self.step.numbers(self.times)
        _, rows, own_steps = np.intersect1d(wanted, held, return_indices=True)
        return rows, own_steps

    def at_stations(self, table: xr.DataArray) -> xr.DataArray:
        """At the steps and stations of a table."""
        values = self.at(table["time"].values, Places.of(table), CELLS_TO_SHORE)
        return xr.DataArray(values, table.coords, table.dims, self.name)

    def _steps(self, steps: Integers) -> Raster:
        raster = copy(self.raster)
        # A file reads a slice far faster than a list of steps.
        raster.values = raster.values[as_slice_if_unbroken(steps)]
        return raster
