"""What goes in and out of the routes, as the OpenAPI document states it."""

from typing import Annotated, Any, Literal

import shapely
from pydantic import BaseModel, ConfigDict, Field

from gridsolar.errors import InputError

MOST_CORNERS = 10_000
Degrees = Annotated[float, Field(allow_inf_nan=False)]
Ring = Annotated[list[Annotated[list[Degrees], Field(min_length=2, max_length=3)]], Field(min_length=4)]
Rings = Annotated[list[Ring], Field(min_length=1)]


class Problem(BaseModel):
    detail: str


class Polygon(BaseModel):
    type: Literal["Polygon"]
    coordinates: Rings

    def parts(self) -> list[Rings]:
        return [self.coordinates]


class MultiPolygon(BaseModel):
    type: Literal["MultiPolygon"]
    coordinates: Annotated[list[Rings], Field(min_length=1)]

    def parts(self) -> list[Rings]:
        return self.coordinates


class Feature(BaseModel):
    type: Literal["Feature"]
    geometry: Annotated[Polygon | MultiPolygon, Field(discriminator="type")]

    def parts(self) -> list[Rings]:
        return self.geometry.parts()


class FeatureCollection(BaseModel):
    type: Literal["FeatureCollection"]
    features: Annotated[list[Feature], Field(min_length=1)]

    def parts(self) -> list[Rings]:
        return [part for feature in self.features for part in feature.parts()]


Area = Polygon | MultiPolygon | Feature | FeatureCollection


def as_shape(area: Area) -> shapely.Geometry:
    parts = [[[corner[:2] for corner in ring] for ring in rings] for rings in area.parts()]
    corners = [corner for rings in parts for ring in rings for corner in ring]
    if len(corners) > MOST_CORNERS:
        raise InputError(f"The area has {len(corners):,} corners, and the limit is {MOST_CORNERS:,}. Simplify it.")
    if any(abs(lon) > 360 or abs(lat) > 90 for lon, lat in corners):
        raise InputError("The area's corners must be [longitude, latitude] in degrees.")
    polygons = [shapely.Polygon(outer, holes) for outer, *holes in parts]
    # Mending a tangled outline takes time in the square of its corners, so it is refused.
    if reason := next((shapely.is_valid_reason(each) for each in polygons if not each.is_valid), None):
        raise InputError(f"The area is not a valid polygon ({reason}). Give outlines that do not cross themselves.")
    if not (whole := shapely.MultiPolygon(polygons)).is_valid and len(corners) > MOST_CORNERS // 20:
        raise InputError("The area's polygons touch or overlap. Dissolve them into one.")
    if (shape := whole if whole.is_valid else shapely.union_all(polygons)).area < 1e-14:
        raise InputError("The area has no extent. For one place, ask for /point.")
    return shape


class Variable(BaseModel):
    long_name: str
    unit: str
    by_step: bool = Field(description="False for a map that stands for the whole period.")


class Store(BaseModel):
    name: str
    title: str
    kind: str
    step: str | None
    start: str | None
    end: str | None
    is_grid: bool
    bounds: tuple[float, float, float, float] | None = Field(description="West, south, east and north, in degrees.")
    variables: dict[str, Variable]
    model: str | None
    zarr: str = Field(description="The address for xarray.open_zarr.")


class StoreInFull(Store):
    times: list[str] = Field(description="The complete steps.")


class Series(BaseModel):
    """Also each variable and its `_std`: a list with null for no value, or one number for the whole period."""

    model_config = ConfigDict(extra="allow")
    time: list[str]
    units: dict[str, str]


class RunProgress(BaseModel):
    job: int = 0
    jobs: int = 0
    task: str = ""
    share: float = Field(default=0.0, description="Of the task, from 0 to 1.")


class Run(BaseModel):
    id: str
    study: str
    state: Literal["queued", "running", "done", "failed"] = "queued"
    created: str
    started: str | None = None
    ended: str | None = None
    progress: RunProgress = RunProgress()
    warnings: list[str] = []
    error: str | None = None
    summary: dict[str, Any] | None = None


class Study(BaseModel):
    name: str
    latest: Run | None


REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": text}
    for status, text in {
        400: "The request cannot be met, and the detail says why",
        401: "The token is wrong or missing",
        403: "The request came from another site's page",
        404: "There is no such store, variable, step, study or run",
        413: "The request is too large",
        422: "A parameter or the body is malformed",
        503: "The store is being revised",
    }.items()
}
