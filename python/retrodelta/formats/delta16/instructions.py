"""delta16's instructions and checksum, and what follows from a list of instructions."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

MAGIC = b"\x16\x0d"
HEADER = "<2s4H"  # magic, old's load address, old's length, old's checksum, new's load address
END = 0
ADDRESS_SPACE = 0x10000


class Op(IntEnum):
    """An opcode with a count of 0."""

    RPL = 0x00
    RLO = 0x20
    CPY = 0x40
    ADD = 0x80
    SKP = 0xC0

    @property
    def longest_short(self) -> int:
        """The largest count that fits in the opcode, which is also the count's mask."""
        return 31 if self < Op.CPY else 63


class Instruction(NamedTuple):
    op: Op
    n: int  # words for RLO, else bytes
    data: bytes = b""  # what RPL and ADD append
    long: bool = False  # n follows the opcode, even if it would fit in it

    @property
    def old_span(self) -> int:
        return 0 if self.op is Op.ADD else 2 * self.n if self.op is Op.RLO else self.n

    @property
    def new_span(self) -> int:
        return 0 if self.op is Op.SKP else 2 * self.n if self.op is Op.RLO else self.n


class Entry(NamedTuple):
    """A run of RPL, RLO and CPY: the range of old that it covers, and how far that range moves."""

    start: int
    length: int
    shift: int


def placed(instructions: Iterable[Instruction]) -> Iterator[tuple[Instruction, int, int]]:
    """Each instruction, with the positions in old and in new at which it starts."""
    source = target = 0
    for instruction in instructions:
        yield instruction, source, target
        source += instruction.old_span
        target += instruction.new_span
        if instruction.op is Op.SKP:
            source %= ADDRESS_SPACE


def relocation_table(instructions: Iterable[Instruction]) -> list[Entry]:
    table: list[Entry] = []
    in_run = False
    for instruction, source, target in placed(instructions):
        continues, in_run = in_run, instruction.op < Op.ADD
        if in_run:
            start = table.pop().start if continues else source
            table.append(Entry(start, source + instruction.old_span - start, target - source))
    return table


def fletcher16(data: bytes) -> int:
    return sum(data) % 255 | sum(accumulate(data)) % 255 << 8
