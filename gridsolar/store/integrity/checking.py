"""Reading a whole store to find what is lost or damaged, and to give checksums to one that has none."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

import dask
import numpy as np

from gridsolar.arrays import slices
from gridsolar.parallel.cluster import Progress, counting, no_progress, run_tasks
from gridsolar.store.base import CONSOLIDATED, Folder, array_of, checksum
from gridsolar.store.encoding import Descriptions, chunk_keys, decoded_chunk, decoded_row
from gridsolar.store.format1 import CHECKSUM_INDEX, COMPLETE, LOST, StoredChecksums
from gridsolar.store.integrity.checksums import Checksums, page_of, row_of
from gridsolar.store.integrity.verified import VerifiedFiles, claims_checksums

Result = TypeVar("Result")
Fault = Literal["lost", "damaged"]

#: About 50 MB of maps: enough to outweigh the cost of a task.
CHUNKS_IN_A_TASK = 128


@dataclass
class Findings:
    descriptions: Descriptions
    #: How many chunks were read.
    chunks: int
    has_checksums: bool
    #: The chunks that are not as they were written, by key.
    faults: dict[str, Fault] = field(default_factory=dict)
    #: The same for files that can be made again from the rest: descriptions, and those that hold checksums.
    metadata_faults: dict[str, Fault] = field(default_factory=dict)
    #: For the chunks whose checksums are missing, those that they have now.
    presumed: dict[str, int] = field(default_factory=dict)
    #: The index of checksums as it was at the start.
    index: StoredChecksums | None = None


def find_damage(folder: Folder, progress: Progress = no_progress) -> Findings:
    """It takes no lock and changes nothing, so it can run beside an update."""
    files = VerifiedFiles.of(folder)
    descriptions = files.descriptions()
    keys = all_chunk_keys(descriptions)
    findings = Findings(descriptions, len(keys), has_checksums=files.checksums is not None)

    unverified = keys
    faulty = []
    damaged_metadata = []
    if files.checksums is not None:
        findings.index = files.checksums.index
        damaged_metadata = _damaged_metadata(files, descriptions)
        unverified = [key for key in keys if files.checksums.is_paged(key) and page_of(key) in damaged_metadata]
        verified = sorted(set(keys) - set(unverified))
        is_sound = _for_each(files.is_sound, verified, progress)
        faulty = [key for key in verified if not is_sound[key]]
    elif claims_checksums(folder):
        damaged_metadata = [CHECKSUM_INDEX]

    findings.presumed = presumed_checksums(folder, descriptions, unverified, progress)
    faulty += [key for key, presumed in findings.presumed.items() if presumed == LOST]
    findings.faults = _faults(folder, faulty)
    findings.metadata_faults = _faults(folder, damaged_metadata)
    return findings


def all_chunk_keys(descriptions: Descriptions) -> list[str]:
    arrays = [array_of(key) for key in descriptions if key.endswith("/.zarray")]
    return [key for array in arrays for key in chunk_keys(array, descriptions[f"{array}/.zarray"])]


def tiled_arrays(descriptions: Descriptions) -> list[str]:
    """The maps of a store that is written step by step. Other kinds of store have none."""
    if f"{COMPLETE}/.zarray" not in descriptions:
        return []
    tiled = []
    for key, attributes in descriptions.items():
        dimensions = attributes.get("_ARRAY_DIMENSIONS", [])
        if key.count("/") == 1 and len(dimensions) > 1 and dimensions[0] == "time":
            tiled.append(array_of(key))
    return tiled


def presumed_checksums(
    folder: Folder, descriptions: Descriptions, keys: list[str], progress: Progress = no_progress
) -> dict[str, int]:
    """The checksums of chunks as they are now, with `LOST` for those that are plainly missing or broken."""
    seen = _for_each(partial(_look_at, folder, descriptions), keys, progress)
    tiled = tiled_arrays(descriptions)
    # A tile outside the region has no chunks, and neither may steps that are not complete.
    tiles_with_values = {_tile_of(key) for key in keys if array_of(key) in tiled and seen[key].has_values}
    is_complete = _complete_flags(folder, descriptions)
    presumed = {}
    for key, chunk in seen.items():
        is_expected = True
        if array_of(key) in tiled:
            is_expected = _tile_of(key) in tiles_with_values and any(is_complete[steps_of(key, descriptions)])
        if chunk.checksum is not None:
            presumed[key] = chunk.checksum
        elif is_expected:
            presumed[key] = LOST
    return presumed


def steps_of(key: str, descriptions: Descriptions) -> slice:
    """The steps that a chunk holds."""
    length = descriptions[f"{array_of(key)}/.zarray"]["chunks"][0]
    return slice(row_of(key) * length, (row_of(key) + 1) * length)


class _Seen(NamedTuple):
    #: None if the chunk is not there, and `LOST` if it does not decode.
    checksum: int | None
    has_values: bool = False


def _look_at(folder: Folder, descriptions: Descriptions, key: str) -> _Seen:
    content = folder.read(key)
    if content is None:
        return _Seen(None)
    try:
        values = decoded_chunk(content, descriptions[f"{array_of(key)}/.zarray"])
    except ValueError:
        return _Seen(LOST)
    return _Seen(checksum(content), values.dtype.kind == "f" and bool(np.isfinite(values).any()))


def _tile_of(key: str) -> str:
    return key.rpartition("/")[2].partition(".")[2]


def _complete_flags(folder: Folder, descriptions: Descriptions) -> np.ndarray:
    description = descriptions.get(f"{COMPLETE}/.zarray")
    if description is None:
        return np.zeros(0, dtype=bool)
    try:
        return decoded_row(COMPLETE, description, folder.read)
    except ValueError:  # That is reported as damage of its own.
        return np.zeros(math.prod(description["shape"]), dtype=bool)


def _damaged_metadata(files: VerifiedFiles, descriptions: Descriptions) -> list[str]:
    assert files.checksums is not None
    index = files.checksums.index
    pages = {page_of(key) for key in all_chunk_keys(descriptions) if files.checksums.is_paged(key)}
    damaged = [key for key in (CONSOLIDATED, *sorted(pages)) if not files.is_sound(key)]
    contents = files.folder.read_all(descriptions)
    # While a run writes, single descriptions are ahead of the consolidated ones.
    later = Checksums.of(files.folder)
    is_at_rest = later is not None and later.index == index and not index["announced"]
    if is_at_rest:
        damaged += [key for key, content in contents.items() if not _describes(content, descriptions[key])]
    return damaged


def _describes(content: bytes | None, description: Any) -> bool:
    try:
        # As text, because NaN does not equal itself.
        return json.dumps(json.loads(content or b""), sort_keys=True) == json.dumps(description, sort_keys=True)
    except ValueError:
        return False


def _faults(folder: Folder, keys: list[str]) -> dict[str, Fault]:
    return {key: "lost" if folder.read(key) is None else "damaged" for key in keys}


def _for_each(look: Callable[[str], Result], keys: list[str], progress: Progress) -> dict[str, Result]:
    """On Dask, since a store may be far larger than one machine can read in a day."""
    # Inside a partial, the arguments are hidden from Dask, which would search them for tasks.
    parts = [partial(_each, look, keys[run]) for run in slices(len(keys), CHUNKS_IN_A_TASK)]
    tasks = [dask.delayed(part, pure=False)() for part in parts]
    results = run_tasks(tasks, counting(progress, "Checking", len(tasks)))
    return {key: result for part in results for key, result in part.items()}


def _each(look: Callable[[str], Result], keys: list[str]) -> dict[str, Result]:
    return {key: look(key) for key in keys}
