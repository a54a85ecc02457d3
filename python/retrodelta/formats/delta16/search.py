# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The cheapest runs, given the table and votes of the last attempt: a shortest path along new.

A path is either inside a run (a lane, one for each shift in play) or adding literals after one (an exit).
"""

from collections import deque

import cython
import numpy as np

from retrodelta.formats.delta16.effort import Effort
from retrodelta.formats.delta16.evidence import sources_of, votes
from retrodelta.formats.delta16.problem import IntArray, Problem, Run
from retrodelta.formats.delta16.runs import Coding

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints
else:
    from retrodelta.matching.views import Bytes, Ints

# Costs are in 32nds of a byte. RPL and RLO need an opcode for every 31 bytes or words, so each pays 1 more.
BYTE: cython.int = cython.declare(cython.int, 32)
NEVER = cython.declare(cython.int, 1 << 29)
EXITS = cython.declare(cython.int, 12)
LIKELIEST = cython.declare(cython.int, 2)  # the hints that are tried even with no credit left
FEWEST_LANES = cython.declare(cython.int, 3)


def cheapest_runs(
    problem: Problem, coding: Coding, hints: IntArray, toll: float, effort: Effort, budget: int
) -> tuple[list[Run], int]:
    """Return the runs, and what is left of the budget of work. `toll` is charged for each run, in bytes."""
    search: _Search = _Search(problem, coding, hints, round(toll * BYTE), effort, budget)
    last: _Exit = search.run()
    runs: deque[Run] = deque()
    while last.previous is not None:
        end, shift = last.end, last.end - last.cursor
        if runs and (runs[0].start, runs[0].shift) == (end, shift):
            end = runs.popleft().end
        runs.appendleft(Run(last.start, end, shift))
        last = last.previous
    return list(runs), search.credit


@cython.final
@cython.no_gc
@cython.freelist(64)
@cython.cclass
class _Exit:
    previous: "_Exit | None"
    start: cython.int
    end: cython.int
    cursor: cython.int  # in old
    cost: cython.int

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def cost_at(self, at: cython.int) -> cython.int:
        return self.cost + (at - self.end + _opcode_bytes(at - self.end)) * BYTE

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def outlook(self, at: cython.int) -> cython.int:
        """The cost, with ADD's opcode counted alike for all: a long one has paid what the others may yet."""
        return self.cost + (at - self.end + 2) * BYTE


@cython.cfunc
def _exit(
    previous: _Exit | None, start: cython.int, end: cython.int, cursor: cython.int, cost: cython.int
) -> _Exit:
    made: _Exit = _Exit.__new__(_Exit)
    made.previous, made.start, made.end, made.cursor, made.cost = previous, start, end, cursor, cost
    return made


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _opcode_bytes(count: cython.int) -> cython.int:
    return 3 if count < 0 or count > 126 else 2 if count > 63 else 1 if count else 0


@cython.final
@cython.cclass
class _Lane:
    entry: _Exit
    start: cython.int
    shift: cython.int
    readable: cython.int  # the end of what it may read in old
    idle: cython.int  # bytes since it last saved any
    cost: cython.int  # the least of the next three
    cpy: cython.int  # the cost of ending here in each instruction
    rpl: cython.int
    rlo: cython.int
    rlo_next: cython.int  # the same for a word that ends a byte later
    cpy_count: cython.int


@cython.final
@cython.cclass
class _Search:
    old: Bytes
    new: Bytes
    new_words: Ints
    relocated: Ints
    vote_target: Ints
    vote_reward: Ints
    vote_penalty: Ints
    vote_source: Ints
    last_sources: Ints
    hints: Ints
    hint_count: cython.int
    old_size: cython.int
    new_size: cython.int
    reach: cython.int
    gap: cython.int
    toll: cython.int
    width: cython.int
    near: cython.int
    allowance: cython.int  # work for each byte, counted in steps of a lane
    credit: cython.int  # what is left of it

    lanes: list[_Lane]
    lane_of: Ints  # by shift + reach; -1 for none
    exits: list[_Exit]
    best: cython.int  # the least cost at this position

    def __init__(
        self, problem: Problem, coding: Coding, hints: IntArray, toll: int, effort: Effort, budget: int
    ) -> None:
        self.old, self.old_size = problem.old, len(problem.old)
        self.new, self.new_size, self.new_words = problem.new, len(problem.new), problem.new_words.data
        self.relocated, self.reach, self.gap = coding.relocated.data, problem.reach, problem.gap
        ballot = votes(problem, coding)
        self.vote_target, self.vote_reward, self.vote_penalty, self.vote_source = [row.data for row in ballot]
        self.last_sources = sources_of(coding.runs, len(problem.new)).data
        self.hints, self.hint_count = hints.ravel().data, hints.shape[1]
        self.toll, self.width, self.near = toll, effort.lanes, effort.near
        # Half of the budget comes at once, since the changes may all be near the start.
        self.allowance = budget // (2 * self.new_size)
        self.credit = budget - self.allowance * self.new_size
        self.lane_of = np.full(self.reach + self.new_size + 1, -1, np.int32).data
        self.lanes, self.exits, self.best = [], [_exit(None, 0, 0, 0, 0)], 0

    def run(self) -> _Exit:
        at: cython.int
        cruising: cython.bint = False
        for at in range(self.new_size):
            if self.vote_source[at] >= 0 or not (cruising or self._resting(at)):
                self._leave(at)
                self._enter(at)
            cruising = self._advance(at, cruising)
            self.credit += self.allowance - len(self.lanes)
        self._leave(self.new_size)
        return self._cheapest_exit(self.new_size)

    @cython.cfunc
    @cython.inline
    def _resting(self, at: cython.int) -> cython.bint:
        """With no credit left, paths branch only now and then, and at the edges of the last pass's runs."""
        if self.credit >= 0 or at & 15 == 0:
            return False
        return self.last_sources[at] == self.last_sources[at - 1] + (self.last_sources[at] >= 0)

    @cython.cfunc
    def _advance(self, at: cython.int, cruising: cython.bint) -> cython.bint:
        """Take the lanes over one byte. Return whether the best path takes the next one for nothing."""
        lane: _Lane
        leader: _Lane | None = None
        self.best = NEVER if cruising else self._cheapest_exit(at + 1).cost_at(at + 1)
        for lane in self.lanes:
            self._step(lane, at)
            if lane.cost < self.best:
                leader, self.best = lane, lane.cost
        i: cython.int
        for i in range(len(self.lanes) - 1, -1, -1):
            if self._lag(self.lanes[i]) > self.toll + 4 * BYTE:
                self._drop(i)
        if self.credit < 0 and len(self.lanes) > FEWEST_LANES:
            self._drop(self._worst_lane())
        at += 1
        if leader is None or at == self.new_size:
            return False
        source: cython.int = at - leader.shift
        if source >= leader.readable or (self.vote_penalty[source] and self.vote_target[source] > at):
            return False
        return leader.rlo_next <= leader.cost or (
            leader.cpy == leader.cost and self.old[source] == self.new[at]
        )

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _step(self, lane: _Lane, at: cython.int) -> cython.void:
        source: cython.int = at - lane.shift
        if source >= self.reach:
            lane.cost = lane.rlo_next = NEVER
            return
        vote: cython.int = 0
        if self.vote_target[source] == at:
            vote = -self.vote_reward[source] * BYTE
        elif self.vote_target[source] > at:
            vote = self.vote_penalty[source] * BYTE
        fresh: cython.int = lane.cost + BYTE
        rlo: cython.int = NEVER
        if source < lane.readable and self.relocated[source] == self.new_words[at]:
            rlo = min(lane.rlo + 1, fresh) + vote
        lane.rlo, lane.rlo_next = lane.rlo_next + vote, rlo
        if source >= lane.readable or self.old[source] != self.new[at]:
            lane.cpy = NEVER
        elif lane.cpy < fresh:
            lane.cpy += vote + (BYTE if lane.cpy_count == 63 or lane.cpy_count == 126 else 0)
            lane.cpy_count += 1
        else:
            lane.cpy, lane.cpy_count = fresh + vote, 1
        lane.rpl = min(lane.rpl + 1, fresh) + BYTE + vote
        lane.cost = min(lane.cpy, lane.rpl, lane.rlo)
        lane.idle = 0 if min(lane.cost, rlo) + BYTE // 2 < fresh else lane.idle + 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _lag(self, lane: _Lane) -> cython.int:
        """How far a lane is behind. That weighs more if it has been no better than literals for a while."""
        behind: cython.int = min(lane.cost, lane.rlo_next) - self.best - 2 * BYTE
        return 2 * BYTE + behind + (behind >> 3) * min(max(lane.idle - 2, 0), 8)

    @cython.cfunc
    def _worst_lane(self) -> cython.int:
        worst: cython.int = 0
        most: cython.int = -NEVER
        i: cython.int
        for i in range(len(self.lanes)):
            lag: cython.int = self._lag(self.lanes[i])
            if lag >= most:
                worst, most = i, lag
        self.credit -= len(self.lanes) >> 1
        return worst

    @cython.cfunc
    def _drop(self, index: cython.int) -> cython.void:
        dropped: _Lane = self.lanes[index]
        last: _Lane = self.lanes[len(self.lanes) - 1]
        self.lanes[index] = last
        self.lane_of[last.shift + self.reach] = index
        self.lane_of[dropped.shift + self.reach] = -1
        self.lanes.pop()

    @cython.cfunc
    def _cheapest_exit(self, at: cython.int) -> _Exit:
        best: _Exit = self.exits[0]
        other: _Exit
        for other in self.exits:
            if other.cost_at(at) < best.cost_at(at):
                best = other
        return best

    @cython.cfunc
    def _leave(self, at: cython.int) -> cython.void:
        """Let the lanes end here, and forget the exits that a long SKP from the best path beats."""
        limit: cython.int = self.best + 3 * BYTE
        lane: _Lane
        other: _Exit
        i: cython.int
        for i in range(len(self.exits) - 1, -1, -1):
            other = self.exits[i]
            if other.cost_at(at) > limit + BYTE and len(self.exits) > 1:
                del self.exits[i]
        for lane in self.lanes:
            if lane.cost < limit and (lane.cost < lane.rpl or lane.cost == self.best or not lane.idle):
                self._add_exit(lane, at)

    @cython.cfunc
    def _add_exit(self, lane: _Lane, at: cython.int) -> cython.void:
        dearest: cython.int = -1
        cost: cython.int = lane.cost + 2 * BYTE
        i: cython.int
        other: _Exit
        self.credit -= 6
        if len(self.exits) == EXITS:
            for i in range(EXITS):
                other = self.exits[i]
                if other.outlook(at) > cost:
                    dearest, cost = i, other.outlook(at)
            if dearest < 0:
                return
            del self.exits[dearest]
        self.exits.append(_exit(lane.entry, lane.start, at, at - lane.shift, lane.cost))

    @cython.cfunc
    def _enter(self, at: cython.int) -> cython.void:
        """Start runs at the sources that are known to be good, and at others while there is credit left."""
        i: cython.int
        if self.vote_source[at] >= 0:
            self._start(self.vote_source[at], at)
        if self.last_sources[at] >= 0:
            self._start(self.last_sources[at], at)
        if at == 0:
            self._start(0, 0)
        if self.credit >= 0:
            self._explore(at)
        else:
            for i in range(min(LIKELIEST, self.hint_count)):
                self._try(self.hints[at * self.hint_count + i], at, 8)

    @cython.cfunc
    def _explore(self, at: cython.int) -> cython.void:
        """The cheaper a source is to reach, the shorter the match that it needs."""
        i: cython.int
        lane: _Lane
        other: _Exit
        for lane in self.lanes:
            if lane.cost > self.best + self.toll + BYTE:
                self._try(at - lane.shift, at, 2)
        for other in self.exits:
            self._try(other.cursor, at, 2)
        for i in range(at * self.hint_count, (at + 1) * self.hint_count):
            self._try(self.hints[i], at, 4)
        self._try(at - self.gap, at, 4)
        cursor: cython.int = self._cheapest_exit(at).cursor
        for i in range(cursor + 1, min(cursor + self.near, self.old_size)):
            if self.old[i] == self.new[at] or self.relocated[i] == self.new_words[at]:
                self._try(i, at, 3)
        self.credit -= 4 + self.hint_count + (self.near >> 3)

    @cython.cfunc
    @cython.inline
    def _try(self, source: cython.int, at: cython.int, length: cython.int) -> cython.void:
        if self._agrees(source, at, length):
            self._start(source, at)
            self.credit -= 6

    @cython.cfunc
    @cython.exceptval(check=False)
    def _agrees(self, source: cython.int, at: cython.int, length: cython.int) -> cython.bint:
        """Whether CPY and RLO can make so many bytes from there."""
        if source < 0 or at - source > self.gap:
            return False
        end: cython.int = at + length
        if end > self.new_size or source + length > self.old_size:
            return False
        while at < end:
            if self.relocated[source] == self.new_words[at]:
                source, at = source + 2, at + 2
            elif self.old[source] == self.new[at]:
                source, at = source + 1, at + 1
            else:
                return False
        return True

    @cython.cfunc
    def _start(self, source: cython.int, at: cython.int) -> cython.void:
        index: cython.int = self.lane_of[at - source + self.reach]
        lane: _Lane
        if index >= 0:
            lane = self.lanes[index]
            if min(lane.cost, lane.rlo_next) <= self.best + self.toll + BYTE:
                return
        entry: _Exit = self.exits[0]
        cost: cython.int = NEVER
        other: _Exit
        for other in self.exits:
            through: cython.int = other.cost_at(at) + _opcode_bytes(source - other.cursor) * BYTE + self.toll
            if through < cost:
                entry, cost = other, through
        if index < 0:
            lane = self._new_lane(at - source)
        elif min(lane.cpy, lane.rlo_next) - BYTE <= cost or lane.cost <= cost:
            return
        lane.entry, lane.start, lane.idle, lane.cost = entry, at, 0, cost
        lane.cpy = lane.rpl = lane.rlo = lane.rlo_next = NEVER

    @cython.cfunc
    def _new_lane(self, shift: cython.int) -> _Lane:
        lane: _Lane
        index: cython.int = len(self.lanes)
        if index < self.width:
            lane = _Lane.__new__(_Lane)
            self.lanes.append(lane)
        else:
            index = self._worst_lane()
            lane = self.lanes[index]
            self.lane_of[lane.shift + self.reach] = -1
        lane.shift, lane.readable = shift, self.old_size if shift <= self.gap else 0
        self.lane_of[shift + self.reach] = index
        return lane
