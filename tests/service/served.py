"""What the service's tests serve, and how they find a place in it."""

import pyproj

from tests import made

STUDY = f"""
command = "map"
inputs = ["rows.csv"]
stations = "stations.csv"
resolution = "1deg"
model = "{made.MODEL}"
output = "daily.zarr"
"""
BOX = {"type": "Polygon", "coordinates": [[[4, 50], [6, 50], [6, 52], [4, 52], [4, 50]]]}
GHI = made.irradiation().assign_coords(name=("station", ["<b>x</b>"] * 15))


def cell_of(store, lat, lon):
    if "lat" in store.dims:
        return store.sel(lat=lat, lon=lon % 360, method="nearest")
    x, y = pyproj.Transformer.from_crs(4326, store.spatial_ref.crs_wkt, always_xy=True).transform(lon, lat)
    return store.sel(x=x, y=y, method="nearest")
