"""Quality control of a variable at stations: which checks it gets, and in which order."""

from functools import cached_property

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.geostat.solver.conditioning import nearest_others
from gridsolar.monthly import at_step
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations import checks
from gridsolar.stations.checks import Flag
from gridsolar.stations.table import StationData, as_table, daylight_at
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import SUNSHINE_FRACTION, described

#: Each station is compared with this many others: enough to outvote a faulty one, and few enough to be near.
NEIGHBOURS = 10
#: Irradiation under this (kWh/m² a day) is rounded so coarsely that a true reading may repeat.
MAY_REPEAT_BELOW = 0.1
#: Stations are compared only where the top of the atmosphere gets more than this (kWh/m² a day).
BRIGHT_ENOUGH = 1.0
#: A month counts toward a drift if this many of its days can be compared.
DAYS_FOR_A_DRIFT = 10
#: Refraction and rounding let sunshine last up to this many hours longer than the geometric day.
SPARE_HOURS = 1

FLAG_ATTRIBUTES = {
    "long_name": "quality flag",
    "flag_values": np.array(list(Flag), dtype=np.int8),
    "flag_meanings": " ".join(flag.name for flag in Flag),
}


def quality_flags(data: StationData) -> xr.DataArray:
    """Find the readings that should be left out of a map, and say why.

    Irradiation is checked for its range, false zeros, flat lines, its neighbours and a lasting drift from them.
    Temperature is checked for range, flat lines and neighbours. Other known variables get the first two.

    Parameters
    ----------
    data
        A variable at stations, as `krige` takes it.

    Returns
    -------
    xarray.DataArray
        Over (time, station), 0 for a good or missing reading and otherwise the number of the reason. The attribute
        `flag_meanings` lists the reasons.

    Examples
    --------
    >>> import xarray as xr
    >>> humidity = xr.DataArray([[80.0, 140.0]], dims=("time", "station"), name="relative_humidity")
    >>> flags = quality_flags(humidity)
    >>> [flags.attrs["flag_meanings"].split()[flag] for flag in flags.values[0]]
    ['good', 'out_of_range']
    """
    table = as_table(data)
    screening = _Screening(table)
    if screening.variable.is_irradiation:
        screening.check_irradiation()
    else:
        screening.check_limits()
        screening.check_neighbours()
    return xr.DataArray(screening.flags, table.coords, table.dims, "flag", FLAG_ATTRIBUTES)


def checked(data: StationData, qc: bool, step: str | None = None) -> xr.DataArray:
    """The readings to work with. Days are checked before they are averaged, since a mean would hide a bad day."""
    table = as_table(data)
    if qc:
        table = passed(table)
    return at_step(table, step)


def passed(table: xr.DataArray) -> xr.DataArray:
    """With NaN for the readings that are flagged."""
    is_good = quality_flags(table).values == Flag.good
    return table.copy(data=np.where(is_good, table.values, np.nan))


def flag_counts(flags: xr.DataArray) -> dict[str, int]:
    """How many readings were left out for each reason."""
    counts = np.bincount(flags.values.ravel(), minlength=len(Flag))
    return {flag.name: int(counts[flag]) for flag in Flag if flag and counts[flag]}


class _Screening:
    """A reading that fails one check is hidden from the later ones, so that it cannot count against a neighbour."""

    def __init__(self, table: xr.DataArray) -> None:
        self.table = table
        self.variable = described(table.name)
        self.values = table.values.astype(float)
        self.flags = np.zeros(table.shape, dtype=np.int8)

    def check_irradiation(self) -> None:
        ghi = self.values
        extraterrestrial = daylight_at(self.table).irradiation
        too_dark = checks.too_dark(ghi, extraterrestrial)
        too_bright = checks.too_bright(ghi, extraterrestrial, self._elevation)
        self._flag(too_dark & (ghi == 0), Flag.false_zero)
        self._flag(too_dark | too_bright, Flag.out_of_range)
        self._flag(checks.flat_lines(ghi, may_repeat=ghi < MAY_REPEAT_BELOW), Flag.flat_line)

        clearness = ghi / np.where(extraterrestrial > BRIGHT_ENOUGH, extraterrestrial, np.nan)
        of_neighbours = self._compare_with_neighbours(clearness)

        clearness[self.flags != Flag.good] = np.nan
        months = TimeStep.MONTH.numbers(self.table["time"].values)
        least_steps = step_of(self.table).count_in(DAYS_FOR_A_DRIFT)
        self._flag(checks.drifts(clearness, of_neighbours, months, least_steps), Flag.drift)

    def check_limits(self) -> None:
        least, most = self.variable.possible
        if not np.isfinite(least):  # Nothing is known of a variable of the user's own.
            return
        too_high = self.values > most
        if self.variable.solar_ratio is SUNSHINE_FRACTION and "lat" in self.table.coords:
            too_high = self.values > daylight_at(self.table).hours + SPARE_HOURS
        self._flag((self.values < least) | too_high, Flag.out_of_range)
        # A calm, an overcast week or saturated air truly repeats.
        may_repeat = np.isin(self.values, (0, *self.variable.bounds))
        self._flag(checks.flat_lines(self.values, may_repeat), Flag.flat_line)

    def check_neighbours(self) -> None:
        if self.variable.neighbour_margin is not None:
            at_sea_level = self.values + self.variable.lapse_rate * self._elevation
            self._compare_with_neighbours(at_sea_level)

    def _compare_with_neighbours(self, values: Floats) -> Floats:
        """Flag what is far outside the neighbours' range, and return their median."""
        assert self.variable.neighbour_margin is not None
        least, median, most = checks.neighbourhood(values, self._neighbours())
        is_unlike = checks.unlike_neighbours(values, least, most, self.variable.neighbour_margin)
        self._flag(is_unlike, Flag.unlike_neighbours)
        return median

    def _flag(self, failed: Booleans, flag: Flag) -> None:
        self.flags[failed & ~np.isnan(self.values)] = flag
        self.values[failed] = np.nan

    @cached_property
    def _elevation(self) -> Floats:
        """In metres. A station whose height is not known counts as being at sea level."""
        if "elevation" not in self.table.coords:
            return np.zeros(self.table.sizes["station"])
        return np.nan_to_num(self.table["elevation"].values)

    def _neighbours(self) -> Integers:
        """Shaped (station, neighbour), among the stations that have the variable at all."""
        places = Places.of(self.table)
        active = np.flatnonzero(self.table.notnull().any("time").values)
        count = int(np.clip(len(active) - 1, 0, NEIGHBOURS))
        neighbours = np.zeros((self.table.sizes["station"], count), dtype=np.intp)
        if count:
            position = Metric.around(places).positions(places)
            _, nearest = nearest_others(position[active], count)
            neighbours[active] = active[nearest]
        return neighbours
