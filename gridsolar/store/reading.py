"""Opening a store, and what its readers share: which variables it maps, and which of its steps are complete."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.errors import InputError, TemporaryError, warn
from gridsolar.files.paths import PathLike
from gridsolar.periods import within_period
from gridsolar.store.base import CONSOLIDATED, Folder
from gridsolar.store.format1 import COMPLETE, FORMAT, INPUTS, Kind, RootAttributes
from gridsolar.store.integrity.checksums import DamageError
from gridsolar.store.integrity.verified import VerifiedFiles
from gridsolar.store.location import folder_at
from gridsolar.variables import GHI


def stored_kind(folder: Folder) -> Kind | None:
    """The kind of gridsolar store in a folder, or None if it holds none."""
    attributes = _root_attributes(folder)
    if attributes is None:
        return None
    version = attributes["gridsolar_format"]
    if version != FORMAT:
        raise InputError(
            f"{folder}: has format {version}, and this gridsolar reads format {FORMAT}. Upgrade gridsolar."
        )
    return attributes["gridsolar_kind"]


def _root_attributes(folder: Folder) -> RootAttributes | None:
    """They are stored twice, so a store is still known when one of the files is damaged."""
    for key in (".zattrs", CONSOLIDATED):
        content = folder.read(key)
        with suppress(ValueError, KeyError, TypeError):
            attributes = json.loads(content or b"")
            if key == CONSOLIDATED:
                attributes = attributes["metadata"][".zattrs"]
            if attributes["gridsolar_format"] and attributes["gridsolar_kind"]:
                return attributes
    return None


def store_at(name: PathLike) -> Folder:
    """Where the store of this name is to be read."""
    folder = folder_at(name).current()
    if stored_kind(folder) is None:
        fault = "no such store" if folder.is_vacant() else "not a gridsolar store"
        raise InputError(f"{name}: {fault}. Give the folder that a gridsolar command wrote with `output`.")
    return folder


def open_store(name: PathLike, group: str | None = None) -> xr.Dataset:
    """Open a gridsolar store lazily, with no Dask graph: a selection reads and verifies just its own chunks."""
    return open_folder(store_at(name), group)


def open_folder(folder: Folder, group: str | None = None, **options: Any) -> xr.Dataset:
    # Importing Zarr takes a tenth of a second, and a run that only writes has no need of it.
    from gridsolar.store.integrity.zarr_view import ZarrView

    # xarray takes any Zarr store here, though its annotations do not say so.
    view: Any = ZarrView(VerifiedFiles.of(folder))
    try:
        dataset = xr.open_dataset(
            view, engine="zarr", group=group, consolidated=True, zarr_format=2, chunks=None, **options
        )
    except InputError:
        raise
    except (ValueError, KeyError, OSError, RuntimeError) as error:
        raise InputError(f"{folder}: the store is damaged ({error}). Run: gridsolar check {folder}") from None
    dataset.encoding["source"] = str(folder)
    return dataset


def open_if_own(name: PathLike, **options: Any) -> xr.Dataset | None:
    """For a reader of any Zarr store: it is opened here if gridsolar wrote it, so that its chunks are verified."""
    folder = folder_at(name).current()
    if stored_kind(folder) is None or VerifiedFiles.of(folder).checksums is None:
        return None
    return open_folder(folder, **options)


def opened(store: PathLike | xr.Dataset) -> tuple[xr.Dataset, str]:
    """A store, and what to call it in a message. An atlas's folder stands for the store in it."""
    if isinstance(store, xr.Dataset):
        return store, store.encoding.get("label", "The dataset")
    atlas = Path(store).expanduser() / "atlas.zarr"
    if atlas.is_dir():
        return open_store(atlas), str(store)
    return open_store(store), str(store)


def chosen_period(dataset: xr.Dataset, start: str | None, end: str | None, label: str) -> xr.Dataset:
    """The complete steps of a period; or all of a climate, which has no dates."""
    if "time" in dataset.dims:
        return complete_steps(within_period(dataset, start, end, label))
    if start or end:
        raise InputError(f"{label}: has no dates. Leave out the start and the end.")
    return dataset


def mapped_names(dataset: xr.Dataset) -> list[str]:
    """The variables that have a value for each place, the main one first and the others in alphabetical order."""
    place_dims = set(dataset.dims) - {"time", "month", "hour"}
    names = []
    for name, values in dataset.data_vars.items():
        # Hourly wind is over an axis of its own, which readers do not follow.
        if place_dims & set(values.dims) and "hour" not in values.dims:
            names.append(str(name))
    main = dataset.attrs.get("variable", GHI.name)
    return sorted(names, key=lambda name: (name != main, name))


def complete_steps(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset without the steps that a run is still writing, or that it left unfinished."""
    if COMPLETE not in dataset:  # Only maps and cubes are written step by step.
        return dataset
    is_complete = dataset[COMPLETE].values
    if is_complete.all():
        return dataset
    remedy = "Run the command that makes the store again."
    if not is_complete.any():
        raise InputError(f"No step of that period is complete. {remedy}")
    warn(f"{(~is_complete).sum():,} steps are not complete, and are left out. {remedy}")
    return dataset.isel(time=is_complete)


def stations_of(store: PathLike) -> xr.Dataset | None:
    """The stations that a store's maps were made from, or None if it keeps none."""
    try:
        return open_store(store, INPUTS)
    except (DamageError, TemporaryError):
        raise
    except InputError:
        return None
