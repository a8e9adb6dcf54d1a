"""The checksum of every chunk of a store. `format1` lists the files that hold them.

A checksum and its file cannot change in the same instant. So the writer first announces the new checksums in the
index, then writes the files, and then confirms them. Between the two, either content of a file is right.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Self

from gridsolar.errors import InputError
from gridsolar.store.base import Folder, Stage, array_of, checksum, stage_of
from gridsolar.store.encoding import Files
from gridsolar.store.format1 import CHECKSUM_INDEX, CHECKSUM_PAGE, ROWS_IN_A_PAGE, StoredChecksums

#: By key, the checksum that a file has or is to get. None stands for a file that is not there.
Changes = Mapping[str, int | None]


class DamageError(InputError):
    """A file of a store is not what was written."""

    key = ""


def damage_in(folder: Folder, key: str) -> DamageError:
    error = DamageError(
        f"{folder}: is damaged: {key} is lost, or is not what was written. Run: gridsolar check {folder} `repair=True`"
    )
    error.key = key
    return error


def checksum_or_none(content: bytes | None) -> int | None:
    if content is None:
        return None
    return checksum(content)


def row_of(key: str) -> int:
    """A chunk's index along the first dimension.

    >>> row_of("ghi/3.0.1")
    3
    """
    name = key.rpartition("/")[2]
    return int(name.partition(".")[0])


def page_of(key: str) -> str:
    """The page that holds the checksum of a chunk that a task wrote."""
    return f"{array_of(key)}/{CHECKSUM_PAGE}{row_of(key) // ROWS_IN_A_PAGE}"


class Checksums:
    """One version of a store's index. Its pages are read when they are first needed."""

    def __init__(self, folder: Folder, index: StoredChecksums | None = None) -> None:
        self.folder = folder
        self.index: StoredChecksums = index or {"files": {}, "announced": {}, "paged": [], "descriptions": []}
        self._pages: dict[str, dict[str, int]] = {}
        self._emptied: set[str] = set()

    @classmethod
    def of(cls, folder: Folder) -> Self | None:
        """None if the store has no index, or a damaged one."""
        try:
            index = json.loads(folder.read(CHECKSUM_INDEX) or b"")
            own_checksum = index.pop("checksum")
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        if own_checksum != checksum(_json(index)):
            return None
        return cls(folder, index)

    def accepted(self, key: str) -> set[int | None]:
        """The checksums that a file may have. Ask before reading the file, since its page is written after it."""
        accepted = {self.confirmed(key)}
        if key in self.index["announced"]:
            accepted.add(self.index["announced"][key])
        return accepted

    def confirmed(self, key: str) -> int | None:
        if key in self.index["files"] or not self.is_paged(key):
            return self.index["files"].get(key)
        return self.page(page_of(key)).get(key)

    def is_paged(self, key: str) -> bool:
        is_chunk = key.rpartition("/")[2][0].isdigit()
        return is_chunk and array_of(key) in self.index["paged"]

    def page(self, key: str) -> dict[str, int]:
        if key not in self._pages:
            content = self.folder.read(key)
            if checksum_or_none(content) not in self.accepted(key):
                raise damage_in(self.folder, key)
            self._pages[key] = json.loads(content or b"{}")
        return self._pages[key]

    # The rest is for the writer, who holds the lock.

    def settle(self) -> None:
        """Take over the files that a killed run announced and did write."""
        announced = self.index["announced"]
        for key, content in self.folder.read_all(announced).items():
            if checksum_or_none(content) == announced[key]:
                self._note(key, announced[key])

    def start_page_anew(self, key: str) -> None:
        self._pages[key] = {}
        self._emptied.add(key)

    def pages_with(self, chunks: Changes) -> Files:
        """The pages that must be written for these chunks of tasks, and for any that `settle` took over."""
        self.index["paged"] = sorted({*self.index["paged"], *map(array_of, chunks)})
        settled = {key: value for key, value in self.index["files"].items() if self.is_paged(key)}
        changed = {key: self._pages[key] for key in self._emptied}
        self._emptied.clear()
        for key, value in {**settled, **chunks}.items():
            page = self.page(page_of(key))
            changed[page_of(key)] = page
            if value is None:
                page.pop(key, None)
            else:
                page[key] = value
        return {key: _json(page) for key, page in changed.items()}

    def announce(self, changes: Changes) -> None:
        self.index["announced"] = dict(changes)
        self._store()

    def confirm(self, descriptions: Iterable[str]) -> None:
        """All that was announced is now written."""
        for key, value in self.index["announced"].items():
            self._note(key, value)
        files = self.index["files"]
        self.index["files"] = {key: value for key, value in files.items() if not self.is_paged(key)}
        self.index["announced"] = {}
        self.index["descriptions"] = sorted(descriptions)
        self._store()

    def _note(self, key: str, value: int | None) -> None:
        # The consolidated metadata repeat every description, and their checksum stands for them all.
        if stage_of(key) is not Stage.DESCRIPTIONS:
            self.index["files"][key] = value

    def _store(self) -> None:
        content = _json({**self.index, "checksum": checksum(_json(self.index))})
        self.folder.write([(CHECKSUM_INDEX, content)])


def _json(content: Any) -> bytes:
    return json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
