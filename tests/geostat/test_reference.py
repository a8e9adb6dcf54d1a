"""Every case of a reference suite, through the product's own code. GRIDSOLAR_SUITE names another suite's folder."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.fitting import empirical
from gridsolar.geostat.fitting.least_squares import fit_least_squares
from gridsolar.geostat.models.kernels import BlockMean, Covariance, Independent
from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.structure import Structure
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import Sites, on_plane
from gridsolar.geostat.solver.conditioning import needed_jitter
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.search import Search
from gridsolar.solar.daily import daylight
from gridsolar.solar.sun import SOLAR_CONSTANT
from gridsolar.stations.correspondence import Correspondence
from tests.conftest import SHARED

SUITE = Path(os.environ.get("GRIDSOLAR_SUITE", SHARED / "reference/open"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason=f"No reference suite in {SUITE}; set GRIDSOLAR_SHARED"))
CASES = json.loads((SUITE / "cases.json").read_text()) if (SUITE / "cases.json").exists() else []
NAMES = {"Nug": "nugget", "Err": "error", "Sph": "spherical", "Exp": "exponential", "Gau": "gaussian", "Mat": "matern"}
NAMES |= {"Pow": "power", "Lin": "linear", "Log": "logarithmic", "Hol": "hole", "Wav": "wave"}
WEIGHTS = {"np_over_h2": "pairs/distance2", "np": "pairs", "ols": "equal"}


def model_of(structures):
    """By way of its text, so that reading and printing are tested too."""
    made = [
        Structure(
            NAMES[s["model"]],
            tuple(map(tuple, s["sills"])) if "sills" in s else s["psill"],
            **{key: s[key] for key in ("range", "kappa", "azimuth", "ratio") if key in s},
        )
        for s in structures
    ]
    return Model(str(Model(made)))


def space_time_of(model):
    parts = {name: model_of(model[name]) for name in ("space", "time", "joint") if name in model}
    numbers = {"sill": model.get("sill", 1), "k": model.get("k", 0), "anisotropy": model.get("st_anisotropy", 0)}
    return SpaceTimeModel(model["type"], **parts, **numbers)


def sites_of(table, params, x="x", y="y", **more):
    table = pd.DataFrame(table)
    return Sites.at(on_plane(table[x], table[y]), covariates=table[params.get("drift", [])].to_numpy(), **more)


def points(case):
    """For each variable, its sites and its values as one step."""
    given = case["input"]
    table = pd.read_csv(SUITE / given["file"])
    rows = {name: table.dropna(subset=name) for name in given.get("values") or [given["value"]]}
    return [
        (sites_of(part, case["params"], given["x"], given["y"], variable=which), part[name].to_numpy(float)[None])
        for which, (name, part) in enumerate(rows.items())
    ]


def series(case):
    given, params = case["input"], case["params"]
    stations = pd.read_csv(SUITE / given["stations"], dtype={"station": str})
    days = np.array(params.get("days") or range(params["day_range"][0], params["day_range"][1] + 1))
    table = pd.read_csv(SUITE / given["file"], index_col=given["time"])
    return sites_of(stations, {}), table.loc[days, stations.station].to_numpy(float), days


def estimator_of(kernel, params):
    searched = {"nmax", "maxdist", "nmin"} & set(params)
    search = Search(params.get("nmax"), params.get("maxdist"), params.get("nmin", 1)) if searched else None
    return Estimator(kernel, params.get("degree", 0), params.get("mean"), search)


def kernel_of(params):
    model = model_of(params.get("model") or params["lmc"])
    block = params.get("block")
    return BlockMean(model, np.column_stack([block["dx"], block["dy"]])) if block else Covariance(model)


def bins_of(params):
    return [empirical.Bins(tuple(params["boundaries"]), params.get("azimuth"), params.get("angle_tolerance", 90))]


def table_of(sums, params, first=1):
    binned = empirical.finished(sums, params.get("estimator") == "cressie")
    return {name: column[..., first:] for name, column in zip(("np", "dist", "gamma"), binned, strict=True)}


def variogram(case, params):
    sites, values = series(case)[:2] if "stations" in case["input"] else points(case)[0]
    if "drift" in params:
        values = values - Estimator(Independent()).solve(sites, values).predict(sites).value
    sums = empirical.direct_sums(sites.position, values, bins_of(params), params.get("estimator") == "cressie")
    return table_of(sums[0], params)


def variogram_cross(case, params):
    given = case["input"]
    table = pd.read_csv(SUITE / given["file"])
    a, b = (table[name].to_numpy(float)[None] for name in given["values"])
    return table_of(
        empirical.cross_sums(on_plane(table[given["x"]], table[given["y"]]), a, b, bins_of(params))[0], params
    )


def variogram_pseudo_cross(case, params):
    (at_a, a), (at_b, b) = points(case)
    sums = empirical.pseudo_sums(at_a.position, at_b.position, a, b, bins_of(params), params.get("center", False))
    return table_of(sums[0], params, first=0)


def variogram_st(case, params):
    sites, values, _ = series(case)
    at, bins = sites.position, bins_of(params)
    sums = [
        empirical.pseudo_sums(at, at, values[:-lag], values[lag:], bins, centre=False)
        if lag
        else empirical.direct_sums(at, values, bins)
        for lag in params["time_lags"]
    ]
    return table_of(np.concatenate(sums), params, first=0)


def model(case, params):
    return {"gamma": model_of(params["model"]).semivariance(case["targets"]["dx"], case["targets"]["dy"])}


def model_st(case, params):
    return {"gamma": space_time_of(params["model"]).semivariance(case["targets"]["h"], case["targets"]["u"])}


def kriging(case, params):
    sites, values = series(case)[:2] if "stations" in case["input"] else points(case)[0]
    estimator = estimator_of(kernel_of(params), params)
    assert not needed_jitter(estimator.kernel, estimator.drift_degree, sites, params.get("nmax", len(sites)))
    estimate = estimator.solve(sites, values).predict(sites_of(case["targets"], params))
    steps = slice(None) if "days" in params else 0
    return {"pred": estimate.value[steps], "var": estimate.variance[steps]}


def cv(case, params):
    [(sites, values)] = points(case)
    estimate = estimator_of(kernel_of(params), params).solve(sites, values).leave_one_out()
    residual, variance = values[0] - estimate.value[0], estimate.variance[0]
    return {"pred": estimate.value[0], "var": variance, "residual": residual, "zscore": residual / np.sqrt(variance)}


def cokriging(case, params):
    parts, values = zip(*points(case), strict=True)
    sites, estimator = Sites.join(parts), estimator_of(kernel_of(params), params)
    solution = estimator.solve(sites, np.hstack(values))
    each = [solution.predict(sites_of(case["targets"], params, variable=which)) for which in range(len(parts))]
    together = estimator.error_covariance(sites, sites_of(case["targets"], params), (0, 1))
    return {"pred": [e.value[0] for e in each], "var": [e.variance[0] for e in each], "cov01": together}


def idw(case, params):
    weighting = InverseDistance(params.get("power", 2), nearest=case["kind"] == "nearest")
    return {
        "pred": estimator_of(weighting, params)
        .solve(*points(case)[0])
        .predict(sites_of(case["targets"], params))
        .value[0]
    }


def kriging_st(case, params):
    sites, values, days = series(case)
    every = Sites.join([replace(sites, time=np.full(len(sites), float(day))) for day in days])
    solution = Estimator(space_time_of(params["model"])).solve(every, values.reshape(1, -1))
    estimate = solution.predict(sites_of(case["targets"], params, time=case["targets"]["day"]))
    return {"pred": estimate.value[0], "var": estimate.variance[0]}


def correspondence(case, params):
    analysis = Correspondence.of(pd.read_csv(SUITE / case["input"]["file"], index_col=0).to_numpy(float))
    tables = [analysis.reconstitution(order) for order in params["orders"]]
    return {"eigenvalues": analysis.eigenvalues, "total_inertia": analysis.eigenvalues.sum(), "reconstitution": tables}


def solar(case, params):
    day = daylight(params["date"], np.array(params["latitude"]), params["longitude"])
    return {"irradiation": day.irradiation * 3.6 * params["solar_constant"] / SOLAR_CONSTANT, "day_length": day.hours}


def check_fit(case, params):
    binned = empirical.Binned(*(np.array(params[key], dtype=float) for key in ("np", "dist", "gamma")))
    fixed = [
        (i, name)
        for name, key in (("sill", "fit_psill"), ("range", "fit_range"))
        for i, free in enumerate(params[key])
        if not free
    ]
    start = model_of(params["model"])
    fitted, _ = fit_least_squares(binned, start, WEIGHTS[params["weights"]], fixed)
    assert all(getattr(fitted.structures[i], name) == getattr(start.structures[i], name) for i, name in fixed)
    weights = {"np_over_h2": binned.pairs / binned.distance**2, "np": binned.pairs, "ols": 1}[params["weights"]]
    misfit = np.nansum(weights * (binned.gamma - fitted.semivariance(np.nan_to_num(binned.distance))) ** 2)
    assert misfit <= case["expected"]["sse"] * (1 + case["tolerance"]["rtol"])


RUNNERS = [variogram, variogram_cross, variogram_pseudo_cross, variogram_st, model, model_st, kriging, kriging_st]
RUNNERS += [cv, cokriging, idw, correspondence, solar]
BY_KIND = {runner.__name__: runner for runner in RUNNERS} | {"nearest": idw}


@pytest.mark.reference
@pytest.mark.parametrize("case", [pytest.param(case, id=case["id"]) for case in CASES] or [ABSENT])
def test_reference(case):
    kind, params = case["kind"], case["params"] or {}
    if kind == "fit":
        check_fit(case, params)
        return
    got = (BY_KIND.get(kind) or BY_KIND[kind.split("_")[0]])(case | {"params": params}, params)
    for name, expected in case["expected"].items():
        tolerance = {"rtol": 0} if name == "np" else case["tolerance"]
        actual, wanted = (np.atleast_1d(np.array(part, dtype=float)) for part in (got[name], expected))
        np.testing.assert_allclose(actual, wanted, **tolerance, err_msg=name, strict=True)
