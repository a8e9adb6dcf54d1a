"""Stores and inputs on S3, or anywhere else that fsspec reaches."""

import atexit
import json
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsolar.errors import InputError, missing_extra
from gridsolar.io.folder import Folder, stage_of

#: A writer renews its lease this often, and one that has been silent for `LEASE_ENDS` seconds is taken to be dead.
RENEWAL, LEASE_ENDS = 10.0, 60.0
READY = ".ready"


def filesystem(url: str) -> Any:
    import fsspec

    try:
        # Another process may have written since the last look, so listings are never remembered.
        return fsspec.core.url_to_fs(url, use_listings_cache=False)[0]
    except ImportError:
        if url.startswith("s3"):
            raise missing_extra(url, "s3fs", "s3") from None
        raise InputError(f"{url}: fsspec has no driver for it here. Install one, or give a path.") from None
    except ValueError:
        raise InputError(
            f"{url}: is not a kind of address that fsspec knows. Give a path, or s3://bucket/key."
        ) from None


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """S3's client raises errors of its own for missing keys and unreachable hosts."""
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith(("botocore", "aiobotocore")) and not isinstance(
            error, PermissionError
        ):
            raise
        raise InputError(f"{url}: cannot be reached ({error}). Check the address and the AWS_ settings.") from None


def fetched(url: str) -> Path:
    """A local copy of a remote file, folder or glob, which lasts as long as this process."""
    folder, remote = Path(tempfile.mkdtemp(prefix="gridsolar-")), filesystem(url)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with reaching(url):
        if not (found := remote.glob(url) if any(sign in url for sign in "*?[") else [url] * remote.exists(url)):
            raise InputError(f"{url}: no such file. Check the address.")
        for index, name in enumerate(found):
            local = folder / str(index) / (name.rstrip("/").rpartition("/")[2].replace("..", "_") or "download")
            local.parent.mkdir()
            remote.get(name, str(local), recursive=remote.isdir(name))
    return local if len(found) == 1 else folder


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
