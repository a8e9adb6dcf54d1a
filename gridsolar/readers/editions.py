"""Which of two files is the later, so that it may correct the other."""

import re
from dataclasses import dataclass, field
from pathlib import Path

#: Files that were saved closer together than this are equally new. It is what the FAT file system can tell apart.
SAME_TIME_SECONDS = 2.0
#: A year and a month, as in 2021-06-22 or 20210622.
_DATE_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(\d\d)?")


@dataclass(eq=False)
class Edition:
    """One input file. The sheets of a workbook, and the members of an archive, share theirs."""

    path: Path
    #: Among the inputs, where the files of a folder stand in the order of their names.
    position: int
    #: When it was saved, in seconds since 1970. None if that says nothing, as of a store.
    saved: float | None = None
    #: How many readings it has corrected, by the earlier file, the variable and the station.
    corrected: dict[tuple[Path, str, str], int] = field(default_factory=dict)

    def is_later_than(self, other: "Edition") -> bool:
        """The order of the inputs decides. But nothing does if the files were saved in the other order."""
        if self.position <= other.position:
            return False
        if self.saved is None or other.saved is None or self.saved > other.saved - SAME_TIME_SECONDS:
            return True
        # Copying changes when a file was saved, and not the date in its name.
        own_date = _DATE_IN_A_NAME.findall(self.path.name)
        other_date = _DATE_IN_A_NAME.findall(other.path.name)
        return bool(other_date) and own_date > other_date
