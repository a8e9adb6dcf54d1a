"""Readings at stations to lazy maps."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from gridsolar.geostat.estimators.catalogue import is_complete
from gridsolar.geostat.models.variogram import Model, reordered
from gridsolar.interpolation.inputs.limits import BoundsLike
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings, listed
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.graphs import as_dataset, lazy_maps
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.options import FitName, Method, MethodName
from gridsolar.spatial.targets import TargetLike
from gridsolar.stations.table import StationData
from gridsolar.store.format1 import STATIONS_USED


def krige(
    data: StationData | xr.Dataset,
    target: TargetLike,
    model: ModelLike = None,
    *,
    helpers: AnyAuxiliary = (),
    bounds: BoundsLike = None,
    max_distance: float | None = None,
    chunks: Mapping[str, int] | None = None,
    method: MethodName | None = None,
    fit: FitName = "likelihood",
    degree: int | None = None,
    mean: float | None = None,
    nearest: int | None = None,
    radius: float | None = None,
    at_least: int | None = None,
    ellipse: str | tuple[float, float] | None = None,
    block: float | None = None,
    power: float | None = None,
    window: int | None = None,
) -> xr.Dataset:
    """Map every step of a variable, each with its own gaps. The maps are lazy: nothing is kriged until you ask.

    There is no quality control here. `write_maps` does the whole job.

    Parameters
    ----------
    data
        A variable over (time, station) or (station), with `lat` and `lon` in degrees, or `x` and `y` in km or in
        their CRS. A coordinate such as `ghi_error_pct` or `measurement_error` gives each station's own standard error.
        One named `ghi` is mapped through its clearness index. A known variable is converted from the unit
        in its `units` attribute; with none, `ghi` is in kWh/m² a day. A DataFrame, a GeoDataFrame or a file is read as
        by `read_stations`, and its `ghi` or its only variable is mapped. The variables of a Dataset are all mapped,
        jointly.
    target
        A `Grid`, an xarray object on a grid, or a table of points.
    model
        A `Model` or its text, used as it stands. What it leaves open is fitted.
    helpers
        What else is known. "elevation", a raster, or the name of a coordinate of the stations and the points is a
        covariate, for the drift; if it holds words, each is a class with a mean of its own. Another variable at
        stations is a secondary variable, for a first guess, for cokriging or for a regression with the others.
        A cube is a background, for a first guess.
    bounds
        The least and the most that the variable can be, in its unit, such as (0, None) for rain. Estimates beyond them
        are clipped. The variables that gridsolar knows have limits of their own already.
    max_distance
        Give no estimate further than this many km from every station that has a reading at the step.
    chunks
        The size of one task along each dimension.
    method
        The estimator. Unless given it is "auto", which keeps each refinement that cross-validation supports; or, for
        the several variables of a Dataset, "cokriging".
    fit
        Whether to fit by restricted maximum likelihood, or by weighted least squares on the pooled variogram.
    degree
        Of a polynomial drift: 0, 1 or 2.
    mean
        The known mean of simple kriging. For `ghi` it is a clearness index.
    nearest
        Use only this many nearest stations for each target.
    radius
        Use only the stations within this many km.
    at_least
        Give no estimate from fewer stations than this.
    ellipse
        Search in an ellipse: the azimuth of its long axis in degrees from north, and the ratio of short to long.
    block
        Estimate the mean over a square of this many km a side.
    power
        Of inverse distance: 2 unless given.
    window
        How many steps before and after space-time kriging uses: 1 unless given.

    Returns
    -------
    xarray.Dataset
        The variable as `<name>` and its standard error as `<name>_std`, both in the unit that their attributes state,
        and `stations_used` for each step. The attributes `method`, `model` and `choices` say how they were made.

    References
    ----------
    Legrá-Lobaina, A. A. and Terrero-Matos, E. Modeling of wind variables through (A, U, Θ) multivariate estimators.

    Examples
    --------
    >>> import xarray as xr, gridsolar
    >>> at = {"x": ("station", [0, 10, 0]), "y": ("station", [0, 0, 10])}
    >>> data = xr.DataArray([2.0, 5.0, 7.0], at, "station", name="z")
    >>> maps = gridsolar.krige(data, gridsolar.Grid([5], [5]), "exponential(sill=1, range=10)")
    >>> round(maps["z"].values.item(), 4), round(maps["z_std"].values.item() ** 2, 4)
    (4.8545, 0.5628)
    """
    options = Method.from_arguments(locals())
    if not isinstance(data, xr.Dataset):
        return _krige_one(Readings.of(data, helpers, bounds, max_distance), target, options, chunks)
    if method is None and len(data.data_vars) > 1:
        options = replace(options, method="cokriging")
    return _krige_jointly(data, helpers, bounds, max_distance, target, options, chunks)


def maps_of(
    fitted: FittedModel,
    observations: Observations,
    target: TargetLike,
    time: xr.Variable,
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """Lazy maps by a model that is already fitted. `time` is the coordinate that they get."""
    domain = Domain.of(target, observations)
    value, std = lazy_maps(fitted.solve, fitted.with_context(observations), domain, chunks)
    maps = as_dataset(observations, value, std, time, domain.target)
    return maps.assign_attrs(method=fitted.method, model=fitted.model, choices="; ".join(fitted.reasons))


def _krige_one(readings: Readings, target: TargetLike, options: Method, chunks: Mapping[str, int] | None) -> xr.Dataset:
    observations = prepare(readings, climatology=options.is_open)
    fitted = fit_model(observations, options)
    maps = maps_of(fitted, observations, target, readings.table["time"].variable, chunks)
    return readings.like_input(maps)


def _krige_jointly(
    data: xr.Dataset,
    auxiliary: AnyAuxiliary,
    bounds: BoundsLike,
    max_distance: float | None,
    target: TargetLike,
    options: Method,
    chunks: Mapping[str, int] | None,
) -> xr.Dataset:
    """Each variable in turn comes first, with the others as secondary variables, under the model of the first."""
    variables = list(data.data_vars.values())

    def with_first(first: int) -> tuple[Readings, list[int]]:
        others = [index for index in range(len(variables)) if index != first]
        secondary = [variables[index] for index in others]
        return Readings.of(variables[first], [*listed(auxiliary), *secondary], bounds, max_distance), [first, *others]

    readings, _ = with_first(0)
    maps = _krige_one(readings, target, options, chunks)
    for index in range(1, len(variables)):
        readings, order = with_first(index)
        model = maps.attrs["model"]
        if is_complete(model):
            model = str(reordered(Model(model), order))
        more = _krige_one(readings, target, replace(options, model=model), chunks)
        maps = maps.assign(more.drop_vars(STATIONS_USED).data_vars)
    return maps
