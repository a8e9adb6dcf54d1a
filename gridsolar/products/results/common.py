"""What the folders of several studies share."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.parallel.cluster import Progress
from gridsolar.products.export import export
from gridsolar.store.reading import open_store
from gridsolar.store.writer import write_store

#: The columns that a table of stations starts with, as far as it has them.
STATION_COLUMNS = ("station", "name", "lat", "lon", "elevation")
#: Of a table on a page. A longer one would slow the browser, and the CSV file beside the page has all rows.
MOST_ROWS = 2000


def write_study_maps(result: xr.DataTree, folder: Path, title: str, progress: Progress) -> xr.Dataset:
    """Write the node `maps` as a store and for a GIS. Returns it as stored, so that it is worked out only once."""
    kind = result.attrs["gridsolar_kind"]
    store = folder / f"{kind}.zarr"
    maps = result["maps"].to_dataset().assign_attrs(result.attrs)
    # The store keeps the stations' normals and facts, but not their readings.
    stations = result["stations"].to_dataset()
    other_dims = [dim for dim in stations.dims if dim not in ("station", "month")]
    groups = {"inputs": stations.drop_dims(other_dims)}
    write_store(maps, store, kind, title, groups, progress)

    stored = open_store(store)
    if _fits_geotiff(stored):
        for name in map(str, stored.data_vars):
            export(stored, folder / f"{name}.tif", variable=name)
    else:
        export(stored, folder / "maps.csv")
    return stored


def _fits_geotiff(maps: xr.Dataset) -> bool:
    """A GeoTIFF needs a grid with two cells each way, or the size of a cell would be unknown."""
    if "station" in maps.dims:
        return False
    any_map = next(iter(maps.values()))
    rows, columns = any_map.shape[-2:]
    return rows >= 2 and columns >= 2


def station_table(columns: xr.Dataset) -> pd.DataFrame:
    """A row for each station, and for each place along any other dimension."""
    other_dims = [str(dim) for dim in columns.dims if dim != "station"]
    table = columns.to_dataframe(["station", *other_dims]).reset_index()
    leading = [name for name in STATION_COLUMNS if name in table]
    return table[[*leading, *other_dims, *columns.data_vars]]


def page_rows(table: pd.DataFrame, headings: dict[str, str]) -> list[dict[str, Any]]:
    """A table of stations for a page: their codes and names, and the columns that have `headings`."""
    headings = {"station": "Station", "name": "Name"} | headings
    columns = [name for name in headings if name in table]
    shown = table[columns].head(MOST_ROWS)
    return shown.rename(columns=headings).to_dict("records")


def period_facts(result: xr.DataTree) -> dict[str, str]:
    """What the page of a study opens with."""
    period = "{start} to {end}".format_map(result.attrs)
    count = result["stations"].sizes["station"]
    return {"Period": period, "Stations": f"{count:,}"}


def period_summary(result: xr.DataTree) -> dict[str, Any]:
    """What the summary of a study opens with."""
    return {
        "start": result.attrs["start"],
        "end": result.attrs["end"],
        "stations": result["stations"].sizes["station"],
        "mapped": "maps" in result,
    }
