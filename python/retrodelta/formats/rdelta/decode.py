"""Reads a patch's header and maps, and has its instructions run. Sector patches go to their own decoder."""

from dataclasses import replace

from retrodelta.errors import PatchError
from retrodelta.formats.explanation import Explanation, least_gap
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.interpreter import Interpreter
from retrodelta.formats.rdelta.layout import Addressing, Header, Number, check, check_old
from retrodelta.formats.rdelta.ledger import Ledger
from retrodelta.formats.rdelta.quick_decode import Unsound, run_quickly
from retrodelta.formats.rdelta.relocation import Map, Output, address_bits
from retrodelta.formats.rdelta.sectors import decode as sectors

_DECODERS = {Addressing.PLAIN: "any", Addressing.NARROW: "6502, z80", Addressing.WIDE: "68000"}
_DECODERS_IF_LARGE = {Addressing.PLAIN: "68000", Addressing.NARROW: "host only", Addressing.WIDE: "68000"}


def recognises(patch: bytes) -> bool:
    if not patch or patch[0] & layout.MARK_MASK != layout.MARK:
        return False
    return patch[0] & layout.ADDRESSING_MASK <= Addressing.WIDE


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    new = explain(patch, old, replace(options, lists_steps=False)).new
    assert new is not None
    return new


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    """Without old only the header can be read, since old decides where the flags are."""
    read = sectors.explain if sectors.recognises(patch) else _explain
    try:
        return read(patch, old, options)
    except Unsound:
        return read(patch, old, replace(options, lists_steps=True))


def _explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    reader = BitReader(patch)
    if old is None:
        header = read_header(reader)
        costs = {"header": reader.spent(), "instructions": len(patch) - reader.spent()}
        return Explanation(header.new_size, _fields(header), costs, [], None)
    ledger = Ledger(reader) if options.lists_steps else None
    decoder = _Decoder(old, reader, options, ledger)
    if ledger is None:
        gap = run_quickly(decoder)
        return Explanation(decoder.size, _fields(decoder.header), {}, [], gap, decoder.result())
    decoder.run()
    costs = {**ledger.costs, "padding": len(patch) - sum(ledger.costs.values())}
    gap = least_gap(ledger.steps)
    return Explanation(decoder.size, _fields(decoder.header), costs, ledger.steps, gap, decoder.result())


def _fields(header: Header) -> dict[str, int | str]:
    large = max(header.old_size, header.new_size) > layout.MAX_8_BIT_SIZE
    return {
        "version": layout.VERSION,
        "addressing": header.addressing.name.lower(),
        "cpus": (_DECODERS_IF_LARGE if large else _DECODERS)[header.addressing],
        "literals": "raw" if header.raw_literals else "modelled",
        "old_size": header.old_size,
        "new_size": header.new_size,
        "old_check": header.old_check,
        "new_check": header.new_check,
    }


def read_header(reader: BitReader) -> Header:
    first = reader.byte()
    if not recognises(reader.patch):
        raise PatchError("not an rdelta patch", 0)
    if first & layout.LATER_VERSION:
        raise PatchError("not an rdelta patch of version 1", 0)
    addressing = Addressing(first & layout.ADDRESSING_MASK)
    reader.wide = addressing == Addressing.WIDE
    old_check = reader.byte() << 8 | reader.byte()
    new_check = reader.byte() << 8 | reader.byte()
    old_size = reader.number(Number.DISTANCE) * (layout.KILOBYTE if first & layout.IN_KILOBYTES else 1)
    new_size = old_size ^ reader.number(Number.JUMP)
    if old_size > layout.MAX_NUMBER:
        raise PatchError("the patch is damaged: old's size is impossible", reader.position)
    return Header(addressing, bool(first & layout.RAW_LITERALS), old_size, new_size, old_check, new_check)


class _Decoder(Interpreter):
    def __init__(self, old: bytes, reader: BitReader, options: ApplyOptions, ledger: Ledger | None) -> None:
        self.header = header = read_header(reader)
        options.check_size(header.new_size, reader.position)
        check_old((len(old), check(old)), header)
        super().__init__(reader, Output(old, reader.wide), header, header.new_size, ledger)
        self.maps = 0
        if ledger:
            ledger.charge("header")

    def result(self) -> bytes:
        """Once the instructions have been run."""
        if check(self.new) != self.header.new_check:
            raise self.reader.damage("the result fails its check")
        if self.reader.position < len(self.reader.patch):
            raise PatchError("there are bytes after the patch's end", self.reader.position)
        return bytes(self.new)

    def holds(self, source: int, length: int) -> bool:
        return 0 <= source <= len(self.old) - length

    def read_map(self) -> Map:
        reader = self.reader
        self.maps += 1
        if self.maps > (0 if self.header.addressing == Addressing.PLAIN else layout.MAX_MAPS):
            raise reader.damage("it has too many maps")
        base, rebase = (reader.number(Number.DISTANCE), reader.signed(Number.JUMP)) if reader.wide else (0, 0)
        count = reader.number(Number.SMALL)
        if count > layout.MAX_RANGES:
            raise reader.damage("a map has too many ranges")
        ranges, start, move = [], 0, 0
        for _ in range(count):
            start += reader.number(Number.DISTANCE)
            move += reader.signed(Number.JUMP)
            ranges.append((start, move))
        if start >> address_bits(reader.wide):
            raise reader.damage("a range starts past the last address")
        count = reader.number(Number.SMALL)
        if count > layout.MAX_KINDS:
            raise reader.damage("a map has too many kinds")
        kinds = [(reader.byte(), 2 * reader.bit() + reader.bit()) for _ in range(count)]
        return Map(tuple(ranges), tuple(kinds), base, rebase)
