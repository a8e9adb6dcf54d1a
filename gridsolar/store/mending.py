"""The part of a repair that needs only the store: it puts back what is stored twice, and clears the rest away."""

import numpy as np

from gridsolar.files.paths import PathLike
from gridsolar.store.base import array_of
from gridsolar.store.encoding import Files, chunk_bytes, decoded_row
from gridsolar.store.format1 import COMPLETE, FINGERPRINT, STATIONS_USED
from gridsolar.store.integrity.checking import Findings, all_chunk_keys, find_damage, steps_of, tiled_arrays
from gridsolar.store.integrity.checksums import Checksums
from gridsolar.store.integrity.publishing import Publisher
from gridsolar.store.integrity.verified import VerifiedFiles
from gridsolar.store.reading import store_at, stored_kind
from gridsolar.store.writer import open_writer

BOOKKEEPING = (COMPLETE, FINGERPRINT, STATIONS_USED)


def mend(store: PathLike, findings: Findings) -> Findings:
    """What is still wrong afterwards. Damaged maps count as mended once their steps are marked as not complete."""
    folder = store_at(store)
    if not findings.faults and not findings.metadata_faults and findings.has_checksums:
        return findings
    kind = stored_kind(folder)
    assert kind is not None
    with open_writer(store, kind, overwrite=False) as writer:
        publisher = writer.publisher
        index = Checksums.of(writer.folder)
        # The findings were made with no lock, so an update may have come between.
        if index is None or index.index != findings.index:
            findings = find_damage(writer.folder)
        publisher.adopt(findings.presumed, damaged=findings.metadata_faults)
        restored = _from_twins(publisher, list(findings.faults))
        publisher.publish(restored)
        faults = {key: fault for key, fault in findings.faults.items() if key not in restored}

        can_be_made = {*tiled_arrays(publisher.descriptions), *BOOKKEEPING}
        # Maps that are damaged in part are better than none, so they stay if what they are made from is damaged too.
        if faults and f"{COMPLETE}/.zarray" in publisher.descriptions and can_be_made.issuperset(map(array_of, faults)):
            _give_up(publisher, list(faults))
            faults = {}
    return Findings(findings.descriptions, findings.chunks, has_checksums=True, faults=faults)


def _from_twins(publisher: Publisher, keys: list[str]) -> Files:
    """An axis stands in several groups, and a chunk with the same name and checksum is the same chunk."""
    files = VerifiedFiles.of(publisher.folder)
    checksums = publisher.checksums
    sound = [key for key in all_chunk_keys(publisher.descriptions) if not checksums.is_paged(key) and key not in keys]
    by_content = {(_last_parts(key), checksums.confirmed(key)): key for key in sound}
    restored = {}
    for key in keys:
        twin = by_content.get((_last_parts(key), checksums.confirmed(key)))
        content = twin and files.read(twin)
        if content:
            restored[key] = content
    return restored


def _last_parts(key: str) -> tuple[str, ...]:
    return tuple(key.split("/")[-2:])


def _give_up(publisher: Publisher, keys: list[str]) -> None:
    """Mark the steps of these chunks as not complete, so that the next run writes them, and clear the chunks away."""
    descriptions = publisher.descriptions
    files = VerifiedFiles.of(publisher.folder)
    blanks = {key: _blank(descriptions[f"{array_of(key)}/.zarray"]) for key in keys if array_of(key) in BOOKKEEPING}
    flags = descriptions[f"{COMPLETE}/.zarray"]
    is_complete = decoded_row(COMPLETE, flags, lambda key: blanks.get(key) or files.read(key))
    for key in keys:
        is_complete[steps_of(key, descriptions)] = False
    flag_keys = all_chunk_keys({f"{COMPLETE}/.zarray": flags})
    chunks = tuple(flags["chunks"])
    marked = {key: chunk_bytes(is_complete[steps_of(key, descriptions)], chunks) for key in flag_keys}
    publisher.publish(marked)
    publisher.publish(blanks | marked)
    publisher.discard(key for key in keys if key not in blanks)


def _blank(description: dict) -> bytes:
    chunks = tuple(description["chunks"])
    return chunk_bytes(np.zeros(chunks, dtype=description["dtype"]), chunks)
