"""Checks the frame of each GRIB message. ecCodes trusts it, and on a damaged one may hang or end the whole process."""

import mmap
from pathlib import Path

from gridsolar.errors import InputError

START = b"GRIB"
END = b"7777"
#: Where a message names its edition, counted from 0.
EDITION = 7
#: In edition 2: the bytes before the first section, and the fewest that each section has, by its number.
HEADING = 16
SHORTEST_SECTIONS = {1: 21, 2: 5, 3: 14, 4: 9, 5: 11, 6: 6, 7: 5}
#: In edition 1: where the unit of the lead time stands, and the codes that it can have.
TIME_UNIT = 25
TIME_UNITS = (*range(8), *range(10, 16), 254)


def check_sections(path: Path) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = content.find(START)
        while start >= 0:
            end = _end_of_message(content, start)
            if end is None:
                raise InputError(f"{path}: is cut short or damaged in the message at byte {start}. Download it again.")
            start = content.find(START, end)


def _end_of_message(content: mmap.mmap, start: int) -> int | None:
    """None if the message is not sound."""
    edition = _number(content, start + EDITION, 1)
    if edition == 1 and _number(content, start + TIME_UNIT, 1) in TIME_UNITS:
        # A very long message states less than its length, and then the search for the next starts within it.
        return start + max(_number(content, start + len(START), 3), len(START))
    if edition != 2:
        return None
    end = start + _number(content, start + EDITION + 1, 8)
    last = end - len(END)
    position = start + HEADING
    # Each section starts with four bytes of length, and one of its number.
    while position < last:
        length = _number(content, position, 4)
        shortest = SHORTEST_SECTIONS.get(_number(content, position + 4, 1))
        if shortest is None or length < shortest:
            return None
        position += length
    if position != last or content[last:end] != END:
        return None
    return end


def _number(content: mmap.mmap, start: int, size: int) -> int:
    return int.from_bytes(content[start : start + size], "big")
