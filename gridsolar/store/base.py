"""What a store needs of the place that holds it, and the order in which its files must arrive there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import AbstractContextManager
from enum import IntEnum, auto
from typing import Self

#: Zarr's files that describe one array or group.
DESCRIPTIONS = (".zarray", ".zattrs", ".zgroup")
#: All the descriptions of a store in one file.
CONSOLIDATED = ".zmetadata"


class Stage(IntEnum):
    """The safe order of writing. A reader starts from the last, so whatever it is told of is already there."""

    VALUES = auto()
    #: The flags that vouch for the values.
    COMPLETE = auto()
    DESCRIPTIONS = auto()
    CONSOLIDATED = auto()


def stage_of(key: str) -> Stage:
    """When a file is written.

    >>> [stage_of(key).name for key in ("ghi/0.0.0", "complete/0", "complete/.zarray", ".zmetadata")]
    ['VALUES', 'COMPLETE', 'DESCRIPTIONS', 'CONSOLIDATED']
    """
    if key == CONSOLIDATED:
        return Stage.CONSOLIDATED
    if key.endswith(DESCRIPTIONS):
        return Stage.DESCRIPTIONS
    if key.startswith("complete/"):
        return Stage.COMPLETE
    return Stage.VALUES


class Folder(ABC):
    """Files by key, written so that neither a reader nor a crash ever meets half a file. Its text is its address."""

    @abstractmethod
    def is_vacant(self) -> bool:
        """Whether it is absent or empty."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Each file appears whole, and all are stored for good when this returns."""

    @abstractmethod
    def beside(self, role: str) -> Self:
        """A neighbouring folder that belongs to this one."""

    def draft(self) -> Self:
        """Where a store is built that is to take this one's place."""
        return self.beside("new")

    @abstractmethod
    def swap_in_draft(self) -> None:
        """Replace all that is here by the draft. If the run dies meanwhile, `locked` leaves one of the two whole."""

    @abstractmethod
    def remove(self) -> None:
        """Delete it, if it is there."""

    @abstractmethod
    def locked(self) -> AbstractContextManager[None]:
        """Keep other writers out, and put right what a killed one left."""
