"""Each decoder's bytes, RAM and cycles, on our patches."""

from collections.abc import Iterable, Iterator
from functools import cache

from retrodelta.errors import Error
from retrodelta.files import write_file
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.runner import pairs as harness
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.catalogue import Entry
from retrodelta.harness.subjects.decoder import staging
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.subjects.result import Result
from retrodelta.harness.suites.case import Case
from retrodelta_emulators.cpus import FAMILIES
from tools.bench.floor import floor_cycles
from tools.bench.measuring import mean_ratio, pairs, recorded
from tools.bench.page import PICTURE, Cell, Section, Target, paragraph, shown, table
from tools.bench.picture import Point, draw
from tools.corpus import ROOT, Pair

Runs = dict[Pair, Result]  # those that fit

# On the 6502, the Z80 and the 68000.
_BYTES = {
    ("8bitdiff", "small"): (240, 170, 136),
    ("8bitdiff", "fast"): (640, 400, 400),
    ("delta16", "small"): (512, 512, 512),
    ("haxdiff", "small"): (400, 400, 400),
    ("rdelta", "small"): (1024, 1024, 1024),
    ("rdelta", "fast"): (2048, 2048, 2048),
}
_OF_BASELINE = {"small": (1.5, 1.5, 1.5), "fast": (0.55, 0.55, 0.45)}
_RDELTA_CYCLES = (400, 1200, 800)
_RDELTA_WORK = {"small": 1536, "fast": 3072}
_RDELTA_FAST_OF_SMALL = 0.55
_EVERYWHERE = "z80-minor"
_METHOD = """The rows for pairs give cycles for each byte of the new image, from entry to return, on patches
    of the default level; every run is checked by the harness. A CPU runs its own pairs, z80-minor, and the
    five pairs that have recorded cycles. A star marks a pair that does not fit side by side and runs in
    place. A dash marks one that does not fit even so, or that the format cannot take. RAM is the most stack
    and work memory used, zero page included. Cycles include whatever checks of the two images the format
    has; 8BitDiff has none."""
_REFERENCES = """*Floor* is an unrolled plain copy of new ([tools/floor](../tools/floor)). *Baseline* is the
    recorded cost of the original 8BitDiff tool's patch: on the 6502 with the original decoder, of 347
    bytes; on the Z80 and 68000, whose original decoders do not work, with untuned ones of 213 and 148
    bytes, the latter on Musashi's uncorrected timings. The means against those two cover only the five
    pairs that have a baseline. *Fast / small* is a mean over the CPU's own pairs, as is each point in the
    picture, which leaves out a decoder that cannot run them all."""
_REASONS = """The 6502's fast 8BitDiff decoder gains less on its baseline than the others do. Reading bits is
    about half of each instruction's cost there, and a plain copy alone is two thirds of the baseline on
    z80-logo. The Z80's fast rdelta decoder checks a page of padding quickly, and the Z80 pairs are 70 to 87%
    padding. On the 6502 pairs, which have none, it takes {unpadded} of the small one's cycles."""


def measure() -> Section:
    targets: list[Target] = []
    blocks: list[str] = []
    points: list[Point] = []
    unpadded = None
    for cpu in FAMILIES:
        chosen = [p for p in pairs() if p.cpu == cpu or p.name == _EVERYWHERE or recorded(p, f"cycles_{cpu}")]
        runs = {entry: _runs(entry, chosen) for entry in catalogue.in_memory(cpu=cpu)}
        blocks += [f"### {cpu.upper()}", _table(cpu, chosen, runs)]
        targets += [target for entry in runs for target in _targets(entry, runs)]
        points += (point for entry, own in runs.items() if (point := _point(entry, own)))
        if cpu == "z80":
            unpadded = _of_small(catalogue.select("rdelta", cpu, "fast")[0], runs, "6502")
    write_file(ROOT / "docs" / PICTURE, draw(points))
    prose = _METHOD, _REFERENCES, _REASONS.format(unpadded=shown(unpadded, 2))
    return Section(targets, [*map(paragraph, prose), *blocks], _summary(points))


def _point(entry: Entry, runs: Runs) -> Point | None:
    own = [pair for pair in pairs() if pair.cpu == entry.cpu]
    size = _mean({pair: result.patch_bytes or 0 for pair, result in runs.items()}, _column(own, "best"))
    cycles = _mean(_cycles(runs), {pair: len(pair.new) for pair in own})
    return Point(entry, _code_bytes(runs) or 0, size, cycles) if size and cycles else None


def _summary(points: list[Point]) -> str:
    def span(format: str, variant: str) -> str:
        own = [point for point in points if (point.entry.format, point.entry.variant) == (format, variant)]
        sizes, cycles = sorted(it.decoder_bytes for it in own), sorted(it.cycles for it in own)
        return f"{sizes[0]:,} to {sizes[-1]:,} bytes and {cycles[0]:.0f} to {cycles[-1]:.0f} cycles a byte"

    return f"""By CPU, rdelta's small decoder takes {span("rdelta", "small")}, and its fast one
        {span("rdelta", "fast")}. 8BitDiff's small one takes {span("8bitdiff", "small")}."""


def _column(chosen: Iterable[Pair], name: str) -> dict[Pair, int]:
    return {pair: figure for pair in chosen if (figure := recorded(pair, name))}


def _of_small(entry: Entry, runs: dict[Entry, Runs], pairs_of: str | None = None) -> float | None:
    """On the pairs of that CPU, by default its own."""
    [small] = (own for other, own in runs.items() if (other.format, other.variant) == (entry.format, "small"))
    references = {
        pair: cycles for pair, cycles in _cycles(small).items() if pair.cpu == (pairs_of or entry.cpu)
    }
    return _mean(_cycles(runs[entry]), references) if entry.variant == "fast" else None


@cache
def _encoder(pair: Pair) -> harness.Pair:
    return harness.Pair(pair.name, pair.old, pair.new, EncodeOptions(load_address=pair.load_address))


def _runs(entry: Entry, chosen: list[Pair]) -> Runs:
    decoder, runs = build_shipped(entry), {}
    for pair in chosen:
        try:
            result = check(decoder, _encoder(pair).case_for(decoder)[0])
        except Unsuited:
            continue
        if result.fault:
            raise Error(f"{entry} fails on {pair}: {result.fault.message}")
        if result.status == "pass":
            runs[pair] = result
    return runs


def _table(cpu: str, chosen: list[Pair], runs: dict[Entry, Runs]) -> str:
    floors = {pair: floor_cycles(cpu, pair.new) for pair in chosen}
    baselines = _column(chosen, f"cycles_{cpu}")
    references = floors, baselines
    rows: list[list[Cell]] = [
        ["**Bytes**", *(_code_bytes(own) for own in runs.values()), "", ""],
        ["**RAM**", *(max(it.ram_bytes or 0 for it in own.values()) for own in runs.values()), "", ""],
    ]
    for pair in chosen:
        others = (cycles[pair] / len(pair.new) if pair in cycles else None for cycles in references)
        rows.append([pair.name, *(_cycles_a_byte(own.get(pair)) for own in runs.values()), *others])
    columns = [*map(_cycles, runs.values()), *references]
    rows.append(["**Mean / floor**", *(_mean(it, {p: floors[p] for p in baselines}) for it in columns)])
    rows.append(["**Mean / baseline**", *(shown(_mean(it, baselines), 2) for it in columns)])
    rows.append(["**Fast / small**", *(shown(_of_small(entry, runs), 2) for entry in runs), "", ""])
    return table(["", *(f"{entry.format} {entry.variant}" for entry in runs), "Floor", "Baseline"], rows, 1)


def _targets(entry: Entry, every: dict[Entry, Runs]) -> Iterator[Target]:
    runs = every[entry]
    index, name = list(FAMILIES).index(entry.cpu), f"{entry.cpu}, {entry.format} {entry.variant}"
    if limits := _BYTES.get((entry.format, entry.variant)):
        yield Target(f"{name}: bytes", _code_bytes(runs), limits[index])
    if entry.format == "8bitdiff":
        mean = _mean(_cycles(runs), _column(pairs(), f"cycles_{entry.cpu}"))
        yield Target(f"{name}: cycles / baseline, mean", mean, _OF_BASELINE[entry.variant][index], 3)
    if entry.format == "rdelta":
        judged = [runs.get(pair) for pair in pairs() if pair.cpu == entry.cpu or pair.name == _EVERYWHERE]
        worst = max(it.cycles_per_byte or 0 for it in judged if it) if all(judged) else None
        yield Target(f"{name}: cycles a byte, worst pair", worst, _RDELTA_CYCLES[index], 1)
        yield Target(f"{name}: work memory", _work_reserved(entry), _RDELTA_WORK[entry.variant])
        if entry.variant == "fast":
            yield Target(f"{name}: cycles / small, mean", _of_small(entry, every), _RDELTA_FAST_OF_SMALL, 3)


def _work_reserved(entry: Entry) -> int:
    """All that it asks for, which is more than most patches make it use."""
    work = staging.stage(build_shipped(entry).own, Case("empty", entry.format, b"", b"", b"")).work
    return len({address for region in work for address in range(region.start, region.end)})


def _code_bytes(runs: Runs) -> int | None:
    return next(iter(runs.values())).decoder_bytes


def _cycles(runs: Runs) -> dict[Pair, int]:
    return {pair: result.cycles for pair, result in runs.items() if result.cycles}


def _cycles_a_byte(result: Result | None) -> str | None:
    if result is None:
        return None
    return f"{result.cycles_per_byte:,.1f}" + "\\*" * (result.in_place is not None)


def _mean(cycles: dict[Pair, int], references: dict[Pair, int]) -> float | None:
    """None unless every pair of the references ran."""
    values = [cycles.get(pair) for pair in references]
    return mean_ratio(values, references.values()) if all(values) else None
