"""Which kind of folder an address names."""

from pathlib import Path

from gridsolar.files.paths import PathLike, is_remote
from gridsolar.store.base import Folder
from gridsolar.store.local import LocalFolder
from gridsolar.store.s3 import RemoteFolder


def folder_at(address: PathLike) -> Folder:
    if is_remote(address):
        return RemoteFolder(str(address).rstrip("/"))
    # The path is made absolute, because a worker has a working directory of its own.
    return LocalFolder(Path(address).expanduser().resolve())
