"""The routes that read stores."""

from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode

import xarray as xr
from fastapi import APIRouter, Body, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse

import gridsolar
from gridsolar.errors import InputError, suggestion
from gridsolar.service import answers, tiles
from gridsolar.service.files import zarr_file
from gridsolar.service.live import LiveStore, Snapshot
from gridsolar.service.schemas import REFUSALS, Area, Series, Store, StoreInFull, as_shape
from gridsolar.store.reading import chosen_period, stations_of

LONGEST_PERIOD, MOST_VALUES = 20_000, 250_000_000
router = APIRouter(prefix="/api", responses=REFUSALS, tags=["stores"])


async def _store(name: str, request: Request) -> LiveStore:
    if name not in (stores := request.app.state.stores):
        raise HTTPException(404, f"There is no store {name!r}. {suggestion(name, stores)}")
    return stores[name]


Live = Annotated[LiveStore, Depends(_store)]
Date = Annotated[str | None, Query(pattern=r"^\d{4}(-\d\d){0,2}$", description="A day, month or year, inclusive.")]
Step = Annotated[str | None, Query(max_length=30, description="One of the store's times: the last unless given.")]
Name = Annotated[str | None, Query(max_length=200, description="Such as ghi_std: the main variable unless given.")]
Limit = Annotated[
    float | None, Query(ge=-1e30, le=1e30, description="An end of the colour scale: the map's unless given.")
]
Format = Literal["json", "csv"]
Zoom = Annotated[int, Path(ge=0, le=tiles.DEEPEST_ZOOM)]
Index = Annotated[int, Path(ge=0)]


def _gives(kind: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {kind: {}}}}}


_SERIES: dict[str, Any] = {"responses": {200: {"model": Series, "content": {"text/csv": {}}}}}


@router.get("/stores")
def list_stores(request: Request) -> list[Store]:
    """Those that have been written."""
    snapshots = filter(None, (store.snapshot() for store in request.app.state.stores.values()))
    return [answers.description(snapshot, f"{_address(request, snapshot)}/zarr") for snapshot in snapshots]


@router.get("/stores/{name}")
def describe_store(store: Live, request: Request) -> StoreInFull:
    return store.read(lambda snapshot: answers.description(snapshot, f"{_address(request, snapshot)}/zarr"))


@router.get("/stores/{name}/point", **_SERIES)
def point_series(
    store: Live,
    request: Request,
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-360, le=360)],
    start: Date = None,
    end: Date = None,
    format: Format | None = None,
) -> Response:
    """The complete steps of the cell that holds a place."""
    series = store.read(lambda snapshot: gridsolar.series_at(_within(snapshot, start, end), lat, lon))
    return _series(series, format, request, lat=lat, lon=lon)


@router.post("/stores/{name}/mean", **_SERIES)
def area_mean(
    store: Live,
    request: Request,
    area: Annotated[Area, Body(discriminator="type")],
    start: Date = None,
    end: Date = None,
    format: Format | None = None,
) -> Response:
    """The mean over GeoJSON polygons. Its `_std` is the mean of the cells' errors, which is an upper bound."""
    shape = as_shape(area)
    series = store.read(
        lambda snapshot: gridsolar.area_mean(_within(snapshot, start, end), shape, most_values=MOST_VALUES)
    )
    return _series(series, format, request)


@router.get("/stores/{name}/geotiff", **_gives("image/tiff"))
def geotiff(store: Live, variable: Name = None, time: Step = None) -> Response:
    """One variable at one step, on the store's own grid."""
    return store.read(lambda snapshot: answers.geotiff(snapshot, variable, time))


@router.get("/stores/{name}/tiles/{z}/{x}/{y}.png", **_gives("image/png"))
def tile(
    store: Live,
    z: Zoom,
    x: Index,
    y: Index,
    variable: Name = None,
    time: Step = None,
    low: Limit = None,
    high: Limit = None,
) -> Response:
    """An XYZ tile in Web Mercator."""

    def draw(snapshot: Snapshot) -> bytes:
        layer, index = snapshot.layer(variable, time)
        if low is None or high is None:  # The scale needs the whole of a small map, so it is read just once.
            layer = layer.load() if layer.size <= 1e6 and (layer.name, index) not in snapshot.scales else layer
        values = tiles.sampled(snapshot, layer, *tiles.pixel_centres(z, x, y))
        return tiles.as_png(values, *_scale(snapshot, layer, index, low, high), str(layer.name).endswith("_std"))

    return Response(store.read(draw), media_type="image/png")


@router.get("/stores/{name}/tilejson.json")
def tilejson(
    store: Live, request: Request, variable: Name = None, time: Step = None, low: Limit = None, high: Limit = None
) -> dict[str, Any]:
    """TileJSON 3.0 of one map, with its `legend_scale`."""

    def describe(snapshot: Snapshot) -> dict[str, Any]:
        layer, index = snapshot.layer(variable, time)
        ends, step = (
            _scale(snapshot, layer, index, low, high),
            {} if index is None else {"time": snapshot.labels[index]},
        )
        query = urlencode({"variable": layer.name, **step, "low": ends[0], "high": ends[1]})
        shades = ["#{:02x}{:02x}{:02x}".format(*row) for row in tiles.colours(str(layer.name).endswith("_std"))[::15]]
        west, south, east, north = answers.description(snapshot, "").bounds or (-180, -90, 180, 90)
        return {
            "tilejson": "3.0.0",
            "name": " ".join([snapshot.name, str(layer.name), *step.values()]),
            "tiles": [f"{_address(request, snapshot)}/tiles/{{z}}/{{x}}/{{y}}.png?{query}"],
            "bounds": [west, south, east, north] if max(-west, east) <= 180 else [-180, south, 180, north],
            "minzoom": 0,
            "maxzoom": tiles.DEEPEST_ZOOM,
            "legend_scale": {"low": ends[0], "high": ends[1], "unit": answers.unit_of(layer), "colours": shades},
        }

    return store.read(describe)


@router.get("/stores/{name}/stations")
def stations(store: Live) -> dict[str, Any]:
    """GeoJSON of the stations behind the maps."""
    return store.read(lambda snapshot: answers.features(stations_of(str(snapshot.folder))))


@router.get("/stores/{name}/points")
def points(store: Live, variable: Name = None, time: Step = None) -> dict[str, Any]:
    """For a store of points: GeoJSON of one variable at one step."""

    def collect(snapshot: Snapshot) -> dict[str, Any]:
        if "station" not in snapshot.whole.dims:
            raise InputError(f"{snapshot.name}: holds a grid. Ask for /geotiff or /tiles.")
        return answers.features(snapshot.layer(variable, time)[0])

    return store.read(collect)


@router.get("/stores/{name}/zarr/{key:path}", **_gives("application/octet-stream"))
@router.head("/stores/{name}/zarr/{key:path}", include_in_schema=False)
def zarr(store: Live, key: str) -> Response:
    """The store's files, for `xarray.open_zarr`. A step that is not complete reads as NaN."""
    return Response(store.read(lambda snapshot: zarr_file(snapshot, key)), media_type="application/octet-stream")


@router.get("/land/{z}/{x}/{y}.png", **_gives("image/png"))
def land(z: Zoom, x: Index, y: Index) -> Response:
    """Land and sea at 9 km, as the viewer's base map."""
    return Response(
        tiles.land_png(z, x, y), media_type="image/png", headers={"Cache-Control": "private, max-age=86400"}
    )


def _address(request: Request, snapshot: Snapshot) -> str:
    return f"{request.base_url}api/stores/{quote(snapshot.name, safe='')}"


def _within(snapshot: Snapshot, start: str | None, end: str | None) -> xr.Dataset:
    if "time" in snapshot.maps.dims and not snapshot.labels:
        raise HTTPException(404, f"{snapshot.name} has no complete step yet.")
    maps = chosen_period(snapshot.maps, start, end, snapshot.name)
    if (steps := maps.sizes.get("time", 0)) > LONGEST_PERIOD:
        raise InputError(f"That period has {steps:,} steps, and the limit is {LONGEST_PERIOD:,}. Give start and end.")
    return maps


def _series(series: xr.Dataset, format: str | None, request: Request, **facts: float) -> Response:
    if format == "csv" or (format is None and request.headers.get("accept", "").startswith("text/csv")):
        return answers.series_csv(series)
    return JSONResponse(answers.series_json(series, **facts))


def _scale(
    snapshot: Snapshot, layer: xr.DataArray, index: int | None, low: float | None, high: float | None
) -> tuple[float, float]:
    if low is None or high is None:
        own = tiles.scale_of(snapshot, layer, index)
        low, high = own[0] if low is None else low, own[1] if high is None else high
    if low > high:
        raise InputError(f"The scale's low end, {low:g}, is above its high end, {high:g}.")
    return low, high
