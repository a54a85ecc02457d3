# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The cheapest actions that spell new. Prices depend on the cursors, so a position keeps a few paths."""

import cython
import numpy as np

from retrodelta.matching.index import MatchIndex

if cython.compiled:
    from cython.cimports.retrodelta.matching.candidates import Candidates
    from cython.cimports.retrodelta.matching.views import Ints
else:
    from retrodelta.matching.candidates import Candidates
    from retrodelta.matching.views import Ints

# The actions of `decode`, as constants that the compiler can fold.
SOURCE_READ = cython.declare(cython.int, 0)
TARGET_READ = cython.declare(cython.int, 1)
SOURCE_COPY = cython.declare(cython.int, 2)
TARGET_COPY = cython.declare(cython.int, 3)

# The fields of an arrival. Each cursor lies at its action's number.
COST = cython.declare(cython.int, 0)
LITERALS = cython.declare(cython.int, 1)  # in the run that it ends with
ACTION = cython.declare(cython.int, 4)
PARENT = cython.declare(cython.int, 5)
FIELDS = cython.declare(cython.int, 6)

BLOCK = cython.declare(cython.int, 1 << 16)
UNREACHED = cython.declare(cython.int, 1 << 30)
LONG = cython.declare(cython.int, 96)  # the middle of a match this long is not searched
EDGE = cython.declare(cython.int, 4)  # a match is cut only this near to its end
NEAR = cython.declare(cython.int, 4)  # every source this near to a cursor is tried


@cython.final
@cython.cclass
class Search:
    found: Candidates
    size: cython.int  # of new, after which old lies in the candidates' text
    width: cython.int
    neighbours: cython.int
    arrivals: Ints
    start: cython.int
    end: cython.int
    reach: cython.int
    cursors: list[int]  # after the last block
    work = cython.declare(cython.longlong, visibility="readonly")  # the copies that it has tried

    def __init__(self, index: MatchIndex) -> None:
        self.found, self.size = Candidates(index, 16), index.new_size
        self.cursors, self.work = [0, 0], 0

    def limit(self, width: int, neighbours: int) -> None:
        """Set how many arrivals a position keeps, and how many neighbouring matches it tries."""
        self.width, self.neighbours = width, neighbours
        self.arrivals = np.empty((min(self.size, BLOCK) + 1) * width * FIELDS, np.int32).data

    def block(self, start: int) -> list[tuple[int, int, int]]:
        """Each action of the block from `start`, with its source and length."""
        at: cython.int
        self.start, self.end, self.reach = start, min(start + BLOCK, self.size), 0
        for at in range((self.end - self.start + 1) * self.width):
            self.arrivals[at * FIELDS + COST] = UNREACHED
        self.arrive(start, 0, 0, self.cursors[0], self.cursors[1], SOURCE_READ, -1)
        at = start
        while at < self.end:
            self.expand(at)
            at = max(at + 1, self.reach - EDGE)
        return self.path()

    def path(self) -> list[tuple[int, int, int]]:
        actions: list[tuple[int, int, int]] = []
        slot: cython.int = self.slot(self.end)
        self.cursors = [self.arrivals[slot + SOURCE_COPY], self.arrivals[slot + TARGET_COPY]]
        while self.arrivals[slot + PARENT] >= 0:
            parent: cython.int = self.arrivals[slot + PARENT]
            action: cython.int = self.arrivals[slot + ACTION]
            target: cython.int = self.start + parent // (self.width * FIELDS)
            length: cython.int = self.start + slot // (self.width * FIELDS) - target
            actions.append(
                (action, self.arrivals[slot + action] - length if action >= SOURCE_COPY else target, length)
            )
            slot = parent
        return actions[::-1]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def slot(self, at: cython.int) -> cython.int:
        slot: cython.int = (at - self.start) * self.width * FIELDS
        return slot

    @cython.cfunc
    def expand(self, at: cython.int) -> cython.void:
        slot: cython.int
        rank: cython.int
        number: cython.int
        first: cython.int = self.slot(at)
        ranks: cython.int = 0
        self.found.start(at)
        self.found.add(self.size + at)
        self.found.add_longest(self.neighbours)
        while ranks < self.width and self.arrivals[first + ranks * FIELDS + COST] != UNREACHED:
            slot = first + ranks * FIELDS
            self.found.add_around(self.size + self.arrivals[slot + SOURCE_COPY], NEAR, self.neighbours // 2)
            self.found.add_around(self.arrivals[slot + TARGET_COPY], NEAR, self.neighbours // 2)
            ranks += 1
        self.work += ranks * (self.found.count + 1)
        for rank in range(ranks):
            slot = first + rank * FIELDS
            run: cython.int = self.arrivals[slot + LITERALS]
            cost: cython.int = self.arrivals[slot + COST] + 1 + _length_cost(run + 1) - _length_cost(run)
            in_old: cython.int = self.arrivals[slot + SOURCE_COPY]
            self.arrive(at + 1, cost, run + 1, in_old, self.arrivals[slot + TARGET_COPY], TARGET_READ, slot)
            for number in range(self.found.count):
                self.copy(
                    at, slot, self.found.sources[number], min(self.found.lengths[number], self.end - at)
                )

    @cython.cfunc
    @cython.exceptval(check=False)
    def copy(self, at: cython.int, slot: cython.int, source: cython.int, most: cython.int) -> cython.void:
        length: cython.int
        action: cython.int = TARGET_COPY
        cost: cython.int = self.arrivals[slot + COST]
        if source >= self.size:
            source -= self.size
            action = SOURCE_READ if source == at else SOURCE_COPY
        if action != SOURCE_READ:
            cost += _number_cost(2 * abs(source - self.arrivals[slot + action]) + 1)
        if most >= LONG:
            self.reach = max(self.reach, at + most)
        for length in range(max(1, most - EDGE), most + 1):
            in_old: cython.int = (
                source + length if action == SOURCE_COPY else self.arrivals[slot + SOURCE_COPY]
            )
            in_new: cython.int = (
                source + length if action == TARGET_COPY else self.arrivals[slot + TARGET_COPY]
            )
            self.arrive(at + length, cost + _length_cost(length), 0, in_old, in_new, action, slot)

    @cython.cfunc
    @cython.exceptval(check=False)
    def arrive(
        self,
        at: cython.int,
        cost: cython.int,
        literals: cython.int,
        in_old: cython.int,
        in_new: cython.int,
        action: cython.int,
        parent: cython.int,
    ) -> cython.void:
        """Keep it if it is among the best, in place of a worse one like it. Open literals break a tie."""
        field: cython.int
        first: cython.int = self.slot(at)
        last: cython.int = first + (self.width - 1) * FIELDS
        rank: cython.longlong = 2 * cython.cast(cython.longlong, cost) - (literals > 0)
        if rank >= self.rank(last):
            return
        slot: cython.int = first
        while slot < last and self.arrivals[slot + COST] != UNREACHED:
            if self.arrivals[slot + SOURCE_COPY] == in_old and self.arrivals[slot + TARGET_COPY] == in_new:
                if self.rank(slot) <= rank:
                    return
                break
            slot += FIELDS
        while slot > first and self.rank(slot - FIELDS) > rank:
            for field in range(slot, slot + FIELDS):
                self.arrivals[field] = self.arrivals[field - FIELDS]
            slot -= FIELDS
        self.arrivals[slot + COST], self.arrivals[slot + LITERALS] = cost, literals
        self.arrivals[slot + SOURCE_COPY], self.arrivals[slot + TARGET_COPY] = in_old, in_new
        self.arrivals[slot + ACTION], self.arrivals[slot + PARENT] = action, parent

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def rank(self, slot: cython.int) -> cython.longlong:
        cost: cython.longlong = self.arrivals[slot + COST]
        has_run: cython.bint = cost != UNREACHED and self.arrivals[slot + LITERALS] > 0
        return 2 * cost - has_run


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _number_cost(value: cython.int) -> cython.int:
    cost: cython.int = 1
    while value >= 0x80:
        value, cost = (value >> 7) - 1, cost + 1
    return cost


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _length_cost(length: cython.int) -> cython.int:
    return _number_cost(4 * length - 1) if length else 0
