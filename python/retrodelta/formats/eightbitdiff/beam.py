# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The best few arrivals at each position of new, and the paths to them. `beam.pxd` declares the C types."""

import cython
import numpy as np

from retrodelta.formats.eightbitdiff.plan import LITERAL, Numbers, Plan

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Ints, Longs
else:
    from retrodelta.matching.views import Ints, Longs

_UNREACHED = cython.declare(cython.int, 1 << 30)
_SLOTS = cython.declare(cython.int, 2048)
NODE_LIMIT = 1 << 20


class Beam:
    """A position with arrivals borrows a slot, which is `width` entries of the arrays from `states` on."""

    def __init__(self, size: int, width: int) -> None:
        self.width = width
        # The least cost of arriving at a position or past it.
        self.floors: Ints = np.full(size + 1, _UNREACHED, np.int32).data
        self.slots: Ints = np.full(size + 1, -1, np.int32).data
        self.last_pending = self.work = 0
        self.free: Ints = np.arange(_SLOTS, dtype=np.int32).data
        self.free_count = _SLOTS
        self.counts: Ints = np.empty(_SLOTS, np.int32).data
        self.worst: Ints = np.empty(_SLOTS, np.int32).data  # of a full slot, the entry with the highest rank
        self.states: Longs = np.empty(_SLOTS * width, np.longlong).data
        self.ranks: Ints = np.empty(_SLOTS * width, np.int32).data
        self.costs: Ints = np.empty(_SLOTS * width, np.int32).data
        self.parents: Ints = np.empty(_SLOTS * width, np.int32).data
        self.starts: Ints = np.empty(_SLOTS * width, np.int32).data
        self.sources: Ints = np.empty(_SLOTS * width, np.int32).data

    def admit(
        self, position: cython.int, state: cython.longlong, cost: cython.int, rank: cython.int
    ) -> cython.int:
        """The entry whose parent, start and source the caller is to fill in, or -1 if the arrival loses."""
        slot: cython.int = self.slots[position]
        if slot < 0:
            if not self.free_count:
                return -1
            self.free_count -= 1
            slot = self.free[self.free_count]
            self.slots[position] = slot
            self.counts[slot] = 0
            self.last_pending = max(self.last_pending, position)
        count: cython.int = self.counts[slot]
        if count == self.width and rank >= self.ranks[self.worst[slot]]:
            return -1
        self.work += 2 + (count >> 2)
        entry: cython.int = slot * self.width
        end: cython.int = entry + count
        while entry < end and self.states[entry] != state:
            entry += 1
        if entry < end:
            if rank >= self.ranks[entry]:
                return -1
        elif count == self.width:
            entry = self.worst[slot]
        else:
            self.counts[slot] += 1
        self.states[entry] = state
        self.costs[entry] = cost
        self.ranks[entry] = rank
        if self.counts[slot] == self.width:
            self.worst[slot] = self._find_worst(slot)
        while self.floors[position] > cost:
            self.floors[position] = cost
            position -= 1
            if position < 0:
                break
        return entry

    def _find_worst(self, slot: cython.int) -> cython.int:
        worst: cython.int = slot * self.width
        highest: cython.int = self.ranks[worst]
        entry: cython.int
        for entry in range(worst + 1, worst + self.width):
            if self.ranks[entry] > highest:
                worst, highest = entry, self.ranks[entry]
        return worst

    def release(self, position: cython.int) -> cython.void:
        self.free[self.free_count] = self.slots[position]
        self.free_count += 1
        self.slots[position] = -1
        self.floors[position] = -1  # lowering the floor stops here

    def clear(self, position: cython.int) -> cython.void:
        """Forget all arrivals after `position`."""
        later: cython.int
        for later in range(position + 1, self.last_pending + 1):
            if self.slots[later] >= 0:
                self.release(later)
            self.floors[later] = _UNREACHED
        self.last_pending = position


class Trail:
    """A node is a parent node or -1, and a copy's start, end and source. Literals fill what lies between."""

    def __init__(self, size: int, width: int) -> None:
        self.size = size
        self.limit = min(size * width, NODE_LIMIT)
        self.nodes: Ints = np.empty(4 * (self.limit + width), np.int32).data
        self.count = self.settled_to = 0
        self.stretches: list[Numbers] = []

    def add(self, parent: cython.int, start: cython.int, end: cython.int, source: cython.int) -> cython.int:
        at: cython.int = 4 * self.count
        self.nodes[at], self.nodes[at + 1], self.nodes[at + 2], self.nodes[at + 3] = (
            parent,
            start,
            end,
            source,
        )
        self.count += 1
        return self.count - 1

    def is_full(self) -> cython.bint:
        """Whether the arrivals of one more position might not fit."""
        return self.count > self.limit

    def settle(self, node: cython.int, position: cython.int) -> cython.void:
        """Keep the path through `node` to `position`, and empty the tree."""
        backwards: list[int] = []  # lengths and sources
        end: cython.int = position
        while node >= 0:
            at: cython.int = 4 * node
            backwards += (end - self.nodes[at + 2], LITERAL)
            backwards += (self.nodes[at + 2] - self.nodes[at + 1], self.nodes[at + 3])
            node, end = self.nodes[at], self.nodes[at + 1]
        backwards += (end - self.settled_to, LITERAL)
        steps = np.array(backwards, np.int32).reshape(-1, 2)[::-1]
        self.stretches.append(steps[steps[:, 0] > 0])
        self.count, self.settled_to = 0, position

    def plan(self) -> Plan:
        lengths, sources = np.concatenate(self.stretches).T.copy()
        return Plan(self.size, lengths, sources)
