from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr

import gridsolar
from gridsolar import Grid
from gridsolar.spatial.grid import without_islands
from tests.made import FILES, MODEL, WITH_MODEL

MAINLAND = shapely.box(3, 49, 6, 52)
ISLAND = shapely.box(7.1, 50.1, 7.2, 50.2)


def centres(grid, window=(slice(None), slice(None))):
    _, places = grid.cells(window)
    return set(zip(places.x.tolist(), places.y.tolist(), strict=True))


def test_an_island_gets_its_cell_and_a_lake_does_not():
    land = MAINLAND.difference(shapely.box(4.1, 50.1, 4.9, 50.9))
    grid = Grid.over(land | ISLAND, "1deg")
    shore = {(x, y) for x in (3.5, 4.5, 5.5) for y in (49.5, 50.5, 51.5)} - {(4.5, 50.5)}
    assert centres(grid) == shore | {(7.5, 50.5)}
    assert centres(grid, (slice(1, 3), slice(3, 5))) == {(7.5, 50.5)}


def test_a_part_that_holds_a_centre_gets_no_other_cell():
    spit = shapely.box(0.1, 0.05, 0.6, 0.6) | shapely.box(0.1, 0.05, 0.2, 4.9)
    assert centres(Grid.over(spit, "1deg")) == {(0.5, 0.5)}


@pytest.mark.parametrize("resolution", ["1deg", "100km"])
def test_a_region_that_is_one_small_island(resolution):
    assert len(centres(Grid.over(ISLAND, resolution))) == 1


def test_islands_on_a_given_grid():
    """One lies in the outer half of the last cell, and one off the grid."""
    islands = shapely.box(7.7, 50.7, 7.8, 50.8) | shapely.box(9.1, 50.1, 9.2, 50.2)
    assert centres(Grid([6.5, 7.5], [49.5, 50.5], 4326, islands)) == {(7.5, 50.5)}


def test_a_store_from_before_islands_goes_on_without_them_until_it_is_refitted(cli, ghi):
    Path("land.geojson").write_text(shapely.to_geojson(MAINLAND | ISLAND))
    grid = without_islands(Grid.over("land.geojson", "1deg"))
    assert ", masked (" in grid.signature()
    gridsolar.write_maps(ghi[:10], grid, "maps.zarr", MODEL)
    command = ("map", FILES, "--region land.geojson --resolution 1deg -o maps.zarr", WITH_MODEL)

    assert cli(*command)["added"] == 10
    assert "--refit maps them too" in cli.err
    np.testing.assert_array_equal(xr.open_zarr("maps.zarr")["ghi"].count(["lat", "lon"]), 9)
    cli(*command, "--refit")
    np.testing.assert_array_equal(xr.open_zarr("maps.zarr")["ghi"].count(["lat", "lon"]), 10)
    assert cli(*command)["skipped"] == 20
    assert "islands" not in cli.err
