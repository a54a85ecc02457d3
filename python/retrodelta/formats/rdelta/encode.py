"""The encoder: learn the maps, then write the smallest of the parses."""

from collections.abc import Callable
from dataclasses import replace

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions, ignore, part
from retrodelta.formats.rdelta.layout import MAX_8_BIT_SIZE, Addressing, Header, check
from retrodelta.formats.rdelta.mapping import Mapping, choose_mapping, unmapped
from retrodelta.formats.rdelta.pace import too_slow
from retrodelta.formats.rdelta.parsing import EFFORTS, Parser, readable
from retrodelta.formats.rdelta.planning import plan
from retrodelta.formats.rdelta.sectors.encode import SectorEncoder, check_request
from retrodelta.formats.rdelta.write import Instruction, Written, write
from retrodelta_emulators.cpus import CPUS

MAX_SIZE = 64 << 20

_DOUBTFUL_SAVING = 400  # bits: maps that promise less are compared with having none
_MANY_LITERALS = 1 << 14  # enough for their counts to tell whether models will pay
_PRICE_OF_SPEED = 1.04  # raw literals may add this much to keep a decoder within its cycles
_MAPPING_SHARE = 0.3  # of the time
_PARSING_SHARE = 0.35  # of the rest, which also covers writing and the caller's check


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if options.sector_size:
        check_request(old, new, options)
    if max(len(old), len(new)) > MAX_SIZE:
        raise Error(f"rdelta takes files of up to {MAX_SIZE >> 20} MiB; bsdiff and patchy take larger ones")
    early = replace(options, progress=part(options.progress, 0, _MAPPING_SHARE))
    mapping = choose_mapping(old, new, early, EFFORTS[options.level].fits)
    encoder = (SectorEncoder if options.sector_size else _Encoder)(old, new, options)
    patch = encoder.patch(mapping, part(options.progress, _MAPPING_SHARE, 1))
    if mapping.maps and mapping.saving < _DOUBTFUL_SAVING:
        plain = unmapped(old, options)
        if len(other := encoder.patch(plain, ignore)) <= len(patch):
            mapping, patch = plain, other
    _announce(mapping, options, large=not options.sector_size and max(len(old), len(new)) > MAX_8_BIT_SIZE)
    return patch


def _announce(mapping: Mapping, options: EncodeOptions, large: bool) -> None:
    for_8_bits = options.cpu is not None and not CPUS[options.cpu].wide
    if large and (mapping.addressing == Addressing.NARROW or for_8_bits):
        code = "" if options.cpu else "inferred 6502 or Z80 code; "
        takers = "the host only" if mapping.maps else "the host or a 68000"
        options.notify(
            f"{code}8-bit decoders take images under 64 KB, so this patch is for {takers}"
            "; --sector-size makes one for banked memory"
        )
    elif options.cpu is None and mapping.maps:
        cpus = "68000" if mapping.code.wide else "6502 or Z80"
        options.notify(f"inferred {cpus} code, so only those decoders take the patch; --cpu sets it")
    if options.load_address is None and mapping.maps and mapping.code.wide:
        options.notify(f"inferred load address 0x{mapping.code.base:06x}; --load-address sets it")


class _Encoder(Parser):
    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes:
        old, new = self.old, self.new
        header = Header(mapping.addressing, False, len(old), len(new), check(old), check(new))
        raw_header = replace(header, raw_literals=True)
        parses = self.parses(mapping, part(progress, 0, _PARSING_SHARE))
        progress(_PARSING_SHARE)
        census = parses[-1].census
        if census.literals.sum() > _MANY_LITERALS and census.literal_bits() > 7.8:
            return write(old, raw_header, parses[-1].streams[0]).patch
        modelled = min((write(old, header, it.streams[0]) for it in parses), key=_size)
        progress((1 + _PARSING_SHARE) / 2)
        slow = too_slow(modelled, header, self.options.cpu)
        if not slow and census.literal_bits() < 7:
            return modelled.patch
        parse = parses[-1] if self.is_heavy(census) else self.parse(mapping, census.prices(True), ignore)
        raw = write(old, raw_header, parse.streams[0])
        if (
            slow
            and not too_slow(raw, header, self.options.cpu)
            and _size(raw) <= _PRICE_OF_SPEED * _size(modelled)
        ):
            return raw.patch
        return min(raw, modelled, key=_size).patch

    def streams(self, mapping: Mapping, progress: Callable[[float], None]) -> list[list[Instruction]]:
        self.search.read_from(readable(mapping.prediction.data).data, readable(self.new).data, anywhere=False)
        whole = range(len(self.new))
        return [plan(self.old, self.new, mapping, self.cheapest_steps(whole, progress), whole)]


def _size(written: Written) -> int:
    return len(written.patch)
