"""Intel HEX and Motorola S-records. bincopy packs and checks records; it is slow to import."""

import re
from dataclasses import replace

from retrodelta.errors import Error
from retrodelta.images.image import Image
from retrodelta.segments import Segment, merged
from retrodelta.text import decode_text

_INTEL_SUFFIXES = (".hex", ".ihex", ".ihx")
_LEAST_ADDRESS_BITS = {".srec": 16, ".mot": 16, ".s19": 16, ".s28": 24, ".s37": 32}
SUFFIXES = (*_INTEL_SUFFIXES, *_LEAST_ADDRESS_BITS)

_COMMENT = re.compile(r"(?:[;#]|//).*")
_RECORD = re.compile(r"(?::|S[0-9])[0-9A-F]*")
_SYMBOLS = re.compile(
    r"\$\$.*|\s+\S+(\s+\$?[0-9A-Fa-f]+(\s+\S+\s+\$?[0-9A-Fa-f]+)*)\s*"
)  # a block's edge, or a line
_CONTROLS = re.compile("[\1-\x08\x0e-\x19\x1b-\x1f]")
_PADDING = str.maketrans("", "", " \t\0\f\xa0\ufeff")
_SHORTEST_RECORD = 10  # characters
_GLANCE = 1 << 16  # bytes
_SEGMENT = 1 << 16
_BYTES_PER_RECORD = 16


class _Reader:
    """Gathers a file's records. bincopy's own reader lets cut files pass, and refuses a loader's overlaps."""

    def __init__(self) -> None:
        self.blocks: list[Segment] = []
        self.entry: int | None = None
        self.kind: str | None = None
        self.has_ended = False
        self.may_be_cut = False
        self.has_late_data = False
        self._base = 0
        self._wraps = False
        self._data_records = 0
        self._counted = 0

    def add(self, record: str) -> None:
        import bincopy

        if not _RECORD.fullmatch(record):
            raise Error("not an Intel HEX record or an S-record; --raw reads the file as plain bytes")
        self.kind = self.kind or (".hex" if record.startswith(":") else ".srec")
        try:
            if record.startswith(":"):
                kind, address, _, data = bincopy.unpack_ihex(record)
                self._add_intel(kind, address, bytes(data))
            elif record[1] in "456":  # a count may have any width, and S4 holds symbols
                _, address, _, data = bincopy.unpack_srec(f"S5{record[2:]}")
                self._add_count(address.to_bytes(2) + data, is_symbols=record[1] == "4")
            else:
                kind, address, _, data = bincopy.unpack_srec(record)
                self._add_motorola(kind, address, bytes(data))
        except (bincopy.Error, ValueError) as error:
            part = next((p for word, p in (("crc", "checksum"), ("type", "type")) if word in str(error)), "")
            raise Error(f"the record's {part or 'length'} is wrong") from None

    def _add_intel(self, kind: int, address: int, data: bytes) -> None:
        match kind, len(data):
            case 0, 0:
                pass
            case 0, _:
                room = _SEGMENT - address if self._wraps else len(data)
                self._add_block(self._base + address, data[:room])
                self._add_block(self._base, data[room:])
            case 1, 0:
                self.has_ended, self.entry = True, address or None if self.entry is None else self.entry
            case 2, 2:
                self._base, self._wraps = int.from_bytes(data) << 4, True
            case 4, 2:
                self._base, self._wraps = int.from_bytes(data) << 16, False
            case 3, 4:
                self.entry = (int.from_bytes(data[:2]) << 4) + int.from_bytes(data[2:])
            case 5, 4:
                self.entry = int.from_bytes(data)
            case _:
                raise Error(f"Intel HEX has no record of type {kind} with {len(data)} bytes")
        self.may_be_cut = not self.has_ended and bool(data)  # CP/M ends a file with an empty data record

    def _add_motorola(self, kind: str, address: int, data: bytes) -> None:
        self.may_be_cut = kind in "123" or (kind == "0" and self.may_be_cut)
        if kind in "123":
            self._data_records += 1
            self._add_block(address, data)
        elif kind in "789":
            self.entry, self.has_ended = address or self.entry, True  # 0 stands for no start address

    def _add_count(self, field: bytes, is_symbols: bool) -> None:
        """It counts from the start or from the last count, in as few as 16 bits."""
        if is_symbols:
            return
        count, totals = int.from_bytes(field), (self._data_records, self._data_records - self._counted)
        if all((count - total) % _SEGMENT for total in totals):
            raise Error(f"the file counts {count} data records but has {self._data_records}")
        self._counted, self.may_be_cut = self._data_records, False

    def _add_block(self, address: int, data: bytes) -> None:
        self.has_late_data |= self.has_ended and bool(data)
        self.blocks.append(Segment(address, data))


def _records(contents: bytes) -> list[tuple[int, str]]:
    """Each line that is not blank, a comment or part of a table of symbols, with its number."""
    text = decode_text(contents).partition("\x1a")[0]  # CP/M leaves anything after a Ctrl-Z
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        record = _COMMENT.sub("", line).translate(_PADDING).upper()
        if record and (_RECORD.fullmatch(record) or not _SYMBOLS.fullmatch(line)):
            lines.append((number, record))
    return lines


def _is_record(line: str) -> bool:
    return len(line) >= _SHORTEST_RECORD and _RECORD.fullmatch(line) is not None


def begins_with_one(contents: bytes) -> bool:
    """Whether the first line that counts has the form of a record."""
    return any(_is_record(line) for _, line in _records(contents[:_GLANCE])[:1])


def holds_records(contents: bytes, suffix: str) -> bool:
    """Text that is named as records counts too, so that what is wrong with it gets said."""
    return begins_with_one(contents) or (
        suffix in SUFFIXES and not _CONTROLS.search(decode_text(contents[:_GLANCE]))
    )


def parse(contents: bytes) -> Image:
    """Whichever kind of record the file holds."""
    reader = _Reader()
    for number, record in _records(contents):
        try:
            if not reader.has_ended or (_is_record(record) and reader.kind == ".srec"):
                reader.add(record)
            else:  # symbols and notes may follow the end
                reader.has_late_data |= _is_record(record) and record[7:9] == "00" and record[1:3] != "00"
        except Error as error:
            raise Error(f"line {number}: {error}") from None
    if reader.kind is None:
        raise Error("it holds no Intel HEX records or S-records; --raw reads it as plain bytes")
    image = Image(b"", entry=reader.entry, records=reader.kind).holding(reader.blocks)
    warnings = ["no count or end record follows the data; the file may be cut short"] * reader.may_be_cut
    if reader.has_late_data:
        fate = "is read too" if reader.kind == ".srec" else "is left out, as a loader leaves it"
        warnings.append(f"data follows the end record, and {fate}")
    if (address := _first_overwritten(image, reader.blocks)) is not None:
        warnings.append(
            f"records overlap with other data, first at {address:#x}; the later ones count, as in a loader"
        )
    return replace(image, warnings=tuple(warnings))


def _first_overwritten(image: Image, blocks: list[Segment]) -> int | None:
    if sum(len(block.data) for block in blocks) == len(image.data):
        return None
    for latest, earliest in zip(image.segments, merged(reversed(blocks)), strict=True):
        if latest != earliest:
            return latest.start + next(at for at, byte in enumerate(latest.data) if byte != earliest.data[at])
    return None


def render(image: Image, suffix: str) -> bytes:
    """The image as the kind of records that the suffix names."""
    import bincopy

    segments = image.segments
    top = max(segments[-1].end - 1 if segments else 0, image.entry or 0)
    if top >> 32:
        raise Error(f"{len(image.data)} bytes at {image.load_address or 0:#x} do not fit 32-bit addresses")
    file = bincopy.BinFile(header_encoding=None)
    for start, data in segments:
        file.add_binary(data, start)
    if suffix in _INTEL_SUFFIXES:
        file.execution_start_address = image.entry
        text: str = file.as_ihex(_BYTES_PER_RECORD)
    else:
        file.header = b""
        file.execution_start_address = image.entry or 0  # loaders wait for this closing record
        bits = next(n for n in (16, 24, 32) if n >= max(_LEAST_ADDRESS_BITS[suffix], top.bit_length()))
        text = file.as_srec(_BYTES_PER_RECORD, bits)
    return text.encode("ascii")
