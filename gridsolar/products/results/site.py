"""One place's figures as a table, JSON or a picture."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing
from gridsolar.parallel.cluster import Progress
from gridsolar.products.file_formats import as_json, write_rows
from gridsolar.timestep import layers_of
from gridsolar.variables import GHI, label_of

#: More would show only the rounding of single precision.
DECIMALS = 6


def summary_of(site: xr.DataTree) -> dict[str, Any]:
    """The facts of the place, the units, and the rows of `months` and of any `series`."""
    summary = {str(key): value for key, value in site.attrs.items() if key != "gridsolar_kind"}
    summary["units"] = _units(site["months"].to_dataset())
    for name, node in site.children.items():
        summary[name] = _rows(node.to_dataset())
    return summary


def write(site: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    summary = summary_of(site)
    suffix = Path(output).suffix.lower()
    if suffix == ".csv":
        # A CSV file holds one table. An atlas has no series, so it gives its months.
        rows = summary.get("series", summary["months"])
        write_rows(rows, output)
    elif suffix == ".json":
        with replacing(output) as path:
            path.write_text(as_json(summary))
    elif suffix in (".png", ".svg", ".pdf"):
        # Matplotlib is slow to import, and the other formats do without it.
        from gridsolar.plot.site import picture_of_site
        from gridsolar.plot.style import save

        save(picture_of_site(site), output)
    else:
        raise InputError(f"{output}: cannot tell what to write. End the name with .csv, .json, .png, .svg or .pdf.")
    return summary


def _units(table: xr.Dataset) -> dict[str, str]:
    units = {}
    for name in map(str, table.data_vars):
        stored_unit = table[name].attrs.get("units", "")
        units[name] = label_of(name, stored_unit)
    return units


def _rows(table: xr.Dataset) -> list[dict[str, Any]]:
    # Irradiation and its error are what a reader looks for, so their columns come first.
    names = list(map(str, table.data_vars))
    leading = [name for name in names if name.startswith(GHI.name)]
    others = [name for name in names if name not in leading]
    rows = table[leading + others].to_dataframe()
    rows = rows.round(DECIMALS).reset_index()
    layer_dim, labels = layers_of(table)
    if layer_dim == "time":
        # A month then reads 2024-06, not as its first instant.
        rows["time"] = labels
    return rows.to_dict("records")
