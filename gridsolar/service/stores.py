"""The routes that read stores. A route's name and docstring are part of the OpenAPI document.

Each does its reading in a function of a snapshot, which `LiveStore.read` calls again if the store changed meanwhile.
"""

from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode

import xarray as xr
from fastapi import APIRouter, Body, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse

import gridsolar
from gridsolar.errors import InputError, suggestion
from gridsolar.service import answers, tiles
from gridsolar.service.access import public_root
from gridsolar.service.areas import Area, as_shape
from gridsolar.service.colours import colour_scale, loaded_for_scale
from gridsolar.service.files import zarr_file
from gridsolar.service.live import Bounds, LiveStore, Snapshot
from gridsolar.service.schemas import REFUSALS, Series, Store, StoreInFull
from gridsolar.store.reading import chosen_period, stations_of

#: In steps: over 50 years of days. The viewer's script has the same number.
LONGEST_PERIOD = 20_000
#: What one mean may read, which is 1 GB as float32. It bounds how long a request holds a reading thread.
MOST_VALUES = 250_000_000
#: The base map never changes, so a browser may keep it for a day.
BASE_MAP_HEADERS = {"Cache-Control": "private, max-age=86400"}
WHOLE_WORLD = (-180, -90, 180, 90)

router = APIRouter(prefix="/api", responses=REFUSALS, tags=["stores"])


async def _store_named(name: str, request: Request) -> LiveStore:
    stores = request.app.state.stores
    if name not in stores:
        raise HTTPException(404, f"There is no store {name!r}. {suggestion(name, stores)}")
    return stores[name]


NamedStore = Annotated[LiveStore, Depends(_store_named)]
Date = Annotated[str | None, Query(pattern=r"^\d{4}(-\d\d){0,2}$", description="A day, month or year, inclusive.")]
Step = Annotated[str | None, Query(max_length=30, description="One of the store's times: the last unless given.")]
Name = Annotated[str | None, Query(max_length=200, description="Such as ghi_std: the main variable unless given.")]
# The limits keep out NaN and infinity.
ScaleEnd = Annotated[
    float | None, Query(ge=-1e30, le=1e30, description="An end of the colour scale: the map's unless given.")
]
Format = Literal["json", "csv"]
Zoom = Annotated[int, Path(ge=0, le=tiles.DEEPEST_ZOOM)]
TileIndex = Annotated[int, Path(ge=0)]


def _gives(media_type: str) -> dict[str, Any]:
    """Tells the OpenAPI document of an answer that is not JSON."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


_GIVES_SERIES: dict[str, Any] = {"responses": {200: {"model": Series, "content": {"text/csv": {}}}}}


@router.get("/stores")
def list_stores(request: Request) -> list[Store]:
    """Those that have been written."""
    descriptions: list[Store] = []
    for store in request.app.state.stores.values():
        snapshot = store.snapshot()
        if snapshot is not None:
            # FastAPI sends only the fields of `Store`, so the long list of times is left out.
            descriptions.append(_description(snapshot, request))
    return descriptions


@router.get("/stores/{name}")
def describe_store(store: NamedStore, request: Request) -> StoreInFull:
    return store.read(lambda snapshot: _description(snapshot, request))


@router.get("/stores/{name}/point", **_GIVES_SERIES)
def point_series(
    store: NamedStore,
    request: Request,
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-360, le=360)],
    start: Date = None,
    end: Date = None,
    format: Format | None = None,
) -> Response:
    """The complete steps of the cell that holds a place."""

    def extract(snapshot: Snapshot) -> xr.Dataset:
        maps = _maps_of_period(snapshot, start, end)
        return gridsolar.series_at(maps, lat, lon)

    series = store.read(extract)
    if _wants_csv(request, format):
        return answers.series_csv(series)
    place = {"lat": lat, "lon": lon}
    return JSONResponse(answers.series_json(series, place))


@router.post("/stores/{name}/mean", **_GIVES_SERIES)
def area_mean(
    store: NamedStore,
    request: Request,
    area: Annotated[Area, Body(discriminator="type")],
    start: Date = None,
    end: Date = None,
    format: Format | None = None,
) -> Response:
    """The mean over GeoJSON polygons. For maps, its `_std` is the error of that mean, by block kriging."""
    shape = as_shape(area)

    def average(snapshot: Snapshot) -> xr.Dataset:
        maps = _maps_of_period(snapshot, start, end)
        return gridsolar.area_mean(maps, shape, most_values=MOST_VALUES)

    series = store.read(average)
    if _wants_csv(request, format):
        return answers.series_csv(series)
    return JSONResponse(answers.series_json(series, place={}))


@router.get("/stores/{name}/geotiff", **_gives("image/tiff"))
def geotiff(store: NamedStore, variable: Name = None, time: Step = None) -> Response:
    """One variable at one step, on the store's own grid."""
    return store.read(lambda snapshot: answers.geotiff(snapshot, variable, time))


@router.get("/stores/{name}/tiles/{z}/{x}/{y}.png", **_gives("image/png"))
def tile(
    store: NamedStore,
    z: Zoom,
    x: TileIndex,
    y: TileIndex,
    variable: Name = None,
    time: Step = None,
    low: ScaleEnd = None,
    high: ScaleEnd = None,
) -> Response:
    """An XYZ tile in Web Mercator."""

    def draw(snapshot: Snapshot) -> bytes:
        layer = snapshot.layer(variable, time)
        if low is None or high is None:
            layer = loaded_for_scale(snapshot, layer)
        lon, lat = tiles.pixel_centres(z, x, y)
        values = tiles.pixel_values(snapshot, layer.values, lon, lat)
        scale = colour_scale(snapshot, layer, low, high)
        return scale.png(values)

    return Response(store.read(draw), media_type="image/png")


@router.get("/stores/{name}/tilejson.json")
def tilejson(
    store: NamedStore,
    request: Request,
    variable: Name = None,
    time: Step = None,
    low: ScaleEnd = None,
    high: ScaleEnd = None,
) -> dict[str, Any]:
    """TileJSON 3.0 of one map, with its `legend_scale`."""

    def describe(snapshot: Snapshot) -> dict[str, Any]:
        layer = snapshot.layer(variable, time)
        scale = colour_scale(snapshot, layer, low, high)
        ends = {"low": scale.low, "high": scale.high}
        # The address names the step and the scale, so that its tiles still match once the store has grown.
        choice = {"variable": layer.name}
        if layer.label is not None:
            choice["time"] = layer.label
        query = urlencode({**choice, **ends})
        address = _address(snapshot, request)
        legend = {**ends, "unit": answers.unit_of(layer.values), "colours": scale.legend()}
        return {
            "tilejson": "3.0.0",
            "name": " ".join([snapshot.name, *choice.values()]),
            "tiles": [f"{address}/tiles/{{z}}/{{x}}/{{y}}.png?{query}"],
            "bounds": _tilejson_bounds(snapshot),
            "minzoom": 0,
            "maxzoom": tiles.DEEPEST_ZOOM,
            "legend_scale": legend,
        }

    return store.read(describe)


@router.get("/stores/{name}/stations")
def stations(store: NamedStore) -> dict[str, Any]:
    """GeoJSON of the stations behind the maps."""

    def collect(snapshot: Snapshot) -> dict[str, Any]:
        readings = stations_of(str(snapshot.folder))
        return answers.feature_collection(readings)

    return store.read(collect)


@router.get("/stores/{name}/points")
def points(store: NamedStore, variable: Name = None, time: Step = None) -> dict[str, Any]:
    """For a store of points: GeoJSON of one variable at one step."""

    def collect(snapshot: Snapshot) -> dict[str, Any]:
        if snapshot.is_grid:
            raise InputError(f"{snapshot.name}: holds a grid. Ask for /geotiff or /tiles.")
        layer = snapshot.layer(variable, time)
        return answers.feature_collection(layer.values)

    return store.read(collect)


@router.get("/stores/{name}/zarr/{key:path}", **_gives("application/octet-stream"))
@router.head("/stores/{name}/zarr/{key:path}", include_in_schema=False)
def zarr(store: NamedStore, key: str) -> Response:
    """The store's files, for `xarray.open_zarr`. A step that is not complete reads as NaN."""
    content = store.read(lambda snapshot: zarr_file(snapshot, key))
    return Response(content, media_type="application/octet-stream")


@router.get("/land/{z}/{x}/{y}.png", **_gives("image/png"))
def land(z: Zoom, x: TileIndex, y: TileIndex) -> Response:
    """Land and sea at 9 km, as the viewer's base map."""
    content = tiles.land_png(z, x, y)
    return Response(content, media_type="image/png", headers=BASE_MAP_HEADERS)


def _address(snapshot: Snapshot, request: Request) -> str:
    name = quote(snapshot.name, safe="")
    return f"{public_root(request)}/api/stores/{name}"


def _description(snapshot: Snapshot, request: Request) -> StoreInFull:
    address = _address(snapshot, request)
    return answers.description(snapshot, f"{address}/zarr")


def _maps_of_period(snapshot: Snapshot, start: str | None, end: str | None) -> xr.Dataset:
    if "time" in snapshot.maps.dims and not snapshot.labels:
        raise HTTPException(404, f"{snapshot.name} has no complete step yet.")
    maps = chosen_period(snapshot.maps, start, end, snapshot.name)
    steps = maps.sizes.get("time", 0)
    if steps > LONGEST_PERIOD:
        raise InputError(f"That period has {steps:,} steps, and the limit is {LONGEST_PERIOD:,}. Give start and end.")
    return maps


def _wants_csv(request: Request, format: Format | None) -> bool:
    """The query decides, and failing that the Accept header."""
    if format is not None:
        return format == "csv"
    return request.headers.get("accept", "").startswith("text/csv")


def _tilejson_bounds(snapshot: Snapshot) -> Bounds:
    west, south, east, north = answers.bounds_of(snapshot) or WHOLE_WORLD
    # TileJSON's bounds cannot cross the date line, so such a map claims every longitude.
    if west < -180 or east > 180:
        return -180, south, 180, north
    return west, south, east, north
