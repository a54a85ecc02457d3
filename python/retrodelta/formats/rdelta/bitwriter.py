# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The inverse of `bitreader`. `bitwriter.pxd` declares the C types."""

import cython

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.model import ADAPTED, SHARES

if cython.compiled:
    from cython.cimports.retrodelta.matching.views import Bytes, MutableBytes
else:
    from retrodelta.matching.views import Bytes, MutableBytes

ESCAPE = cython.declare(cython.int, layout.ESCAPE)
GROUPS = cython.declare(cython.int, layout.GROUPS)
NUMBER_MODELS = cython.declare(cython.int, layout.NUMBER_MODELS)
LITERAL_MODELS = cython.declare(cython.int, layout.LITERAL_MODELS)


class BitWriter:
    """Gives each bit the place where a reader will look for it. A carry may change the coder's bits later."""

    def __init__(self, wide: bool, models: bytes = layout.FRESH_MODELS, log: list[int] | None = None) -> None:
        """`log` gets each decision, as twice its model's index plus its bit."""
        self._log = log
        self._wide = wide
        self._decisions = self._free = self._top = 0
        self._patch = bytearray()
        self._buffer = 0  # the position of the byte that bits go into
        self._low = 0  # the last 8 bits of the code, which have their places but are not yet in them
        self._code = bytearray()  # its earlier bits, one a byte, after 8 that stand for the first `_low`
        self._places: list[int] = []
        self._models: MutableBytes = bytearray(models)
        self._shares: Bytes = SHARES
        self._adapted: Bytes = ADAPTED

    def finish(self) -> tuple[bytes, int]:
        """The patch, and the number of decisions in it."""
        place: cython.longlong
        bit: cython.int
        code = self._code + bytes([self._low >> shift & 1 for shift in range(7, -1, -1)])
        for place, bit in zip(self._places, code[8:], strict=True):
            self._patch[place >> 3] |= bit << (place & 7)
        return bytes(self._patch), self._decisions

    def byte(self, value: cython.int) -> cython.void:
        self._patch.append(value)

    def bit(self, bit: cython.int) -> cython.void:
        place: cython.longlong = self._place()
        self._patch[place >> 3] |= bit << (place & 7)

    def decision(self, index: cython.int, bit: cython.int) -> cython.void:
        self._decisions += 1
        if self._log is not None:
            self._log.append(2 * index + bit)
        while self._top < 128:
            self._top = 2 * self._top + 1
            self._code.append(self._low >> 7)
            self._low = 2 * self._low & 0xFF
            self._places.append(self._place())
        model: cython.int = self._models[index]
        share: cython.int = self._shares[model + 256 if self._top >= 192 else model]
        if bit == model >> 7:
            self._top -= share
        else:
            self._low += self._top - share + 1
            self._top = share - 1
            if self._low > 0xFF:
                self._carry()
        self._models[index] = self._adapted[(512 if index >= LITERAL_MODELS else 0) + 256 * bit + model]

    def tree(self, models: cython.int, depth: cython.int, value: cython.int) -> cython.void:
        left: cython.int
        path: cython.int = 1 << depth | value
        for left in range(depth - 1, -1, -1):
            self.decision(models + (path >> left + 1), path >> left & 1)

    def number(self, number: cython.int, value: cython.longlong) -> cython.void:
        group: cython.int
        shift: cython.int
        models: cython.int = NUMBER_MODELS + number * GROUPS * 8
        length: cython.int = 0
        while value >> length:
            length += 1
        for group in range(min(length // ESCAPE + 1, GROUPS)):
            self.tree(models + 8 * group, 3, min(ESCAPE, length - group * ESCAPE))
        for shift in range(length - 2, -1, -1):
            if self._wide and shift == 0:
                self.decision(models, value & 1)
            else:
                self.bit(value >> shift & 1)

    def signed(self, number: cython.int, value: cython.longlong) -> cython.void:
        self.number(number, abs(value))
        if value:
            self.bit(value < 0)

    def _place(self) -> cython.longlong:
        if not self._free:
            self._buffer, self._free = len(self._patch), 8
            self._patch.append(0)
        self._free -= 1
        return self._buffer << 3 | self._free

    def _carry(self) -> cython.void:
        self._low &= 0xFF
        at: cython.Py_ssize_t = len(self._code) - 1
        while self._code[at]:
            self._code[at] = 0
            at -= 1
        self._code[at] = 1
