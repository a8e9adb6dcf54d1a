"""Covariates: fixed fields that are known everywhere, such as elevation. Each can be a term of the drift.

A covariate holds numbers, or else the names of classes, such as kinds of land cover. Each class has its own mean.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, listing
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.elevation import land_elevation
from gridsolar.spatial.places import Places
from gridsolar.spatial.sampling import Raster

#: A coastal station may fall this many cells off a raster that covers land only.
CELLS_TO_SHORE = 2
#: A class needs stations enough to show its mean. So many classes are rather names, or numbers with a fault in them.
MOST_CLASSES = 30
#: Gives a value at each place, looking up to so many cells away where a place has none.
Field = Callable[[Places, int], np.ndarray]


@dataclass(frozen=True)
class Covariate:
    """A station's or a point's own column of this name goes before the field. With no field, it needs that column."""

    name: str
    field: Field | None = None

    @property
    def column(self) -> str:
        """The column of a list of stations or points that gives it."""
        return self.name

    def at(self, places: Places, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """`columns` is what a list of stations or points says of its places. A grid has none."""
        # A cell of a grid must not borrow from its neighbours, or the coast would move out to sea.
        reach = CELLS_TO_SHORE if columns else 0
        if self.name not in columns:
            assert self.field is not None
            return self.field(places, reach)
        values = _numbers_or_classes(columns[self.name])
        unknown = _is_unknown(values)
        if self.field is None or not unknown.any():
            return values
        from_field = self.field(places[unknown], reach)
        if unknown.all():
            return from_field
        if is_categorical(values) != is_categorical(from_field):
            raise InputError(f"{self.name} has numbers in one place and words in another. Give it one or the other.")
        values = values.astype(np.result_type(values, from_field))
        values[unknown] = from_field
        return values


@dataclass(frozen=True, kw_only=True)
class ClassIndicator(Covariate):
    """1 in one class of a categorical covariate, and 0 in the others. In a class that no station has, it is unknown."""

    source: Covariate
    label: str
    classes: tuple[str, ...]

    @property
    def column(self) -> str:
        return self.source.name

    def at(self, places: Places, columns: Mapping[str, np.ndarray]) -> Floats:
        labels = self.source.at(places, columns)
        return np.where(np.isin(labels, self.classes), labels == self.label, np.nan)


class ClassRaster:
    """A raster of codes whose CF attributes `flag_values` and `flag_meanings` name its classes."""

    def __init__(self, layer: xr.DataArray, label: str) -> None:
        codes = np.atleast_1d(layer.attrs["flag_values"])
        self.labels = str(layer.attrs["flag_meanings"]).split()
        if len(codes) != len(self.labels):
            raise InputError(f"{label}: has {len(codes)} flag_values and {len(self.labels)} flag_meanings. Match them.")
        # Codes cannot be interpolated, but each class's share of the cells around a place can.
        lazy = layer.chunk().drop_attrs(deep=False)
        is_known = lazy.isin(codes)
        self.shares = [Raster((lazy == code).where(is_known), label) for code in codes]

    @staticmethod
    def suits(layer: xr.DataArray) -> bool:
        return "flag_values" in layer.attrs and "flag_meanings" in layer.attrs

    def __call__(self, places: Places, reach: int) -> np.ndarray:
        shares = np.nan_to_num([share(places, reach) for share in self.shares])
        labels = np.array(self.labels)[shares.argmax(axis=0)]
        return np.where(shares.any(axis=0), labels, "")


def built_in_elevation(places: Places, reach: int = 0) -> Floats:
    """In metres, with the sea at 0."""
    lon, lat = places.within(LON_LAT)
    return np.nan_to_num(land_elevation(lon, lat))


ELEVATION = Covariate("elevation", built_in_elevation)


def covariates_at(table: xr.DataArray, covariates: Iterable[Covariate]) -> dict[str, np.ndarray]:
    """The value of each covariate at each station of a table. None may be missing."""
    columns = {str(name): column.values for name, column in table.coords.items() if column.dims == ("station",)}
    found = {}
    for covariate in covariates:
        values = np.full(table.sizes["station"], np.nan)
        if covariate.field is not None or covariate.column in columns:
            values = covariate.at(Places.of(table), columns)
        lacking = table["station"].values[_is_unknown(values)]
        if len(lacking):
            raise InputError(
                f"{covariate.column} has no value at station {listing(lacking)}. Give a raster that covers them, or a "
                f"column {covariate.column!r} in the station list."
            )
        found[covariate.name] = values
    return found


def drift_terms(tables: list[xr.DataArray], covariates: Iterable[Covariate]) -> tuple[Covariate, ...]:
    """The covariates as numbers: a categorical one becomes an indicator for each class of the tables' stations.

    The first class gets none, since the drift's constant is its mean.
    """
    terms: list[Covariate] = []
    for covariate in covariates:
        values = [covariates_at(table, [covariate])[covariate.name] for table in tables]
        if not is_categorical(values[0]):
            terms.append(covariate)
            continue
        classes = tuple(np.unique(np.concatenate(values)).tolist())
        _check_classes(covariate.name, classes)
        for label in classes[1:]:
            name = f"{covariate.name} ({label})"
            terms.append(ClassIndicator(name, covariate.field, source=covariate, label=label, classes=classes))
    return tuple(terms)


def is_categorical(values: np.ndarray) -> bool:
    return values.dtype.kind == "U"


def _check_classes(name: str, classes: tuple[str, ...]) -> None:
    are_numbers = pd.to_numeric(pd.Series(classes), errors="coerce").notna()
    if are_numbers.mean() > 0.5:
        words = np.array(classes)[~are_numbers]
        raise InputError(f"The covariate {name} holds numbers, but also {listing(words)}. Correct those.")
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"The covariate {name} has {len(classes):,} classes ({listing(classes, 3)}), and the limit is "
            f"{MOST_CLASSES}. Give it as numbers, or merge its classes."
        )


def _numbers_or_classes(column: np.ndarray) -> np.ndarray:
    """A new array: of floats with NaN for what is unknown, or else of text with "" for it."""
    texts = pd.Series(column)
    if pd.api.types.is_numeric_dtype(texts):
        return np.array(column, dtype=float)
    texts = texts.astype("string").str.strip().fillna("")
    numbers = pd.to_numeric(texts, errors="coerce")
    if (numbers.notna() | (texts == "")).all():
        return numbers.to_numpy(dtype=float, na_value=np.nan, copy=True)
    return texts.to_numpy(dtype=str)


def _is_unknown(values: np.ndarray) -> np.ndarray:
    if is_categorical(values):
        return values == ""
    return np.isnan(values)
