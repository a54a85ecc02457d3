# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finding new's blocks in old, as rsync does: by a rolling hash, confirmed with a strong one.

The rolling hash is a polynomial. An Adler sum collides at nearly every position in padding or in data of few
distinct bytes, and each collision costs a strong hash.
"""

from array import array

import cython

from retrodelta.formats.patchy.layout import strong_hash

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, Ints, Longs
else:
    from retrodelta.matching.views import Bytes, Ints, Longs

HASH_BITS = cython.declare(cython.int, 63)
MASK = cython.declare(cython.ulonglong, 0x7FFFFFFFFFFFFFFF)
FACTOR = cython.declare(cython.ulonglong, 0x5851F42D4C957F2D)
NOT_FOUND = -1


def find_blocks(old: bytes, new: bytes, size: int) -> list[int]:
    """For each whole block of `size` bytes in new, where it first occurs in old, or NOT_FOUND."""
    if min(len(old), len(new)) < size:
        return [NOT_FOUND] * (len(new) // size)
    finder = _Finder(old, new, size)
    finder.index_new()
    finder.scan_old()
    return finder.results()


@cython.final
@cython.cclass
class _Finder:
    old: bytes
    new: bytes
    size: cython.int
    count: cython.int
    slot_shift: cython.int
    slots: Ints  # by the top bits of a hash, the first block of a chain of those still sought

    # By block.
    hashes: Longs
    chain: Ints
    twin: Ints  # the first block with the same hash, which alone is sought
    sources: Ints

    def __init__(self, old: bytes, new: bytes, size: int) -> None:
        count = len(new) // size
        slot_bits = max(12, count.bit_length() + 3)
        self.old, self.new, self.size, self.count = old, new, size, count
        self.slot_shift = HASH_BITS - slot_bits
        self.slots = memoryview(array("i", [-1]) * (1 << slot_bits))
        self.hashes = memoryview(array("q", [0]) * count)
        self.chain = memoryview(array("i", [-1]) * count)
        self.twin = memoryview(array("i", range(count)))
        self.sources = memoryview(array("i", [NOT_FOUND]) * count)

    def index_new(self) -> None:
        new: Bytes = self.new
        block: cython.int
        for block in range(self.count):
            weak: cython.longlong = _hash(new, block * self.size, self.size)
            twin: cython.int = self._sought(weak)
            if twin >= 0:
                self.twin[block] = twin
            else:
                self.hashes[block], self.chain[block] = weak, self.slots[weak >> self.slot_shift]
                self.slots[weak >> self.slot_shift] = block

    def scan_old(self) -> None:
        old: Bytes = self.old
        last: cython.int = len(self.old) - self.size
        leaving: cython.ulonglong = pow(int(FACTOR), int(self.size), int(MASK) + 1)
        weak: cython.ulonglong = _hash(old, 0, self.size)
        position: cython.int
        for position in range(last + 1):
            block: cython.int = self._sought(weak)
            if block >= 0:
                self._confirm(block, position)
            if position < last:
                weak = (weak + old[position + self.size] - old[position] * leaving) * FACTOR & MASK

    def results(self) -> list[int]:
        block: cython.int
        for block in range(self.count):
            twin: cython.int = self.twin[block]
            if twin != block and self._block(block) == self._block(twin):
                self.sources[block] = self.sources[twin]
        return list(self.sources)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _sought(self, weak: cython.longlong) -> cython.int:
        block: cython.int = self.slots[weak >> self.slot_shift]
        while block >= 0 and self.hashes[block] != weak:
            block = self.chain[block]
        return block

    @cython.cfunc
    def _confirm(self, block: cython.int, position: cython.int) -> cython.void:
        if strong_hash(self.old[position : position + self.size]) == strong_hash(self._block(block)):
            self.sources[block] = position
        # Even if they differ: what collides once in periodic data does so all along it.
        self.hashes[block] = -1

    @cython.cfunc
    def _block(self, block: cython.int) -> bytes:
        return self.new[block * self.size : (block + 1) * self.size]


@cython.cfunc
@cython.exceptval(check=False)
def _hash(data: Bytes, start: cython.int, size: cython.int) -> cython.ulonglong:
    weak: cython.ulonglong = 0
    position: cython.int
    for position in range(start, start + size):
        weak = (weak + data[position]) * FACTOR & MASK
    return weak
