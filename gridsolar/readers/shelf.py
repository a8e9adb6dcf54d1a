"""Records whose rows wait in a temporary file, since as rows they take several times the memory of their table."""

import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.readers.records import Records

#: So many values of one call stay in memory, which is about 300 MB with their times and stations.
VALUES_IN_MEMORY = 16_000_000


class Shelf:
    """Decides which records stay in memory: those that come first."""

    def __init__(self) -> None:
        self.values = 0

    def kept(self, records: Records) -> Records:
        self.values += len(records.times) * len(records.values)
        if self.values <= VALUES_IN_MEMORY:
            return records
        return _ShelvedRecords(**{field.name: getattr(records, field.name) for field in fields(records)})


class _ShelvedRecords(Records):
    """Each use of an array reads it anew, and it cannot be changed in place. What `replace` makes is shelved too."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "values":
            value = _ShelvedColumns(value)
        elif isinstance(value, np.ndarray):
            value = _Slot.holding(value)
        super().__setattr__(name, value)

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if isinstance(value, _Slot):
            return value.read()
        return value


class _ShelvedColumns(MutableMapping[str, Floats]):
    def __init__(self, columns: Mapping[str, Floats]) -> None:
        self.slots: dict[str, _Slot] = {}
        if isinstance(columns, _ShelvedColumns):
            self.slots.update(columns.slots)
        else:
            self.update(columns)

    def __getitem__(self, name: str) -> Floats:
        return self.slots[name].read()

    def __setitem__(self, name: str, column: Floats) -> None:
        self.slots[name] = _Slot.holding(column)

    def __delitem__(self, name: str) -> None:
        del self.slots[name]

    def __contains__(self, name: object) -> bool:
        return name in self.slots

    def __iter__(self) -> Iterator[str]:
        return iter(self.slots)

    def __len__(self) -> int:
        return len(self.slots)


class _ScratchFile:
    """One file serves all slots, and is gone as soon as the last of them is, or the process."""

    _open: ClassVar["weakref.WeakSet[_ScratchFile]"] = weakref.WeakSet()

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(prefix="gridsolar-")  # noqa: SIM115 (It outlives this call.)
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)
        self._open.add(self)

    @classmethod
    def current(cls) -> "_ScratchFile":
        return next(iter(cls._open), None) or cls()


class _Loan(np.ndarray):
    """The bytes of a slot. An array that lies over all of them needs no second slot."""

    slot: "_Slot"


@dataclass(frozen=True)
class _Slot:
    scratch: _ScratchFile
    offset: int
    length: int
    dtype: np.dtype

    @classmethod
    def holding(cls, array: np.ndarray) -> "_Slot":
        loan = array.base
        if isinstance(loan, _Loan) and array.dtype == loan.slot.dtype and array.strides == (array.itemsize,):
            is_whole = len(array) == loan.slot.length
            if is_whole:
                return loan.slot
        scratch = _ScratchFile.current()
        with scratch.lock:
            offset = scratch.file.seek(0, 2)
            try:
                scratch.file.write(np.ascontiguousarray(array).view(np.uint8).data)
                scratch.file.flush()
            except OSError as error:
                folder = tempfile.gettempdir()
                message = f"The folder for temporary files, {folder} (TMPDIR), cannot hold the rows: {error}"
                raise OSError(message) from None
        return cls(scratch, offset, len(array), array.dtype)

    def read(self) -> np.ndarray:
        loan = _Loan(self.length * self.dtype.itemsize, np.uint8)
        loan.slot = self
        with self.scratch.lock:
            self.scratch.file.seek(self.offset)
            self.scratch.file.readinto(loan.data)
        loan.flags.writeable = False
        return np.ndarray(self.length, self.dtype, buffer=loan)
