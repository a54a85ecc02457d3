"""Banked memory. Each of its bytes has a *located* address, which tells the bank too.

Located addresses run on from one bank to the next, so a buffer may span several. Any other address is its
own located one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

BANKED = 1 << 40  # the least located address in a bank
_SIZE_SHIFT = 32


@dataclass(frozen=True)
class Window:
    """Addresses at which one of several banks shows."""

    start: int  # a multiple of 256
    size: int  # a power of two, from 256
    count: int
    first: int = 0  # the bank that shows at the start

    @cached_property
    def base(self) -> int:
        """The located address of the first bank's first byte."""
        return ((self.start >> 8) + 1) * BANKED | self.size.bit_length() - 1 << _SIZE_SHIFT

    @cached_property
    def key(self) -> int:
        return key_of(self.base)

    def located(self, bank: int, offset: int = 0) -> int:
        return self.base + bank * self.size + offset


def key_of(located: int) -> int:
    return located >> _SIZE_SHIFT


def bank_and_address(located: int) -> tuple[int | None, int]:
    """The address is the one that the CPU uses."""
    if located < BANKED:
        return None, located
    bank, offset = divmod(located % (1 << _SIZE_SHIFT), 1 << (key_of(located) & 0xFF))
    return bank, (located // BANKED - 1 << 8) + offset


class Banks:
    """The contents of a window's banks. Those of the one that shows are in the machine's own memory."""

    def __init__(self, window: Window) -> None:
        self.window, self.shown = window, window.first
        self.data = bytearray(window.size * window.count)
        self.access = bytearray(window.size * window.count)

    def pieces(self, located: int, size: int) -> Iterator[tuple[int | None, slice]]:
        """A range, bank by bank: where each piece shows, if it does, and where it is stored."""
        start = located - self.window.located(0)
        end = min(start + size, len(self.data))
        while start < end:
            bank, offset = divmod(start, self.window.size)
            stop = min(end, (bank + 1) * self.window.size)
            yield self.window.start + offset if bank == self.shown else None, slice(start, stop)
            start = stop

    def stored(self, bank: int) -> slice:
        return slice(bank * self.window.size, (bank + 1) * self.window.size)
