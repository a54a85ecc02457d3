# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The cheapest way to spell new as literals and copies, at fixed prices.

A shortest-path search that keeps a few arrivals at each position, since what a step costs depends on the
cursors that the path has left behind. It runs a block at a time, so its memory does not grow with the input.
"""

from typing import NamedTuple

import cython
import numpy as np

from retrodelta.formats.rdelta.grams import LENGTHS, Grams
from retrodelta.formats.rdelta.layout import MAX_8_BIT_SIZE, MAX_NUMBER

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, Shorts
else:
    from retrodelta.matching.views import Bytes, Ints, Shorts

# The values of `layout.Op`, as constants that the compiler can fold.
LITERAL = cython.declare(cython.int, 0)
RESUME = cython.declare(cython.int, 1)
RECALL = cython.declare(cython.int, 2)
SEEK = cython.declare(cython.int, 3)
REPEAT = cython.declare(cython.int, 4)
ADD = cython.declare(cython.int, 5)
OPS = cython.declare(cython.int, 7)

# The fields of an arrival.
COST = cython.declare(cython.int, 0)
OP = cython.declare(cython.int, 1)
SHIFT = cython.declare(cython.int, 2)
DISTANCE = cython.declare(cython.int, 3)
PARENT = cython.declare(cython.int, 4)
FIELDS = cython.declare(cython.int, 5)

BLOCK = cython.declare(cython.int, 1 << 16)
UNREACHED = cython.declare(cython.int, 1 << 30)
LONG = cython.declare(cython.int, 64)  # the middle of a match this long is not searched
EDGE = cython.declare(cython.int, 12)  # a match is cut only this near to its ends
EXACT = cython.declare(cython.int, 256)  # numbers below this have a price each; the rest, one a bit length
GRAMS = cython.declare(cython.int, len(LENGTHS))


class Images(NamedTuple):
    old: bytes
    new: bytes
    inside: bytes  # marks where no copy from old may start or end: within an address
    old_grams: Grams  # of what copies from old will give
    new_grams: Grams


@cython.final
@cython.cclass
class Search:
    """Searches one new, any number of times. Several may run at once, in threads."""

    old: Bytes
    new: Bytes
    predicted: Shorts
    recalled: Shorts
    recalls_anywhere: cython.bint
    inside: Bytes
    buckets: Ints
    new_starts: Ints
    new_positions: Ints
    old_starts: Ints
    old_positions: Ints
    op_prices: Ints
    byte_prices: Ints
    number_prices: Ints
    arrivals: Ints
    width: cython.int
    depth: cython.int
    gap: cython.int
    longest_jump: cython.int
    parity: cython.int
    start: cython.int
    end: cython.int
    last: cython.int  # the end of the stream, which is all of new or a sector
    reach: cython.int  # where the furthest long match ends
    work = cython.declare(cython.longlong, visibility="readonly")  # the positions that it has searched

    def __init__(self, images: Images, gap: int) -> None:
        old, new = images.old, images.new
        self.old, self.new, self.inside = old, new, images.inside
        self.buckets, self.new_starts, self.new_positions = images.new_grams
        _, self.old_starts, self.old_positions = images.old_grams
        self.work = 0
        self.gap = gap
        # Between images that an 8-bit decoder can hold, numbers must fit its 16 bits.
        self.longest_jump = MAX_8_BIT_SIZE if max(len(old), len(new)) <= MAX_8_BIT_SIZE else MAX_NUMBER

    def limit(self, width: int, depth: int) -> None:
        """Set how many arrivals a position keeps, and how many matches of each length it tries."""
        self.width = width
        self.depth = depth
        self.arrivals = np.zeros((min(len(self.new), BLOCK) + 1) * width * FIELDS, np.int32).data

    def read_from(self, predicted: Shorts, recalled: Shorts, anywhere: bool) -> None:
        """Set what the two kinds of copy find, with -1 at the end and wherever they may not read.

        The caller may change both between blocks. With `anywhere`, RECALL reads a device, and forwards too.
        """
        self.predicted = predicted
        self.recalled = recalled
        self.recalls_anywhere = anywhere

    def price(self, ops: Ints, values: Ints, numbers: Ints, parity: int) -> None:
        """Set the prices; `prices.Prices` gives their layout."""
        self.op_prices = ops
        self.byte_prices = values
        self.number_prices = numbers
        self.parity = parity

    def block(self, start: int, last: int, state: tuple[int, int, int]) -> list[tuple[int, int, int, int]]:
        """The steps of one block, each as its end and the state after it: op, shift, distance."""
        at: cython.int
        rest: cython.int = 0
        self.start = start
        self.last = last
        self.end = min(start + BLOCK, last)
        self.reach = 0
        for at in range((self.end - self.start + 1) * self.width):
            self.arrivals[at * FIELDS + COST] = UNREACHED
        self.arrive(start, 0, state[0], state[1], state[2], -1)
        at = start
        with cython.nogil:
            while at < self.end:
                self.expand(at)
                at += 1
                rest = rest + 1 if self.reach - at > EDGE else 0
                if rest > EDGE:
                    at, rest = self.reach - EDGE, 0
        return self.path()

    def path(self) -> list[tuple[int, int, int, int]]:
        steps: list[tuple[int, int, int, int]] = []
        a: Ints = self.arrivals
        slot: cython.int = self.slot(self.end)
        while a[slot + PARENT] >= 0:
            end: cython.int = self.start + slot // (self.width * FIELDS)
            if not steps or a[slot + OP] != LITERAL or steps[len(steps) - 1][1] != LITERAL:
                steps.append((end, a[slot + OP], a[slot + SHIFT], a[slot + DISTANCE]))
            slot = a[slot + PARENT]
        return steps[::-1]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def slot(self, at: cython.int) -> cython.int:
        slot: cython.int = (at - self.start) * self.width * FIELDS
        return slot

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def arrive(
        self,
        at: cython.int,
        cost: cython.int,
        op: cython.int,
        shift: cython.int,
        distance: cython.int,
        parent: cython.int,
    ) -> cython.void:
        """Keep the arrival if it is among the cheapest, in place of a dearer one with its cursors."""
        i: cython.int
        first: cython.int = self.slot(at)
        last: cython.int = first + (self.width - 1) * FIELDS
        if cost >= self.arrivals[last + COST]:
            return
        slot: cython.int = first
        while slot < last and self.arrivals[slot + COST] != UNREACHED:
            if self.arrivals[slot + SHIFT] == shift and self.arrivals[slot + DISTANCE] == distance:
                if self.arrivals[slot + COST] <= cost:
                    return
                break
            slot += FIELDS
        while slot > first and self.arrivals[slot - FIELDS + COST] > cost:
            for i in range(slot, slot + FIELDS):
                self.arrivals[i] = self.arrivals[i - FIELDS]
            slot -= FIELDS
        self.arrivals[slot + COST] = cost
        self.arrivals[slot + OP] = op
        self.arrivals[slot + SHIFT] = shift
        self.arrivals[slot + DISTANCE] = distance
        self.arrivals[slot + PARENT] = parent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def expand(self, at: cython.int) -> cython.void:
        rank: cython.int
        first: cython.int = self.slot(at)
        if self.arrivals[first + COST] == UNREACHED:
            return
        self.work += 1
        for rank in range(self.width):
            if self.arrivals[first + rank * FIELDS + COST] != UNREACHED:
                self.follow_cursors(at, first + rank * FIELDS)
        self.seek_in_old(at, first)
        best: cython.int = self.recall_among(self.new_starts, self.new_positions, at, -1, 1)
        if self.recalls_anywhere:
            best = self.recall_among(self.old_starts, self.old_positions, at, -1, best)
            best = self.recall_among(self.new_starts, self.new_positions, at, 1, best)
            self.recall_among(self.old_starts, self.old_positions, at, 1, best)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def follow_cursors(self, at: cython.int, slot: cython.int) -> cython.void:
        """Take every step that needs no new offset."""
        op: cython.int = self.arrivals[slot + OP]
        shift: cython.int = self.arrivals[slot + SHIFT]
        distance: cython.int = self.arrivals[slot + DISTANCE]
        price: cython.int = self.byte_prices[(at & self.parity) * 256 + self.new[at]]
        self.arrive(at + 1, self.cost(slot, LITERAL) + price, LITERAL, shift, distance, slot)
        if 0 <= at + shift < len(self.old) and self.predicted[at + shift] >= 0:
            price = self.byte_prices[512 + ((self.new[at] - self.old[at + shift]) & 255)]
            self.arrive(at + 1, self.cost(slot, ADD) + price, ADD, shift, distance, slot)
        if op not in (RESUME, SEEK) or at == self.start:
            self.copy(at, slot, RESUME, 0, 1, self.old_match(at, at + shift), shift, distance)
        if distance <= at and (op not in (REPEAT, RECALL) or at == self.start):
            self.copy(at, slot, REPEAT, 0, 1, self.new_match(at, at - distance), shift, distance)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def seek_in_old(self, at: cython.int, slot: cython.int) -> cython.void:
        """Try matches from the nearest to the cursor outwards; a farther one must be longer."""
        gram: cython.int
        _: cython.int
        source: cython.int
        shift: cython.int = self.arrivals[slot + SHIFT]
        cursor: cython.int = max(at + shift, at - self.gap)
        best: cython.int = 1
        for gram in range(GRAMS):
            bucket: cython.int = self.buckets[at * GRAMS + gram]
            above: cython.int = _first_from(self.old_starts, self.old_positions, bucket, cursor)
            below: cython.int = above - 1
            for _ in range(self.depth):
                up: cython.int = UNREACHED
                down: cython.int = UNREACHED
                if above < self.old_starts[bucket + 1]:
                    up = self.old_positions[above] - cursor
                if below >= self.old_starts[bucket] and self.old_positions[below] + self.gap >= at:
                    down = cursor - self.old_positions[below]
                if up < down:
                    source, above = cursor + up, above + 1
                elif down < UNREACHED:
                    source, below = cursor - down, below - 1
                else:
                    break
                if at + best >= self.end:
                    return
                if source + best < len(self.old) and self.predicted[source + best] == self.new[at + best]:
                    length: cython.int = self.old_match(at, source)
                    if length > best:
                        self.seek(at, source - at, best + 1, length)
                        best = length

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def seek(self, at: cython.int, shift: cython.int, least: cython.int, most: cython.int) -> cython.void:
        rank: cython.int
        for rank in range(self.width):
            slot: cython.int = self.slot(at) + rank * FIELDS
            before: cython.int = self.arrivals[slot + SHIFT]
            if self.arrivals[slot + COST] != UNREACHED and 0 < abs(shift - before) <= self.longest_jump:
                price: cython.int = self.number_price(OPS + SEEK, abs(shift - before))
                self.copy(at, slot, SEEK, price, least, most, shift, self.arrivals[slot + DISTANCE])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def recall_among(
        self, starts: Ints, positions: Ints, at: cython.int, step: cython.int, best: cython.int
    ) -> cython.int:
        """Try the nearest matches below `at`, or past the stream; each must be longer than the best."""
        gram: cython.int
        _: cython.int
        for gram in range(GRAMS):
            bucket: cython.int = self.buckets[at * GRAMS + gram]
            entry: cython.int = _first_from(starts, positions, bucket, self.last if step > 0 else at)
            entry -= step < 0
            for _ in range(self.depth):
                if not starts[bucket] <= entry < starts[bucket + 1] or at + best >= self.end:
                    break
                source: cython.int = positions[entry]
                entry += step
                if source + best < len(self.recalled) and self.recalled[source + best] == self.new[at + best]:
                    length: cython.int = self.new_match(at, source)
                    if length > best:
                        self.recall(at, at - source, best + 1, length)
                        best = length
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def recall(
        self, at: cython.int, distance: cython.int, least: cython.int, most: cython.int
    ) -> cython.void:
        rank: cython.int
        price: cython.int = self.number_price(OPS + RECALL, abs(distance - 1))
        for rank in range(self.width):
            slot: cython.int = self.slot(at) + rank * FIELDS
            if self.arrivals[slot + COST] != UNREACHED:
                shift: cython.int = self.arrivals[slot + SHIFT]
                self.copy(at, slot, RECALL, price, least, most, shift, distance)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def copy(
        self,
        at: cython.int,
        slot: cython.int,
        op: cython.int,
        price: cython.int,
        least: cython.int,
        most: cython.int,
        shift: cython.int,
        distance: cython.int,
    ) -> cython.void:
        """Arrive by a copy, at each of its lengths that is worth trying."""
        cost: cython.int = self.cost(slot, op) + price
        length: cython.int = least
        if most >= LONG:
            self.reach = max(self.reach, at + most)
        while length <= most:
            if op in (REPEAT, RECALL) or not self.inside[at + shift + length]:
                price = self.number_price(op, 0 if at + length == self.last else length)
                self.arrive(at + length, cost + price, op, shift, distance, slot)
            length = max(length + 1, most - EDGE) if length >= least + EDGE else length + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def old_match(self, at: cython.int, source: cython.int) -> cython.int:
        if source < 0 or source >= len(self.old) or self.inside[source]:
            return 0
        length: cython.int = 0
        most: cython.int = min(self.end - at, len(self.old) - source)
        while length < most and self.predicted[source + length] == self.new[at + length]:
            length += 1
        while self.inside[source + length]:
            length -= 1
        return length

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def new_match(self, at: cython.int, source: cython.int) -> cython.int:
        length: cython.int = 0
        if at <= source < self.last or source >= len(self.recalled):
            return 0
        while at + length < self.end and self.recalled[source + length] == self.new[at + length]:
            length += 1
        return length

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cost(self, slot: cython.int, op: cython.int) -> cython.int:
        row: cython.int = self.arrivals[slot + OP] * OPS + op
        cost: cython.int = self.arrivals[slot + COST] + self.op_prices[row]
        return cost

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def number_price(self, row: cython.int, value: cython.int) -> cython.int:
        column: cython.int = value
        if value >= EXACT:
            column = EXACT
            while value >= 2 * EXACT:
                value >>= 1
                column += 1
        price: cython.int = self.number_prices[row * (EXACT + 32) + column]
        return price


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _first_from(starts: Ints, positions: Ints, bucket: cython.int, position: cython.int) -> cython.int:
    """The first of the bucket's entries that is not before `position`."""
    low: cython.int = starts[bucket]
    high: cython.int = starts[bucket + 1]
    while low < high:
        middle: cython.int = (low + high) >> 1
        if positions[middle] < position:
            low = middle + 1
        else:
            high = middle
    return low
