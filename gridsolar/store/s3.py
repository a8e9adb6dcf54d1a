"""Stores and inputs on S3, or anywhere else that fsspec reaches."""

import json
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from gridsolar.errors import InputError
from gridsolar.files.remote import filesystem, reaching
from gridsolar.store.folder import Folder, stage_of

#: A writer renews its lease this often, and one that has been silent for `LEASE_ENDS` seconds is taken to be dead.
RENEWAL, LEASE_ENDS = 10.0, 60.0
READY = ".ready"


@dataclass(frozen=True)
class RemoteFolder(Folder):
    """An object appears whole or not at all, so nothing needs a temporary name. But nothing can be renamed."""

    url: str

    def __str__(self) -> str:
        return self.url

    def is_vacant(self) -> bool:
        with reaching(self.url):
            return not filesystem(self.url).exists(self.url)

    def read(self, key: str) -> bytes | None:
        with reaching(self.url), suppress(FileNotFoundError):
            return filesystem(self.url).cat_file(f"{self.url}/{key}")
        return None

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        if objects := {f"{self.url}/{key}": content for key, content in files}:
            filesystem(self.url).pipe(objects)

    def beside(self, role: str) -> "RemoteFolder":
        return RemoteFolder(f"{self.url}.{role}")

    def remove(self) -> None:
        if self.read(READY) is None and (keys := filesystem(self.url).find(self.url)):
            filesystem(self.url).rm(keys)

    def replace_with(self, other: Folder) -> None:
        """By copying. Readers lose the store meanwhile; a run that dies here is finished by the next one."""
        remote, source = filesystem(self.url), str(other)
        other.write([(READY, b"")])
        keys = [key.removeprefix(remote._strip_protocol(source) + "/") for key in remote.find(source)]
        with suppress(FileNotFoundError):
            remote.rm_file(f"{self.url}/.zmetadata")
        if old := [key for key in remote.find(self.url) if not key.endswith("/.zattrs")]:
            remote.rm(old)
        for stage in range(4):
            if now := [key for key in keys if stage_of(key) == stage and key != READY]:
                remote.copy([f"{source}/{key}" for key in now], [f"{self.url}/{key}" for key in now])
        remote.rm_file(f"{source}/{READY}")
        other.remove()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A lease: an object that is created only if it is absent, and renewed while its holder lives."""
        remote, lease, holder, ended = filesystem(self.url), f"{self.url}.lock", uuid.uuid4().hex, threading.Event()

        def stamp(mode: str) -> None:
            remote.pipe_file(lease, json.dumps({"holder": holder, "renewed": time.time()}).encode(), mode=mode)

        def renew() -> None:
            while not ended.wait(RENEWAL):
                with suppress(OSError):
                    stamp("overwrite")

        self._take(remote, lease, stamp)
        (renewer := threading.Thread(target=renew, daemon=True)).start()
        try:
            if self.beside("new").read(READY) is not None:
                self.replace_with(self.beside("new"))
            self.beside("new").remove()
            yield
        finally:
            ended.set()
            renewer.join()
            remote.rm_file(lease)

    def _take(self, remote: Any, lease: str, stamp: Any) -> None:
        with reaching(self.url):
            with suppress(FileNotFoundError):
                if time.time() - json.loads(remote.cat_file(lease))["renewed"] > LEASE_ENDS:
                    remote.rm_file(lease)
            try:
                stamp("create")
            except FileExistsError:
                raise InputError(
                    f"{self}: another run is writing it. Try again once it has ended, or been dead a minute."
                ) from None
            except FileNotFoundError:
                raise InputError(f"{self}: no such bucket. Create it first.") from None
