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


class Inbox(ABC):
    """Where the tasks of one run hand in their chunks. It is closed when the run ends, and to any later task."""

    @abstractmethod
    def put(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Called by a task. It fails if the run is over, or if this worker cannot see the store."""

    @abstractmethod
    def accept(self, keys: Iterable[str]) -> None:
        """Called by the run for the files that its tasks have put. They are in the store for good when this returns."""


class Folder(ABC):
    """Files by key, written so that neither a reader nor a crash ever meets half a file. Its text is its address."""

    @abstractmethod
    def is_vacant(self) -> bool:
        """Whether it is absent or empty."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    def read_all(self, keys: Iterable[str]) -> dict[str, bytes | None]:
        """Several files, which a server can send side by side."""
        return {key: self.read(key) for key in keys}

    @abstractmethod
    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Each file appears whole, and all are stored for good when this returns."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None:
        """Delete those of these files that are there."""

    @abstractmethod
    def inbox(self) -> AbstractContextManager[Inbox]:
        """What tasks write through, for as long as the block lasts. The folder must be locked, and hold a store."""

    def current(self) -> Self:
        """Where readers find the whole store now. That is elsewhere only while it is being replaced."""
        return self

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
    def locked(self) -> AbstractContextManager[Self]:
        """Keep other writers out, and put right what a killed one left. Write through the folder that this gives."""
