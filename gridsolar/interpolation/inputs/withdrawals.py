"""Stations and periods that are taken out of a store for good."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans
from gridsolar.errors import InputError, suggestion
from gridsolar.periods import overlaps_period, period_bounds
from gridsolar.readers.stations.identity import loosely

_DATE = r"\d{4}(?:-\d\d){0,2}"
#: START/END, of which one may be left out; or else one month or day. A year alone could be a station's code.
_PERIOD = re.compile(rf"(?P<start>{_DATE})?/(?P<end>{_DATE})?|(?P<one>\d{{4}}(?:-\d\d){{1,2}})")


@dataclass(frozen=True)
class Withdrawal:
    #: None stands for every station, and for an open end.
    station: str | None
    start: str | None = None
    end: str | None = None

    @classmethod
    def parse(cls, text: str, codes: list[str]) -> Self:
        """From STATION, START/END or STATION@START/END. `codes` are the stations that there are.

        >>> Withdrawal.parse("de bilt@2021-06/2021-07", ["De Bilt"])
        Withdrawal(station='De Bilt', start='2021-06', end='2021-07')
        """
        text = str(text).strip()
        if text in codes:
            return cls(text)
        name, at, dates = text.rpartition("@")
        period = _PERIOD.fullmatch(dates.strip())
        if period is None or not any(period.groups()):
            if at or "/" in text:
                raise InputError(
                    f"Cannot read `withdraw={text!r}`. Give a station, a period such as 2021-06-05/2021-06-07, or both "
                    "with @ between them."
                )
            return cls(_station_named(text, codes))
        start = period["start"] or period["one"]
        end = period["end"] or period["one"]
        try:
            period_bounds(start, end)
        except InputError:
            raise InputError(f"`withdraw={text!r}`: that is no period. Check its dates, and their order.") from None
        return cls(_station_named(name, codes) if at else None, start, end)

    def __str__(self) -> str:
        if self.start is None and self.end is None:
            return str(self.station)
        period = f"{self.start or ''}/{self.end or ''}"
        return period if self.station is None else f"{self.station}@{period}"

    def covers(self, data: xr.DataArray | xr.Dataset) -> tuple[Booleans, Booleans]:
        """Which steps and which stations. A step counts if any part of it is in the period."""
        steps = overlaps_period(data, self.start, self.end)
        codes = data["station"].values.astype(str)
        if self.station is None:
            return steps, np.ones(len(codes), dtype=bool)
        return steps, codes == self.station


def _station_named(name: str, codes: list[str]) -> str:
    if name in codes:
        return name
    alike = [code for code in codes if loosely(code) == loosely(name)]
    if len(alike) == 1:
        return alike[0]
    raise InputError(f"`withdraw` names {name!r}, which is no station here. {suggestion(name, alike or codes)}")


def is_withdrawn(data: xr.DataArray | xr.Dataset, withdrawals: Iterable[Withdrawal]) -> xr.Variable:
    """For each step and station."""
    mask = np.zeros((data.sizes["time"], data.sizes["station"]), dtype=bool)
    for withdrawal in withdrawals:
        mask[np.ix_(*withdrawal.covers(data))] = True
    return xr.Variable(("time", "station"), mask)


def without_withdrawn(
    record: xr.Dataset, name: str, withdrawals: Sequence[Withdrawal], is_tail: bool = False
) -> xr.Dataset:
    """With no such reading of any variable. The record then runs from the first that is left of `name` to the last.

    The tail of a longer record keeps its start.
    """
    if not withdrawals:
        return record
    is_kept = ~is_withdrawn(record, withdrawals)
    tables = {key: table.where(is_kept) for key, table in record.data_vars.items() if table.ndim == 2}
    record = record.assign(tables)
    steps = np.flatnonzero(record[name].notnull().any("station").values)
    if is_tail:
        return record.isel(time=slice(steps.max(initial=0) + 1))
    if not len(steps):
        raise InputError("`withdraw` would leave no reading at all, so nothing was changed. Check its period.")
    return record.isel(time=slice(steps[0], steps[-1] + 1))
