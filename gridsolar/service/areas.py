"""The GeoJSON that a client posts, and the shape that it stands for."""

from typing import Annotated, Literal

import shapely
from pydantic import BaseModel, Field

from gridsolar.errors import InputError

#: Every cell in the bounding box is tested against the outline, so this bounds the work of one request.
MOST_CORNERS = 10_000
#: Polygons that overlap must be dissolved first, which costs far more for each corner.
MOST_CORNERS_TO_DISSOLVE = 500
#: In square degrees: about a square centimetre.
LEAST_AREA = 1e-14

Degrees = Annotated[float, Field(allow_inf_nan=False)]
#: Longitude, latitude, and perhaps a height.
Corner = Annotated[list[Degrees], Field(min_length=2, max_length=3)]
#: A ring ends where it starts, so a triangle has four corners.
Ring = Annotated[list[Corner], Field(min_length=4)]
#: One polygon: its outline, and then its holes.
Rings = Annotated[list[Ring], Field(min_length=1)]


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
    """One valid shape in degrees."""
    corners = _corners_of(area)
    if len(corners) > MOST_CORNERS:
        raise InputError(f"The area has {len(corners):,} corners, and the limit is {MOST_CORNERS:,}. Simplify it.")
    # Longitudes may run on past 180°, for an area across the date line.
    if any(abs(lon) > 360 or abs(lat) > 90 for lon, lat, *_ in corners):
        raise InputError("The area's corners must be [longitude, latitude] in degrees.")

    polygons = [_valid_polygon(rings) for rings in area.parts()]
    shape = shapely.MultiPolygon(polygons)
    if not shape.is_valid:
        if len(corners) > MOST_CORNERS_TO_DISSOLVE:
            raise InputError("The area's polygons touch or overlap. Dissolve them into one.")
        shape = shapely.union_all(polygons)
    if shape.area < LEAST_AREA:
        raise InputError("The area has no extent. For one place, ask for /point.")
    return shape


def _corners_of(area: Area) -> list[Corner]:
    corners = []
    for rings in area.parts():
        for ring in rings:
            corners += ring
    return corners


def _valid_polygon(rings: Rings) -> shapely.Polygon:
    outline, *holes = map(_without_heights, rings)
    polygon = shapely.Polygon(outline, holes)
    # Mending a tangled outline takes time in the square of its corners, so it is refused.
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"The area is not a valid polygon ({reason}). Give outlines that do not cross themselves.")
    return polygon


def _without_heights(ring: Ring) -> Ring:
    return [corner[:2] for corner in ring]
