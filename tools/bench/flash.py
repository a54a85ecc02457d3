"""Sector patches' sizes beside detools' in-place ones, and what a whole update takes."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.execution.activity import Activity, observer
from retrodelta.harness.runner import pairs as harness
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta_emulators.cpus import FAMILIES
from tools import corpus
from tools.bench import peers
from tools.bench.measuring import mean_ratio, pairs, patch_size, recorded
from tools.bench.page import Cell, Section, Target, paragraph, shown, table
from tools.corpus import Pair

_SECTOR = 4096
_SECTORS = (_SECTOR, 256, 1 << 16)
_PACKERS = ("lzma", "heatshrink")
_SIZES = """Bytes, at the default level. *Apart* is rdelta's ordinary patch, which needs room for both
    images. detools has 4 KB segments and two spare, as ours has. The last three pairs have no recorded best,
    so the means leave them out.
    The 128 KB ones are banks of cc65's samples and of C-BIOS, and the 512 KB one is stb_image linked with
    Debian's C library, which is 68020 code."""
_TIMES = """With 4 KB sectors, each on its own CPU, with our driver and an SST39SF at its typical speeds.
    *Seconds* is the whole update, at 1 MHz on the 6502, 3.5 on the Z80 and 8 on the 68000. *Cycles* leaves
    the driver out, and is the whole update's for each byte that is rewritten. *Same pair* divides that by the
    small decoder's whole run, shared out in the same way. *Any byte* divides it by the small decoder's cycles
    for each byte of the image. That is higher where few sectors change, as both check all of both images."""


class _Update(NamedTuple):
    rewritten: int  # sectors
    seconds: float
    decoder_bytes: int
    cycles: int | None = None  # a rewritten byte, driver aside
    same_pair: float | None = None
    any_byte: float | None = None


def measure() -> Section:
    everything = [*pairs(), *corpus.pairs(group="large_pairs")]
    columns: list[list[int | None]] = [[len(_patch(pair, size)) for pair in everything] for size in _SECTORS]
    columns.append([patch_size(pair, "rdelta", "default", None) for pair in everything])
    for packer in _PACKERS:
        columns.append([len(peers.detools_in_place(packer, it.old, it.new, _SECTOR)) for it in everything])
    means = [mean_ratio(column, [recorded(pair, "best") for pair in everything]) for column in columns]
    sizes: list[list[Cell]] = [
        [pair.name, *(it[row] for it in columns)] for row, pair in enumerate(everything)
    ]
    header = ["Pair", "4 KB sectors", "256 bytes", "64 KB", "Apart", *(f"detools {it}" for it in _PACKERS)]
    updates = {pair: _update(pair) for pair in everything}
    times: list[list[Cell]] = [
        [
            pair.name,
            f"{it.rewritten} of {-(-len(pair.new) // _SECTOR)}",
            f"{it.seconds:.1f}",
            it.cycles,
            it.same_pair,
            it.any_byte,
        ]
        for pair, it in updates.items()
    ]
    targets = [Target("4 KB sectors / best, mean", means[0], 0.55, 3)]
    decoder_sizes = []
    for cpu in FAMILIES:
        own = [it for pair, it in updates.items() if pair.cpu == cpu]
        decoder_sizes.append(f"{own[0].decoder_bytes:,} bytes on the {cpu.upper()}")
        targets.append(Target(f"{cpu}: bytes, without the driver", own[0].decoder_bytes, 2048))
        targets.append(
            Target(
                f"{cpu}: cycles / small on the same pair, worst", max(it.same_pair or 0 for it in own), 2.5
            )
        )
    blocks = [paragraph(_SIZES), table(header, [*sizes, ["**Mean / best**", *means]]), paragraph(_TIMES)]
    blocks.append(table(["Pair", "Sectors rewritten", "Seconds", "Cycles", "Same pair", "Any byte"], times))
    blocks.append(paragraph(f"The decoders have {', '.join(decoder_sizes)}, without their drivers."))
    seconds = [updates[pair].seconds for pair in pairs()]
    summary = f"""With 4 KB sectors, patches are {shown(means[0], 2)} of the best other tool's ordinary ones.
        An update of 7 to 42 KB takes {min(seconds):.0f} to {max(seconds):.0f} seconds."""
    return Section(targets, blocks, summary)


@cache
def _patch(pair: Pair, size: int) -> bytes:
    options = EncodeOptions(cpu=pair.cpu, load_address=pair.load_address, sector_size=size)
    return formats.by_name("rdelta").diff(pair.old, pair.new, options)


def _update(pair: Pair) -> _Update:
    flash, small = (build_shipped(catalogue.select("rdelta", pair.cpu, it)[0]) for it in ("flash", "small"))
    patch, options = _patch(pair, _SECTOR), EncodeOptions(load_address=pair.load_address)
    ordinary = harness.Pair(pair.name, pair.old, pair.new, options)
    case, activity = replace(ordinary, patch=patch).case_for(flash)[0], Activity()
    first = next(flash.stage(case).calls(partial(observer, activity if pair in pairs() else None, None)))
    if first.violation:
        raise Error(f"{flash.identity} fails on {pair}: {first.violation.message}")
    seconds, rewritten = first.run.machine.cycles / flash.cpu.clock, len(flash.suite.rewritten(case))
    update = _Update(rewritten, seconds, flash.own.size)
    if pair not in pairs():  # the large ones fit no 8-bit small decoder
        return update
    own = range(flash.program.origin, flash.program.origin + flash.own.size)
    cycles = sum(spent for address, spent in activity.cycles.items() if address in own)
    same_pair, written = cycles / (check(small, ordinary.case_for(small)[0]).cycles or 0), rewritten * _SECTOR
    return update._replace(
        cycles=cycles // written, same_pair=same_pair, any_byte=same_pair * len(pair.new) / written
    )
