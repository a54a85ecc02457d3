# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The cheapest records that write every byte that must be written.

A shortest path along new, in lanes. In the first, a byte must be written where it differs from old. Each of
the others lies on top of one long run, so that a byte must be written where it differs from the run's.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, MutableBytes
else:
    from retrodelta.matching.views import Bytes, Ints, MutableBytes

LONGEST = cython.declare(cython.int, 0xFFFF)
RECORD_COST = cython.declare(cython.int, 5)
RUN_COST = cython.declare(cython.int, 8)
NEVER = cython.declare(cython.int, 1 << 30)
# How a path arrives. The first lane also arrives from each other one, as LEAVE plus its number.
SKIP = cython.declare(cython.int, 0)
RECORD = cython.declare(cython.int, 1)
RUN = cython.declare(cython.int, 2)
ENTER = cython.declare(cython.int, 3)
LEAVE = cython.declare(cython.int, 4)


@cython.final
@cython.cclass
class Cover:
    new: Bytes
    needed: Bytes
    beneath: Bytes  # each lane's byte; the first has none
    banned: cython.int  # no record may start here
    size: cython.int
    # By lane and position.
    costs: Ints
    starts: Ints
    ways: MutableBytes
    opened: Ints  # where the run beneath began
    openings: Ints  # by lane: the best start for a record

    def __init__(self, new: bytes, needed: bytes, beneath: bytes, banned: int) -> None:
        self.new, self.needed, self.beneath, self.banned = new, needed, b"\0" + beneath, banned
        self.size = len(new) + 1
        cells = self.size * len(self.beneath)
        self.costs, self.starts, self.opened = (np.zeros(cells, np.int32).data for _ in range(3))
        self.ways = np.zeros(cells, np.uint8).data
        self.openings = np.zeros(len(self.beneath), np.int32).data

    def records(self) -> list[tuple[int, int, int]]:
        """In the order of writing: each one's start and end, and the byte of a run or else -1."""
        at: cython.int
        lane: cython.int
        lanes: cython.int = len(self.beneath)
        run: cython.int = 0
        for at in range(self.size):
            if at > 1 and self.new[at - 1] != self.new[at - 2]:
                run = at - 1
            for lane in range(lanes):
                self.advance(lane, at, run)
            for lane in range(1, lanes):
                self.offer(0, at, self.costs[lane * self.size + at], LEAVE + lane, at, 0)
            for lane in range(1, lanes):
                if at != self.banned and self.costs[at] + RUN_COST <= self.costs[lane * self.size + at]:
                    self.costs[lane * self.size + at] = NEVER  # of equals, the later start reaches further
                    self.offer(lane, at, self.costs[at] + RUN_COST, ENTER, at, at)
        return self.path()

    def path(self) -> list[tuple[int, int, int]]:
        found: list[tuple[int, int, int]] = []
        at: cython.int = self.size - 1
        lane: cython.int = 0
        left_at: cython.int = 0
        while at or lane:
            way: cython.int = self.ways[lane * self.size + at]
            start: cython.int = self.starts[lane * self.size + at]
            if way > LEAVE:
                lane, left_at = way - LEAVE, at
            elif way == ENTER:
                found.append((at, left_at, self.beneath[lane]))
                lane = 0
            elif way != SKIP:
                found.append((start, at, self.new[start] if way == RUN else -1))
            at = start
        return found[::-1]

    @cython.cfunc
    @cython.exceptval(check=False)
    def advance(self, lane: cython.int, at: cython.int, run: cython.int) -> cython.void:
        """Arrive at `at`, by whatever writes the byte before it. That byte is repeated from `run` on."""
        row: cython.int = lane * self.size
        self.costs[row + at] = NEVER if at or lane else 0
        if at == 0:
            return
        if not (self.new[at - 1] != self.beneath[lane] if lane else self.needed[at - 1]):
            self.offer(lane, at, self.costs[row + at - 1], SKIP, at - 1, self.opened[row + at - 1])
        start: cython.int = self.opening(lane, at)
        if start != self.banned:
            cost: cython.int = self.costs[row + start] + RECORD_COST + at - start
            self.offer(lane, at, cost, RECORD, start, self.opened[row + start])
        start = max(run, at - LONGEST)
        start += start == self.banned
        if start < at:
            self.offer(lane, at, self.costs[row + start] + RUN_COST, RUN, start, self.opened[row + start])

    @cython.cfunc
    @cython.exceptval(check=False)
    def opening(self, lane: cython.int, at: cython.int) -> cython.int:
        """The start from which a record that ends at `at` is cheapest."""
        row: cython.int = lane * self.size
        best: cython.int = self.openings[lane]
        first: cython.int = at - 1
        start: cython.int
        if at - best > LONGEST:
            first = best = at - LONGEST
        for start in range(first, at):
            is_better: cython.bint = self.costs[row + start] - start <= self.costs[row + best] - best
            if start != self.banned and (is_better or best == self.banned):
                best = start
        self.openings[lane] = best
        return best

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def offer(
        self,
        lane: cython.int,
        at: cython.int,
        cost: cython.int,
        way: cython.int,
        start: cython.int,
        opened: cython.int,
    ) -> cython.void:
        cell: cython.int = lane * self.size + at
        if cost < self.costs[cell] and (lane == 0 or at - opened <= LONGEST):
            self.costs[cell], self.ways[cell], self.starts[cell], self.opened[cell] = cost, way, start, opened
