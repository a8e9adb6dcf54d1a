"""What the folders of several studies share."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.parallel.cluster import Progress
from gridsolar.products.export import export
from gridsolar.store.format1 import open_store
from gridsolar.store.writer import write_store

STATION_COLUMNS = ("station", "name", "lat", "lon", "elevation")
MOST_ROWS = 2000


def stored_maps(result: xr.DataTree, folder: Path, title: str, progress: Progress) -> xr.Dataset | None:
    """Write any node `maps` as a store and for a GIS. Returns it as stored, so that it is worked out once."""
    if "maps" not in result:
        return None
    kind, maps = result.attrs["gridsolar_kind"], result["maps"].to_dataset().assign_attrs(result.attrs)
    stations = result["stations"].to_dataset()
    inputs = stations.drop_dims([dim for dim in stations.dims if dim not in ("station", "month")])
    write_store(maps, folder / f"{kind}.zarr", kind, title, {"inputs": inputs}, progress)
    stored = open_store(folder / f"{kind}.zarr")
    if "station" in stored.dims or min(stored[next(iter(stored))].shape[-2:]) < 2:
        export(stored, folder / "maps.csv")
    else:
        for name in stored.data_vars:
            export(stored, folder / f"{name}.tif", variable=str(name))
    return stored


def station_table(columns: xr.Dataset) -> pd.DataFrame:
    """A row for each station, and for each place along any other dimension."""
    order = ["station", *(str(dim) for dim in columns.dims if dim != "station")]
    table = columns.to_dataframe(order).reset_index()
    return table[[*(name for name in STATION_COLUMNS if name in table), *order[1:], *columns.data_vars]]


def page_rows(table: pd.DataFrame, headings: dict[str, str]) -> list[dict[str, Any]]:
    labels = {"station": "Station", "name": "Name"} | headings
    return table[[name for name in labels if name in table]].rename(columns=labels).head(MOST_ROWS).to_dict("records")


def period_facts(result: xr.DataTree) -> dict[str, str]:
    return {
        "Period": "{start} to {end}".format_map(result.attrs),
        "Stations": f"{result['stations'].sizes['station']:,}",
    }


def period_summary(result: xr.DataTree) -> dict[str, Any]:
    facts = {key: result.attrs[key] for key in ("start", "end")}
    return facts | {"stations": result["stations"].sizes["station"], "mapped": "maps" in result}
