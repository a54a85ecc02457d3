# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Fits ranges of moved addresses to weighted votes."""

import cython
import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.layout import MAX_RANGES

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Longs
else:
    from retrodelta.matching.views import Longs

RANGE_BITS = 28  # about what a range costs, with the flags that it brings
_PARTS = 256  # of a bit


def fit_ranges(
    addresses: NDArray[np.int64], moves: NDArray[np.int64], weights: NDArray[np.float64], penalty: int
) -> tuple[tuple[int, int], ...]:
    """The ranges that save most, where a vote saves its weight in bits if its address gets its move.

    A range costs `penalty` bits, or more if too many would pay.
    """
    distinct, lanes = np.unique(np.append(0, moves), return_inverse=True)
    ballots, ballot = np.unique(addresses * len(distinct) + lanes[1:], return_inverse=True)
    totals = (np.bincount(ballot, weights, len(ballots)) * _PARTS).astype(np.longlong)
    address, lane = (part.astype(np.longlong) for part in np.divmod(ballots, len(distinct)))
    while True:
        starts = _best_path(address.data, lane.data, totals.data, len(distinct), lanes[0], penalty * _PARTS)
        if len(starts) <= MAX_RANGES:
            return tuple((int(address[i]), int(distinct[lane[i]])) for i in starts)
        penalty += max(1, penalty * min(len(starts) - MAX_RANGES, MAX_RANGES) // (2 * MAX_RANGES))


def _best_path(
    address: Longs, lane: Longs, weight: Longs, lanes: int, unmoved: cython.int, penalty: cython.longlong
) -> list[int]:
    """The ballots at which ranges start. A lane holds the best path so far that ends in one move."""
    scores: Longs = np.full(lanes, -(1 << 60), np.longlong).data
    heads: Longs = np.full(lanes, -1, np.longlong).data
    parents: Longs = np.full(len(address) + 1, -1, np.longlong).data
    scores[unmoved] = 0
    best: cython.longlong = 0
    best_head: cython.longlong = -1
    entry: cython.longlong = 0  # the best path that ends below this address
    entry_head: cython.longlong = -1
    i: cython.int
    for i in range(len(address)):
        if i and address[i] != address[i - 1]:
            entry, entry_head = best, best_head
        if scores[lane[i]] < entry - penalty:
            scores[lane[i]], heads[lane[i]], parents[i] = entry - penalty, i, entry_head
        scores[lane[i]] += weight[i]
        if scores[lane[i]] > best:
            best, best_head = scores[lane[i]], heads[lane[i]]
    starts = []
    while best_head >= 0:
        starts.append(best_head)
        best_head = parents[best_head]
    return starts[::-1]
