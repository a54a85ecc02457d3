# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""`relocation` as hot loops, to which tests hold these. `quick_relocation.pxd` declares the C types."""

from array import array

import cython

from retrodelta.formats.rdelta import layout, relocation
from retrodelta.formats.rdelta.layout import signed
from retrodelta.formats.rdelta.relocation import Map, Ranges, address_bits

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Longs, MutableBytes, Shorts
else:
    from retrodelta.matching.views import Bytes, Longs, MutableBytes, Shorts

AFTER_FIELD = cython.declare(cython.int, relocation.AFTER_FIELD)
CONTEXT_FACTOR = cython.declare(cython.int, relocation.CONTEXT_FACTOR)
FLAG_MODELS = cython.declare(cython.int, layout.FLAG_MODELS)
PAGE_COUNT_BITS = cython.declare(cython.int, 14)


class RangeIndex:
    """Finds an address's move from the last range that starts in or below its page."""

    def __init__(self, ranges: Ranges, wide: bool) -> None:
        bits = address_bits(wide)
        self.mask: int = (1 << bits) - 1
        self.page_bits: int = bits - PAGE_COUNT_BITS
        self.starts: Longs = memoryview(array("q", [0, *[start for start, _ in ranges]]))
        self.moves: Longs = memoryview(array("q", [0, *[signed(move, bits) for _, move in ranges]]))
        pages = array("h")
        for number, (start, _) in enumerate((*ranges, (self.mask + 1, 0))):
            pages += array("h", [number]) * ((min(start, self.mask + 1) >> self.page_bits) - len(pages))
        self.pages: Shorts = memoryview(pages)

    def move(self, address: cython.longlong) -> cython.longlong:
        address &= self.mask
        number: cython.int = self.pages[address >> self.page_bits]
        while self.starts[number] > address:
            number -= 1
        move: cython.longlong = self.moves[number]
        return move


class QuickRelocator:
    def __init__(self, old: Bytes | bytearray, wide: bool) -> None:
        self.old = old
        self.wide = wide
        self.moved: MutableBytes = bytearray(relocation.LONGEST_FIELD)  # the last candidate, relocated
        self.load(Map(is_whole=True))

    def load(self, map: Map) -> cython.void:
        context: cython.uchar
        self.ranges = RangeIndex(map.ranges, self.wide)
        self.base, self.rebase = map.base, map.rebase
        if map.is_whole:
            self.kinds: MutableBytes = bytearray(256)
            self.histories: MutableBytes = bytearray([1]) * 256
        for context, kind in map.kinds:
            self.kinds[context], self.histories[context] = kind, 1
        for context, history in map.histories:
            self.histories[context] = history
        self.idle = not map.ranges and not (self.wide and any(bytes(self.kinds)))

    def context(self, recent: cython.int, target: cython.longlong) -> cython.int:
        if self.wide and not target & 1:
            recent += CONTEXT_FACTOR * (recent >> 8)
        return recent & 0xFF

    def field(
        self, context: cython.int, source: cython.longlong, target: cython.longlong, room: cython.longlong
    ) -> cython.int:
        """The size of the candidate that starts at `source`, which it leaves in `moved`; or 0."""
        place: cython.int
        kind: cython.int = self.kinds[context]
        if self.wide:
            return self._wide_field(kind, source, target, room)
        high: cython.int = kind + 1
        if high >= room:
            return 0
        value: cython.longlong = self.old[source] | self.old[source + high] << 8
        change: cython.longlong = self.ranges.move(value)
        if not change:
            return 0
        for place in range(1, high):
            self.moved[place] = self.old[source + place]
        self.moved[0] = (value + change) & 0xFF
        self.moved[high] = (value + change) >> 8 & 0xFF
        return high + 1

    def _wide_field(
        self, kind: cython.int, source: cython.longlong, target: cython.longlong, room: cython.longlong
    ) -> cython.int:
        place: cython.int
        odd: cython.int = kind == 3
        size: cython.int = 4 if kind == 0 else 2 - odd
        if size > room or target & 1 != odd:
            return 0
        value: cython.longlong = (self.old[source] ^ 0x80) - 0x80
        for place in range(1, size):
            value = 256 * value + self.old[source + place]
        change: cython.longlong
        if kind < 2:
            change = self.ranges.move(value)
        else:
            change = self.ranges.move(self.base + source + odd + value) + source - target - self.rebase
        span: cython.longlong = 1
        if not change & (span << 8 * size) - 1:
            return 0
        for place in range(size):
            self.moved[place] = (value + change) >> 8 * (size - 1 - place) & 0xFF
        return size


class QuickOutput:
    """For a copy from old, call `start_copy`, and then `settle` each flag that `next_flag` asks for."""

    def __init__(self, old: Bytes | bytearray, wide: bool, origin: int = 0) -> None:
        self.relocator = QuickRelocator(old, wide)
        self.origin = origin
        self.size = self._recent = self._context = self._field_size = self._source = self._end = 0
        self._new: MutableBytes = bytearray(256)

    def written(self) -> bytes:
        return bytes(self._new[: self.size])

    def put(self, value: cython.int) -> cython.void:
        self._reserve(1)
        self._put(value)

    def outside(self, distance: cython.longlong, length: cython.longlong) -> cython.longlong:
        return length if distance <= 0 else min(length, max(0, distance - self.size))

    def copy_new(self, distance: cython.longlong, length: cython.longlong) -> cython.void:
        _: cython.longlong
        outside: cython.longlong = self.outside(distance, length)
        self._reserve(length)
        for _ in range(outside):
            self._put(self.relocator.old[self.origin + self.size - distance])
        for _ in range(length - outside):
            self._put(self._new[self.size - distance])

    def start_copy(self, source: cython.longlong, length: cython.longlong) -> cython.void:
        self._reserve(length)
        self._source, self._end = source, source + length

    def next_flag(self) -> cython.int:
        """Copies up to a candidate, and returns the model of its flag; or -1 at the copy's end."""
        relocator: QuickRelocator = self.relocator
        while self._source < self._end:
            if not relocator.idle:
                target: cython.longlong = self.origin + self.size
                context: cython.int = relocator.context(self._recent, target)
                self._field_size = relocator.field(context, self._source, target, self._end - self._source)
                if self._field_size:
                    self._context = context
                    model: cython.int = 4 * relocator.histories[context] + relocator.kinds[context]
                    return FLAG_MODELS + model
            self._put(relocator.old[self._source])
            self._source += 1
        return -1

    def settle(self, bit: cython.int) -> cython.void:
        place: cython.int
        history: cython.int = 2 * self.relocator.histories[self._context] + bit
        self.relocator.histories[self._context] = history if history < 16 else history & 7 | 8
        if bit:
            for place in range(self._field_size):
                self._put(self.relocator.moved[place])
            self._source += self._field_size
            self._recent = AFTER_FIELD
        else:
            self._put(self.relocator.old[self._source])
            self._source += 1

    def _reserve(self, count: cython.longlong) -> cython.void:
        """It grows as needed, since a damaged patch may claim any size."""
        if self.size + count > len(self._new):
            larger = bytearray(max(self.size + count, 2 * self.size))
            larger[: self.size] = self._new[: self.size]
            self._new = larger

    def _put(self, value: cython.int) -> cython.void:
        self._new[self.size] = value
        self.size += 1
        self._recent = (self._recent & 0xFF) << 8 | value
