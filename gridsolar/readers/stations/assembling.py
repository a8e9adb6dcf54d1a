"""The records of many files, in stored units, as one dataset."""

import pandas as pd
import xarray as xr

from gridsolar.errors import listing
from gridsolar.monthly import monthly_means
from gridsolar.readers.records import Records, records_of_arrays
from gridsolar.readers.stations.hours import HOURLY_PREFIX
from gridsolar.readers.stations.tabulating import tabulate
from gridsolar.spatial.point_lists import as_coordinates
from gridsolar.timestep import TimeStep
from gridsolar.variables import VARIABLES, described


def assemble(parts: list[Records], places: pd.DataFrame, crs: str | None, step: TimeStep) -> xr.Dataset:
    """With a step of months, any days are averaged. Records by the hour are wind, and get an axis of their own."""
    codes = sorted({code for part in parts for code in part.used_codes()})
    by_step = {each: [part for part in parts if part.step is each] for each in TimeStep}
    if step is TimeStep.MONTH and by_step[TimeStep.DAY]:
        by_step[step].append(_as_months(by_step[TimeStep.DAY], codes))
    times, arrays = tabulate(by_step[step], codes, step)
    coordinates = as_coordinates(places.loc[codes], crs)
    dataset = xr.Dataset(coords={"time": step.axis(times), **coordinates})
    own_units = {name: unit.name for part in parts for name, unit in part.units.items()}
    known_first = sorted(arrays, key=lambda name: (name not in VARIABLES, name))
    for name in known_first:
        attributes = described(name).attributes
        if name in own_units:
            attributes |= {"units": own_units[name], "unit_as_read": own_units[name]}
        dataset[name] = (("time", "station"), arrays[name], attributes)
    if by_step[TimeStep.HOUR]:
        _add_hourly_wind(dataset, by_step[TimeStep.HOUR], codes)
    return dataset


def _as_months(parts: list[Records], codes: list[str]) -> Records:
    """Days are put together before they are averaged, since a month may be spread over several files."""
    days, daily = tabulate(parts, codes, TimeStep.DAY)
    monthly = {}
    for name, values in daily.items():
        _, monthly[name] = monthly_means(days, values)
    label = listing(part.label for part in parts)
    return records_of_arrays(label, codes, TimeStep.MONTH.every(days), monthly, TimeStep.MONTH)


def _add_hourly_wind(dataset: xr.Dataset, parts: list[Records], codes: list[str]) -> None:
    hours, arrays = tabulate(parts, codes, TimeStep.HOUR)
    dataset.coords["hour"] = ("hour", hours, {"long_name": "start of the hour, by the clock of the station's day"})
    for name, values in arrays.items():
        dataset[HOURLY_PREFIX + name] = (("hour", "station"), values, described(name).attributes)
