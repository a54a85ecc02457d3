"""What aligned runs of old and new say about addresses, were each place a field of some kind."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.passes import Code, Fields, find_fields
from retrodelta.formats.rdelta.relocation import CONTEXT_FACTOR, Kind, Ranges
from retrodelta.matching.alignments import Alignment

Integers: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


def contexts(image: bytes, start: int, end: int, wide: bool) -> NDArray[np.uint8]:
    """The context at each position from start to end, both included, as if no field were relocated."""
    recent = np.frombuffer(image[max(0, start - 2) : end].rjust(end - start + 2, b"\0"), np.uint8)
    found = recent[1:].copy()
    if wide:
        found[start & 1 :: 2] += CONTEXT_FACTOR * recent[start & 1 : -1 : 2]
    return found


def values(data: NDArray[np.uint8], at: Integers, kind: Kind) -> Integers:
    found = np.zeros(len(at), np.int64)
    for rank, place in enumerate(kind.places):
        found |= data[at + place].astype(np.int64) << 8 * rank
    return found


class Window:
    """A stretch of new, beside the bytes of old that are aligned with it."""

    def __init__(self, old: bytes, new: bytes, runs: list[Alignment], start: int, end: int) -> None:
        self.start, self.end = start, end
        self.image = new
        self.new = np.frombuffer(new, np.uint8)[start:end]
        self.old = self.new.copy()
        self.source = np.zeros(end - start, np.int32)
        self.room = np.zeros(end - start, np.int32)  # to the end of the run; 0 outside any
        for run in runs:
            first, last = max(run.target, start), min(run.target + run.length, end)
            if first < last:
                source, here = first + run.source - run.target, slice(first - start, last - start)
                self.old[here] = np.frombuffer(old, np.uint8, last - first, source)
                self.source[here] = np.arange(source, source + last - first)
                self.room[here] = np.arange(last - first, 0, -1)
        self.changed: Mask = self.old != self.new

    def lone_changes(self, explained: Mask | bool = False) -> int:
        """The changed bytes that are not amid others, as those of a moved address are not."""
        changed = np.pad(self.changed, 2)
        return int(np.count_nonzero(self.changed & ~changed[:-4] & ~changed[4:] & np.logical_not(explained)))

    def fields(self, kind: Kind, code: Code) -> Fields:
        return find_fields(
            self.old.data, self.new.data, self.source.data, self.room.data, self.start, kind, code
        )


def range_numbers(ranges: Ranges, addresses: NDArray[np.integer]) -> Integers:
    """From 1; 0 is below the first range."""
    return np.searchsorted(np.array([start for start, _ in ranges], np.int64), addresses, "right")


def moves_of(ranges: Ranges, addresses: Integers) -> Integers:
    moves: Integers = np.array([0, *(move for _, move in ranges)], np.int64)
    return moves[range_numbers(ranges, addresses)]
