"""The constants of the format, which docs/formats/rdelta.md specifies."""

from binascii import crc_hqx
from dataclasses import dataclass
from enum import IntEnum

from retrodelta.errors import AlreadyPatchedError, WrongOldError

# The first byte.
MARK = 0xA0
MARK_MASK = 0xE0
LATER_VERSION = 0x10
RAW_LITERALS = 0x08
IN_KILOBYTES = 0x04
ADDRESSING_MASK = 0x03

VERSION = 1
KILOBYTE = 1024
MAX_8_BIT_SIZE = 0xFFFF  # of an image, and of any number, for the 6502 and Z80
MAX_RANGES = 80
MAX_KINDS = 80  # that one map sets
MAX_MAPS = 255
GROUPS = 4  # of three decisions, in a number's bit length
ESCAPE = 7  # a group's value that calls for another group
MAX_NUMBER = (1 << GROUPS * ESCAPE - 1) - 1


class Addressing(IntEnum):
    PLAIN = 0  # no maps; every decoder takes it
    NARROW = 1  # 16-bit little-endian addresses
    WIDE = 2  # the 68000's


class Op(IntEnum):
    LITERAL = 0
    RESUME = 1
    RECALL = 2
    SEEK = 3
    REPEAT = 4
    ADD = 5
    MAP = 6


class Number(IntEnum):
    """The sets of models that numbers are coded with."""

    RUN = 0
    OLD_LENGTH = 1
    NEW_LENGTH = 2
    JUMP = 3
    DISTANCE = 4
    SMALL = 5


LENGTH_OF = {
    Op.RESUME: Number.RUN,
    Op.SEEK: Number.OLD_LENGTH,
    Op.RECALL: Number.NEW_LENGTH,
    Op.REPEAT: Number.NEW_LENGTH,
}
# By op, the set of models for the op that follows: after no copy, a copy from old, or one from new.
OP_SET_AFTER = (0, 1, 2, 1, 2, 0, 0)

# Where each family of models starts, in one array.
FLAG_MODELS = 0
OP_MODELS = FLAG_MODELS + 64
NUMBER_MODELS = OP_MODELS + 3 * 8
LITERAL_MODELS = NUMBER_MODELS + len(Number) * GROUPS * 8
MODELS = LITERAL_MODELS + 2 * 256
FRESH_MODEL = 0x7F
FRESH_MODELS = bytes([FRESH_MODEL]) * MODELS


@dataclass(frozen=True)
class Header:
    addressing: Addressing
    raw_literals: bool
    old_size: int
    new_size: int
    old_check: int
    new_check: int


def check(image: bytes | bytearray) -> int:
    """CRC-16/CCITT-FALSE."""
    return crc_hqx(image, 0xFFFF)


def check_old(found: tuple[int, int], header: Header) -> None:
    """`found` is old's size and CRC."""
    if found == (header.old_size, header.old_check):
        return
    if found == (header.new_size, header.new_check):
        raise AlreadyPatchedError("old is already patched: it has the size and CRC of the patch's result")
    raise WrongOldError(
        f"wrong old file: it has {found[0]} bytes and CRC {found[1]:#06x}, "
        f"but the patch is for {header.old_size} bytes and CRC {header.old_check:#06x}"
    )


def number_models(number: Number, group: int) -> int:
    """Eight models: one for a wide patch's lowest bit, in group 0, and then a tree of seven."""
    return NUMBER_MODELS + (number * GROUPS + group) * 8


def signed(value: int, bits: int) -> int:
    """The lowest `bits` of the value, as two's complement."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half
