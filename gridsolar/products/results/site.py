"""One place's figures as a table, JSON or a picture."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing
from gridsolar.parallel.cluster import Progress
from gridsolar.products.file_formats import as_json, write_rows
from gridsolar.timestep import layers_of
from gridsolar.variables import label_of


def summary_of(site: xr.DataTree) -> dict[str, Any]:
    facts = {str(key): value for key, value in site.attrs.items() if key != "gridsolar_kind"}
    units = {
        name: label_of(str(name), values.attrs.get("units", "")) for name, values in site["months"].data_vars.items()
    }
    return facts | {"units": units} | {name: _rows(node.to_dataset()) for name, node in site.children.items()}


def write(site: xr.DataTree, output: PathLike, progress: Progress) -> dict[str, Any]:
    summary, kind = summary_of(site), Path(output).suffix.lower()
    if kind == ".csv":
        write_rows(summary.get("series", summary["months"]), output)
    elif kind == ".json":
        with replacing(output) as path:
            path.write_text(as_json(summary))
    elif kind in (".png", ".svg", ".pdf"):
        from gridsolar.plot.site import picture_of_site
        from gridsolar.plot.style import save

        save(picture_of_site(site), output)
    else:
        raise InputError(f"{output}: cannot tell what to write. End the name with .csv, .json, .png, .svg or .pdf.")
    return summary


def _rows(table: xr.Dataset) -> list[dict[str, Any]]:
    (along, labels), names = layers_of(table), sorted(table.data_vars, key=lambda name: not str(name).startswith("ghi"))
    rows = table[names].to_dataframe().round(6).reset_index()
    return (rows.assign(time=labels) if along == "time" else rows).to_dict("records")
