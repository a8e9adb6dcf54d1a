"""Rasters that are rotated or sheared, resampled onto rows and columns that run along the axes of their CRS."""

from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from gridsolar.errors import InputError

Data = TypeVar("Data", bound=xr.DataArray | xr.Dataset)

#: rioxarray gives a rotated raster no axes, but these coordinates of each cell.
_CENTRES = ("xc", "yc")


def open_bands(path: Path) -> xr.DataArray:
    """Anything that GDAL reads, over (band, y, x). It is read, and resampled if need be, only when it is indexed."""
    import rasterio
    from rasterio.vrt import WarpedVRT

    with rasterio.open(path) as source:
        transform = source.transform
        # GDAL gives this to a file that does not say where it lies, and its pixels would pass for degrees.
        if transform.is_identity and source.crs is None and not source.subdatasets:
            raise InputError(f"{path}: names no CRS and no extent, so it cannot be placed. Save it with both.")
        if not transform.b and not transform.d:
            return _opened(path)
        _check_has_crs(source.crs, str(path))
        resampling = _resampling(source.dtypes[0])
        # Floats leave room for NaN, in the corners that the raster does not reach.
        dtype = np.promote_types(source.dtypes[0], np.float32).name
        with WarpedVRT(source, resampling=resampling, dtype=dtype, nodata=np.nan) as warped:
            bands = _opened(warped)
    # The names and units of the bands are not carried through the warp.
    described = _opened(path, parse_coordinates=False)
    return bands.assign_attrs(described.attrs)


def north_up(data: Data) -> Data:
    """A rotated raster as `rioxarray.open_rasterio` gives it, resampled. Anything else is returned as it is."""
    if not all(name in data.coords and data[name].dims == ("y", "x") for name in _CENTRES):
        return data
    if "x" in data.coords or min(data["xc"].shape) < 2:
        return data
    import rioxarray  # noqa: F401  It adds the accessor `rio`.

    _check_has_crs(data.rio.crs, "The raster")
    if isinstance(data, xr.Dataset):
        variables = {name: north_up(values) for name, values in data.data_vars.items()}
        return cast(Data, xr.Dataset(variables, attrs=data.attrs))
    return cast(Data, _resampled(data.transpose(..., "y", "x")))


def _resampled(raster: xr.DataArray) -> xr.DataArray:
    """Onto square cells of the same area. `rio.reproject` would take the wrong extent, and cut the corners off."""
    from rasterio import Affine
    from rasterio.warp import reproject

    x = raster["xc"].values
    y = raster["yc"].values
    turned = _transform_of(x, y)
    size = np.sqrt(abs(turned.determinant))
    upright_x = np.arange(x.min(), x.max() + size / 2, size)
    upright_y = np.arange(y.max(), y.min() - size / 2, -size)
    upright = Affine(size, 0, x.min() - size / 2, 0, -size, y.max() + size / 2)
    values = np.full((*raster.shape[:-2], len(upright_y), len(upright_x)), np.nan)
    # The code for no data is still among the values, unless the raster was opened masked.
    no_data = np.nan if raster.rio.nodata is None else raster.rio.nodata
    reproject(
        raster.values.astype(float),
        values,
        src_transform=turned,
        src_crs=raster.rio.crs,
        src_nodata=no_data,
        dst_transform=upright,
        dst_crs=raster.rio.crs,
        dst_nodata=np.nan,
        resampling=_resampling(raster.encoding.get("dtype", raster.dtype)),
    )
    coordinates = {**raster.drop_vars(_CENTRES).coords, "x": upright_x, "y": upright_y}
    resampled = xr.DataArray(values, coordinates, raster.dims, raster.name, raster.attrs)
    return resampled.rio.write_transform(upright)


def _opened(source: Any, **options: Any) -> xr.DataArray:
    import rioxarray

    bands = rioxarray.open_rasterio(source, mask_and_scale=True, cache=False, **options)
    if not isinstance(bands, xr.DataArray):
        raise ValueError("The file holds several rasters.")
    return bands


def _check_has_crs(crs: Any, label: str) -> None:
    if crs is None:
        raise InputError(f"{label}: is rotated and names no CRS, so it cannot be placed. Save it with its CRS.")


def _resampling(dtype: Any) -> Any:
    """Whole numbers may be classes, between which there is nothing to interpolate."""
    from rasterio.enums import Resampling

    if np.dtype(dtype).kind == "f":
        return Resampling.bilinear
    return Resampling.nearest


def _transform_of(x: np.ndarray, y: np.ndarray) -> Any:
    """From the centres of the cells, because the transform that a raster carries is stale once it has been cut."""
    from rasterio import Affine

    from_first_centre = Affine(
        x[0, 1] - x[0, 0], x[1, 0] - x[0, 0], x[0, 0],
        y[0, 1] - y[0, 0], y[1, 0] - y[0, 0], y[0, 0],
    )  # fmt: skip
    return from_first_centre * Affine.translation(-0.5, -0.5)
