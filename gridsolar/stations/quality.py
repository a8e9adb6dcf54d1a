"""Quality control of a variable at stations."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.geostat.solver.conditioning import nearest_others
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations import checks as quality
from gridsolar.stations.checks import Flag
from gridsolar.stations.table import as_table, daylight_at
from gridsolar.timestep import step_of
from gridsolar.variables import described

NEIGHBOURS = 10
FLAG_ATTRIBUTES = {
    "long_name": "quality flag",
    "flag_values": np.array(list(Flag), dtype=np.int8),
    "flag_meanings": " ".join(flag.name for flag in Flag),
}


def quality_flags(data: xr.DataArray) -> xr.DataArray:
    """For each value over (time, station), 0 or the reason to leave it out, as `flag_meanings` lists them.

    Irradiation is checked for its range, false zeros, flat lines, its neighbours and a lasting drift from them.
    Temperature is checked for range, flat lines and neighbours; other known variables for the first two.
    """
    table = as_table(data)
    values, name = table.values.astype(float), str(table.name)
    flags = np.zeros(values.shape, dtype=np.int8)
    elevation = np.nan_to_num(table["elevation"].values) if "elevation" in table.coords else np.zeros(values.shape[1])

    def mark(found: np.ndarray, flag: Flag) -> None:
        flags[found & ~np.isnan(values)] = flag
        values[found] = np.nan

    low, high = described(name).possible
    if name == "ghi":
        top = daylight_at(table).irradiation
        mark(quality.too_dark(values, top) & (values == 0), Flag.false_zero)
        mark(quality.too_dark(values, top) | quality.too_bright(values, top, elevation), Flag.out_of_range)
        mark(quality.flat_lines(values, may_repeat=values < 0.1), Flag.flat_line)
        clearness = values / np.where(top > 1, top, np.nan)
        least, usual, most = quality.neighbourhood(clearness, _neighbours(table))
        mark(quality.unlike_neighbours(clearness, least, most, margin=0.3), Flag.unlike_neighbours)
        months, daily = table["time"].values.astype("datetime64[M]").astype(int), step_of(table) == "day"
        mark(quality.drifts(np.where(flags > 0, np.nan, clearness), usual, months, 10 if daily else 1), Flag.drift)
    elif np.isfinite(low):
        longest = daylight_at(table).hours + 1 if name == "sunshine" and "lat" in table.coords else high
        mark((values < low) | (values > longest), Flag.out_of_range)
        mark(quality.flat_lines(values, may_repeat=np.isin(values, (0, *described(name).bounds))), Flag.flat_line)
    if name.startswith("temperature"):
        at_sea_level: Floats = values + 0.0065 * elevation
        least, _, most = quality.neighbourhood(at_sea_level, _neighbours(table))
        mark(quality.unlike_neighbours(at_sea_level, least, most, margin=15.0), Flag.unlike_neighbours)
    return xr.DataArray(flags, table.coords, table.dims, "flag", FLAG_ATTRIBUTES)


def passed(table: xr.DataArray) -> xr.DataArray:
    """With NaN for the readings that are flagged."""
    return table.copy(data=np.where(quality_flags(table).values == 0, table.values, np.nan))


def flag_counts(flags: xr.DataArray) -> dict[str, int]:
    counts = np.bincount(flags.values.ravel(), minlength=len(Flag))
    return {flag.name: int(counts[flag]) for flag in Flag if flag and counts[flag]}


def _neighbours(table: xr.DataArray) -> Integers:
    """Among the stations that have the variable at all."""
    places = Places.of(table)
    active = np.flatnonzero(table.notnull().any("time").values)
    found = np.zeros((table.sizes["station"], min(NEIGHBOURS, max(len(active) - 1, 0))), dtype=np.intp)
    if found.size:
        found[active] = active[nearest_others(Metric.around(places).positions(places)[active], found.shape[1])[1]]
    return found
