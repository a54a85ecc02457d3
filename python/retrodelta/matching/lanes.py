# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The hot loop of `alignments`.

Exact matches from a suffix array propose shifts. A few shifts at a time, and the choice of none, are
carried along new as lanes, each with the cheapest path that ends in it. The work per byte is bounded whatever
the data: searches skip the match that the last one found, and new lanes look back on a budget.
"""

from array import array
from typing import NamedTuple

import cython

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, Longs
else:
    from retrodelta.matching.views import Bytes, Ints, Longs

LANES = cython.declare(cython.int, 8)
UNALIGNED = cython.declare(cython.int, 0)  # the lane of literals
NO_SHIFT = cython.declare(cython.int, -0x7FFFFFFF)
NEVER = cython.declare(cython.longlong, 1 << 60)
HISTORY = cython.declare(cython.int, 4095)  # a mask, and the farthest that a new lane looks back
SHORTEST_MATCH = cython.declare(cython.int, 4)
IDLE_LIMIT = cython.declare(cython.int, 512)  # bytes, after which a lane that is of no use is given up
# The budgets: a search every STRIDE bytes and so many steps back for each byte, on average.
STRIDE = cython.declare(cython.int, 64)
SPARE_SEARCHES = cython.declare(cython.int, 1 << 14)
LOOKS_PER_BYTE = cython.declare(cython.longlong, 8)


class Costs(NamedTuple):
    """What a format pays, in eighths of a bit; a byte that is as in old is free. By default, bsdiff's."""

    alignment: int = 432  # to start a run
    gap: int = 60  # to start literals
    change: int = 100  # a byte of a run that is not as in old
    repeated_change: int = 44  # one that differs by the same amount as either of the last two
    literal: int = 56
    repeated_literal: int = 22  # one that followed the same two bytes last time


@cython.final
@cython.cclass
class Aligner:
    old: Bytes
    new: Bytes
    old_size: cython.int
    new_size: cython.int
    suffixes: Ints
    followers: Ints  # by pair of bytes, the byte that last came after it

    alignment_cost: cython.int
    gap_cost: cython.int
    change_cost: cython.int
    repeated_change_cost: cython.int
    literal_cost: cython.int
    repeated_literal_cost: cython.int

    # By lane.
    shift: Ints  # position in old less position in new
    cost: Longs
    start: Ints  # of the path's last run
    parent: Ints  # the node of the path before that run
    node: Ints  # the run's own node; -1 until it has led
    changes: Ints  # the last two differences, a byte each
    useful_at: Ints

    # By recent position: the cheapest path to it.
    best_cost: Longs
    best_node: Ints

    nodes: list[tuple[int, int, int]]  # start, shift, parent
    leader: cython.int
    next_search: cython.int
    shortest_match: cython.int
    searches: cython.int
    looked_back: cython.longlong

    def __init__(self, old: bytes, new: bytes, suffixes: Ints, costs: Costs, shortest_match: int) -> None:
        self.old, self.new = old, new
        self.old_size, self.new_size = len(old), len(new)
        self.suffixes = suffixes
        self.followers = _filled("i", 0, 1 << 16)
        self.alignment_cost, self.gap_cost = costs.alignment, costs.gap
        self.change_cost, self.repeated_change_cost = costs.change, costs.repeated_change
        self.literal_cost, self.repeated_literal_cost = costs.literal, costs.repeated_literal
        self.shift, self.cost = _filled("i", NO_SHIFT, LANES), _filled("q", NEVER, LANES)
        self.start, self.parent = _filled("i", 0, LANES), _filled("i", -1, LANES)
        self.node, self.changes = _filled("i", -1, LANES), _filled("i", 0, LANES)
        self.useful_at = _filled("i", -1, LANES)
        self.best_cost, self.best_node = _filled("q", 0, HISTORY + 1), _filled("i", -1, HISTORY + 1)
        self.nodes = []
        self.leader = UNALIGNED
        self.next_search = self.searches = self.looked_back = 0
        self.shortest_match = max(SHORTEST_MATCH, shortest_match)
        self.shift[1] = self.cost[1] = 0  # files mostly start alike, and formats take that for granted

    def advance(self, position: cython.int, end: cython.int) -> None:
        while position < end:
            position = self._coast(position, end)
            if position < end:
                if position >= self.next_search:
                    self._search(position)
                self._step(position)
                position += 1

    def cheapest_path(self) -> list[tuple[int, int, int]]:
        """The target, source and length of each run."""
        runs = []
        end, node = self.new_size, self.node[self.leader]
        while node >= 0:
            start, shift, node = self.nodes[node]
            if shift != NO_SHIFT:
                runs.append((start, start + shift, end - start))
            end = start
        return runs[::-1]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _within_old(self, shift: cython.int, position: cython.int) -> cython.bint:
        return -position <= shift < self.old_size - position

    @cython.cfunc
    @cython.exceptval(check=False)
    def _coast(self, start: cython.int, limit: cython.int) -> cython.int:
        """Pass the bytes on which the leader is exact, where no lane can gain on it. Return their end."""
        shift: cython.int = self.shift[self.leader]
        if not self._within_old(shift, start):
            return start
        end: cython.int = start
        limit = start + min(limit - start, self.old_size - (start + shift))
        while end < limit and self.old[end + shift] == self.new[end]:
            end += 1
        if end == start:
            return start
        lane: cython.int
        for lane in range(LANES):
            if lane != self.leader:
                self._trail(lane, start, end)
        position: cython.int
        cost: cython.longlong = self.cost[self.leader]
        for position in range(max(start, end - HISTORY), end + 1):
            self.best_cost[position & HISTORY] = cost
            self.best_node[position & HISTORY] = self.node[self.leader]
        self.useful_at[self.leader] = max(self.useful_at[self.leader], end)
        return end

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _trail(self, lane: cython.int, position: cython.int, end: cython.int) -> cython.void:
        """Follow a coasting leader, until starting afresh from it would be cheaper."""
        hopeless: cython.longlong = self.cost[self.leader] + self.alignment_cost
        cost: cython.longlong = self.cost[lane]
        while position < end and cost < hopeless:
            if lane == UNALIGNED:
                cost += self._literal_cost(position)
            elif self._within_old(self.shift[lane], position):
                cost += self._aligned_cost(lane, position)
            else:
                cost = NEVER
            position += 1
        if cost < hopeless:
            self.cost[lane], self.useful_at[lane] = cost, max(self.useful_at[lane], end)
        else:
            self.cost[lane] = NEVER

    @cython.cfunc
    def _step(self, position: cython.int) -> cython.void:
        """Take every lane over one byte. A lane starts afresh from the leader where that is cheaper."""
        best: cython.longlong = self.best_cost[position & HISTORY]
        entry: cython.longlong = best + self.alignment_cost
        leader: cython.int = UNALIGNED
        lane: cython.int
        if self.cost[UNALIGNED] > best + self.gap_cost:
            self._restart(UNALIGNED, position, best + self.gap_cost)
        self.cost[UNALIGNED] += self._literal_cost(position)
        least: cython.longlong = self.cost[UNALIGNED]
        for lane in range(1, LANES):
            if position - self.useful_at[lane] > IDLE_LIMIT:
                self.shift[lane] = NO_SHIFT
            if not self._within_old(self.shift[lane], position):
                self.cost[lane] = NEVER
                continue
            if self.cost[lane] > entry:
                self._restart(lane, position, entry)
            elif self.cost[lane] < best + (self.alignment_cost >> 1):
                self.useful_at[lane] = max(self.useful_at[lane], position)
            self.cost[lane] += self._aligned_cost(lane, position)
            if self.cost[lane] < least:
                leader, least = lane, self.cost[lane]
        if self.node[leader] < 0:
            self.node[leader] = len(self.nodes)
            self.nodes.append((self.start[leader], self.shift[leader], self.parent[leader]))
        self.leader = leader
        self.best_cost[(position + 1) & HISTORY] = least
        self.best_node[(position + 1) & HISTORY] = self.node[leader]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _restart(self, lane: cython.int, position: cython.int, cost: cython.longlong) -> cython.void:
        self.cost[lane] = cost
        self.start[lane] = position
        self.parent[lane] = self.best_node[position & HISTORY]
        self.node[lane] = -1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _literal_cost(self, position: cython.int) -> cython.int:
        pair: cython.int = self.new[position - 2] << 8 | self.new[position - 1] if position > 1 else 0
        if self.followers[pair] == self.new[position]:
            return self.repeated_literal_cost
        self.followers[pair] = self.new[position]
        return self.literal_cost

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _aligned_cost(self, lane: cython.int, position: cython.int) -> cython.int:
        change: cython.int = (self.new[position] - self.old[position + self.shift[lane]]) & 0xFF
        if change == 0:
            return 0
        changes: cython.int = self.changes[lane]
        if change == changes & 0xFF:
            return self.repeated_change_cost
        self.changes[lane] = (changes & 0xFF) << 8 | change
        return self.repeated_change_cost if change == changes >> 8 else self.change_cost

    @cython.cfunc
    @cython.exceptval(check=False)
    def _search(self, position: cython.int) -> cython.void:
        """Propose the two suffixes of old between which the rest of new sorts."""
        low: cython.int = -1
        high: cython.int = self.old_size
        low_length: cython.int = 0
        high_length: cython.int = 0
        while high - low > 1:
            middle: cython.int = low + ((high - low) >> 1)
            source: cython.int = self.suffixes[middle]
            length: cython.int = min(low_length, high_length)
            limit: cython.int = min(self.old_size - source, self.new_size - position)
            while length < limit and self.old[source + length] == self.new[position + length]:
                length += 1
            if length == limit or self.old[source + length] < self.new[position + length]:
                low, low_length = middle, length
            else:
                high, high_length = middle, length
        if low_length >= self.shortest_match:
            self._propose(self.suffixes[low] - position, position, low_length)
        if high_length >= self.shortest_match:
            self._propose(self.suffixes[high] - position, position, high_length)
        self.searches += 1
        # Looking back recovers the start of a match that is found late.
        stride: cython.int = STRIDE if self.searches > SPARE_SEARCHES + position // STRIDE else 1
        self.next_search = position + max(stride, max(low_length, high_length) - SHORTEST_MATCH)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _propose(self, shift: cython.int, position: cython.int, length: cython.int) -> cython.void:
        """Give `shift` the lane that has been idle longest, and the cheapest start behind `position`."""
        lane: cython.int = 2 if self.leader == 1 else 1
        other: cython.int
        for other in range(1, LANES):
            if self.shift[other] == shift:
                self.useful_at[other] = max(self.useful_at[other], position + length)
                return
            if other != self.leader and self.useful_at[other] < self.useful_at[lane]:
                lane = other
        self.shift[lane], self.changes[lane], self.useful_at[lane] = shift, 0, position + length
        run_cost: cython.longlong = self.alignment_cost
        self._restart(lane, position, self.best_cost[position & HISTORY] + run_cost)
        start: cython.int = position
        credit: cython.longlong = LOOKS_PER_BYTE * position - self.looked_back
        reach: cython.int = min(HISTORY, max(STRIDE, credit))
        while start > max(0, -shift, position - reach):
            start -= 1
            run_cost += self._aligned_cost(lane, start)
            cost: cython.longlong = self.best_cost[start & HISTORY] + run_cost
            if cost < self.cost[lane]:
                self._restart(lane, start, cost)
            elif cost > self.cost[lane] + self.alignment_cost:
                break
        self.looked_back += position - start


def _filled(kind: str, value: int, count: int) -> memoryview:
    return memoryview(array(kind, [value]) * count)
