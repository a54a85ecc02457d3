"""The constants and checks of a sector patch."""

from dataclasses import dataclass

from fastcrc import crc32

from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.layout import Header

VERSION = 2
MARK = layout.MARK | layout.LATER_VERSION
HEADER_SIZE = 19
CHECK_SIZE = 4
SECTOR_BITS = range(8, 17)
MAX_SIZE = 8 << 20  # of an image
LARGEST_NUMBER = (1 << 24) - 1  # and the largest patch
LONGEST_COPY = 0xFFFF
LARGEST_DIFFERENCE = 0xFF
BLANK = 0xFF  # what follows new in its last sector
NO_MAP = 0
FRESH_CONTEXT = 4  # a context as a byte: 4 times its history, plus its kind
CONTEXTS = range(4, 64)


@dataclass(frozen=True)
class SectorHeader(Header):
    sector_bits: int

    @property
    def sector_size(self) -> int:
        return 1 << self.sector_bits


def check(data: bytes | bytearray) -> int:
    """CRC-32/XFER, whose sparse polynomial lets an 8-bit CPU do with two tables of 256 bytes."""
    return crc32.xfer(bytes(data))


def sector_check(data: bytes | bytearray) -> int:
    whole = check(data)
    return whole >> 16 ^ whole & 0xFFFF


def preset_tables(wide: bool) -> tuple[int, ...]:
    """Where each table of 256 models that a patch may preset starts."""
    return (0, layout.LITERAL_MODELS, layout.LITERAL_MODELS + 256)[: 3 if wide else 2]
