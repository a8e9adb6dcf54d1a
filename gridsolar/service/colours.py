"""From values to colours: the scale of a map, its legend, and the PNG of a tile."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from rio_tiler.colormap import cmap, make_lut
from rio_tiler.utils import render

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.service.live import Layer, Snapshot

#: The highest value of a byte: the last level of a colour table, and full opacity.
FULL = 255
#: The fastest compression, since a tile is drawn anew for each request.
PNG_COMPRESSION = 1
#: A legend shows every so many levels. It divides 255, so both ends are among them.
LEGEND_STRIDE = 15
#: A scale comes from at most so many cells each way. More would find rarer extremes, but delay the first tile.
SAMPLED_CELLS = 1000
#: A snapshot forgets its scales when it has more, which bounds its memory.
MOST_SCALES = 10_000
#: Dividing by a narrower range could overflow, so such a map counts as uniform.
LEAST_RANGE = 1e-30


@dataclass(frozen=True)
class ColourScale:
    low: float
    high: float
    is_error: bool

    def legend(self) -> list[str]:
        """Evenly spaced colours from low to high, as CSS writes them."""
        colours = _colour_table(self.is_error)[::LEGEND_STRIDE]
        return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in colours]

    def png(self, values: Floats) -> bytes:
        """A picture of the values, which is transparent where there is none."""
        # Shaped (colour, row, column), as rio-tiler wants it.
        bands = _colour_table(self.is_error).T[:, self._levels(values)]
        opacity = np.where(np.isnan(values), 0, FULL).astype(np.uint8)
        return render(bands, opacity, zlevel=PNG_COMPRESSION)

    def _levels(self, values: Floats) -> NDArray[np.uint8]:
        extent = self.high - self.low
        if extent > LEAST_RANGE:
            share = (values.astype(float) - self.low) / extent
        else:
            # A uniform map takes the colour in the middle.
            share = np.where(np.isnan(values), np.nan, 0.5)
        share = np.clip(np.nan_to_num(share), 0, 1)
        return np.rint(share * FULL).astype(np.uint8)


def colour_scale(snapshot: Snapshot, layer: Layer, low: float | None, high: float | None) -> ColourScale:
    """The scale between two ends. One that is not given is the map's own lowest or highest value."""
    if low is None:
        low, _ = _value_range(snapshot, layer)
    if high is None:
        _, high = _value_range(snapshot, layer)
    if low > high:
        raise InputError(f"The scale's low end, {low:g}, is above its high end, {high:g}.")
    return ColourScale(low, high, layer.is_error)


def loaded_for_scale(snapshot: Snapshot, layer: Layer) -> Layer:
    """The layer in memory, if finding its scale is about to read all of it. A tile then need not read it again."""
    is_small = layer.values.size <= SAMPLED_CELLS**2
    if is_small and (layer.name, layer.label) not in snapshot.scales:
        return replace(layer, values=layer.values.load())
    return layer


def _value_range(snapshot: Snapshot, layer: Layer) -> tuple[float, float]:
    """The lowest and highest value of a map. The snapshot remembers them, since every tile needs them."""
    key = (layer.name, layer.label)
    value_range = snapshot.scales.get(key)
    if value_range is None:
        value_range = _sampled_range(layer)
        if len(snapshot.scales) > MOST_SCALES:
            snapshot.scales.clear()
        snapshot.scales[key] = value_range
    return value_range


def _sampled_range(layer: Layer) -> tuple[float, float]:
    values = layer.values
    # A grid is thinned. Points are few enough to be read whole.
    if values.ndim > 1:
        stride = max(values.shape) // SAMPLED_CELLS + 1
        values = values.thin(stride)
    sample = values.values
    known = sample[np.isfinite(sample)]
    if not known.size:
        return 0.0, 1.0
    return float(known.min()), float(known.max())


@cache
def _colour_table(is_error: bool) -> NDArray[np.uint8]:
    """Red, green and blue for 256 levels, as in the figures."""
    name = "viridis" if is_error else "inferno"
    with_opacity = make_lut(dict(cmap.get(name)))  # type: ignore[arg-type]
    return with_opacity[:, :3]
