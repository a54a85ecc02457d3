# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The exact matches worth trying at one position of new. `candidates.pxd` declares the C types."""

import cython
import numpy as np

from retrodelta.matching.index import MatchIndex

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints
else:
    from retrodelta.matching.views import Bytes, Ints

_CAPACITY = cython.declare(cython.int, 4096)
_DIAGONALS = cython.declare(cython.int, 4096)
_SHORT = cython.declare(cython.int, 32)


class Candidates:
    """Call `start` for ascending positions, then the `add` methods; read `count` `sources` and `lengths`.

    Periodic data has any number of long matches. So once `allowance` comparisons have been spent for each
    byte that matches cover, those that start well inside another are cut short. `work` counts steps taken,
    as a measure of time that is the same on every machine.
    """

    def __init__(self, index: MatchIndex, allowance: int) -> None:
        self.text: Bytes = index.text
        self.suffixes: Ints = index.suffixes.data
        self.ranks: Ints = index.ranks.data
        self.closest: Ints = index.closest.data
        self.pair_starts: Ints = index.pair_starts.data
        self.pair_positions: Ints = index.pair_positions.data
        self.new_size = index.new_size
        self.gap = index.gap
        self.allowance = allowance
        # A cache by source less position: that difference, where its match ends, and where it was last added.
        self.diagonals: Ints = np.zeros(3 * _DIAGONALS, np.int32).data
        self.sources: Ints = np.empty(_CAPACITY, np.int32).data
        self.lengths: Ints = np.empty(_CAPACITY, np.int32).data
        self.position = self.first_in_old = self.reach = self.count = 0
        self.compared = self.work = 0

    def start(self, position: cython.int) -> cython.void:
        self.position = position
        self.first_in_old = self.new_size + max(0, position - self.gap)
        self.count = 0

    def add(self, source: cython.int) -> cython.void:
        """Any number may be tried: only an allowed source that matches is kept."""
        allowed: cython.bint = 0 <= source < self.position or self.first_in_old <= source < len(self.text)
        if allowed and self.text[source] == self.text[self.position]:
            self._record(source)

    def add_longest(self, neighbours: cython.int) -> cython.void:
        """The longest match in each file, and `neighbours` suffixes on either side in sorted order."""
        i: cython.int
        for i in range(4 * self.position, 4 * self.position + 4):
            self.add(self.closest[i])
        rank: cython.int = self.ranks[self.position]
        if neighbours:
            for i in range(max(0, rank - neighbours), min(len(self.text), rank + neighbours + 1)):
                self.add(self.suffixes[i])

    def add_around(self, cursor: cython.int, radius: cython.int, pairs: cython.int) -> cython.void:
        """Every match within `radius` of `cursor`, and on each side the next `pairs` longer than a byte."""
        i: cython.int
        for i in range(cursor - radius, cursor + radius):
            self.add(i)
        self.work += 6 + (radius >> 1)
        if not pairs or self.position + 1 == self.new_size:
            return
        pair: cython.int = self.text[self.position] << 8 | self.text[self.position + 1]
        first: cython.int = self.pair_starts[pair]
        end: cython.int = self.pair_starts[pair + 1]
        low: cython.int = first
        high: cython.int = end
        while low < high:
            middle: cython.int = (low + high) >> 1
            if self.pair_positions[middle] < cursor:
                low = middle + 1
            else:
                high = middle
        for i in range(max(first, low - pairs), min(end, low + pairs)):
            self.add(self.pair_positions[i])

    def _record(self, source: cython.int) -> cython.void:
        position: cython.int = self.position
        diagonal: cython.int = source - position
        entry: cython.int = 3 * (diagonal & (_DIAGONALS - 1))
        length: cython.int = self.diagonals[entry + 1] - position
        known: cython.bint = self.diagonals[entry] == diagonal and length > 0
        if self.count == _CAPACITY or (known and self.diagonals[entry + 2] == position):
            return
        self.work += 2
        if not known:
            most: cython.int = min(self.new_size - position, len(self.text) - source)
            length = self._measure(source, 1, min(most, _SHORT))
            if length == _SHORT and (
                position + _SHORT >= self.reach or self.compared // self.allowance <= self.reach
            ):
                length = self._measure(source, length, most)
                self.compared += length
                self.work += length >> 4
                self.reach = max(self.reach, position + length)
            self.diagonals[entry] = diagonal
            self.diagonals[entry + 1] = position + length
        self.diagonals[entry + 2] = position
        self.sources[self.count] = source
        self.lengths[self.count] = length
        self.count += 1

    def _measure(self, source: cython.int, length: cython.int, most: cython.int) -> cython.int:
        while length < most and self.text[source + length] == self.text[self.position + length]:
            length += 1
        return length
