"""The residual of every reading under one model."""

import numpy as np
import xarray as xr

from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.interpolation.models.holdout import leave_one_out
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.models.methods import fit_checked
from gridsolar.options import FitName, Method, MethodName
from gridsolar.stations.table import StationData


def cross_validate(
    data: StationData,
    model: ModelLike = None,
    *,
    helpers: AnyAuxiliary = (),
    method: MethodName = "auto",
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
    """Estimate each reading from the other stations, under the model that `krige` would use.

    That model is fitted to the same readings. To compare methods on data that did not choose them, use `validate`.

    Parameters
    ----------
    data, model, helpers, method, fit, degree, mean, nearest, radius, at_least, ellipse, block, power, window
        As in `krige`.

    Returns
    -------
    xarray.Dataset
        For each reading, in the variable's unit: the `observed` value, its `estimate`, that estimate's standard
        error `std`, and the `residual`, which is the first less the second.

    Examples
    --------
    Each of the two outer stations is estimated by the middle one, which is nearest.

    >>> import xarray as xr
    >>> at = {"x": ("station", [0, 10, 30]), "y": ("station", [0, 0, 0])}
    >>> cross_validate(xr.DataArray([2.0, 5.0, 7.0], at, "station"), method="nearest")["estimate"].values.tolist()
    [5.0, 2.0, 5.0]
    """
    options = Method.from_arguments(locals())
    readings = Readings.of(data, helpers)
    observations = prepare(readings, climatology=options.is_open).loaded()
    check_network(observations, least=3)
    fitted = fit_checked(observations, options)
    held_out = leave_one_out(fitted, fitted.with_context(observations))

    observed = readings.table
    unit_factors = observations.unit_factors()
    estimate = observed.copy(data=held_out.value * unit_factors)
    std = observed.copy(data=np.sqrt(held_out.variance) * unit_factors)
    residual = observed - estimate
    if observations.variable.is_direction:
        estimate = estimate % 360
    result = xr.Dataset({"observed": observed, "estimate": estimate, "std": std, "residual": residual})
    return readings.like_input(result.assign_attrs(method=fitted.method, model=fitted.model))
