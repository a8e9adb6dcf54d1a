"""A summary as a store, or as a file for other programs."""

import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.arrays import VALUES_AT_ONCE
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, make_folder
from gridsolar.files.protection import check_not_input, protecting
from gridsolar.parallel.cluster import Progress
from gridsolar.products.export import export
from gridsolar.store.reading import open_store
from gridsolar.store.writer import write_store

GEOTIFF = (".tif", ".tiff")


def _checked_suffix(output: PathLike, has_grid: bool) -> str:
    suffix = Path(output).suffix.lower()
    if suffix not in (".zarr", ".nc", ".csv", *GEOTIFF):
        raise InputError(f"{output}: cannot tell what to write. End the name with .zarr, .nc, .tif or .csv.")
    if suffix in GEOTIFF and not has_grid:
        raise InputError(f"{output}: a GeoTIFF needs a grid, and not zones or points. End the name with .csv or .nc.")
    return suffix


def write(summary: xr.Dataset, output: PathLike, progress: Progress) -> dict[str, Any]:
    name = summary.attrs["variable"]
    suffix = _checked_suffix(output, has_grid=not {"zone", "station"} & set(summary.dims))
    title = summary[name].attrs["long_name"].capitalize()
    files = [str(output)]
    with protecting(filter(None, [summary.encoding.get("source")])):
        if suffix == ".zarr":
            write_store(summary, output, "summary", title, progress=progress)
        elif summary[name].size <= VALUES_AT_ONCE:
            check_not_input(output)
            files = _export(summary.compute(), output, progress)
        else:
            # Files are written in pieces of their own shapes, each of which would read the maps again. The store lies
            # beside the output, where workers can see it.
            check_not_input(output)
            with tempfile.TemporaryDirectory(".tmp", ".summary-", make_folder(Path(output).parent)) as folder:
                store = Path(folder, "summary.zarr")
                write_store(summary, store, "summary", title, progress=progress)
                files = _export(open_store(store), output, progress)
    facts = {key: value for key, value in summary.attrs.items() if key != "gridsolar_kind"}
    return facts | {
        "description": summary[name].attrs["long_name"],
        "units": summary[name].attrs.get("units", ""),
        "periods": summary.sizes["time"],
        "target": {str(dim): size for dim, size in summary[name].sizes.items() if dim != "time"},
        "files": files,
    }


def _export(summary: xr.Dataset, output: PathLike, progress: Progress) -> list[str]:
    export(summary, output, progress=progress)
    error_name = f"{summary.attrs['variable']}_std"
    path = Path(output)
    if path.suffix.lower() not in GEOTIFF or error_name not in summary:
        return [str(output)]
    beside = path.with_stem(f"{path.stem}_std")
    export(summary, beside, variable=error_name, progress=progress)
    return [str(output), str(beside)]
