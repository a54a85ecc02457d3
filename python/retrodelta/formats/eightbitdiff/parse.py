# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A shortest-path parse of new, for given prices.

What a copy costs depends on where the last one left its cursor, so each position keeps several arrivals, each
with its own two cursors. Arrays indexed by file hold new at 0 and old at 1.
"""

from collections.abc import Callable

import cython
import numpy as np

from retrodelta.formats.eightbitdiff.effort import Effort
from retrodelta.formats.eightbitdiff.plan import Plan
from retrodelta.formats.eightbitdiff.tables import Prices
from retrodelta.matching.index import MatchIndex

if cython.compiled:
    from cython.cimports.retrodelta.formats.eightbitdiff.beam import Beam, Trail
    from cython.cimports.retrodelta.matching.candidates import Candidates
    from cython.cimports.retrodelta.matching.views import Bytes, Ints
else:
    from retrodelta.formats.eightbitdiff.beam import Beam, Trail
    from retrodelta.matching.candidates import Candidates
    from retrodelta.matching.views import Bytes, Ints

# Costs are in parts of a bit.
_BIT = cython.declare(cython.int, 32)
_TOO_WIDE = cython.declare(cython.int, 1 << 20)
# An arrival among literals has already paid for the Inject that more of them would need.
_OPEN_INJECT_BONUS = cython.declare(cython.int, 3 * _BIT)
# The parse settles on its best path before costs overflow.
_COST_LIMIT = cython.declare(cython.int, 1 << 28)
_STRIDE = 1 << 14
_BIT_LENGTHS = bytes(value.bit_length() for value in range(1 << 11))


def parse(
    index: MatchIndex, prices: Prices, effort: Effort, guide: Plan | None, progress: Callable[[float], None]
) -> tuple[Plan, int]:
    """The cheapest plan found, and its work. `guide`, an earlier plan, tells where cursors go next."""
    parser: _Parser = _Parser(index, prices, effort, guide)
    for start in range(0, index.new_size + 1, _STRIDE):
        parser.advance(start, min(start + _STRIDE, index.new_size + 1))
        progress(start / index.new_size)
    return parser.trail.plan(), parser.total_work()


@cython.final
@cython.cclass
class _Parser:
    beam: Beam
    trail: Trail
    found: Candidates
    size: cython.int
    work: cython.longlong
    work_in_hand: cython.longlong
    work_a_byte: cython.longlong
    bit_lengths: Bytes
    length_prices: Ints
    offset_prices: Ints
    aim_prices: Ints
    aims: Ints
    guided: cython.bint
    longest: cython.int
    copy_price: cython.int
    inject_price: cython.int
    slack: cython.int
    cuts: cython.int
    radius: cython.int
    pairs: cython.int
    neighbours: cython.int
    # The arrivals at the present position, best first.
    count: cython.int
    entries: Ints
    costs: Ints
    nodes: Ints  # each one's last copy, in the trail
    runs: Ints  # literals since then
    cursors: Ints  # by arrival and file
    peers: Ints  # by arrival and file: the first arrival with the same cursor
    # By first peer: the least cost of starting the copy in hand, and from which arrival.
    offers: Ints
    offerers: Ints

    def __init__(self, index: MatchIndex, prices: Prices, effort: Effort, guide: Plan | None) -> None:
        self.size = index.new_size
        self.beam = Beam(self.size, effort.width)
        self.trail = Trail(self.size, effort.width)
        self.found = Candidates(index, 16 * effort.width)
        self.work = 0
        self.work_in_hand = effort.allowance // 2
        self.work_a_byte = effort.allowance // 2 // self.size + 1
        self.bit_lengths = _BIT_LENGTHS
        self.length_prices = _in_parts(prices.lengths, _TOO_WIDE)
        self.offset_prices = _in_parts(prices.offsets, _TOO_WIDE)
        aim_prices = [price * effort.foresight for price in prices.offsets]
        self.aim_prices = _in_parts(aim_prices, round(_BIT * aim_prices[len(aim_prices) - 1]))
        self.guided = guide is not None
        self.aims = (np.empty(0, np.int32) if guide is None else guide.aims()).data
        self.longest = prices.longest
        self.copy_price = round(_BIT * (3 + effort.charge))
        self.inject_price = round(_BIT * (1 + effort.charge / 2))
        self.slack = effort.slack * _BIT
        self.cuts, self.radius = effort.cuts, effort.radius
        self.pairs, self.neighbours = effort.pairs, effort.neighbours
        (
            self.entries,
            self.costs,
            self.nodes,
            self.runs,
            self.cursors,
            self.peers,
            self.offers,
            self.offerers,
        ) = [np.zeros(2 * effort.width, np.int32).data for _ in range(8)]
        self.cursors[1] = self.size
        self.nodes[0] = -1
        self._offer(0, 0, 0, 0, -1)

    @cython.ccall
    def advance(self, start: cython.int, end: cython.int) -> cython.void:
        position: cython.int
        for position in range(start, end):
            if self.beam.slots[position] < 0:
                continue
            self._collect(position)
            if not self.count:
                continue
            if position == self.size or self.trail.is_full() or self.costs[0] > _COST_LIMIT:
                self._settle(position)
                if position == self.size:
                    return
            self._extend(position)

    @cython.ccall
    @cython.exceptval(check=False)
    def total_work(self) -> cython.longlong:
        return self.work + self.beam.work + self.found.work

    @cython.cfunc
    @cython.exceptval(check=False)
    def _extend(self, position: cython.int) -> cython.void:
        greedy: cython.bint = self.total_work() > self.work_in_hand + self.work_a_byte * position
        covered: cython.bint = self.beam.last_pending > position
        self._offer_literals(position)
        if greedy and covered:
            return
        self._find_matches(position, greedy)
        match: cython.int
        for match in range(self.found.count):
            length: cython.int = self.found.lengths[match]
            shortest: cython.int = length if greedy else max(1, length - self.cuts)
            self._offer_copies(position, self.found.sources[match], shortest, length)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _collect(self, position: cython.int) -> cython.void:
        """Take the arrivals that are within the slack out of the beam."""
        beam: Beam = self.beam
        first: cython.int = beam.slots[position] * beam.width
        entry: cython.int
        arrival: cython.int
        self.count = 0
        for entry in range(first, first + beam.counts[beam.slots[position]]):
            if beam.costs[entry] <= beam.floors[position] + self.slack:
                arrival = self.count
                while arrival and beam.ranks[self.entries[arrival - 1]] > beam.ranks[entry]:
                    self.entries[arrival] = self.entries[arrival - 1]
                    arrival -= 1
                self.entries[arrival] = entry
                self.count += 1
        for arrival in range(self.count):
            entry = self.entries[arrival]
            self.costs[arrival] = beam.costs[entry]
            self.cursors[2 * arrival] = beam.states[entry] >> 32
            self.cursors[2 * arrival + 1] = (beam.states[entry] & 0x7FFFFFFF) >> 1
            if beam.sources[entry] < 0:
                self.nodes[arrival] = beam.parents[entry]
                self.runs[arrival] = position - beam.starts[entry]
            else:
                self.nodes[arrival] = self.trail.add(
                    beam.parents[entry], beam.starts[entry], position, beam.sources[entry]
                )
                self.runs[arrival] = 0
        self.work += 8 + self.count * (4 + (self.count >> 2))
        beam.release(position)

    @cython.cfunc
    def _settle(self, position: cython.int) -> cython.void:
        """Keep the path of the cheapest arrival, and go on from it alone."""
        best: cython.int = 0
        arrival: cython.int
        for arrival in range(self.count):
            if self.costs[arrival] < self.costs[best]:
                best = arrival
        self.trail.settle(self.nodes[best], position)
        self.beam.clear(position)
        self.count, self.costs[0], self.nodes[0], self.runs[0] = 1, 0, -1, self.runs[best]
        self.cursors[0], self.cursors[1] = self.cursors[2 * best], self.cursors[2 * best + 1]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _find_matches(self, position: cython.int, greedy: cython.bint) -> cython.void:
        self.found.start(position)
        if self.guided:
            self.found.add(self.aims[2 * position + 1])
            self.found.add(self.aims[2 * position])
        own: cython.int
        for own in range(2 * self.count):
            peer: cython.int = own & 1
            while self.cursors[peer] != self.cursors[own]:
                peer += 2
            self.peers[own] = peer >> 1
            if peer == own:
                self.found.add_around(self.cursors[own], self.radius, 0 if greedy else self.pairs)
        self.found.add_longest(self.neighbours)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _offer_literals(self, position: cython.int) -> cython.void:
        arrival: cython.int
        for arrival in range(self.count):
            run: cython.int = self.runs[arrival]
            piece: cython.int = run if run < self.longest else run % self.longest
            cost: cython.int = self.costs[arrival] + 8 * _BIT + self.length_prices[self._bits(piece + 1)]
            cost += -self.length_prices[self._bits(piece)] if piece else self.inject_price
            if cost <= self.beam.floors[position + 1] + self.slack:
                self._offer(arrival, position - run, position + 1, cost, -1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _offer_copies(
        self, position: cython.int, source: cython.int, shortest: cython.int, length: cython.int
    ) -> cython.void:
        """Offer a match whole and cut short. Of arrivals that share the other cursor, one will do."""
        file: cython.int = source >= self.size
        limit: cython.int = self.beam.floors[position + length] + self.slack - self._length_price(shortest)
        arrival: cython.int
        cost: cython.int
        self.work += self.count
        for arrival in range(self.count):
            self.offers[arrival] = limit + 1
            price: cython.int = self.offset_prices[
                self._offset_bits(source - self.cursors[2 * arrival + file])
            ]
            cost = self.costs[arrival] + price + self.copy_price
            peer: cython.int = self.peers[2 * arrival + 1 - file]
            if cost < self.offers[peer] and price != _TOO_WIDE:
                self.offers[peer], self.offerers[peer] = cost, arrival
        for arrival in range(self.count):
            if self.offers[arrival] > limit:
                continue
            self.work += length - shortest + 1
            cut: cython.int
            for cut in range(length, shortest - 1, -1):
                cost = self.offers[arrival] + self._length_price(cut)
                if cost <= self.beam.floors[position + cut] + self.slack:
                    self._offer(self.offerers[arrival], position, position + cut, cost, source)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _offer(
        self, arrival: cython.int, start: cython.int, end: cython.int, cost: cython.int, source: cython.int
    ) -> cython.void:
        in_new: cython.int = self.cursors[2 * arrival]
        in_old: cython.int = self.cursors[2 * arrival + 1]
        rank: cython.int = cost
        if source < 0:
            rank -= _OPEN_INJECT_BONUS
        elif source < self.size:
            in_new = source + end - start
        else:
            in_old = source + end - start
        if self.guided:
            rank += self._aim_price(self.aims[2 * end], in_new) + self._aim_price(
                self.aims[2 * end + 1], in_old
            )
        self.work += 2
        state: cython.longlong = in_new
        entry: cython.int = self.beam.admit(end, state << 32 | in_old << 1 | (source < 0), cost, rank)
        if entry >= 0:
            self.beam.parents[entry] = self.nodes[arrival]
            self.beam.starts[entry] = start
            self.beam.sources[entry] = source

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _aim_price(self, aim: cython.int, cursor: cython.int) -> cython.int:
        return 0 if aim < 0 else self.aim_prices[self._offset_bits(aim - cursor)]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _length_price(self, length: cython.int) -> cython.int:
        """A copy that is too long for the table goes on in more pieces, at offset 0."""
        if length <= self.longest:
            return self.length_prices[self._bits(length)]
        pieces: cython.int = (length - 1) // self.longest
        each: cython.int = (
            self.length_prices[self._bits(self.longest)] + self.copy_price + self.offset_prices[0]
        )
        return (
            min(pieces, _COST_LIMIT // each) * each
            + self.length_prices[self._bits(length - pieces * self.longest)]
        )

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _offset_bits(self, offset: cython.int) -> cython.int:
        return self._bits(~offset if offset < 0 else offset)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _bits(self, value: cython.int) -> cython.int:
        if value < 1 << 11:
            return self.bit_lengths[value]
        if value < 1 << 22:
            return 11 + self.bit_lengths[value >> 11]
        return 22 + self.bit_lengths[value >> 22]


def _in_parts(prices: list[float], beyond: int) -> memoryview:
    """The price for each bit length up to 32."""
    return np.array([round(_BIT * price) for price in prices] + [beyond] * (33 - len(prices)), np.int32).data
