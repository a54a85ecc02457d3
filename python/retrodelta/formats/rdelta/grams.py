# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Where short strings recur: unlike a suffix array, by position, so that the nearest is at hand."""

from typing import NamedTuple

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints
else:
    from retrodelta.matching.views import Bytes, Ints

LENGTHS = (2, 4, 12)


class Grams(NamedTuple):
    buckets: memoryview  # for each position, one for each length; the last bucket, always empty, past the end
    starts: memoryview  # of each bucket, in `positions`
    positions: memoryview  # ascending within a bucket


def index_grams(data: Bytes, bits: cython.int) -> Grams:
    """Strings of each length are hashed to 2 ** bits buckets of their own."""
    kinds: cython.int = len(LENGTHS)
    size: cython.int = len(data)
    none: cython.int = kinds << bits
    all_buckets = np.full(kinds * size + 1, none, np.int32)
    counts = np.zeros(none + 2, np.int32)
    all_positions = np.zeros(kinds * size + 1, np.int32)
    buckets: Ints = all_buckets.data
    starts: Ints = counts.data
    positions: Ints = all_positions.data
    lengths: Bytes = bytes(LENGTHS)
    kind: cython.int
    at: cython.int
    i: cython.int
    mixed: cython.longlong
    with cython.nogil:
        for kind in range(kinds):
            for at in range(size - lengths[kind] + 1):
                mixed = 0
                for i in range(at, at + lengths[kind]):
                    mixed = (mixed + data[i] + 1) * 0x2F0B4C47 & 0x7FFFFFFF
                buckets[at * kinds + kind] = (kind << bits) + (mixed >> 31 - bits)
        for i in range(kinds * size):
            starts[buckets[i]] += buckets[i] != none
    np.cumsum(counts, out=counts)
    with cython.nogil:
        for i in range(kinds * size - 1, -1, -1):
            if buckets[i] != none:
                starts[buckets[i]] -= 1
                positions[starts[buckets[i]]] = i // kinds
    return Grams(all_buckets.data, counts.data, all_positions.data)
