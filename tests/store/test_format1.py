"""What is written, what `format1` declares, and what the first release wrote must all agree."""

import json
import shutil
import zipfile
from pathlib import Path
from typing import get_args, get_type_hints, is_typeddict

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar.store import format1
from gridsolar.store.base import Stage, stage_of
from gridsolar.store.reading import open_store
from tests import made
from tests.store.conventions import check_cf
from tests.stored import COMMANDS, STORES


def descriptions(store):
    return json.loads(Path(store, ".zmetadata").read_text())["metadata"]


def released_descriptions(name):
    with zipfile.ZipFile(STORES / "format-1" / f"{name}.zip") as archive:
        return json.loads(archive.read(".zmetadata"))["metadata"]


def structure(described):
    """Each array's shape, type, chunks and compressor, and the names of all attributes."""
    found = {}
    for key, content in described.items():
        if key.endswith(".zattrs"):
            found[key] = (sorted(content), content.get("_ARRAY_DIMENSIONS"))
        else:
            found[key] = content
    return found


def names_in(described, group, description):
    """The arrays (by ".zarray") or groups (by ".zgroup") directly inside a group."""
    paths = [Path(key).parent for key in described if key.endswith(f"/{description}")]
    return {path.name for path in paths if path.parent == Path(group)}


def check_json(content, declared):
    """Check the keys and their order, at any depth. Returns the TypedDicts that were met."""
    hints = get_type_hints(declared)
    assert list(content) == [key for key in hints if key in content or key in declared.__required_keys__]
    met = {declared}
    for key, value in content.items():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                (inner,) = [kind for kind in (hints[key], *get_args(hints[key])) if is_typeddict(kind)]
                met |= check_json(item, inner)
    return met


def check_declared(described, is_released=False):
    attributes = described[".zattrs"]
    layout = format1.LAYOUTS[attributes["gridsolar_kind"]]
    assert set(attributes) - layout.attributes.__optional_keys__ == layout.attributes.__required_keys__

    # What is over time alone can only be bookkeeping, or the axis.
    arrays = names_in(described, "", ".zarray")
    over_time = {name for name in arrays if described[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"] == ["time"]}
    assert over_time - {"time"} == set(layout.bookkeeping)

    groups = dict(layout.groups)
    if attributes["gridsolar_kind"] == "maps":
        settings = json.loads(attributes["settings"])
        check_json(settings, format1.StoredSettings)
        check_json(json.loads(attributes["recipe"]), format1.StoredModel)
        if "cube" not in settings["with"]:
            groups = {format1.INPUTS: (format1.FLAG,), format1.TARGET: ()}
        if is_released:
            del groups[format1.TARGET]
        assert set(described["inputs/.zattrs"]) <= format1.RecordAttributes.__optional_keys__
    assert names_in(described, "", ".zgroup") == set(groups)
    for group, fixed in groups.items():
        assert names_in(described, group, ".zarray") >= set(fixed)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_store_has_the_declared_keys(name):
    check_declared(released_descriptions(name), is_released=True)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_new_store_has_the_declared_and_released_keys_and_follows_cf(cli, name):
    shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
    cli(COMMANDS[name])
    check_declared(descriptions(name))
    now = structure(descriptions(name))
    for key, released in structure(released_descriptions(name)).items():
        if key.startswith("inputs/cube") and key.endswith(".zarray"):
            # These had one chunk along their time, which every update rewrote in another shape.
            released["chunks"][0] = now[key]["chunks"][0]
        if key not in ("inputs/.zattrs", "learnt/.zattrs"):
            assert now[key] == released
    check_cf(name)


def test_every_kind_is_declared_and_all_the_first_ones_have_a_released_store():
    released = {released_descriptions(name)[".zattrs"]["gridsolar_kind"] for name in COMMANDS}
    assert released | {"summary"} == set(format1.LAYOUTS) == set(get_args(format1.Kind))


def test_a_summary_of_a_released_store_has_the_declared_keys(cli):
    shutil.unpack_archive(STORES / "format-1/merged.zarr.zip", "merged.zarr")
    cli("summarize merged.zarr --by all -o summary.zarr")
    check_declared(descriptions("summary.zarr"))


def model_parts(described):
    return check_json(json.loads(described[".zattrs"]["recipe"]), format1.StoredModel)


def test_the_released_stores_have_most_parts_of_a_model():
    parts = {format1.StoredModel, format1.StoredMetric, format1.StoredScaling, format1.StoredRegression}
    assert model_parts(released_descriptions("merged.zarr")) == parts


def test_a_neighbourhood_has_the_declared_keys(cli):
    grid = gridsolar.Grid.over((3, 49, 9, 53), "1deg")
    gridsolar.write_maps(made.irradiation(), grid, "m.zarr", made.MODEL, nearest=8)
    assert format1.StoredSearch in model_parts(descriptions("m.zarr"))


def test_a_hybrid_covariance_has_the_declared_keys(cli):
    """Cells vary together in four scattered classes, which only the cube of an earlier period can show."""
    random = np.random.default_rng(0)
    classes = random.integers(4, size=(6, 6))
    values = 10 + random.normal(0, 2, (120, 4))[:, classes] + random.normal(0, 0.1, (120, 6, 6))
    axes = {"time": pd.date_range("2021-01-01", periods=120), "lat": np.arange(48.0, 54), "lon": np.arange(3.0, 9)}
    cube = xr.DataArray(values, axes, name="temperature", attrs={"units": "degC"})
    cells = random.choice(36, 20, replace=False)
    readings = cube[90:].isel(lat=xr.Variable("station", cells // 6), lon=xr.Variable("station", cells % 6))
    readings = readings.assign_coords(station=[f"S{cell}" for cell in cells])
    gridsolar.write_maps(readings, gridsolar.Grid.like(cube), "m.zarr", helpers=[cube[:90]])
    assert format1.StoredHybrid in model_parts(descriptions("m.zarr"))


def test_the_complete_flags_are_written_after_the_values():
    assert stage_of(f"{format1.FINGERPRINT}/0") < stage_of(f"{format1.COMPLETE}/0") < Stage.DESCRIPTIONS


def test_a_later_format_is_refused(cli):
    Path("later.zarr").mkdir()
    Path("later.zarr/.zattrs").write_text('{"gridsolar_format": 2, "gridsolar_kind": "maps"}')
    with pytest.raises(gridsolar.InputError, match=r"has format 2.*Upgrade"):
        open_store("later.zarr")
