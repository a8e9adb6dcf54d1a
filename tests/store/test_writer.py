from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from gridsolar import InputError
from gridsolar.store.base import Stage, stage_of
from gridsolar.store.local import LocalFolder
from gridsolar.store.writer import open_writer, write_store
from tests import made

DATASET = xr.Dataset({"a": (("y", "x"), np.arange(35.0).reshape(5, 7)), "name": ("x", list("abcdefg"))})

pytestmark = pytest.mark.usefixtures("cli")


def test_lazy_values_in_uneven_chunks_and_groups_are_read_back():
    lazy = DATASET.assign(a=DATASET["a"].chunk(y=(2, 3), x=4))
    write_store(lazy, "s.zarr", "atlas", "A title", {"inputs": DATASET})
    xr.testing.assert_equal(xr.open_zarr("s.zarr"), DATASET)
    xr.testing.assert_equal(xr.open_zarr("s.zarr", group="inputs"), DATASET)
    assert xr.open_zarr("s.zarr").attrs["title"] == "A title"


def test_a_task_that_fails_leaves_the_old_store_and_no_draft():
    def fail(block):
        raise ZeroDivisionError

    write_store(DATASET, "s.zarr", "atlas", "Old")
    before = made.contents("s.zarr")
    failing = DATASET["a"].chunk().data.map_blocks(fail, meta=np.empty((0, 0)))
    with pytest.raises(ZeroDivisionError):
        write_store(DATASET.assign(a=(("y", "x"), failing)), "s.zarr", "atlas", "New")
    assert made.contents("s.zarr") == before
    assert not Path(".s.zarr.new").exists()


def test_a_replaced_store_keeps_nothing_of_the_old_one():
    write_store(DATASET, "s.zarr", "atlas", "Old")
    write_store(DATASET[["a"]], "s.zarr", "atlas", "New")
    write_store(DATASET[["a"]], "fresh.zarr", "atlas", "New")
    assert made.contents("s.zarr") == made.contents("fresh.zarr")


def test_only_a_store_of_the_same_kind_is_replaced():
    write_store(DATASET, "s.zarr", "atlas", "Old")
    with pytest.raises(InputError, match="store of atlas, not of wind"):
        write_store(DATASET, "s.zarr", "wind", "New")
    Path("thesis").mkdir()
    Path("thesis/draft.txt").write_text("Years of work")
    with pytest.raises(InputError, match="not a gridsolar store"):
        write_store(DATASET, "thesis", "wind", "New")
    assert [path.name for path in Path("thesis").iterdir()] == ["draft.txt"]
    assert not Path(".thesis.lock").exists()


def test_readers_are_told_last(monkeypatch):
    write_store(DATASET, "s.zarr", "stations", "Old")
    stages = []
    monkeypatch.setattr(LocalFolder, "write", lambda _, files: stages.extend(stage_of(key) for key, _ in files))
    with open_writer("s.zarr", "stations", overwrite=False) as writer:
        writer.write(DATASET.assign(a=DATASET["a"] + 1), "New")
    # The index of checksums, which Zarr takes for a description, is written first and last.
    assert stages[1:-1] == [Stage.VALUES, Stage.DESCRIPTIONS, Stage.CONSOLIDATED]
