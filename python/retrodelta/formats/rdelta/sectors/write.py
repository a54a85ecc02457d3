"""Writes a sector patch from each sector's instructions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from retrodelta.formats.rdelta.bitwriter import BitWriter
from retrodelta.formats.rdelta.instruction_writer import InstructionWriter
from retrodelta.formats.rdelta.instructions import Instruction
from retrodelta.formats.rdelta.layout import FRESH_MODEL, FRESH_MODELS, Addressing, Number, signed
from retrodelta.formats.rdelta.quick_relocation import QuickOutput
from retrodelta.formats.rdelta.relocation import Map, address_bits
from retrodelta.formats.rdelta.sectors import layout
from retrodelta.formats.rdelta.sectors.layout import check

NO_MAP = Map(is_whole=True)
_MOST_IN_A_GROUP = 255


class Record(NamedTuple):
    sector: int
    instructions: Sequence[Instruction]
    map: Map = NO_MAP
    raw_literals: bool = False


@dataclass(frozen=True)
class Script:
    """All that a patch holds but its checks."""

    addressing: Addressing
    sector_bits: int
    new_size: int
    records: Sequence[Record]
    models: bytes = FRESH_MODELS  # with which each sector starts

    @property
    def wide(self) -> bool:
        return self.addressing == Addressing.WIDE


class WrittenSectors(NamedTuple):
    patch: bytes
    new: bytes
    sizes: list[int]  # of each record
    decisions: list[list[int]]  # of each record, as `BitWriter` logs them


def write(old: bytes, script: Script) -> WrittenSectors:
    """Takes the script at its word, so that tests can write faulty patches too."""
    size = 1 << script.sector_bits
    device = bytearray(old.ljust(max([script.new_size, *((it.sector + 1) * size for it in script.records)])))
    body, positions = _presets_and_maps(script)
    first_record, sizes, logs = layout.HEADER_SIZE + len(body), [], []
    for record in script.records:
        log: list[int] = []
        bits, output = (
            BitWriter(script.wide, script.models, log),
            QuickOutput(device, script.wide, record.sector * size),
        )
        writer = _SectorWriter(bits, output, size, record.raw_literals, positions)
        writer.load(record.map)
        writer.write(record.instructions)
        sector = output.written()
        device[output.origin : output.origin + size] = sector[:size].ljust(size)
        opening = _varint(2 * (record.sector + 1) + record.raw_literals)
        written = opening + layout.sector_check(sector).to_bytes(2) + bits.finish()[0]
        body += written
        sizes.append(len(written))
        logs.append(log)
    new = bytes(device[: script.new_size])
    header = bytes([layout.MARK | script.addressing, script.sector_bits])
    header += b"".join(len(image).to_bytes(3) + check(image).to_bytes(4) for image in (old, new))
    return WrittenSectors(sealed(header + first_record.to_bytes(3) + body + _varint(0)), new, sizes, logs)


def sealed(unchecked: bytes) -> bytes:
    return unchecked + check(unchecked).to_bytes(layout.CHECK_SIZE)


class _SectorWriter(InstructionWriter):
    def __init__(
        self,
        bits: BitWriter,
        output: QuickOutput,
        size: int,
        raw_literals: bool,
        positions: Mapping[Map, int],
    ) -> None:
        super().__init__(bits, output, size, raw_literals)
        self.positions = positions

    def write_distance(self, bits: BitWriter, distance: int) -> None:
        bits.signed(Number.DISTANCE, distance - 1)

    def write_map(self, bits: BitWriter, map: Map) -> None:
        for byte in _varint(self.positions[map]):
            bits.byte(byte)


def _presets_and_maps(script: Script) -> tuple[bytearray, dict[Map, int]]:
    """With each map's position in the patch."""
    body, positions = bytearray(), {NO_MAP: layout.NO_MAP}
    for table in layout.preset_tables(script.wide):
        body += _presets(script.models[table : table + 256], FRESH_MODEL)
    for record in script.records:
        for map in record.map, *record.instructions:
            if isinstance(map, Map) and map not in positions:
                positions[map] = layout.HEADER_SIZE + len(body)
                body += _map(map, script.wide)
    return body, positions


def _map(map: Map, wide: bool) -> bytes:
    bits = address_bits(wide)
    written = _varint(map.base) + _signed_varint(signed(map.rebase, bits)) if wide else b""
    written += bytes([len(map.ranges)])
    last_start = last_move = 0
    for start, move in map.ranges:
        written += _varint(start - last_start) + _signed_varint(signed(move - last_move, bits))
        last_start, last_move = start, move
    kinds, histories = dict(map.kinds), dict(map.histories)
    contexts = bytes(4 * histories.get(context, 1) + kinds.get(context, 0) for context in range(256))
    return written + _presets(contexts, layout.FRESH_CONTEXT)


def _presets(table: bytes, fresh: int) -> bytes:
    written = bytearray()
    for value in sorted(set(table) - {fresh}):
        indices = [index for index, each in enumerate(table) if each == value]
        for start in range(0, len(indices), _MOST_IN_A_GROUP):
            group = indices[start : start + _MOST_IN_A_GROUP]
            written += bytes([len(group), value, *group])
    return bytes(written) + b"\0"


def _varint(value: int) -> bytes:
    shifts = range(max(0, value.bit_length() - 1) // 7 * 7, -1, -7)
    return bytes(value >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)


def _signed_varint(value: int) -> bytes:
    return _varint(2 * value if value >= 0 else 2 * ~value + 1)
