"""The encoder: learn the maps, then write the smallest of the parses."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions, ignore, part
from retrodelta.formats.rdelta.instructions import Instruction
from retrodelta.formats.rdelta.layout import MAX_8_BIT_SIZE, Addressing, Header, Op, check
from retrodelta.formats.rdelta.mapping import Mapping, choose_mapping, unmapped
from retrodelta.formats.rdelta.pace import cycles_per_byte, too_slow
from retrodelta.formats.rdelta.parsing import EFFORTS, Parser, cheapest_steps, readable
from retrodelta.formats.rdelta.planning import Step, plan
from retrodelta.formats.rdelta.sectors.encode import SectorEncoder, check_request
from retrodelta.formats.rdelta.write import Written, write
from retrodelta.matching.alignments import Alignment
from retrodelta.threads import in_threads
from retrodelta_emulators.cpus import CPUS

MAX_SIZE = 64 << 20

_DOUBTFUL_SAVING = 400  # bits: maps that promise less are compared with having none
_MANY_LITERALS = 1 << 14  # enough for their counts to tell whether models will pay
_PRICE_OF_SPEED = 1.04  # raw literals may add this much to keep a decoder within its cycles
_PART = 1 << 18  # of new, that one thread searches: a whole number of the search's blocks
_SAMPLE = 1 << 16  # of each part: one block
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
        plain = unmapped(old, mapping.runs, options)
        if len(other := encoder.patch(plain, ignore)) <= len(patch):
            mapping, patch = plain, other
    _announce(mapping, options, large=not options.sector_size and max(len(old), len(new)) > MAX_8_BIT_SIZE)
    if isinstance(encoder, _Encoder):
        _warn_if_slow(encoder.estimates[patch], options)
    return patch


def _warn_if_slow(estimate: int, options: EncodeOptions) -> None:
    limit = options.cycles_per_byte
    if limit is not None and limit != "any" and estimate > limit:
        options.notify(f"warning: the small decoder will take about {estimate} cycles a byte, not {limit}")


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
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions) -> None:
        super().__init__(old, new, options)
        self.estimates: dict[bytes, int] = {}  # of the cycles a byte, by patch

    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes:
        old, new = self.old, self.new
        header = Header(mapping.addressing, False, len(old), len(new), check(old), check(new))
        written = self._written(header, mapping, progress)
        self.estimates[written.patch] = cycles_per_byte(written, header, self.options.cpu)
        return written.patch

    def _written(self, header: Header, mapping: Mapping, progress: Callable[[float], None]) -> Written:
        old, raw_header = self.old, replace(header, raw_literals=True)
        parses = self.parses(mapping, part(progress, 0, _PARSING_SHARE))
        progress(_PARSING_SHARE)
        census = parses[-1].census
        if census.literals.sum() > _MANY_LITERALS and census.literal_bits() > 7.8:
            return write(old, raw_header, parses[-1].streams[0])
        modelled = min((write(old, header, it.streams[0]) for it in parses), key=_size)
        progress((1 + _PARSING_SHARE) / 2)
        slow = too_slow(modelled, header, self.options)
        if not slow and census.literal_bits() < 7:
            return modelled
        parse = parses[-1] if self.is_heavy(census) else self.parse(mapping, census.prices(True), ignore)
        raw = write(old, raw_header, parse.streams[0])
        is_cheap = _size(raw) <= _PRICE_OF_SPEED * _size(modelled)
        if slow and is_cheap and not too_slow(raw, header, self.options):
            return raw
        return min(raw, modelled, key=_size)

    def streams(
        self, mapping: Mapping, progress: Callable[[float], None], is_trial: bool
    ) -> list[list[Instruction]]:
        readables = readable(mapping.prediction.data).data, readable(self.new).data

        def search_part(first: Step) -> tuple[list[Step], int]:
            search = self.search()
            search.read_from(*readables, anywhere=False)
            stop = min(first[0] + (_SAMPLE if is_trial else _PART), len(self.new))
            return cheapest_steps(search, first, stop, len(self.new)), search.work

        firsts = [_first_step(mapping.runs, start, self.gap) for start in range(0, len(self.new), _PART)]
        parts = in_threads(search_part, firsts, progress)
        self.work += sum(work for _, work in parts)
        if is_trial:
            return [
                plan(self.old, self.new, mapping, own, range(first[0], own[-1][0]))
                for first, (own, _) in zip(firsts, parts, strict=True)
            ]
        steps = (step for own, _ in parts for step in own)
        return [plan(self.old, self.new, mapping, steps, range(len(self.new)))]


def _first_step(runs: Sequence[Alignment], start: int, gap: int) -> Step:
    """A part cannot wait for the one before it, so it takes the cursor to be where the alignment has it."""
    before = bisect_left(runs, start, key=lambda run: run.target)
    shift = runs[before - 1].source - runs[before - 1].target if before else 0
    return start, Op.SEEK if before else Op.LITERAL, max(shift, -gap), 1


def _size(written: Written) -> int:
    return len(written.patch)
