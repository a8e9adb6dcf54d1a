"""What every target of a map can do, whether it is a grid or a list of points."""

import zlib
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gridsolar.arrays import Integers
from gridsolar.spatial.places import Places

#: A slice for each dimension of a target.
Window = tuple[slice, ...]


class Target(ABC):
    """The places that are mapped onto. They are seen a window at a time, so that no task holds them all."""

    crs: str | None

    @property
    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""

    @abstractmethod
    def chunks(self) -> tuple[int, ...]:
        """The shape of a stored chunk, time first."""

    @abstractmethod
    def coordinates(self) -> dict[str, Any]:
        """The coordinates of a result."""

    @abstractmethod
    def cells(self, window: Window) -> tuple[Integers, Places]:
        """The cells of a window that are not masked: their flat positions in it, and their places."""

    @abstractmethod
    def sketch(self) -> Places:
        """A few places from all over the target."""

    @abstractmethod
    def outskirts(self) -> Places:
        """Places whose bounding box, in any CRS, holds the whole target."""

    @abstractmethod
    def signature(self) -> str:
        """A description that differs whenever the cells do. Stores keep it, so its text must never change."""

    def columns(self, window: Window = (slice(None),)) -> dict[str, np.ndarray]:
        """What the target itself says of its places, such as their elevation."""
        return {}


def digest(*parts: Any) -> str:
    """A checksum of arrays, bytes or text. Stores keep it, so it must never change.

    >>> digest([0.1 + 0.2]) == digest([0.3])
    True
    """
    checksum = 0
    for part in map(np.asarray, parts):
        if part.dtype.kind == "f":
            # Another machine may round the last digits otherwise. Adding zero turns -0.0, with its own bytes, into 0.0.
            part = part.round(6) + 0.0
        checksum = zlib.crc32(part.tobytes(), checksum)
    return f"{checksum:08x}"
