"""Station files to one (time, station) dataset."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from gridsolar.errors import InputError, listing
from gridsolar.io.columns import declared_columns, find_role, key, meaning_of, resembles, unit_remedy
from gridsolar.io.files import PathLike, existing
from gridsolar.io.places import read_places
from gridsolar.io.steps import every_step
from gridsolar.variables import described


def read_stations(
    *inputs: PathLike,
    stations: PathLike | None = None,
    crs: str | None = None,
    variables: Iterable[str] = (),
    columns: Iterable[str] = (),
    start: str | None = None,
    end: str | None = None,
) -> xr.Dataset:
    """Read tidy tables, with a row for each station and day, into variables over (time, station)."""
    label = listing(inputs)
    table = pd.concat([pd.read_csv(existing(name), dtype={"station": str}) for name in inputs])
    declared = declared_columns(columns)
    station, date = (find_role(role, table.columns, declared) for role in ("station", "date"))
    if station is None or date is None:
        raise InputError(f"{label}: needs a station and a date column. Name them, as in --column 'When=date'.")
    table[date] = pd.to_datetime(table[date])
    table = table[table[date].between(start or table[date].min(), end or table[date].max())]
    if table.empty:
        raise InputError(
            f"{label}: no data from {start or 'the start'} to {end or 'the end'}. Change --start or --end."
        )
    table = table.drop_duplicates([date, station]).set_index([date, station]).rename_axis(["time", "station"])
    found = {}
    for name in table.select_dtypes("number"):
        meaning = declared.get(key(name)) or meaning_of(name)
        if meaning.unit or not meaning.known:
            found[meaning.variable] = (
                meaning.unit.stored(table[name]) if meaning.unit and meaning.known else table[name]
            )
    for variable in set(variables) - set(found):
        name = next((name for name in table if resembles(name, variable)), "NAME")
        raise InputError(
            f"{label}: no {variable} in a known unit among {listing(table)}. {unit_remedy(name, variable)}"
        )
    dataset = xr.Dataset.from_dataframe(pd.DataFrame(found))
    dataset = dataset.reindex(time=every_step(dataset.time.values, "day"))
    for name in dataset:
        dataset[name].attrs = described(str(name)).attributes
    places = read_places(stations, crs).reindex(station=dataset.station.values) if stations else xr.Dataset()
    return dataset.assign_coords(places.coords)
