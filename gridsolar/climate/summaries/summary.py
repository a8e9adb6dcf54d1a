"""Months, years, anomalies and zone means of a store, each with its error."""

from dataclasses import dataclass
from typing import Any, get_args

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, groups
from gridsolar.climate.fields import by_layer
from gridsolar.climate.summaries.checks import baseline_of, check_has_enough, check_options, checked_maps
from gridsolar.climate.summaries.errors import MapErrors
from gridsolar.climate.summaries.labels import attributes_of, is_per_day, time_coordinates
from gridsolar.climate.summaries.zones import zone_means
from gridsolar.errors import InputError, check_choice, listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.period_means import By, Months, Periods, years_of
from gridsolar.spatial.cells.zones import ZoneCells, ZonesLike, cells_of_zone, read_zones
from gridsolar.spatial.rasters import Axes, axes_of
from gridsolar.store.reading import chosen_period, mapped_names, opened
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import described, error_attributes

#: The side of a tile, where the maps are not stored in tiles of their own.
TILE_SIDE = 256
#: A zone gets a warning if less of it than this lies on the grid.
LEAST_ON_THE_GRID = 0.9
COVERAGE_ATTRIBUTES = {"long_name": "share of the zone's area that has values", "units": "1"}


def summarize(
    store: PathLike | xr.Dataset,
    by: By,
    *,
    total: bool = False,
    anomaly: str | None = None,
    zones: ZonesLike | None = None,
    zone_name: str | None = None,
    start: str | None = None,
    end: str | None = None,
) -> xr.Dataset:
    """Average or add up maps over months or years, and over zones, with an error that allows for what lasts.

    A month may lack 10 days, and no more than 4 in a row; a year needs all its months; and the whole period needs 80%
    of its days. Any other is NaN. In a total, a missing day counts as the mean of the others.

    Parameters
    ----------
    store : path, URL or xarray.Dataset
        Maps or a cube. The error is measured at the stations in a store of maps. Without those, as for what `krige`
        returns, it is the mean of the stated errors, which is an upper bound.
    by : {"month", "year", "calendar-month", "all"}
        The periods. "calendar-month" is the mean of all Januaries, of all Februaries, and so on.
    total : bool, default False
        Give the sum over each period, such as kWh/m², and not the mean per day.
    anomaly : str, optional
        A period as START/END, such as "1991/2020". Its mean for the same months of the year is taken off.
    zones : path or GeoDataFrame, optional
        Polygons. Each cell counts by the area that it shares with a zone.
    zone_name : str, optional
        The column that names the zones, if it is not one like "name".
    start, end : str, optional
        The first and the last year, month or day to summarise. They do not limit `anomaly`.

    Returns
    -------
    xarray.Dataset
        Lazy `<variable>` and `<variable>_std`, with `time` at the start of each period. Calendar months are dated in
        the first year, and have the coordinate `month`. With zones, `zone` takes the place of the grid, and `coverage`
        is the share of each zone's area that has values. `write_results` writes it.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> axes = {"time": pd.date_range("2023-01-01", "2023-02-28"), "lat": [50, 51], "lon": [4, 5]}
    >>> maps = xr.Dataset({"ghi": (("time", "lat", "lon"), np.full((59, 2, 2), 2.0))}, axes)
    >>> gridsolar.summarize(maps, "month", total=True)["ghi"].values[:, 0, 0].tolist()
    [62.0, 56.0]
    """
    check_choice("by", by, get_args(By))
    whole, label = opened(store)
    whole = checked_maps(whole, label)
    name = mapped_names(whole)[0]
    check_options(whole[name], total, anomaly)
    maps = chosen_period(whole, start, end, label)
    periods = Periods(by, maps["time"].values, step_of(whole))
    known = MapErrors.of(whole)
    empty = known.empty_steps() if known else periods.times[:0]
    check_has_enough(periods, empty, label)
    baseline = None if anomaly is None else baseline_of(whole, anomaly, periods, empty, label)
    areas = None if zones is None else _Zones.of(zones, zone_name, maps, label)
    summary = _Summary(periods, baseline, areas)

    values = {name: summary.means(maps, name)}
    attributes = {name: attributes_of(maps[name], by, total, anomaly, on_grid=areas is None)}
    facts: dict[str, Any] = {"variable": name, "by": by, **periods.step.span(periods.times)}
    if f"{name}_std" in maps:
        values[f"{name}_std"], facts["error_factor"] = summary.errors(maps, name, values[name], known, label)
        attributes[f"{name}_std"] = error_attributes(attributes[name])
        attributes[name]["ancillary_variables"] = f"{name}_std"
    if total:
        values = {key: means * by_layer(_amounts(periods, maps[name]), means) for key, means in values.items()}

    dims = ("time", "zone") if areas else maps[name].transpose("time", ...).dims
    variables = {key: (dims, values[key].astype(np.float32), attributes[key]) for key in values}
    coordinates = {key: axis.variable for key, axis in maps[name].coords.items() if "time" not in axis.dims}
    if areas is not None:
        coordinates = {"zone": xr.Variable("zone", np.array(areas.names, dtype=object), {"long_name": "zone"})}
        variables["coverage"] = (dims, summary.coverage(maps, name), COVERAGE_ATTRIBUTES)
    result = xr.Dataset(variables, time_coordinates(periods) | coordinates, facts | {"gridsolar_kind": "summary"})
    result = result.drop_encoding()
    result.encoding["source"] = whole.encoding.get("source")
    return result


@dataclass(frozen=True)
class _Zones:
    names: list[str]
    cells: list[ZoneCells]
    axes: Axes

    @classmethod
    def of(cls, zones: ZonesLike, zone_name: str | None, maps: xr.Dataset, label: str) -> "_Zones":
        if "station" in maps.dims:
            raise InputError(f"{label}: holds points, and a mean over `zones` needs a grid.")
        axes = axes_of(maps, label)
        regions = read_zones(zones, zone_name, has_crs=axes.crs is not None)
        cells = [cells_of_zone(region, axes) for region in regions.values()]
        shares = {name: zone.areas.sum() / zone.whole for name, zone in zip(regions, cells, strict=True)}
        if not any(shares.values()):
            raise InputError(f"{label}: none of the `zones` lies on its grid. Check their coordinates and their CRS.")
        beyond = [name for name, share in shares.items() if share < LEAST_ON_THE_GRID]
        if beyond:
            warn(f"Zone {listing(beyond)} reaches beyond the grid. A zone's mean is that of its part that is mapped.")
        return cls(list(regions), cells, axes)


@dataclass(frozen=True)
class _Summary:
    periods: Periods
    baseline: xr.Dataset | None
    zones: _Zones | None

    def means(self, maps: xr.Dataset, name: str) -> da.Array:
        if described(name).is_direction:
            # As vectors, since 350° and 10° average to north.
            angle = da.radians(self._lazy(maps[name]))
            east = self._plain_means(da.sin(angle))
            north = self._plain_means(da.cos(angle))
            return da.degrees(da.arctan2(east, north)) % 360
        months = Months.of(self._lazy(maps[name]), self.periods.times, self.periods.step)
        if self.baseline is not None:
            of_baseline = Months.of(self._lazy(self.baseline[name]), self.baseline["time"].values, self.periods.step)
            months = months.less(of_baseline.normals())
        return self._over_zones(self.periods.means(months))

    def errors(
        self, maps: xr.Dataset, name: str, means: da.Array, known: MapErrors | None, label: str
    ) -> tuple[da.Array, float]:
        """And the factor by which they are smaller than the mean of the stated errors, at one place."""
        periods = self.periods
        std = self._plain_means(self._lazy(maps[f"{name}_std"]))
        baseline = None if self.baseline is None else self.baseline["time"].values
        factor = known.period_factor(periods.by, periods.times, baseline) if known else None
        if factor is None:
            cause = "has too few stations with whole periods" if known else "is not a store with its stations' readings"
            warn(f"{label} {cause}, so the errors are the mean of the steps' errors. The true ones are smaller.")
            factor = 1.0
        std = std * factor
        if known is None:
            return std, factor
        if self.zones is not None:
            ratios, network = known.zone_ratios(self.zones.cells, self.zones.axes, periods.times)
            std = std * np.array([ratios[network[steps]].mean(axis=0) for steps in groups(periods.of_steps())])
        shared = known.shared_error(periods.days(), is_anomaly=baseline is not None)
        if shared.any():
            level = self._plain_means(self._lazy(maps[name]))
            std = np.hypot(std, level * by_layer(shared, level))
        if self.baseline is not None:  # A place with no baseline has no anomaly, and so no error of one.
            std = da.where(np.isnan(means), np.nan, std)
        return std, factor

    def coverage(self, maps: xr.Dataset, name: str) -> da.Array:
        assert self.zones is not None
        months = Months.of(self._lazy(maps[name]), self.periods.times, self.periods.step)
        return zone_means(self.periods.means(months), self.zones.cells)[1]

    def _plain_means(self, values: da.Array) -> da.Array:
        """With no baseline taken off."""
        return self._over_zones(self.periods.means(Months.of(values, self.periods.times, self.periods.step)))

    def _over_zones(self, means: da.Array) -> da.Array:
        if self.zones is None:
            return means
        return zone_means(means, self.zones.cells)[0]

    def _lazy(self, values: xr.DataArray) -> da.Array:
        """In blocks of a year and a tile, so that few stored chunks are read twice."""
        tiles = values.encoding.get("preferred_chunks", {})
        chunks: dict[Any, Any] = {dim: tiles.get(dim, TILE_SIDE) for dim in values.dims}
        chunks["time"] = tuple(np.unique(years_of(values["time"].values), return_counts=True)[1].tolist())
        order = () if self.zones is None else (self.zones.axes.y_name, self.zones.axes.x_name)
        return values.chunk(chunks).transpose("time", ..., *order).data


def _amounts(periods: Periods, values: xr.DataArray) -> Floats:
    """What turns a mean into a total: the days of each period, or its steps where the unit is not one per day."""
    if is_per_day(values) or periods.step is TimeStep.DAY:
        return periods.days()
    return np.maximum(np.rint(periods.days() * periods.step.per_year / TimeStep.DAY.per_year), 1)
