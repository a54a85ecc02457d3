"""The encoder: learn the maps, then parse new against relocated old, each time at better prices."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions, ignore
from retrodelta.formats.rdelta.fitting import FitEffort
from retrodelta.formats.rdelta.layout import MAX_8_BIT_SIZE, Addressing, Header, Op, check
from retrodelta.formats.rdelta.mapping import Mapping, choose_mapping, unmapped
from retrodelta.formats.rdelta.pace import too_slow
from retrodelta.formats.rdelta.planning import Step, plan
from retrodelta.formats.rdelta.prices import Census, Prices
from retrodelta.formats.rdelta.search import Search
from retrodelta.formats.rdelta.write import Instruction, Written, write
from retrodelta_emulators.cpus import CPUS

MAX_SIZE = 64 << 20

_DOUBTFUL_SAVING = 400  # bits: maps that promise less are compared with having none
_MANY_OPS = 10_000  # beyond this, only the best level goes on parsing
_MANY_LITERALS = 1 << 14  # enough for their counts to tell whether models will pay
_PRICE_OF_SPEED = 1.04  # raw literals may add this much to keep a decoder within its cycles
_MAPPING_SHARE = 0.3  # of the time
_PARSING_SHARE = 0.35  # of the rest, which also covers writing and the caller's check


class _Effort(NamedTuple):
    fits: FitEffort
    parses: tuple[tuple[int, int], ...]  # after a quick one that sets the prices: each one's width and depth
    trials: int  # the last so many are written, to keep the smallest


_QUICK = 1, 4
_EFFORTS = {
    "fast": _Effort(FitEffort((3,), 1), (), 1),
    "default": _Effort(FitEffort((6, 2), 3), ((2, 8), (4, 16), (4, 24)), 2),
    "best": _Effort(
        FitEffort((12, 6, 3, 2, 1), 6), ((2, 8), (4, 16), (4, 24), (12, 64), (16, 96), (16, 96), (24, 128)), 6
    ),
}


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    if max(len(old), len(new)) > MAX_SIZE:
        raise Error(f"rdelta takes files of up to {MAX_SIZE >> 20} MiB; bsdiff and patchy take larger ones")
    early = replace(options, progress=_part(options.progress, 0, _MAPPING_SHARE))
    mapping = choose_mapping(old, new, early, _EFFORTS[options.level].fits)
    encoder = _Encoder(old, new, options)
    patch = encoder.patch(mapping, _part(options.progress, _MAPPING_SHARE, 1))
    if mapping.maps and mapping.saving < _DOUBTFUL_SAVING:
        plain = unmapped(old, options)
        if len(other := encoder.patch(plain, ignore)) <= len(patch):
            mapping, patch = plain, other
    _announce(mapping, options, large=max(len(old), len(new)) > MAX_8_BIT_SIZE)
    return patch


def _announce(mapping: Mapping, options: EncodeOptions, large: bool) -> None:
    for_8_bits = options.cpu is not None and not CPUS[options.cpu].wide
    if large and (mapping.addressing == Addressing.NARROW or for_8_bits):
        code = "" if options.cpu else "inferred 6502 or Z80 code; "
        takers = "the host only" if mapping.maps else "the host or a 68000"
        options.notify(f"{code}8-bit decoders take images under 64 KB, so this patch is for {takers}")
    elif options.cpu is None and mapping.maps:
        cpus = "68000" if mapping.code.wide else "6502 or Z80"
        options.notify(f"inferred {cpus} code, so only those decoders take the patch; --cpu sets it")
    if options.load_address is None and mapping.maps and mapping.code.wide:
        options.notify(f"inferred load address 0x{mapping.code.base:06x}; --load-address sets it")


class _Parse(NamedTuple):
    instructions: list[Instruction]
    census: Census


class _Encoder:
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions) -> None:
        self.old, self.new, self.options = old, new, options
        gap = len(new) if options.in_place is None else min(options.in_place, len(new))
        self.search = Search(old, new, gap)

    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes:
        old, new = self.old, self.new
        header = Header(mapping.addressing, False, len(old), len(new), check(old), check(new))
        raw_header = replace(header, raw_literals=True)
        parses = self._parses(mapping, _part(progress, 0, _PARSING_SHARE))
        progress(_PARSING_SHARE)
        census = parses[-1].census
        if census.literals.sum() > _MANY_LITERALS and census.literal_bits() > 7.8:
            return write(old, raw_header, parses[-1].instructions).patch
        modelled = min((write(old, header, it.instructions) for it in parses), key=_size)
        progress((1 + _PARSING_SHARE) / 2)
        slow = too_slow(modelled, header, self.options.cpu)
        if not slow and census.literal_bits() < 7:
            return modelled.patch
        parse = parses[-1] if self._is_heavy(census) else self._parse(mapping, census.prices(True), ignore)
        raw = write(old, raw_header, parse.instructions)
        if (
            slow
            and not too_slow(raw, header, self.options.cpu)
            and _size(raw) <= _PRICE_OF_SPEED * _size(modelled)
        ):
            return raw.patch
        return min(raw, modelled, key=_size).patch

    def _parses(self, mapping: Mapping, progress: Callable[[float], None]) -> list[_Parse]:
        """Those worth writing."""
        effort = _EFFORTS[self.options.level]
        self.search.predict(*mapping.prediction)
        parses: list[_Parse] = []
        census = Census([], mapping.code.wide)
        limits = _QUICK, *effort.parses
        for number, limit in enumerate(limits):
            self.search.limit(*limit)
            parse = self._parse(
                mapping,
                census.prices(False),
                _part(progress, number / len(limits), (number + 1) / len(limits)),
            )
            census = parse.census
            if number and self._is_heavy(census):
                return [parse]
            if not parses or parse.instructions != parses[-1].instructions:
                parses = [*parses, parse][-effort.trials :]
        return parses

    def _is_heavy(self, census: Census) -> bool:
        return self.options.level != "best" and bool(census.ops.sum() > _MANY_OPS)

    def _parse(self, mapping: Mapping, prices: Prices, progress: Callable[[float], None]) -> _Parse:
        self.search.price(prices.ops.data, prices.values.data, prices.numbers.data, mapping.code.wide)
        steps: list[Step] = [(0, Op.LITERAL, 0, 1)]
        while (at := steps[-1][0]) < len(self.new):
            progress(at / len(self.new))
            steps += self.search.block(at, steps[-1][1:])
        instructions = plan(self.old, self.new, mapping, steps[1:])
        return _Parse(instructions, Census(instructions, mapping.code.wide))


def _part(progress: Callable[[float], None], start: float, end: float) -> Callable[[float], None]:
    return lambda share: progress(start + share * (end - start))


def _size(written: Written) -> int:
    return len(written.patch)
