"""What a store needs of the place that holds it, and the order in which its files must arrive there."""

import json
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from enum import IntEnum, auto
from typing import Self
from urllib.parse import quote

from gridsolar.errors import TemporaryError
from gridsolar.store.format1 import CHECKSUM_GROUP, CHECKSUM_PAGE

#: Zarr's files that describe one array or group.
DESCRIPTIONS = (".zarray", ".zattrs", ".zgroup")
#: All the descriptions of a store in one file.
CONSOLIDATED = ".zmetadata"
#: How the name of an inbox, or of a file that is not yet whole, starts. They lie in the root, to be quickly found.
PARTIAL = ".partial-"
#: The names that a store gives its files: Zarr's own, pages of checksums, and chunks such as 3.0.1.
_OWN_NAME = re.compile(rf"\.z(array|attrs|group|metadata)|({re.escape(CHECKSUM_PAGE)})?\d+(\.\d+)*")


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


def array_of(key: str) -> str:
    """The array or group that a file belongs to.

    >>> array_of("inputs/ghi/0.0"), array_of(".zattrs")
    ('inputs/ghi', '')
    """
    return key.rpartition("/")[0]


def checksum(content: bytes) -> int:
    """CRC-32, which finds every flipped bit and misses one in four billion of other faults."""
    return zlib.crc32(content)


class Inbox(ABC):
    """Where the tasks of one run hand in their chunks.

    Only the run moves them on into the store. So a task that has outlived its run cannot touch the store.
    """

    #: The address of the store.
    store: str

    def check_open(self) -> None:
        """Called by a task. It fails if the run is over, or if this worker cannot see the store."""
        if not self._is_there():
            raise self._unseen()

    @abstractmethod
    def put(self, files: Iterable[tuple[str, bytes]]) -> dict[str, int]:
        """Called by a task, which passes the checksums that this returns on to the run."""

    @abstractmethod
    def accept(self, checksums: Mapping[str, int]) -> None:
        """Called by the run for the files that its tasks have put. They are in the store for good when this returns."""

    @abstractmethod
    def _is_there(self) -> bool: ...

    def _unseen(self) -> TemporaryError:
        return TemporaryError(
            f"{self.store}: a worker cannot see it, or its run has ended. Give every worker the store at this "
            "address, and run the command again."
        )

    @staticmethod
    def _name_of(key: str, its_checksum: int) -> str:
        """Dask may run a task twice, and the run must get the very bytes whose checksum it was told."""
        return f"{quote(key, safe='')}.{its_checksum}"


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

    @abstractmethod
    def current(self) -> Self:
        """Where readers find the whole store now. That is elsewhere only while it is being replaced."""

    @abstractmethod
    def beside(self, role: str) -> Self:
        """A neighbouring folder that belongs to this one."""

    def draft(self) -> Self:
        """Where a store is built that is to take this one's place."""
        return self.beside("new")

    @abstractmethod
    def swap_in_draft(self) -> None:
        """Replace the store by the draft, and keep any other files. If the run dies, one of the two stays whole."""

    @abstractmethod
    def remove(self) -> None:
        """Delete a folder that `beside` gave, if it is there."""

    @abstractmethod
    def locked(self) -> AbstractContextManager[Self]:
        """Keep other writers out, and put right what a killed one left. Write through the folder that this gives."""

    def arrays_and_groups(self) -> set[str]:
        """The directories that the store has made, as far as its metadata can still be read."""
        try:
            described = json.loads(self.read(CONSOLIDATED) or b"")["metadata"]
        except (ValueError, KeyError, TypeError):
            described = {}
        return {"", CHECKSUM_GROUP, *map(array_of, described)}


def is_own(key: str, arrays_and_groups: set[str]) -> bool:
    """Whether a file in a store's folder is the store's, and not something that a user keeps there.

    >>> [is_own(key, {"", "ghi"}) for key in ("ghi/0.0.0", "ghi/notes.txt", "backup/ghi/0.0.0")]
    [True, False, False]
    """
    directory, _, name = key.rpartition("/")
    if key.startswith(PARTIAL):
        return True
    if not directory:
        return name.startswith(".z") and _OWN_NAME.fullmatch(name) is not None
    return directory in arrays_and_groups and _OWN_NAME.fullmatch(name) is not None
