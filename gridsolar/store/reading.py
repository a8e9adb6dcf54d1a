"""What the readers of a store share: which variables it maps, and which of its steps are complete."""

from pathlib import Path

import xarray as xr

from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.periods import within_period
from gridsolar.store.format1 import open_store


def opened(store: PathLike | xr.Dataset) -> tuple[xr.Dataset, str]:
    """A store, and what to call it in a message. An atlas's folder stands for the store in it."""
    if isinstance(store, xr.Dataset):
        return store, store.encoding.get("label", "The dataset")
    inner = Path(store).expanduser() / "atlas.zarr"
    return open_store(inner if inner.is_dir() else store), str(store)


def chosen_period(dataset: xr.Dataset, start: str | None, end: str | None, label: str) -> xr.Dataset:
    """The complete steps of a period; or all of a climate, which has no dates."""
    if "time" in dataset.dims:
        return complete_steps(within_period(dataset, start, end, label))
    if start or end:
        raise InputError(f"{label}: has no dates. Leave out the start and the end.")
    return dataset


def mapped_names(dataset: xr.Dataset) -> list[str]:
    """The variables that have a value for each place, the main one first."""
    places = set(dataset.dims) - {"time", "month", "hour"}
    names = [
        str(name)
        for name, values in dataset.data_vars.items()
        if places & set(values.dims) and "hour" not in values.dims
    ]
    return sorted(names, key=lambda name: (name != dataset.attrs.get("variable", "ghi"), name))


def complete_steps(dataset: xr.Dataset) -> xr.Dataset:
    if "complete" not in dataset or (complete := dataset["complete"].values).all():
        return dataset
    if not complete.any():
        raise InputError("No step of that period is complete. Run the command that makes the store again.")
    warn(f"{(~complete).sum():,} steps are not complete, and are left out. Run the command that makes the store again.")
    return dataset.isel(time=complete)


def stations_of(store: PathLike) -> xr.Dataset | None:
    try:
        return open_store(store, "inputs")
    except InputError:
        return None
