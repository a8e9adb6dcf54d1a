"""MIGRATION: to be deleted once no caller is left. Use `base.Folder` and `location.folder_at`."""

from typing import Any

from gridsolar.files.paths import PathLike
from gridsolar.store import base
from gridsolar.store.location import folder_at


class Folder(base.Folder):
    @staticmethod
    def at(name: PathLike) -> Any:
        return folder_at(name)
