"""The inverse of `bitreader`."""

from retrodelta.formats.rdelta.layout import ESCAPE, FRESH_MODEL, GROUPS, MODELS, Number, number_models
from retrodelta.formats.rdelta.model import ADAPTATIONS, SHARES


class BitWriter:
    """Gives each bit the place where a reader will look for it. A carry may change the coder's bits later."""

    def __init__(self, wide: bool) -> None:
        self.wide = wide
        self.decisions = 0
        self._patch = bytearray()
        self._buffer = 0  # the position of the byte that bits go into
        self._free = 0
        self._top = 0
        self._low = 0  # the last 8 bits of the code, which have their places but are not yet in them
        self._code = bytearray()  # its earlier bits, one a byte, after 8 that stand for the empty `_low`
        self._places: list[int] = []
        self._models = bytearray([FRESH_MODEL]) * MODELS

    def finish(self) -> bytes:
        patch = bytearray(self._patch)
        code = self._code + bytes(self._low >> shift & 1 for shift in range(7, -1, -1))
        for place, bit in zip(self._places, code[8:], strict=True):
            patch[place >> 3] |= bit << (place & 7)
        return bytes(patch)

    def byte(self, value: int) -> None:
        self._patch.append(value)

    def bit(self, bit: int) -> None:
        place = self._place()
        self._patch[place >> 3] |= bit << (place & 7)

    def decision(self, index: int, bit: int) -> None:
        self.decisions += 1
        top = self._top
        while top < 128:
            top = 2 * top + 1
            self._code.append(self._low >> 7)
            self._low = 2 * self._low & 0xFF
            self._places.append(self._place())
        model = self._models[index]
        likely_top = top - SHARES[top >= 192][model]
        if bit == model >> 7:
            self._top = likely_top
        else:
            self._top = top - likely_top - 1
            self._low += likely_top + 1
            if self._low > 0xFF:
                self._carry()
        self._models[index] = ADAPTATIONS[index][bit][model]

    def tree(self, models: int, depth: int, value: int) -> None:
        path = 1 << depth | value
        for left in range(depth - 1, -1, -1):
            self.decision(models + (path >> left + 1), path >> left & 1)

    def number(self, number: Number, value: int) -> None:
        length = value.bit_length()
        for group in range(min(length // ESCAPE + 1, GROUPS)):
            self.tree(number_models(number, group), 3, min(ESCAPE, length - group * ESCAPE))
        for shift in range(length - 2, -1, -1):
            if self.wide and shift == 0:
                self.decision(number_models(number, 0), value & 1)
            else:
                self.bit(value >> shift & 1)

    def signed(self, number: Number, value: int) -> None:
        self.number(number, abs(value))
        if value:
            self.bit(value < 0)

    def _place(self) -> int:
        if not self._free:
            self._buffer, self._free = len(self._patch), 8
            self._patch.append(0)
        self._free -= 1
        return self._buffer << 3 | self._free

    def _carry(self) -> None:
        self._low &= 0xFF
        zero = self._code.rindex(0)
        self._code[zero:] = b"\1".ljust(len(self._code) - zero, b"\0")
