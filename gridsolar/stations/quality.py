"""Quality control of a variable at stations: which checks it gets, and in which order."""

import threading

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, Floats, Integers
from gridsolar.geostat.solver.conditioning import nearest_others
from gridsolar.monthly import at_step
from gridsolar.parallel.runs import by_runs
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations import checks
from gridsolar.stations.checks import Flag
from gridsolar.stations.table import StationData, as_table, daylight_by_steps
from gridsolar.store.tables import runs_of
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
    return xr.DataArray(flags_of(table), table.coords, table.dims, "flag", FLAG_ATTRIBUTES)


def flags_of(table: xr.DataArray, has_readings: Booleans | None = None) -> np.ndarray:
    """For what `as_table` returned. If it is only a part of a record, `has_readings` tells of the whole's stations."""
    screening = _Screening(table, has_readings)
    if screening.variable.is_irradiation:
        screening.check_irradiation()
    else:
        by_runs(screening.check_limits_and_neighbours, table.shape)
    return screening.flags


def first_step_reached(times: Dates, step: int) -> int:
    """The first step whose flag a change of the readings from `step` on can change."""
    month = TimeStep.MONTH.numbers(times[[max(step - checks.FLAT_STEPS, 0)]])[0]
    earliest = month - checks.MONTHS_AHEAD - checks.MONTHS_OF_A_SPELL
    return int(np.searchsorted(TimeStep.MONTH.numbers(times), earliest))


def first_step_needed(times: Dates, step: int) -> int:
    """The first step whose readings count for the flags from `step` on."""
    months = TimeStep.MONTH.numbers(times)
    earliest = months[step] - checks.MONTHS_BACK - checks.MONTHS_OF_A_SPELL
    return max(int(np.searchsorted(months, earliest)) - checks.FLAT_STEPS, 0)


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
    counts = np.zeros(len(Flag), dtype=int)
    for run in runs_of(flags):
        values = flags.variable[run].values
        counts += np.bincount(values[values != Flag.good], minlength=len(Flag))
    return {flag.name: int(counts[flag]) for flag in Flag if counts[flag]}


class _Steps:
    """A run of steps, with enough on either side to show a flat line.

    A reading that fails one check is hidden from the later ones, so that it cannot count against a neighbour.
    """

    def __init__(self, values: Floats, run: slice) -> None:
        start = max(run.start - checks.FLAT_STEPS, 0)
        self.padded = slice(start, run.stop + checks.FLAT_STEPS)
        #: Where the run itself lies in `values` and `flags`.
        self.inner = slice(run.start - start, run.stop - start)
        self.values = values[self.padded].astype(float)
        self.flags = np.zeros(self.values.shape, dtype=np.int8)

    def flag(self, failed: Booleans, flag: Flag) -> None:
        if failed.any():
            self.flags[failed & ~np.isnan(self.values)] = flag
            self.values[failed] = np.nan


class _Screening:
    """The checks of one table, made a run of steps at a time."""

    def __init__(self, table: xr.DataArray, has_readings: Booleans | None) -> None:
        self.table = table
        self.variable = described(table.name)
        self.values = table.values
        self.flags = np.zeros(table.shape, dtype=np.int8)
        self.times = table["time"].values
        # In metres. A station whose height is not known counts as being at sea level.
        self.elevation = np.zeros(table.sizes["station"])
        if "elevation" in table.coords:
            self.elevation = np.nan_to_num(table["elevation"].values)
        has_day_length = self.variable.solar_ratio is SUNSHINE_FRACTION and "lat" in table.coords
        self.daylight = daylight_by_steps(table) if self.variable.is_irradiation or has_day_length else None
        if self.variable.neighbour_margin is not None:
            if has_readings is None:
                has_readings = ~np.isnan(np.fmax.reduce(self.values, axis=0))
            self.neighbours = _neighbours(Places.of(table), has_readings)

    def check_irradiation(self) -> None:
        months = TimeStep.MONTH.numbers(self.times)
        months -= months.min()
        is_compared = np.zeros(self.table.shape, dtype=bool)
        sums = checks.MonthlySums.empty(months.max() + 1, self.table.sizes["station"])
        lock = threading.Lock()

        def check(run: slice) -> None:
            clearness, of_neighbours = self._check_each_step(run)
            is_compared[run] = np.isfinite(clearness)
            own_months, rows = np.unique(months[run], return_inverse=True)
            of_run = checks.MonthlySums.empty(len(own_months), clearness.shape[1])
            of_run.add(clearness, of_neighbours, rows)
            with lock:
                sums.take_in(of_run, own_months)

        by_runs(check, self.table.shape)
        is_drifting = checks.drifts(sums, least_steps=step_of(self.table).count_in(DAYS_FOR_A_DRIFT))
        for step in np.flatnonzero(np.isin(months, np.nonzero(is_drifting)[0])):
            self.flags[step, is_drifting[months[step]] & is_compared[step]] = Flag.drift

    def _check_each_step(self, run: slice) -> tuple[Floats, Floats]:
        """Returns the clearness index of what has passed, and the median of the neighbours'."""
        assert self.daylight is not None
        steps = _Steps(self.values, run)
        ghi = steps.values
        extraterrestrial = self.daylight(steps.padded).irradiation
        too_dark = checks.too_dark(ghi, extraterrestrial)
        too_bright = checks.too_bright(ghi, extraterrestrial, self.elevation)
        steps.flag(too_dark & (ghi == 0), Flag.false_zero)
        steps.flag(too_dark | too_bright, Flag.out_of_range)
        steps.flag(checks.flat_lines(ghi, may_repeat=ghi < MAY_REPEAT_BELOW), Flag.flat_line)

        clearness = ghi / np.where(extraterrestrial > BRIGHT_ENOUGH, extraterrestrial, np.nan)
        of_neighbours = self._compare_with_neighbours(steps, clearness)
        clearness[steps.flags != Flag.good] = np.nan
        self.flags[run] = steps.flags[steps.inner]
        return clearness[steps.inner], of_neighbours[steps.inner]

    def check_limits_and_neighbours(self, run: slice) -> None:
        steps = _Steps(self.values, run)
        least, most = self.variable.possible
        if np.isfinite(least):  # Nothing is known of a variable of the user's own.
            too_high = steps.values > most
            if self.daylight is not None:
                too_high = steps.values > self.daylight(steps.padded).hours + SPARE_HOURS
            steps.flag((steps.values < least) | too_high, Flag.out_of_range)
            # A calm, an overcast week or saturated air truly repeats.
            may_repeat = np.isin(steps.values, (0, *self.variable.bounds))
            steps.flag(checks.flat_lines(steps.values, may_repeat), Flag.flat_line)
        if self.variable.neighbour_margin is not None:
            at_sea_level = steps.values + self.variable.lapse_rate * self.elevation
            self._compare_with_neighbours(steps, at_sea_level)
        self.flags[run] = steps.flags[steps.inner]

    def _compare_with_neighbours(self, steps: _Steps, values: Floats) -> Floats:
        """Flag what is far outside the neighbours' range, and return their median."""
        assert self.variable.neighbour_margin is not None
        least, median, most = checks.neighbourhood(values, self.neighbours)
        is_unlike = checks.unlike_neighbours(values, least, most, self.variable.neighbour_margin)
        steps.flag(is_unlike, Flag.unlike_neighbours)
        return median


def _neighbours(places: Places, has_readings: Booleans) -> Integers:
    """Shaped (station, neighbour), among the stations that have the variable at all."""
    active = np.flatnonzero(has_readings)
    count = int(np.clip(len(active) - 1, 0, NEIGHBOURS))
    neighbours = np.zeros((len(has_readings), count), dtype=np.intp)
    if count:
        position = Metric.around(places).positions(places)
        _, nearest = nearest_others(position[active], count)
        neighbours[active] = active[nearest]
    return neighbours
