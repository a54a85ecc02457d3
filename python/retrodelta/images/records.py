"""Intel HEX and Motorola S-records. bincopy packs and checks records; it is slow to import."""

import re
from dataclasses import replace
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.images.image import Image
from retrodelta.segments import Segment, merged
from retrodelta.text import decode_text

FILL = 0xFF  # as in an erased EPROM
MAX_FILLED = 16 << 20  # all that a 68000 can address

_INTEL_SUFFIXES = (".hex", ".ihex", ".ihx")
_LEAST_ADDRESS_BITS = {".srec": 16, ".mot": 16, ".s19": 16, ".s28": 24, ".s37": 32}
SUFFIXES = (*_INTEL_SUFFIXES, *_LEAST_ADDRESS_BITS)

_COMMENT = re.compile(r"(?:[;#]|//).*")
_RECORD = re.compile(r"(?::|S[0-9])[0-9A-F]*")
_PADDING = str.maketrans("", "", " \t\0\f\xa0\ufeff")
_BYTES_PER_RECORD = 16


class _Block(NamedTuple):
    address: int
    line: int
    data: bytes


class _Reader:
    """Gathers a file's records. bincopy's own reader lets cut files and some overlaps pass."""

    def __init__(self) -> None:
        self.blocks: list[_Block] = []
        self.entry: int | None = None
        self.is_empty = True
        self.lacks_end = False
        self.unterminated = False
        self._ended = False
        self._base = 0
        self._data_records = 0

    def add(self, record: str, line: int) -> None:
        import bincopy

        self.is_empty = False
        if not _RECORD.fullmatch(record):
            raise Error("not an Intel HEX record or an S-record; --raw reads the file as plain bytes")
        try:
            if record.startswith(":"):
                kind, address, _, data = bincopy.unpack_ihex(record)
                self._add_intel(kind, address, bytes(data), line)
            else:
                kind, address, _, data = bincopy.unpack_srec(record)
                self._add_motorola(kind, address, bytes(data), line)
        except (bincopy.Error, ValueError) as error:
            part = next((p for word, p in (("crc", "checksum"), ("type", "type")) if word in str(error)), "")
            raise Error(f"the record's {part or 'length'} is wrong") from None

    def _add_intel(self, kind: int, address: int, data: bytes, line: int) -> None:
        match kind, len(data):
            case 0, 0:
                pass
            case 0, _:
                self._add_block(self._base + address, data, line)
            case 1, 0:
                self._ended = True
            case 2, 2:
                self._base = int.from_bytes(data) << 4
            case 4, 2:
                self._base = int.from_bytes(data) << 16
            case 3, 4:
                self.entry = (int.from_bytes(data[:2]) << 4) + int.from_bytes(data[2:])
            case 5, 4:
                self.entry = int.from_bytes(data)
            case _:
                raise Error(f"Intel HEX has no record of type {kind} with {len(data)} bytes")
        self.lacks_end = not self._ended and bool(data)  # CP/M ends a file with an empty data record

    def _add_motorola(self, kind: str, address: int, data: bytes, line: int) -> None:
        self.unterminated = kind in "123" or (kind == "0" and self.unterminated)
        if kind in "123":
            self._data_records += 1
            self._add_block(address, data, line)
        elif kind in "56" and address != self._data_records:
            raise Error(f"the file counts {address} data records but has {self._data_records}")
        elif kind in "789":
            self.entry, self._ended = address or None, True  # 0 stands for no start address

    def _add_block(self, address: int, data: bytes, line: int) -> None:
        if self._ended:
            raise Error("data follows the end record")
        if data:
            self.blocks.append(_Block(address, line, data))


def begins_with_one(contents: bytes) -> bool:
    """Whether the first line has the form of a record."""
    first = decode_text(contents[:1200]).lstrip().partition("\n")[0].strip()
    return len(first) >= 10 and _RECORD.fullmatch(first.upper()) is not None


def parse(contents: bytes) -> Image:
    """The image from the lowest address to the highest, whichever kind of record the file holds."""
    reader = _Reader()
    text = decode_text(contents).partition("\x1a")[0]  # CP/M leaves anything after a Ctrl-Z
    for number, record in enumerate(_COMMENT.sub("", text).translate(_PADDING).upper().split("\n"), 1):
        if record:
            try:
                reader.add(record, number)
            except Error as error:
                raise Error(f"line {number}: {error}") from None
    if reader.is_empty:
        raise Error("it holds no Intel HEX records or S-records; --raw reads it as plain bytes")
    if reader.lacks_end:
        raise Error("the end record, :00000001FF, is missing; the file may be cut short")
    return replace(_lay_out(sorted(reader.blocks), reader.entry), unterminated=reader.unterminated)


def _lay_out(blocks: list[_Block], entry: int | None) -> Image:
    if not blocks:
        return Image(b"", entry=entry)
    start, data, filled = blocks[0].address, bytearray(), 0
    for block in blocks:
        offset = block.address - start
        gap = max(0, offset - len(data))
        filled += gap
        if filled > MAX_FILLED:
            raise Error(
                f"line {block.line}: the records span {start:#x} to {block.address:#x}, with over "
                f"{MAX_FILLED >> 20} MiB of gaps; split the file, or use --raw"
            )
        data += bytes([FILL]) * gap
        overlap = data[offset : offset + len(block.data)]
        if not block.data.startswith(overlap):
            raise Error(f"line {block.line}: the record at {block.address:#x} overlaps one with other data")
        data += block.data[len(overlap) :]
    segments = merged(Segment(block.address, block.data) for block in blocks)
    return Image(bytes(data), start, entry=entry, filled=filled, segments=segments)


def render(image: Image, suffix: str) -> bytes:
    """The image as the kind of records that the suffix names."""
    import bincopy

    start = image.load_address or 0
    top = max(start + len(image.data) - 1, image.entry or 0)
    if top >> 32:
        raise Error(f"{len(image.data)} bytes at {start:#x} do not fit 32-bit addresses")
    file = bincopy.BinFile(header_encoding=None)
    if image.data:
        file.add_binary(image.data, start)
    if suffix in _INTEL_SUFFIXES:
        file.execution_start_address = image.entry
        text: str = file.as_ihex(_BYTES_PER_RECORD)
    else:
        file.header = b""
        file.execution_start_address = image.entry or 0  # loaders wait for this closing record
        bits = next(n for n in (16, 24, 32) if n >= max(_LEAST_ADDRESS_BITS[suffix], top.bit_length()))
        text = file.as_srec(_BYTES_PER_RECORD, bits)
    return text.encode("ascii")
