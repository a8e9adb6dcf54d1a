"""Reading a store's files, each checked against its checksum."""

import json
from typing import Any

from gridsolar.store.base import CONSOLIDATED, Folder
from gridsolar.store.encoding import Descriptions
from gridsolar.store.format1 import HAS_CHECKSUMS
from gridsolar.store.integrity.checksums import Checksums, DamageError, checksum_or_none, damage_in


class VerifiedFiles:
    """The files of a store that a writer may be changing. A store with no checksums is read on trust."""

    def __init__(self, folder: Folder, checksums: Checksums | None) -> None:
        self.folder = folder
        self.checksums = checksums

    @classmethod
    def of(cls, folder: Folder) -> "VerifiedFiles":
        if not claims_checksums(folder):
            return cls(folder, None)
        return cls(folder, Checksums.of(folder))

    def read(self, key: str) -> bytes | None:
        """A file's content, or None if none was ever written. One that is lost or changed raises `DamageError`."""
        checksums = self.checksums
        if checksums is None:
            return self.folder.read(key)
        while True:
            try:
                return self._read_once(key, checksums)
            except DamageError:
                # It is no damage if a writer has changed the file meanwhile, and then the index has changed too.
                later = Checksums.of(self.folder)
                if later is None or later.index == checksums.index:
                    raise
                checksums = self.checksums = later

    def is_sound(self, key: str) -> bool:
        try:
            self.read(key)
        except DamageError:
            return False
        return True

    def descriptions(self) -> Descriptions:
        """From the consolidated metadata; or, if those are damaged, from the single files that they repeat."""
        try:
            return _parsed(self.folder, CONSOLIDATED, self.read(CONSOLIDATED), "metadata")
        except DamageError:
            if self.checksums is None:
                raise
        contents = self.folder.read_all(self.checksums.index["descriptions"])
        return {key: _parsed(self.folder, key, content) for key, content in contents.items()}

    def _read_once(self, key: str, checksums: Checksums) -> bytes | None:
        accepted = checksums.accepted(key)
        content = self.folder.read(key)
        if checksum_or_none(content) not in accepted:
            raise damage_in(self.folder, key)
        return content


def claims_checksums(folder: Folder) -> bool:
    """False once a program that knows no checksums has written the store, since they may then be out of date."""
    try:
        return HAS_CHECKSUMS in json.loads(folder.read(CONSOLIDATED) or b"")
    except (ValueError, TypeError):
        return True


def _parsed(folder: Folder, key: str, content: bytes | None, part: str | None = None) -> Any:
    try:
        parsed = json.loads(content or b"")
        return parsed if part is None else parsed[part]
    except (ValueError, KeyError, TypeError):
        raise damage_in(folder, key) from None
