"""Each station's readings within days, joined across files, since a day may begin in one and end in the next."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.errors import InputError, listing
from gridsolar.readers.clock import DAY, HOUR, LONGEST_PART_OF_A_DAY, MINUTE, StampPosition
from gridsolar.readers.records import Records
from gridsolar.units import Unit
from gridsolar.variables import counts_in

#: A logger's stamps may be off by this many seconds.
JITTER = 30
#: A file has a step of its own if this share of the gaps between its stamps are alike, and there are this many.
REGULAR_SHARE = 0.75
ENOUGH_GAPS = 20


@dataclass(frozen=True)
class Piece:
    """The rows that one file has of one station."""

    #: The file's position among the inputs.
    file: int
    records: Records
    rows: Integers

    @property
    def code_index(self) -> int:
        return int(self.records.code_index[self.rows[0]])

    @property
    def seconds(self) -> Integers:
        return self.records.times[self.rows].view(np.int64)


@dataclass(frozen=True)
class Series:
    """The pieces of one station that share a clock and a step. Its rows are theirs, one piece after another."""

    code: str
    pieces: list[Piece]
    utc: bool
    stamps: StampPosition

    @property
    def label(self) -> str:
        return listing((piece.records.label for piece in self.pieces), most=3)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for piece in self.pieces for name in piece.records.values))

    @property
    def seconds(self) -> Integers:
        return np.concatenate([piece.seconds for piece in self.pieces])

    @property
    def piece_of_row(self) -> Integers:
        lengths = [len(piece.rows) for piece in self.pieces]
        return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)

    @cached_property
    def length(self) -> int:
        """The seconds in a step."""
        length, _ = _usual_gap(self.seconds)
        if DAY % length or length > LONGEST_PART_OF_A_DAY:
            raise InputError(
                f"{self.label}: readings {length / MINUTE:g} minutes apart do not make up days. Give daily values."
            )
        return length

    def first_with(self, name: str) -> int:
        """The position of the first piece that has a variable."""
        return next(position for position, piece in enumerate(self.pieces) if name in piece.records.values)

    def unit(self, name: str) -> Unit | None:
        return self.pieces[self.first_with(name)].records.units.get(name)

    def values(self, name: str) -> Floats:
        """In the stored unit, since the files' units may differ. An amount is what a whole day at that rate gives."""
        values = []
        for piece in self.pieces:
            if name not in piece.records.values:
                values.append(np.full(len(piece.rows), np.nan))
                continue
            column = piece.records.values[name][piece.rows]
            unit = piece.records.units.get(name)
            if unit and not counts_in(name, unit):
                unit = None
            if unit and unit.per == "step":
                column = column * (DAY // self.length)
            if unit:
                column = unit.stored(column)
            values.append(column)
        return np.concatenate(values)


def series_of(files: list[Records]) -> list[Series]:
    by_clock: dict[tuple[str, bool, StampPosition | None], list[Piece]] = defaultdict(list)
    for file, records in enumerate(files):
        for rows in groups(records.code_index):
            piece = Piece(file, records, rows)
            by_clock[records.codes[piece.code_index], records.utc, records.stamps].append(piece)
    shown = {clock: _stamps_shown(pieces) for clock, pieces in by_clock.items() if clock[-1] is None}
    # A station whose record starts or ends in the middle of a day goes by the others.
    votes = list(shown.values())
    usual: StampPosition = "end" if votes.count("end") > votes.count("start") else "start"
    series = []
    for clock, pieces in by_clock.items():
        code, utc, stated = clock
        stamps = stated or shown[clock] or usual
        series += [Series(code, alike, utc, stamps) for alike in _by_step(pieces)]
    return series


def _stamps_shown(pieces: list[Piece]) -> StampPosition | None:
    """Hours that are counted from 1 to 24 name the end of each, and those from 0 the start."""
    first = min(piece.seconds.min() for piece in pieces)
    last = max(piece.seconds.max() for piece in pieces)
    if first % DAY == HOUR and last % DAY == 0:
        return "end"
    if first % DAY == 0:
        return "start"
    return None


def _by_step(pieces: list[Piece]) -> list[list[Piece]]:
    """A station may have sunshine by the minute and temperature by the hour, or may have changed its logger."""
    if len(pieces) == 1:
        return [pieces]
    by_length: dict[int, list[Piece]] = defaultdict(list)
    irregular = []
    for piece in pieces:
        length, is_regular = _usual_gap(piece.seconds)
        if is_regular:
            by_length[length].append(piece)
        else:
            irregular.append((length, piece))
    joined = list(by_length.values())
    names = [{name for piece in alike for name in piece.records.values} for alike in joined]
    lengths = list(by_length)
    # A piece that is too short or too gappy to show its step goes with others that have its variables.
    for length, piece in irregular:
        akin = [position for position, held in enumerate(names) if not held.isdisjoint(piece.records.values)]
        if not akin:
            joined.append([piece])
            names.append(set(piece.records.values))
            lengths.append(length)
            continue
        # Its own gaps can only be whole steps.
        fitting = [position for position in akin if length % lengths[position] == 0] or akin
        joined[max(fitting, key=lengths.__getitem__)].append(piece)
    return joined


def _usual_gap(seconds: Integers) -> tuple[int, bool]:
    """The commonest gap between stamps in seconds, and whether it is common enough to be their step for sure."""
    minutes = np.unique((seconds + JITTER) // MINUTE)
    if len(minutes) < 2:
        return HOUR, False
    gaps, counts = np.unique(np.diff(minutes), return_counts=True)
    is_regular = counts.max() >= max(REGULAR_SHARE * counts.sum(), ENOUGH_GAPS)
    return int(gaps[counts.argmax()]) * MINUTE, bool(is_regular)
