"""The encoder: learn the maps, then parse new against relocated old, each time at better prices."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.formats.rdelta.layout import Addressing, Header, Op, check
from retrodelta.formats.rdelta.mapping import Mapping, choose_mapping, unmapped
from retrodelta.formats.rdelta.pace import too_slow
from retrodelta.formats.rdelta.planning import Step, plan
from retrodelta.formats.rdelta.prices import Census
from retrodelta.formats.rdelta.search import Search
from retrodelta.formats.rdelta.write import Instruction, Written, write

MAX_SIZE = 64 << 20

_DOUBTFUL_SAVING = 400  # bits: maps that promise less are compared with having none
_MANY_LITERALS = 1 << 14  # enough for their counts to tell whether models will pay
_PRICE_OF_SPEED = 1.04  # raw literals may add this much to keep a decoder within its cycles
_MAPPING_SHARE = 0.4  # of the time


class _Effort(NamedTuple):
    fits: int  # rounds of fitting a map
    parses: int
    trials: int  # the last so many parses are written, to keep the smallest
    width: int  # arrivals a position
    depth: int  # matches tried


_EFFORTS = {
    "fast": _Effort(fits=1, parses=1, trials=1, width=1, depth=4),
    "default": _Effort(fits=3, parses=3, trials=2, width=4, depth=16),
    "best": _Effort(fits=5, parses=7, trials=6, width=16, depth=96),
}


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_SIZE:
        raise Error(f"rdelta takes files of up to {MAX_SIZE >> 20} MiB; bsdiff and patchy take larger ones")
    effort = _EFFORTS[options.level]
    early = replace(options, progress=lambda share: options.progress(share * _MAPPING_SHARE))
    mapping = choose_mapping(old, new, early, effort.fits)
    encoder = _Encoder(old, new, options, effort)
    patch = encoder.patch(mapping, lambda share: options.progress(_MAPPING_SHARE + share * (1 - _MAPPING_SHARE)))
    if mapping.maps and mapping.saving < _DOUBTFUL_SAVING:
        plain = unmapped(old, options)
        if len(other := encoder.patch(plain, lambda _: None)) <= len(patch):
            mapping, patch = plain, other
    _announce(mapping, options)
    return patch


def _announce(mapping: Mapping, options: EncodeOptions) -> None:
    if options.cpu is None and mapping.maps:
        cpus = "68000" if mapping.code.wide else "6502 or Z80"
        options.notify(f"inferred {cpus} code, so only those decoders take the patch; --cpu sets it")
    if options.load_address is None and mapping.maps and mapping.code.wide:
        options.notify(f"inferred load address 0x{mapping.code.base:06x}; --load-address sets it")


class _Encoder:
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions, effort: _Effort) -> None:
        self.old, self.new, self.effort = old, new, effort
        gap = len(new) if options.in_place is None else min(options.in_place, len(new))
        self.search = Search(old, new, gap, effort.width, effort.depth)
        self.header = Header(Addressing.PLAIN, False, len(old), len(new), check(old), check(new))
        self.cpu = options.cpu

    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes:
        self.search.predict(*mapping.prediction)
        header = replace(self.header, addressing=mapping.addressing)
        census = Census([], mapping.code.wide)
        parses: list[tuple[list[Instruction], Census]] = []
        for number in range(self.effort.parses):
            instructions = self._parse(mapping, census, False, lambda it, n=number: progress((n + it) / self.effort.parses))
            census = Census(instructions, mapping.code.wide)
            if parses and instructions == parses[-1][0]:
                break
            parses = [*parses, (instructions, census)][-self.effort.trials :]
        if census.literals.sum() > _MANY_LITERALS and census.literal_bits() > 7.8:
            return write(self.old, replace(header, raw_literals=True), parses[-1][0]).patch
        modelled = min((write(self.old, header, it) for it, _ in parses), key=_size)
        slow = too_slow(modelled, header, self.cpu)
        if not slow and census.literal_bits() < 7:
            return modelled.patch
        instructions = self._parse(mapping, census, True, lambda _: None)
        raw = write(self.old, replace(header, raw_literals=True), instructions)
        if slow and not too_slow(raw, header, self.cpu) and _size(raw) <= _PRICE_OF_SPEED * _size(modelled):
            return raw.patch
        return min(raw, modelled, key=_size).patch

    def _parse(self, mapping: Mapping, census: Census, raw: bool, progress: Callable[[float], None]) -> list[Instruction]:
        self.search.price(*(table.data for table in census.prices(raw)), mapping.code.wide)
        steps: list[Step] = [(0, Op.LITERAL, 0, 1)]
        while (at := steps[-1][0]) < len(self.new):
            progress(at / len(self.new))
            steps += self.search.block(at, steps[-1][1:])
        return plan(self.old, self.new, mapping, steps[1:])


def _size(written: Written) -> int:
    return len(written.patch)
