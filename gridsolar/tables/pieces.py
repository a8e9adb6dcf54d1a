"""A large text file as several smaller ones, each with the file's header, so that it is never in memory whole."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from gridsolar.arrays import ceil_div
from gridsolar.tables.limits import MB
from gridsolar.tables.sources import Source

#: Up to this size, a file is read faster whole, which takes about four times its size in memory.
LARGEST_WHOLE = 256 * MB
#: About the largest piece. One of this size holds enough dates to show their order, and enough steps to show theirs.
PIECE = 64 * MB
#: The header is looked for in so much, which holds the first lines of even a very wide table.
START = 4 * MB
#: A cell that starts as a number does.
_NUMBER_IN_A_CELL = re.compile(rb"(?:^|[,;|\s])[\"']?[-+.]?\d")


def is_large(source: Source) -> bool:
    return _size_of(source) > LARGEST_WHOLE


def first_piece(source: Source) -> Source | None:
    """Whole lines from the start. None if the file cannot be cut at its line ends, as one in UTF-16 cannot."""
    start = source.read(START)
    if b"\0" in start or b"\n" not in start:
        return None
    return source.holding(start[: start.rindex(b"\n") + 1])


def pieces_of(source: Source, header_lines: int) -> Iterator[tuple[Source, int]]:
    """Each piece, and how many lines of the file lie between the header and its first row."""
    size = _size_of(source)
    # They are all of one size, since a short last one might be read in another way than the rest.
    length = ceil_div(size, ceil_div(size, PIECE))
    with source.open() as file:
        header = b"".join(file.readline() for _ in range(header_lines))
        skipped = 0
        while file.tell() < size:
            start = file.tell()
            stop = _end_of_a_row(file, start + length, size)
            file.seek(start)
            content = header + file.read(stop - start)
            yield source.holding(content), skipped
            skipped += int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n"))) - header_lines


def _end_of_a_row(file: IO[bytes], position: int, size: int) -> int:
    """A piece ends with a row of readings, so that a further header stays with the rows under it."""
    file.seek(min(position, size))
    file.readline()
    while (line := file.readline()) and not _NUMBER_IN_A_CELL.search(line):
        pass
    return file.tell()


def _size_of(source: Source) -> int:
    with source.open() as file:
        return file.seek(0, 2)
