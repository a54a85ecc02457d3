# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Fits ranges of moved addresses to weighted votes."""

import cython
import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.layout import MAX_RANGES

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Ints, Longs
else:
    from retrodelta.matching.views import Ints, Longs

RANGE_BITS = 28  # about what a range costs, with the flags that it brings
_PARTS = 4096  # of a bit

# A ballot is one number, so that a plain sort orders them: its address, its lane and its weight.
WEIGHT_BITS = cython.declare(cython.int, 20)
LANE_BITS = cython.declare(cython.int, 19)
HASH_FACTOR = cython.declare(cython.longlong, 0x2F0B4C47)
NO_LANE = cython.declare(cython.int, -1)


def fit_ranges(
    addresses: NDArray[np.integer], moves: NDArray[np.integer], weights: NDArray[np.float64], penalty: int
) -> tuple[tuple[int, int], ...]:
    """The ranges that save most, where a vote saves its weight in bits if its address gets its move.

    A range costs `penalty` bits, or more if too many would pay.
    """
    parts = np.clip(weights * _PARTS, 0, (1 << WEIGHT_BITS) - 1).astype(np.int32)
    votes = [np.ascontiguousarray(column, np.int32).data for column in (addresses, moves, parts)]
    ballots, lane_moves = _ballots(votes[0], votes[1], votes[2], penalty * _PARTS)
    ballots.sort()
    while len(starts := _best_path(ballots.data, len(lane_moves), penalty * _PARTS)) > MAX_RANGES:
        penalty += max(1, penalty * min(len(starts) - MAX_RANGES, MAX_RANGES) // (2 * MAX_RANGES))
    places = [divmod(int(ballots[start]) >> WEIGHT_BITS, 1 << LANE_BITS) for start in starts]
    return tuple([(address, lane_moves[lane]) for address, lane in places])


def _ballots(
    addresses: Ints, moves: Ints, weights: Ints, penalty: cython.longlong
) -> tuple[NDArray[np.int64], list[int]]:
    """With each lane's move, of which the first is 0. A move whose votes cannot pay for a range gets none."""
    bits: cython.int = int(np.count_nonzero(moves) + 1).bit_length() + 1
    all_moves = np.zeros(1 << bits, np.int32)
    all_totals = np.zeros(1 << bits, np.longlong)
    slot_moves: Ints = all_moves.data
    totals: Longs = all_totals.data
    slots: Ints = np.zeros(len(moves), np.int32).data  # each vote's, in a hash table of moves
    i: cython.int
    slot: cython.int
    totals[0] = penalty  # the slot of a move of 0
    with cython.nogil:
        for i in range(len(moves)):
            if moves[i] and weights[i]:
                slot = (moves[i] * HASH_FACTOR & 0x7FFFFFFF) >> 31 - bits
                while totals[slot] and slot_moves[slot] != moves[i]:
                    slot = (slot + 1) & (1 << bits) - 1
                slots[i], slot_moves[slot] = slot, moves[i]
                totals[slot] += weights[i]
    paying = np.flatnonzero(all_totals >= penalty)[: 1 << LANE_BITS]
    all_lanes = np.full(1 << bits, NO_LANE, np.int32)
    all_lanes[paying] = np.arange(len(paying))
    all_ballots = np.empty(len(moves), np.longlong)
    lanes: Ints = all_lanes.data
    ballots: Longs = all_ballots.data
    count: cython.int = 0
    place: cython.longlong
    with cython.nogil:
        for i in range(len(moves)):
            if weights[i] and lanes[slots[i]] != NO_LANE:
                place = addresses[i]
                ballots[count] = (place << LANE_BITS | lanes[slots[i]]) << WEIGHT_BITS | weights[i]
                count += 1
    return all_ballots[:count], all_moves[paying].tolist()


def _best_path(ballots: Longs, lanes: int, penalty: cython.longlong) -> list[int]:
    """The ballots at which ranges start. A lane holds the best path so far that ends in one move."""
    scores: Longs = np.full(lanes, -(1 << 60), np.longlong).data
    heads: Ints = np.full(lanes, -1, np.int32).data
    parents: Ints = np.empty(len(ballots) + 1, np.int32).data
    scores[0] = 0
    best: cython.longlong = 0
    best_head: cython.int = -1
    entry: cython.longlong = 0  # the best path that ends below this address
    entry_head: cython.int = -1
    i: cython.int
    lane: cython.int
    with cython.nogil:
        for i in range(len(ballots)):
            if i and (ballots[i] ^ ballots[i - 1]) >> LANE_BITS + WEIGHT_BITS:
                entry, entry_head = best, best_head
            lane = ballots[i] >> WEIGHT_BITS & (1 << LANE_BITS) - 1
            if scores[lane] < entry - penalty:
                scores[lane], heads[lane], parents[i] = entry - penalty, i, entry_head
            scores[lane] += ballots[i] & (1 << WEIGHT_BITS) - 1
            if scores[lane] > best:
                best, best_head = scores[lane], heads[lane]
    starts = []
    while best_head >= 0:
        starts.append(best_head)
        best_head = parents[best_head]
    return starts[::-1]
