"""Held-out estimates as a table of scores: overall, by calendar month, by station and by the size of the estimate."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats, groups
from gridsolar.errors import InputError
from gridsolar.geostat.scores import scores
from gridsolar.interpolation.inputs.observations import Observations

SCORES = ("count", "bias", "rmse", "mae", "r", "crps", "coverage", "coverage_99")
#: Readings are also scored in so many classes of equal size, from the lowest estimates to the highest.
FIFTHS = 5


def score_table(
    observations: Observations, values: Floats, variances: Floats, schemes: list[str], labels: list[str]
) -> xr.Dataset:
    """`values` and `variances` are shaped (scheme, estimator, step, station)."""
    unit_factors = observations.unit_factors()
    truth = observations.own_values * unit_factors
    limits = observations.limits()
    places = observations.places[: observations.station_count]

    rows: dict[str, list[dict[str, Any]]] = {"all": [], "month": [], "station": [], "fifth": []}
    for scheme, of_scheme, variances_of_scheme in zip(schemes, values, variances, strict=True):
        scored = _estimated_by_all(of_scheme, variances_of_scheme) & np.isfinite(truth)
        step, station = np.nonzero(scored)
        keys = {"all": np.zeros_like(step), "month": observations.months[step] + 1, "station": station}
        observed = truth[scored]
        for label, value, variance in zip(labels, of_scheme, variances_of_scheme, strict=True):
            # Within the same limits as on a map.
            as_mapped = np.clip(value, *limits.interpolated) * unit_factors
            limits.clip(as_mapped, places)
            estimate = as_mapped[scored]
            std = np.sqrt(variance[scored]) * unit_factors[scored]
            # Of what is interpolated, so that for irradiation they are classes of sky and not of season.
            rank = np.argsort(np.argsort(value[scored], kind="stable"))
            keys["fifth"] = rank * FIFTHS // max(len(rank), 1) + 1
            for by, key in keys.items():
                for members in groups(key):
                    figures = scores(estimate[members], std[members], observed[members])
                    rows[by].append({"scheme": scheme, "estimator": label, by: key[members[0]], **figures})
    if not rows["all"]:
        raise InputError("No reading could be estimated by all the methods. Check that `helpers` covers the stations.")

    table = _as_dataset(rows["all"], "all").squeeze("all", drop=True)
    active = observations.active()
    by_station = _as_dataset(rows["station"], "station").reindex(station=active)
    by_station = by_station.assign_coords(station=observations.codes[active])
    parts = {"month": _as_dataset(rows["month"], "month"), "station": by_station}
    parts["fifth"] = _as_dataset(rows["fifth"], "fifth")
    for by, part in parts.items():
        table = table.assign({f"{name}_by_{by}": part[name] for name in SCORES})
    table = table.reindex(scheme=schemes, estimator=labels)
    return table.assign_attrs(variable=observations.variable.name, step=observations.step.value)


def score_rows(table: xr.Dataset, by: str = "") -> list[dict[str, Any]]:
    """The scores as rows: overall, or by "month", "station" or "fifth"."""
    dims = ["scheme", "estimator"]
    names = {name: name for name in SCORES}
    if by:
        dims.append(by)
        names = {f"{name}_by_{by}": name for name in SCORES}
    rows = table[list(names)].rename(names).to_dataframe(dims)
    rows = rows.dropna(subset="count").astype({"count": int})
    return rows.reset_index().rename(columns={"estimator": "method"}).to_dict("records")


def _estimated_by_all(values: Floats, variances: Floats) -> Booleans:
    """Methods are comparable only on the same readings. One that estimated none at all is passed over."""
    is_estimated = np.isfinite(values) & np.isfinite(variances)
    took_part = is_estimated.any(axis=(1, 2))
    return np.logical_and.reduce(is_estimated[took_part], axis=0)


def _as_dataset(rows: list[dict[str, Any]], by: str) -> xr.Dataset:
    return pd.DataFrame(rows).set_index(["scheme", "estimator", by]).to_xarray()
