"""delta16's instructions and checksum."""

from enum import IntEnum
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


def fletcher16(data: bytes) -> int:
    # 256**k is 1 + 255*k modulo 255**2, so one division weighs each byte by its distance from the end.
    total = sum(data)
    weighted = (int.from_bytes(data, "big") - total) % 255**2 // 255
    return total % 255 | (total + weighted) % 255 << 8
