"""A folder of keys, written so that a reader, or a crash, never meets half a file."""

import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, is_remote, make_folder

METADATA = (".zarray", ".zattrs", ".zgroup")


def stage_of(key: str) -> int:
    """Values go first, then `complete`, then descriptions, and the consolidated metadata last.

    A reader starts from that, so whatever it is told of is already there.
    """
    return 3 if key == ".zmetadata" else 2 if key.endswith(METADATA) else 1 if key.startswith("complete/") else 0


class Folder(ABC):
    @staticmethod
    def at(name: PathLike) -> "Folder":
        if is_remote(name):
            from gridsolar.store.s3 import RemoteFolder

            return RemoteFolder(str(name).rstrip("/"))
        # Absolute, because a worker has its own working directory.
        return LocalFolder(Path(name).expanduser().resolve())

    @abstractmethod
    def is_vacant(self) -> bool: ...

    @abstractmethod
    def read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Each file appears whole, and all are stored for good when this returns."""

    @abstractmethod
    def beside(self, role: str) -> "Folder": ...

    @abstractmethod
    def remove(self) -> None: ...

    @abstractmethod
    def replace_with(self, other: "Folder") -> None: ...

    @abstractmethod
    def locked(self) -> AbstractContextManager[None]:
        """Keep other writers out, and put right what a killed one left."""


@dataclass(frozen=True)
class LocalFolder(Folder):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def is_vacant(self) -> bool:
        return not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir()))

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        moves = []
        try:
            for key, content in files:
                final = self.path / key
                final.parent.mkdir(parents=True, exist_ok=True)
                moves.append((self.path / f".partial-{uuid.uuid4().hex}", final))
                moves[-1][0].write_bytes(content)
            for partial, _ in moves:
                _sync(partial)
            for partial, final in moves:
                partial.replace(final)
        except BaseException:
            for partial, _ in moves:
                partial.unlink(missing_ok=True)
            raise
        for parent in {final.parent for _, final in moves} if os.name == "posix" else ():
            _sync(parent)

    def beside(self, role: str) -> "LocalFolder":
        return LocalFolder(self.path.with_name(f".{self.path.name}.{role}"))

    def remove(self) -> None:
        if self.path.exists():
            shutil.rmtree(self.path)

    def replace_with(self, other: "Folder") -> None:
        old = self.beside("old")
        if self.path.exists():
            self.path.rename(old.path)
        Path(str(other)).rename(self.path)
        old.remove()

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
        """Undo what a killed run left: a swap cut in two, and files half written."""
        old = self.beside("old")
        if old.path.exists() and not self.path.exists():
            old.path.rename(self.path)
        old.remove()
        self.beside("new").remove()
        for partial in self.path.glob(".partial-*") if self.path.is_dir() else ():
            partial.unlink()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
