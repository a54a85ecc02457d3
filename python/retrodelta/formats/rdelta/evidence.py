"""What aligned runs of old and new say about addresses, were each place a field of some kind."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.relocation import CONTEXT_FACTOR, Kind, Ranges, address_bits
from retrodelta.matching.alignments import Alignment

Integers: TypeAlias = NDArray[np.int64]
Reals: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

# What a field costs where it is not relocated: its changed bytes, and a copy that it cuts in two.
_BYTE_BITS = 6
_CUT_BITS = 10


class Code(NamedTuple):
    """How the images hold addresses."""

    wide: bool
    base: int = 0  # old's load address
    rebase: int = 0  # new's, less that


@dataclass(frozen=True)
class Fields:
    """Every place at which a field of one kind fits; the arrays are in step."""

    kind: Kind
    at: Integers  # position in the window
    address: Integers
    move: Integers  # of the address, that would turn old's field into new's
    neutral: Integers | int  # the move that would leave the field as it is
    worth: Reals  # the bits that relocating it would save; 0 where it is unchanged or no move serves
    changed: Mask


def contexts(image: bytes, start: int, end: int, wide: bool) -> Integers:
    """The context at each position from start to end, both included, as if no field were relocated."""
    recent = np.frombuffer(image[max(0, start - 2) : end].rjust(end - start + 2, b"\0"), np.uint8).astype(
        np.int64
    )
    found = recent[1:].copy()
    if wide:
        found[start & 1 :: 2] += CONTEXT_FACTOR * recent[start & 1 : -1 : 2]
    return found & 0xFF


def values(data: NDArray[np.uint8], at: Integers, kind: Kind) -> Integers:
    found = np.zeros(len(at), np.int64)
    for rank, place in enumerate(kind.places):
        found |= data[at + place].astype(np.int64) << 8 * rank
    return found


def sign_extended(value: Integers, bits: int) -> Integers:
    half = 1 << bits - 1
    return ((value + half) & (2 * half - 1)) - half


class Window:
    """A stretch of new, beside the bytes of old that are aligned with it."""

    def __init__(self, old: bytes, new: bytes, runs: list[Alignment], start: int, end: int) -> None:
        self.start, self.end = start, end
        self.image = new
        self.new = np.frombuffer(new, np.uint8)[start:end]
        self.old = self.new.copy()
        self.source = np.zeros(end - start, np.int64)
        self.room = np.zeros(end - start, np.int64)  # to the end of the run; 0 outside any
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
        at = np.flatnonzero(self.room >= kind.size)
        if code.wide:
            at = at[(at + self.start) & 1 == kind.odd]
        bits = 8 * len(kind.places)
        value = sign_extended(values(self.old, at, kind), bits)
        difference = sign_extended(values(self.new, at, kind) - value, bits)
        neutral = at + self.start - self.source[at] + code.rebase if kind.relative else 0
        address = value + code.base + self.source[at] + kind.odd if kind.relative else value
        limit = address_bits(code.wide)
        worth = self._worth(at, kind)
        if bits > limit:  # no program keeps an address with other bits above the bus's
            worth *= (abs(value) >> limit == 0) & (abs(difference) >> limit - 1 == 0)
        move = sign_extended(difference + neutral, limit)
        return Fields(kind, at, address & (1 << limit) - 1, move, neutral, worth, difference != 0)

    def _worth(self, at: Integers, kind: Kind) -> Reals:
        changed = np.pad(self.changed, 1)
        count = np.sum([changed[at + 1 + place] for place in kind.places], 0)
        neighbours = changed[at].astype(np.int64) + changed[at + 1 + kind.size]
        worth: Reals = (count > 0) * (_BYTE_BITS * count + _CUT_BITS * (1 - neighbours / 2))
        for place in set(range(kind.size)) - set(kind.places):
            worth *= ~changed[at + 1 + place]
        return worth


def range_numbers(ranges: Ranges, addresses: Integers) -> Integers:
    """From 1; 0 is below the first range."""
    return np.searchsorted(np.array([start for start, _ in ranges], np.int64), addresses, "right")


def moves_of(ranges: Ranges, addresses: Integers) -> Integers:
    moves: Integers = np.array([0, *(move for _, move in ranges)], np.int64)
    return moves[range_numbers(ranges, addresses)]
