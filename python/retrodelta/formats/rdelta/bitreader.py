"""Reads a patch's bytes, bits, decisions and numbers."""

from math import log2

from retrodelta.errors import PatchError
from retrodelta.formats.rdelta.layout import (
    ESCAPE,
    FRESH_MODELS,
    GROUPS,
    LITERAL_MODELS,
    Number,
    number_models,
)
from retrodelta.formats.rdelta.model import ADAPTED, SHARES


class BitReader:
    def __init__(self, patch: bytes) -> None:
        self.patch = patch
        self.position = 0
        self.wide = False
        self.restart(FRESH_MODELS)

    def restart(self, models: bytes) -> None:
        """Start the coder afresh at the next byte."""
        self.buffer = 0
        self.buffered = 0
        self.top = 0
        self.value = 0
        self.models = bytearray(models)

    def damage(self, cause: str) -> PatchError:
        return PatchError(f"the patch is damaged: {cause}", self.position)

    def spent(self) -> float:
        """The bytes that what has been read so far accounts for."""
        return self.position - (self.buffered + log2(self.top + 1)) / 8

    def byte(self) -> int:
        if self.position >= len(self.patch):
            raise PatchError("the patch is cut short or damaged", self.position)
        self.position += 1
        return self.patch[self.position - 1]

    def bit(self) -> int:
        if not self.buffered:
            self.buffer, self.buffered = self.byte(), 8
        self.buffered -= 1
        return self.buffer >> self.buffered & 1

    def decision(self, index: int) -> int:
        top = self.top
        while top < 128:
            top = 2 * top + 1
            self.value = 2 * self.value + self.bit()
        model = self.models[index]
        likely_top = top - SHARES[model + 256 if top >= 192 else model]
        bit = model >> 7
        if self.value <= likely_top:
            self.top = likely_top
        else:
            bit ^= 1
            self.value -= likely_top + 1
            self.top = top - likely_top - 1
        self.models[index] = ADAPTED[(512 if index >= LITERAL_MODELS else 0) + 256 * bit + model]
        return bit

    def tree(self, models: int, depth: int) -> int:
        node = 1
        for _ in range(depth):
            node = 2 * node + self.decision(models + node)
        return node - (1 << depth)

    def number(self, number: Number) -> int:
        length = self._bit_length(number)
        value = min(length, 1)
        for left in range(length - 1, 0, -1):
            modelled = self.wide and left == 1
            value = 2 * value + (self.decision(number_models(number, 0)) if modelled else self.bit())
        return value

    def signed(self, number: Number) -> int:
        value = self.number(number)
        return -value if value and self.bit() else value

    def _bit_length(self, number: Number) -> int:
        for group in range(GROUPS):
            part = self.tree(number_models(number, group), 3)
            if part != ESCAPE:
                return group * ESCAPE + part
        raise self.damage("a number is too long")
