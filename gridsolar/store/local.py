"""A store's folder on a file system, where a rename makes a file or a whole store appear at once."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gridsolar.errors import InputError
from gridsolar.files.paths import make_folder
from gridsolar.store.base import Folder

#: How the name of a file starts until it is whole. All such files lie in the root, where they are quick to find.
PARTIAL = ".partial-"


@dataclass(frozen=True)
class LocalFolder(Folder):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def is_vacant(self) -> bool:
        if self.path.is_dir():
            return not any(self.path.iterdir())
        return not self.path.exists()

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        destinations: dict[Path, Path] = {}
        try:
            for key, content in files:
                final = self.path / key
                final.parent.mkdir(parents=True, exist_ok=True)
                partial = self.path / f"{PARTIAL}{uuid.uuid4().hex}"
                destinations[partial] = final
                partial.write_bytes(content)
            # The content must be on the disk before the name is, or a power cut could leave an empty file.
            for partial in destinations:
                _sync(partial)
            for partial, final in destinations.items():
                partial.replace(final)
        except BaseException:
            for partial in destinations:
                partial.unlink(missing_ok=True)
            raise
        # A rename lasts only once its directory is synced. Windows cannot open a directory to do that.
        if os.name == "posix":
            for directory in {final.parent for final in destinations.values()}:
                _sync(directory)

    def beside(self, role: str) -> Self:
        hidden = self.path.with_name(f".{self.path.name}.{role}")
        return type(self)(hidden)

    def swap_in_draft(self) -> None:
        # A directory cannot be renamed onto one that has files, so the old store steps aside first.
        old = self.beside("old")
        if self.path.exists():
            self.path.rename(old.path)
        self.draft().path.rename(self.path)
        old.remove()

    def remove(self) -> None:
        if self.path.exists():
            shutil.rmtree(self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock when its holder dies, so none is ever stale."""
        from filelock import FileLock, Timeout

        make_folder(self.path.parent)
        try:
            lock = FileLock(self.beside("lock").path).acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self}: another run is writing it. Run this again when that one has ended.") from None
        with lock:
            self._recover()
            yield
            self._recover()  # A worker may have died during this run too.

    def _recover(self) -> None:
        """Undo what a killed run left: a swap cut in two, a draft, and files half written."""
        old = self.beside("old")
        if old.path.exists() and not self.path.exists():
            old.path.rename(self.path)
        old.remove()
        self.draft().remove()
        if self.path.is_dir():
            for partial in self.path.glob(f"{PARTIAL}*"):
                partial.unlink()


def _sync(path: Path) -> None:
    # Windows syncs only what is open for writing, and POSIX opens a directory only for reading.
    mode = os.O_RDONLY if os.name == "posix" else os.O_RDWR
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
