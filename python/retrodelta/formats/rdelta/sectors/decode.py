"""The reference decoder of sector patches."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from retrodelta.errors import PatchError
from retrodelta.formats.explanation import Explanation, Step
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.interpreter import Interpreter, Rules
from retrodelta.formats.rdelta.layout import (
    ADDRESSING_MASK,
    FRESH_MODELS,
    MAX_RANGES,
    Addressing,
    check_old,
)
from retrodelta.formats.rdelta.ledger import Ledger
from retrodelta.formats.rdelta.quick_decode import run_quickly
from retrodelta.formats.rdelta.relocation import Map, Output, address_bits
from retrodelta.formats.rdelta.sectors import layout
from retrodelta.formats.rdelta.sectors.layout import SectorHeader, check

_CPUS = {Addressing.PLAIN: "any", Addressing.NARROW: "6502, z80", Addressing.WIDE: "68000"}


def recognises(patch: bytes) -> bool:
    return patch[:1] != b"" and patch[0] & 0xF0 == layout.MARK


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    if old is None:
        header, first_record = read_header(patch)
        overhead = layout.HEADER_SIZE + layout.CHECK_SIZE
        costs: dict[str, float] = {"header": overhead, "maps": first_record - layout.HEADER_SIZE}
        costs["instructions"] = len(patch) - sum(costs.values())
        return Explanation(header.new_size, _fields(header), costs, [], None)
    update = Update(old, patch, options)
    new = update.run()
    fields = _fields(update.header) | {"sectors_rewritten": len(update.rewritten)}
    if update.ledger is None:
        return Explanation(len(new), fields, {}, [], None, new)
    return Explanation(len(new), fields, dict(update.ledger.costs), update.steps(), None, new)


def _fields(header: SectorHeader) -> dict[str, int | str]:
    return {
        "version": layout.VERSION,
        "addressing": header.addressing.name.lower(),
        "cpus": _CPUS[header.addressing],
        "sector_size": header.sector_size,
        "old_size": header.old_size,
        "new_size": header.new_size,
        "old_check": header.old_check,
        "new_check": header.new_check,
    }


def read_header(patch: bytes) -> tuple[SectorHeader, int]:
    """With the position of the first record. The patch has passed its own check."""
    if patch[0] - layout.MARK > Addressing.WIDE:
        raise PatchError("not an rdelta patch of version 1 or 2; a later retrodelta may read it", 0)
    if len(patch) < layout.HEADER_SIZE + layout.CHECK_SIZE or check(patch):
        raise PatchError("the patch fails its own check, so it is damaged, cut short or padded")
    old_size, old_check, new_size, new_check, first_record = (
        int.from_bytes(patch[start:end]) for start, end in ((2, 5), (5, 9), (9, 12), (12, 16), (16, 19))
    )
    if patch[1] not in layout.SECTOR_BITS or max(old_size, new_size) > layout.MAX_SIZE:
        raise PatchError("the patch is damaged: a size is impossible", 1)
    if not layout.HEADER_SIZE < first_record < len(patch) - layout.CHECK_SIZE:
        raise PatchError("the patch is damaged: its first record lies outside it", 16)
    addressing = Addressing(patch[0] & ADDRESSING_MASK)
    return SectorHeader(addressing, False, old_size, new_size, old_check, new_check, patch[1]), first_record


class Update:
    """Rewrites a copy of old as a device would, a sector at a time."""

    def __init__(self, old: bytes, patch: bytes, options: ApplyOptions) -> None:
        self.header, self._first_record = read_header(patch)
        options.check_size(self.header.new_size, 9)
        check_old((len(old), check(old)), self.header)
        self.reader = BitReader(patch[: -layout.CHECK_SIZE])
        self.reader.wide = self.header.addressing == Addressing.WIDE
        self.ledger = Ledger(self.reader) if options.lists_steps else None
        size = max(len(old), self.header.new_size)
        self.device = bytearray(old.ljust(size + -size % self.header.sector_size))
        self.rewritten: set[int] = set()
        self.map_at = cache(self._read_map)
        self._steps: list[Step] = []

    def run(self) -> bytes:
        reader, header = self.reader, self.header
        reader.position = layout.HEADER_SIZE
        self._charge("header")
        models = self._read_models()
        self._charge("presets")
        reader.position = self._first_record
        self._charge("maps")
        while opening := _varint(reader):
            self._rewrite(opening // 2 - 1, bool(opening & 1), models)
        if reader.position < len(reader.patch):
            raise reader.damage("there are bytes after its last record")
        new = bytes(self.device[: header.new_size])
        if not self.holds(0, len(new)) or check(new) != header.new_check:
            raise reader.damage("the result fails its check")
        reader.position += layout.CHECK_SIZE
        self._charge("header")
        return new

    def holds(self, source: int, length: int) -> bool:
        """Whether the patch can know what the device has there."""
        bits, unknown = self.header.sector_bits, range(max(source, self.header.old_size), source + length)
        sectors = range(unknown[0] >> bits, (unknown[-1] >> bits) + 1) if unknown else ()
        return source >= 0 and all(sector in self.rewritten for sector in sectors)

    def steps(self) -> list[Step]:
        """In new's order, and with the sectors that are left alone."""
        size, end = self.header.sector_size, self.header.new_size
        kept = (at for at in range(0, end, size) if at // size not in self.rewritten)
        steps = [*self._steps, *(Step("keep", "old", at, size, at, 0) for at in kept)]
        within = (step._replace(length=min(step.length, end - step.target)) for step in steps)
        return sorted((step for step in within if step.length > 0), key=lambda step: step.target)

    def _rewrite(self, sector: int, raw_literals: bool, models: bytes) -> None:
        reader, size = self.reader, self.header.sector_size
        if not 0 <= sector * size < self.header.new_size or sector in self.rewritten:
            raise reader.damage("a sector lies outside new, or comes twice")
        expected = reader.byte() << 8 | reader.byte()
        output = Output(self.device, reader.wide, sector * size)
        interpreter = _Sector(self, output, raw_literals)
        output.relocator.load(interpreter.read_map())
        self._charge("sectors")
        reader.restart(models)
        if self.ledger:
            interpreter.run()
        else:
            run_quickly(interpreter)
        reader.restart(models)
        self._charge("sectors")
        if layout.sector_check(output.new) != expected:
            raise reader.damage(f"sector {sector} fails its check")
        if self.ledger:
            self._steps += (part for step in self.ledger.steps for part in self._by_source(step, sector))
            self.ledger.steps.clear()
        self.device[sector * size : (sector + 1) * size] = output.new
        self.rewritten.add(sector)

    def _by_source(self, step: Step, sector: int) -> Iterator[Step]:
        """Whatever its op, a copy reads new where a sector has been rewritten, and old where not."""
        if step.source is None:
            yield step
            return
        size, source, end = self.header.sector_size, step.source, step.source + step.length
        while source < end:
            length = min(end - source, size - source % size)
            is_own = source // size == sector and step.origin == "new" and step.source < step.target
            part = step._replace(target=step.target + source - step.source, length=length, source=source)
            if is_own or source // size in self.rewritten:
                yield part._replace(origin="new")
            else:
                yield part._replace(origin="old") if step.origin == "new" else part
            source += length

    def _charge(self, account: str) -> None:
        if self.ledger:
            self.ledger.charge(account)

    def _read_models(self) -> bytes:
        models = bytearray(FRESH_MODELS)
        for table in layout.preset_tables(self.reader.wide):
            for index, value in _presets(self.reader):
                models[table + index] = value
        return bytes(models)

    def _read_map(self, position: int) -> Map:
        if position == layout.NO_MAP:
            return Map(is_whole=True)
        if self.header.addressing == Addressing.PLAIN:
            raise self.reader.damage("it has a map, but no addressing")
        reader, wide = BitReader(self.reader.patch), self.reader.wide
        reader.position = position
        base, rebase = (_varint(reader), _signed_varint(reader)) if wide else (0, 0)
        count = reader.byte()
        if count > MAX_RANGES:
            raise reader.damage("a map has too many ranges")
        ranges, start, move = [], 0, 0
        for _ in range(count):
            start += _varint(reader)
            move += _signed_varint(reader)
            ranges.append((start, move))
        if start >> address_bits(wide):
            raise reader.damage("a range starts past the last address")
        contexts = dict(_presets(reader))
        if any(value not in layout.CONTEXTS for value in contexts.values()):
            raise reader.damage("a context has an impossible history")
        kinds = tuple((context, value & 3) for context, value in contexts.items())
        histories = tuple((context, value >> 2) for context, value in contexts.items())
        return Map(tuple(ranges), kinds, base, rebase, histories, is_whole=True)


class _Sector(Interpreter):
    rules = Rules(True, layout.LARGEST_NUMBER, layout.LARGEST_DIFFERENCE, layout.LONGEST_COPY)

    def __init__(self, update: Update, output: Output, raw_literals: bool) -> None:
        header = replace(update.header, raw_literals=raw_literals)
        super().__init__(update.reader, output, header, header.sector_size, update.ledger)
        self.update = update

    def read_map(self) -> Map:
        return self.update.map_at(_varint(self.reader))

    def holds(self, source: int, length: int) -> bool:
        return self.update.holds(source, length)


def _varint(reader: BitReader) -> int:
    value, more = 0, True
    while more:
        byte = reader.byte()
        value, more = value << 7 | byte & 0x7F, byte >= 0x80
        if value > layout.LARGEST_NUMBER:
            raise reader.damage("a number is too long")
    return value


def _signed_varint(reader: BitReader) -> int:
    value = _varint(reader)
    return ~(value >> 1) if value & 1 else value >> 1


def _presets(reader: BitReader) -> Iterator[tuple[int, int]]:
    """Each an index and its value."""
    while count := reader.byte():
        value = reader.byte()
        yield from ((reader.byte(), value) for _ in range(count))
