# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The shortest RPL, RLO and CPY for runs whose bounds, and so whose table, are settled."""

import cython
import numpy as np

from retrodelta.formats.delta16.instructions import Op
from retrodelta.formats.delta16.problem import Problem, Run
from retrodelta.formats.delta16.write import add, serialise, skp

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, MutableBytes
else:
    from retrodelta.matching.views import Bytes, Ints, MutableBytes

RPL = cython.declare(cython.int, Op.RPL.value)
RLO = cython.declare(cython.int, Op.RLO.value)
CPY = cython.declare(cython.int, Op.CPY.value)
NEVER = cython.declare(cython.int, 1 << 28)


class Coding:
    """Runs, and the instructions that they come to."""

    def __init__(self, problem: Problem, runs: list[Run]) -> None:
        self.runs = runs
        self.address_map = problem.address_map(runs)
        self.relocated = problem.relocated(self.address_map)
        self.sites = np.zeros(len(problem.new), np.uint8)  # 1 where RLO starts a word of new
        coder = _Coder(problem, self.relocated.data, self.sites.data)
        self.savings = []  # of each run, over literals
        body = bytearray()
        source = target = 0
        for start, end, shift in runs:
            body += _literals(problem.new[target:start])
            instructions = coder.code(start, end, shift)
            body += _skip(start - shift - source) + instructions
            self.savings.append(end - start - len(instructions))
            source, target = end - shift, end
        self.body = bytes(body + _literals(problem.new[target:]))


def _literals(data: bytes) -> bytes:
    """Two short instructions are a byte less than a long one; so too for skips and copies."""
    parts = (data[:63], data[63:]) if len(data) <= 126 else (data,)
    return serialise(add(part) for part in parts if part)


def _skip(distance: int) -> bytes:
    parts = (63, distance - 63) if 63 < distance <= 126 else (distance,)
    return serialise(skp(part) for part in parts if part)


@cython.final
@cython.cclass
class _Coder:
    old: Bytes
    new: Bytes
    new_words: Ints
    relocated: Ints
    gap: cython.int
    sites: MutableBytes
    output: MutableBytes

    # By position in new: the cost from there to the run's end, and the instruction to start with.
    cost: Ints
    op: Ints
    count: Ints
    # The same where that instruction must be RLO.
    rlo_cost: Ints
    rlo_count: Ints

    def __init__(self, problem: Problem, relocated: Ints, sites: MutableBytes) -> None:
        self.old, self.new, self.gap = problem.old, problem.new, problem.gap
        self.new_words, self.relocated, self.sites = problem.new_words.data, relocated, sites
        self.output = bytearray(2 * len(problem.new))
        rows = np.empty((5, len(problem.new) + 1), np.int32)
        self.cost, self.op, self.count, self.rlo_cost, self.rlo_count = [row.data for row in rows]

    def code(self, start: cython.int, end: cython.int, shift: cython.int) -> bytes:
        self._plan(start, end, shift)
        size: cython.int = 0
        while start < end:
            op: cython.int = self.op[start]
            count: cython.int = self.count[start]
            i: cython.int
            if count > 63:
                self.output[size], self.output[size + 1], self.output[size + 2] = op, count & 255, count >> 8
                size += 3
            else:
                self.output[size] = op | count
                size += 1
            if op == RPL:
                for i in range(count):
                    self.output[size + i] = self.new[start + i]
                size += count
            elif op == RLO:
                for i in range(count):
                    self.sites[start + 2 * i] = 1
                count *= 2
            start += count
        return bytes(self.output[:size])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _plan(self, start: cython.int, end: cython.int, shift: cython.int) -> cython.void:
        """Backwards. Of equal ways to go on with RPL or RLO, the one with the lower count has more room."""
        readable: cython.int = len(self.old) if shift <= self.gap else 0
        rpl_cost: cython.int = NEVER
        rpl_count: cython.int = 0
        equal: cython.int = 0
        at: cython.int
        self.cost[end], self.rlo_cost[end], self.rlo_count[end] = 0, NEVER, 0
        for at in range(end - 1, start - 1, -1):
            if rpl_count < 31 and rpl_cost <= self.cost[at + 1]:
                rpl_cost, rpl_count = rpl_cost + 1, rpl_count + 1
            else:
                rpl_cost, rpl_count = self.cost[at + 1] + 2, 1
            self.cost[at], self.op[at], self.count[at] = rpl_cost, RPL, rpl_count
            self.rlo_cost[at], self.rlo_count[at] = NEVER, 0
            if at - shift >= readable:
                continue
            equal = equal + 1 if self.old[at - shift] == self.new[at] else 0
            if equal:
                self._offer_copy(at, equal)
            if equal > 1:
                self._offer_copy(at, equal - 1)  # its last byte may start a relocated word
            if equal > 64:
                self._offer_copy(at, 63)
            if at + 1 < end and self.relocated[at - shift] == self.new_words[at]:
                if self.rlo_count[at + 2] < 31 and self.rlo_cost[at + 2] <= self.cost[at + 2]:
                    self.rlo_cost[at], self.rlo_count[at] = self.rlo_cost[at + 2], self.rlo_count[at + 2] + 1
                else:
                    self.rlo_cost[at], self.rlo_count[at] = self.cost[at + 2] + 1, 1
                self._offer(at, RLO, self.rlo_count[at], self.rlo_cost[at])

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _offer_copy(self, at: cython.int, length: cython.int) -> cython.void:
        self._offer(at, CPY, length, self.cost[at + length] + (3 if length > 63 else 1))

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _offer(self, at: cython.int, op: cython.int, count: cython.int, cost: cython.int) -> cython.void:
        if cost < self.cost[at]:
            self.cost[at], self.op[at], self.count[at] = cost, op, count
