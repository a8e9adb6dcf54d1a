"""What a store of maps takes in of new readings: not what was withdrawn, and not what looks like a typo."""

import json
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace

import numpy as np
import xarray as xr

from gridsolar.errors import InputError, listing, warn
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.inputs.withdrawals import Withdrawal, is_withdrawn
from gridsolar.stations.stray_places import stray_stations
from gridsolar.stations.strays import without_stray_dates
from gridsolar.store.format1 import RecordAttributes


@dataclass(frozen=True)
class Admitted:
    readings: Readings
    #: Those of earlier runs too.
    withdrawals: list[Withdrawal]
    #: A sentence on each date or station that was held back.
    held_back: list[str]
    #: The codes of those stations.
    held_stations: list[str]

    @property
    def attributes(self) -> RecordAttributes:
        if not self.withdrawals:
            return {}
        return {"withdrawn": json.dumps([astuple(withdrawal) for withdrawal in self.withdrawals])}


def admit(readings: Readings, stored: xr.Dataset | None, withdraw: Iterable[str], *, any_place: bool) -> Admitted:
    """`stored` is the record so far. With `any_place`, a station is taken in wherever it stands."""
    withdrawals = _withdrawals(readings.table, stored, withdraw)
    if withdrawals:
        # Of a station that is wholly withdrawn, nothing is needed any more: not even its coordinates.
        gone = [str(each.station) for each in withdrawals if each == Withdrawal(each.station)]
        readings = _without_stations(readings, gone)
        readings = replace(readings, table=readings.table.where(~is_withdrawn(readings.table, withdrawals)))
    table, held_back = without_stray_dates(readings.table, stored)
    readings = replace(readings, table=table)

    strays: dict[str, float] = {}
    if stored is not None and not any_place:
        strays, moved = stray_stations(table, stored)
        if len(strays) == table.sizes["station"]:
            raise InputError(
                f"Station {listing(strays)} would stand far from all those in the store, which was left as it is. "
                "Correct the coordinates; or, if they are right, give `refit=True`."
            )
        readings = _without_stations(readings, list(strays))
        held_back += [
            f"Station {code} would stand {km:,.0f} km from any other, so its new readings are held back. Correct its "
            "coordinates; or, if they are right, give `refit=True`."
            for code, km in strays.items()
        ]
        if moved:
            moves = listing(f"{code} by {km:,.0f} km" for code, km in moved.items())
            warn(f"The station list moves {moves}. All its readings, the stored ones too, now count at the new place.")
    for note in held_back:
        warn(note)
    return Admitted(readings, withdrawals, held_back, list(strays))


def _withdrawals(table: xr.DataArray, stored: xr.Dataset | None, withdraw: Iterable[str]) -> list[Withdrawal]:
    known: list[xr.DataArray | xr.Dataset] = [table] if stored is None else [stored, table]
    withdrawals = []
    if stored is not None:
        withdrawals = [Withdrawal(*fields) for fields in json.loads(stored.attrs.get("withdrawn", "[]"))]
    codes = [str(code) for part in known for code in part["station"].values]
    codes += [each.station for each in withdrawals if each.station is not None]
    for text in withdraw:
        withdrawal = Withdrawal.parse(text, list(dict.fromkeys(codes)))
        if withdrawal in withdrawals:
            continue
        if not any(withdrawal.covers(part)[0].any() for part in known):
            warn(f"`withdraw={text!r}` covers no step yet. Readings of that period will be left out when they come.")
        withdrawals.append(withdrawal)
    return withdrawals


def _without_stations(readings: Readings, codes: list[str]) -> Readings:
    def without(table: xr.DataArray) -> xr.DataArray:
        is_kept = ~np.isin(table["station"].values.astype(str), codes)
        # A table cannot be empty. Where all its stations are withdrawn, their values still go.
        if is_kept.all() or not is_kept.any():
            return table
        return table.isel(station=is_kept)

    return replace(readings, table=without(readings.table), secondary=tuple(map(without, readings.secondary)))
