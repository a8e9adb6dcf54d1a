"""Checking a store against its checksums, and making again what can be made from the rest of it."""

import json
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.inputs import cube_climatology
from gridsolar.interpolation.inputs.covariates import ELEVATION, Covariate
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, AuxiliaryData, Readings
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.helper_changes import covariate_digests
from gridsolar.interpolation.maps.stored_target import target_from_store
from gridsolar.interpolation.maps.writing import write_maps
from gridsolar.interpolation.models.stored import bounds_from_store, method_from_store
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.target_base import Target
from gridsolar.store.base import array_of
from gridsolar.store.format1 import COMPLETE, CUBE, INPUTS, TARGET
from gridsolar.store.integrity.checking import Findings, find_damage, steps_of, tiled_arrays
from gridsolar.store.mending import mend
from gridsolar.store.reading import open_store, store_at, stored_kind


def check_store(
    store: PathLike, *, repair: bool = False, helpers: AnyAuxiliary = (), progress: Progress = no_progress
) -> dict[str, Any]:
    """Read every chunk of a store, and name those that are lost or damaged, as `gridsolar check` does.

    Parameters
    ----------
    store : str or path
        The store's folder, or its address on S3.
    repair : bool, default False
        Map the damaged and the unfinished steps again, from the readings and the model in the store. Without it,
        no file is changed.
    helpers : optional
        For a repair: the rasters and the cube that the maps were made with, as in `krige`. A store keeps those only
        at its stations.
    progress : callable, optional
        Called with what is being done, how much is done, and how much there is.

    Returns
    -------
    dict
        - ``store``, ``kind``: the store, and what it holds.
        - ``chunks``: how many were checked.
        - ``checksums``: whether it has any. If not, only chunks that are missing or do not decode are found.
        - ``sound``: whether nothing is wrong, or nothing is any longer.
        - ``damage``, ``repaired``: what is wrong, and what was put right. Each has an entry for every ``variable``,
          with the counts of its ``lost`` and ``damaged`` files, and for maps the ``start`` and ``end`` of their steps.
        - ``incomplete``: how many steps a run has yet to write.
        - ``remedy``: what to do, if the store is not sound.

    Raises
    ------
    InputError
        If it is no store, or not even its metadata can be read.

    Examples
    --------
    >>> import tempfile, pathlib, pandas as pd, xarray as xr, gridsolar
    >>> at = {"lat": ("station", [52, 53, 52]), "lon": ("station", [5, 5, 6]), "time": pd.to_datetime(["2024-06-21"])}
    >>> ghi = xr.DataArray([[5.0, 6.0, 7.0]], at, ("time", "station"), name="ghi")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     store = pathlib.Path(folder, "maps.zarr")
    ...     _ = gridsolar.write_maps(ghi, gridsolar.Grid.over(ghi, "25km"), store, method="idw")
    ...     (store / "ghi" / "0.0.0").unlink()
    ...     before = gridsolar.check_store(store)
    ...     after = gridsolar.check_store(store, repair=True)
    >>> before["damage"][0]["variable"], before["sound"], after["sound"]
    ('ghi', False, True)
    """
    folder = store_at(store)
    kind = stored_kind(folder)
    findings = find_damage(folder, progress)
    damage = _by_variable(findings, store)
    repaired = []
    remedy = ""
    if repair:
        findings = mend(store, findings)
        if not findings.faults and _incomplete_steps(store):
            remedy = _map_again(store, helpers, progress) if kind == "maps" else _RUN_AGAIN
        left = _by_variable(findings, store)
        if not remedy:
            repaired = [entry for entry in damage if entry not in left]
        damage = left
    if damage:
        remedy = _remedy(findings, store, repair)
    return {
        "store": str(store),
        "kind": kind,
        "chunks": findings.chunks,
        "checksums": findings.has_checksums,
        "sound": not remedy,
        "damage": damage,
        "repaired": repaired,
        "incomplete": _incomplete_steps(store),
        "remedy": remedy,
    }


_RUN_AGAIN = (
    "its steps that were damaged or unfinished are marked as not complete. Run the command that makes the store "
    "again, with the inputs of those steps."
)


def _by_variable(findings: Findings, store: PathLike) -> list[dict[str, Any]]:
    faults = findings.faults | findings.metadata_faults
    names = {key: array_of(key) if key in findings.faults else "metadata" for key in faults}
    entries = []
    for name in dict.fromkeys(names.values()):
        keys = [key for key in faults if names[key] == name]
        counts = Counter(faults[key] for key in keys)
        period = {"start": None, "end": None}
        if name in tiled_arrays(findings.descriptions):
            period |= _period_of([steps_of(key, findings.descriptions) for key in keys], store)
        entries.append({"variable": name, "lost": counts["lost"], "damaged": counts["damaged"], **period})
    return entries


def _period_of(runs: list[slice], store: PathLike) -> dict[str, Any]:
    try:
        times = open_store(store)["time"].values
    except InputError:  # An axis is damaged too.
        return {}
    days = np.concatenate([times[run] for run in runs]).astype("datetime64[D]")
    return {"start": str(days.min()), "end": str(days.max())}


def _incomplete_steps(store: PathLike) -> int | None:
    """None if the damage hides that."""
    try:
        dataset = open_store(store)
        return int((~dataset[COMPLETE]).sum()) if COMPLETE in dataset else 0
    except InputError:
        return None


def _remedy(findings: Findings, store: PathLike, has_tried: bool) -> str:
    files = listing([*findings.faults, *findings.metadata_faults], most=3)
    from_copy = (
        "Put those files back from a copy of the store; or make it anew from all its inputs, with `overwrite=True`."
    )
    if any(key.startswith(f"{INPUTS}/") for key in findings.faults) and has_tried:
        return f"its saved readings are damaged ({files}), so no map was made from them. {from_copy}"
    if has_tried:
        return f"what is damaged ({files}) cannot be made from the rest. {from_copy}"
    return f"it is damaged: {files}. Run: gridsolar check {store} `repair=True`"


def _map_again(store: PathLike, helpers: AnyAuxiliary, progress: Progress) -> str:
    """An ordinary update, whose input is the store's own readings. It returns what is still to do, if anything."""
    earlier = EarlierRun.of(store, open_store(store))
    settings = earlier.settings
    try:
        target = target_from_store(open_store(store, TARGET))
    except InputError:  # Early stores do not keep their target.
        target = target_from_store(earlier.maps)
    if target.signature() != settings["grid"]:
        return f"{_RUN_AGAIN} It does not keep the region that masks its maps."
    if isinstance(target, Grid):
        target.request = earlier.maps.attrs.get("grid_request", "")

    table = earlier.readings[settings["variable"]].compute()
    found = _helpers_by_name(earlier, target, Readings.of(table.drop_vars(settings["with"], errors="ignore"), helpers))
    names = [name for name in settings["with"] if name not in cube_climatology.NAMES]
    lacking = [name for name in names if name not in found]
    if lacking:
        return (
            "its steps that were damaged or unfinished are marked as not complete, and the next update maps them. To "
            f"map them now, give `helpers` for: {listing(lacking)}."
        )
    options: dict[str, Any] = vars(method_from_store(settings))
    write_maps(
        table,
        target,
        store,
        helpers=[found[name] for name in names],
        bounds=bounds_from_store(settings),
        max_distance=settings.get("max_distance"),
        qc=settings["qc"],
        step=settings["step"],  # type: ignore[arg-type]
        precision=settings["precision"],
        progress=progress,
        **options,
    )
    return ""


def _helpers_by_name(earlier: EarlierRun, target: Target, given: Readings) -> dict[str, AuxiliaryData]:
    """What the store itself holds of the `helpers` that it was made with, and what the user has given."""
    record: xr.Dataset = earlier.readings
    found: dict[str, AuxiliaryData] = {name: Covariate(name) for name in target.columns() if name in record.coords}
    found |= {str(name): table for name, table in record.data_vars.items() if name != CUBE}
    # A raster of the user's may have had the same name as the built-in heights.
    stored = json.loads(record.attrs.get("covariates", "{}")).get(ELEVATION.name)
    if stored and stored == covariate_digests(Domain(target, earlier.fitted.metric, (ELEVATION,)))[ELEVATION.name]:
        found[ELEVATION.name] = ELEVATION
    found |= {covariate.name: covariate for covariate in given.covariates}
    if given.cube is not None:
        found[CUBE] = given.cube
    unused = [name for name in given.auxiliary_names if name not in earlier.settings["with"]]
    if unused:
        warn(f"The maps were not made with {listing(unused)}, so the repair does not use it.")
    return found
