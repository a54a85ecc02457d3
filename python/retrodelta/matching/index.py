# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Where the bytes at each position of new also occur, in old or earlier in new.

Sources are positions in one text, new followed by old. In that order a match in old stops at the end of the
text by itself, so the suffix array needs no separator.
"""

import cython
import numpy as np
from numpy.typing import NDArray

from retrodelta.matching.suffixes import suffix_array

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints
else:
    from retrodelta.matching.views import Bytes, Ints


class MatchIndex:
    """`gap`, for patching in place, forbids sources in old that new has overwritten."""

    def __init__(self, old: bytes, new: bytes, gap: int | None = None) -> None:
        self.text = new + old
        self.new_size = len(new)
        self.gap = len(new) if gap is None else min(gap, len(new))
        self.suffixes = suffix_array(self.text)
        self.ranks = np.empty(len(new), np.int32)
        # Four sources a position, or -1: the closest allowed suffixes of new and of old, on either side in
        # sorted order. The longest match in each file is among them.
        self.closest = np.empty(4 * len(new), np.int32)
        for side in range(2):
            _find_closest(self.suffixes.data, self.ranks.data, self.closest.data, self.gap, side)
        self.pair_starts, self.pair_positions = _group_by_pair(self.text)


def _find_closest(suffixes: Ints, ranks: Ints, closest: Ints, gap: cython.int, side: cython.int) -> None:
    """Sweep the sorted suffixes, stacking those that no closer one makes needless."""
    size: cython.int = len(suffixes)
    new_size: cython.int = len(ranks)
    in_new: Ints = np.full(new_size + 1, -1, np.int32).data  # ascending, above a -1
    in_old: Ints = np.full(size - new_size + 1, -1, np.int32).data  # descending, above a -1
    new_top: cython.int = 0
    old_top: cython.int = 0
    step: cython.int
    for step in range(size):
        rank: cython.int = size - 1 - step if side else step
        position: cython.int = suffixes[rank]
        if position >= new_size:
            while old_top and in_old[old_top] < position:
                old_top -= 1
            old_top += 1
            in_old[old_top] = position
            continue
        while in_new[new_top] > position:
            new_top -= 1
        lowest: cython.int = new_size + position - gap
        low: cython.int = old_top if in_old[old_top] >= lowest else 0
        high: cython.int = old_top
        while low < high:
            middle: cython.int = (low + high + 1) >> 1
            if in_old[middle] >= lowest:
                low = middle
            else:
                high = middle - 1
        ranks[position] = rank
        closest[4 * position + side] = in_new[new_top]
        closest[4 * position + 2 + side] = in_old[low]
        new_top += 1
        in_new[new_top] = position


def _group_by_pair(text: Bytes) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Where each big-endian pair of bytes starts in the second array, which lists its positions in order."""
    count: cython.int = max(len(text) - 1, 0)
    start_array, position_array = np.zeros(0x10001, np.int32), np.empty(count, np.int32)
    starts: Ints = start_array.data
    positions: Ints = position_array.data
    i: cython.int
    for i in range(count):
        starts[text[i] << 8 | text[i + 1]] += 1
    for i in range(0x10000):
        starts[i + 1] += starts[i]
    for i in range(count - 1, -1, -1):
        pair: cython.int = text[i] << 8 | text[i + 1]
        starts[pair] -= 1
        positions[starts[pair]] = i
    return start_array, position_array
