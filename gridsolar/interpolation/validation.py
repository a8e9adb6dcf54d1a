"""Cross-validation. Whatever is fitted or chosen is scored on steps that had no part in it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, Literal, get_args

import dask
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats, groups, present_mean
from gridsolar.errors import InputError, suggestion, warn
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.geostat.scores import scores
from gridsolar.interpolation.inputs import readings as histories
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.prepare import Helpers, Inputs, Problem, posed
from gridsolar.interpolation.kriging import like_input
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import in_folds, left_out, spatial_blocks, station_folds
from gridsolar.interpolation.models.methods import recipe_for
from gridsolar.options import Method
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, no_progress, run_tasks
from gridsolar.parallel.sharing import shared

Scheme = Literal["leave-one-out", "folds", "blocks", "years"]
SCHEMES: tuple[str, ...] = get_args(Scheme)
USUAL_METHODS = ("auto", "kriging", "rbf", "idw", "nearest")
FOLDS, YEAR_GROUPS = 5, 3


def cross_validate(data: xr.DataArray, model: object = None, *, helpers: Helpers = (), **options: Any) -> xr.Dataset:
    """Leave-one-out in closed form, under one model: `observed`, `estimate`, `std` and `residual` for each reading.

    The arguments are those of `krige`. To compare methods on data that did not choose them, use `validate`.
    """
    inputs = Inputs.of(data, helpers)
    problem, table = posed(inputs), inputs.data
    check_network(problem.observed, least=3)
    recipe, observed = recipe_for(problem, Method.of(model, options)), problem.observed.loaded()
    value, variance = left_out(recipe, observed.windowed(recipe.window))
    estimate, std = (table.copy(data=part * observed.gain()) for part in (value, np.sqrt(variance)))
    result = xr.Dataset({"observed": table, "estimate": estimate, "std": std, "residual": table - estimate})
    return like_input(result.assign_attrs(method=recipe.method, model=recipe.model), data)


def validate(
    data: xr.DataArray,
    model: object = None,
    *,
    methods: Sequence[str] = (),
    schemes: Sequence[Scheme] = (),
    helpers: Helpers = (),
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> xr.Dataset:
    """Score methods side by side, on the readings that all of them can estimate.

    Returns `count`, `bias`, `rmse`, `mae`, `r`, `crps` and `coverage` over (scheme, estimator), and the same with the
    suffixes `_by_month` and `_by_station`. With a helper, "merged" stands beside "stations alone" and the helper alone.

    Parameters
    ----------
    methods
        Names for `method`. Unless given: auto, kriging, rbf, idw and nearest.
    schemes
        "leave-one-out"; "folds" of stations; spatial "blocks"; and "years", which fits on other years and then hides
        folds of stations. Unless given, all that the data allow.
    """
    given = Inputs.of(data, helpers)
    history = histories.as_history(given)
    name = str(next(iter(history)))
    how = (name, given.helper_names, step or history["time"].attrs["step"], qc)
    inputs = histories.inputs_from(histories.with_flags(history, name, qc), *how)
    problem = posed(histories.with_fields(inputs, given))
    return compare(problem, Method.of(model, options), methods, schemes, progress)


def compare(
    problem: Problem, method: Method, methods: Sequence[str], schemes: Sequence[str], progress: Progress
) -> xr.Dataset:
    for scheme in set(schemes) - set(SCHEMES):
        raise InputError(f"Unknown scheme {scheme!r}. {suggestion(scheme, SCHEMES)}")
    check_network(problem.observed, least=4)
    observed = problem.observed
    rivals, splits = _rivals(problem, method, methods), list(_splits(problem, schemes or SCHEMES))
    if not splits:
        raise InputError("The period is too short for that scheme. Held-out years need two years; choose folds.")
    task, done = dask.delayed(_held_out, pure=False), count(1)
    sealed = {label: shared(rival, "rival") for label, rival in rivals.items()}
    work = [(label, split) for label in rivals for split in splits]
    results = run_tasks(
        [task(sealed[label], *split) for label, split in work], lambda: progress("Validating", next(done), len(work))
    )
    used = [scheme for scheme in SCHEMES if any(scheme in split[0] for split in splits)]
    held = np.full((len(used), len(rivals), 2, len(observed.times), observed.count), np.nan, dtype=np.float32)
    for (label, (names, _, test, _)), result in zip(work, results, strict=True):
        if isinstance(result, str):
            warn(f"{label} could not be fitted in one split: {result}")
            continue
        for scheme, values in zip(names, result, strict=True):
            part = held[used.index(scheme), list(rivals).index(label)]
            part[:, test] = np.where(np.isnan(values), part[:, test], values)
    return _scored(problem, held, used, list(rivals))


def _rivals(problem: Problem, method: Method, names: Sequence[str]) -> dict[str, tuple[Problem, Method | int]]:
    """For each label, what it sees, and its method; or the layer of a helper that stands alone."""
    plain = Problem(
        replace(
            own := problem.observed.layers()[0],
            sites=replace(own.sites, covariates=own.sites.covariates[:, :0]),
            has_background=False,
        )
    )
    helped = bool(problem.layer_names or problem.covariates)
    near = {name: getattr(method, name) for name in ("nearest", "radius", "at_least", "ellipse")}
    rivals: dict[str, tuple[Problem, Method | int]] = {}
    if method != Method(**near):
        rivals["given"] = problem, method
    for name in names or USUAL_METHODS:
        chosen = Method.of(None, {"method": name, **near})
        if name == "auto" and helped:
            rivals |= {"merged": (problem, chosen), "stations alone": (plain, chosen)}
            rivals |= {
                f"{problem.layer_names[layer - 1].split('_')[0]} alone": (problem, layer) for layer in problem.alike
            }
        else:
            rivals[name] = problem if name in ("cokriging", "multivariate", "merged") else plain, chosen
    return rivals


def _splits(problem: Problem, schemes: Sequence[str]) -> Iterator[tuple[tuple[str, ...], Booleans, Booleans, Booleans]]:
    """The schemes that share a fit, the steps to fit on, the steps to score, and any stations hidden from the fit."""
    observed = problem.observed
    has_data, nobody = (
        np.isfinite(observed.values[:, : observed.count]).any(axis=1),
        np.zeros(observed.count, dtype=bool),
    )
    by_station = tuple(scheme for scheme in SCHEMES[:3] if scheme in schemes)
    if has_data.sum() < 4:  # No steps to spare, so each fold has a fit of its own.
        for scheme, folds in (("folds", station_folds), ("blocks", spatial_blocks)):
            fold = folds(observed, FOLDS)
            yield from (
                ((scheme,), has_data, has_data, fold == k) for k in np.unique(fold[fold >= 0]) if scheme in schemes
            )
        return
    # Runs of a week, since one day's weather is much like the next one's.
    half = (np.cumsum(has_data) - 1) // (7 if has_data.sum() >= 56 and observed.step == "day" else 1) % 2 == 0
    yield from ((by_station, has_data & side, has_data & ~side, nobody) for side in (half, ~half) if by_station)
    years = observed.times.astype("datetime64[Y]").astype(int)
    if "years" in schemes and len(distinct := np.unique(years[has_data])) > 1:
        group = np.searchsorted(distinct, years) % min(YEAR_GROUPS, len(distinct))
        yield from ((("years",), has_data & (group != k), has_data & (group == k), nobody) for k in np.unique(group))


def _held_out(
    rival: Any, schemes: tuple[str, ...], train: Booleans, test: Booleans, hidden: Booleans
) -> list[Floats] | str:
    problem, method = rival.value
    observed = problem.observed
    unseen = np.concatenate([hidden, np.zeros(len(observed.sites) - len(hidden), dtype=bool)])
    with one_blas_thread():
        try:
            shown = replace(observed, values=np.where(unseen | ~train[:, None], np.nan, observed.values))
            recipe = (
                _alone(shown, method)
                if isinstance(method, int)
                else recipe_for(replace(problem, observed=shown), method)
            )
        except InputError as error:
            return str(error)
        scored = observed.windowed(recipe.window).during(test)
        if isinstance(method, int):
            assert recipe.link is not None
            helper = scored.layers()[method].at_stations_of(scored.layers()[0])
            return [np.array([helper, 0 * helper + recipe.link.variance])] * len(schemes)
        folds = {"folds": station_folds, "years": station_folds, "blocks": spatial_blocks}
        return [
            left_out(recipe, scored)
            if scheme == "leave-one-out"
            else in_folds(recipe, scored, np.where(hidden, 0, -1) if hidden.any() else folds[scheme](observed, FOLDS))
            for scheme in schemes
        ]


def _alone(observed: Any, layer: int) -> FittedModel:
    """A helper as it stands, with its mean square error as its variance."""
    own = observed.layers()[0]
    variance = float(present_mean((observed.layers()[layer].at_stations_of(own) - own.values) ** 2))
    return FittedModel(observed.frame, "helper", "", link=FirstGuessRegression(variance=variance))


def _scored(problem: Problem, held: Floats, schemes: list[str], labels: list[str]) -> xr.Dataset:
    observed = problem.observed
    gain, stations = observed.gain(), observed.active()
    truth = observed.values[:, : observed.count] * gain
    rows: dict[str, list] = {"": [], "_by_month": [], "_by_station": []}
    for scheme, each in zip(schemes, held, strict=True):
        answered = np.isfinite(each).all(axis=1)
        step, station = np.nonzero(answered[answered.any(axis=(1, 2))].all(axis=0) & np.isfinite(truth))
        keys = {"": 0 * step, "_by_month": observed.months[step] + 1, "_by_station": station}
        for label, (value, variance) in zip(labels, each, strict=True):
            value = np.clip(value, 0, 1) if observed.name == "ghi" else value
            columns = [(value * gain)[step, station], (np.sqrt(variance) * gain)[step, station], truth[step, station]]
            for suffix, key in keys.items():
                rows[suffix] += [
                    {"scheme": scheme, "estimator": label, "key": key[m[0]], **scores(*(c[m] for c in columns))}
                    for m in groups(key)
                ]
    if not rows[""]:
        raise InputError("No reading could be estimated by all the methods. Check that the helper covers the stations.")
    tables = {
        suffix: pd.DataFrame(found).set_index(["scheme", "estimator", "key"]).to_xarray()
        for suffix, found in rows.items()
    }
    result = tables[""].squeeze("key", drop=True)
    by_station = tables["_by_station"].reindex(key=stations).assign_coords(key=observed.codes[stations])
    for suffix, table in (
        ("_by_month", tables["_by_month"].rename(key="month")),
        ("_by_station", by_station.rename(key="station")),
    ):
        result = result.assign({f"{name}{suffix}": values for name, values in table.items()})
    return result.reindex(scheme=schemes, estimator=labels).assign_attrs(variable=observed.name, step=observed.step)


def score_rows(result: xr.Dataset, by: str = "") -> list[dict[str, Any]]:
    """The scores as rows: overall, or by "month" or "station"."""
    suffix = f"_by_{by}" if by else ""
    names = {f"{name}{suffix}": name for name in ("count", "bias", "rmse", "mae", "r", "crps", "coverage")}
    table = (
        result[list(names)]
        .rename(names)
        .to_dataframe(["scheme", "estimator", *filter(None, [by])])
        .dropna(subset="count")
    )
    return table.astype({"count": int}).reset_index().rename(columns={"estimator": "method"}).to_dict("records")
