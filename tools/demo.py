"""Runs every decoder on one real pair of ROMs, and shows the results on one screen."""

import sys

from retrodelta.cli.console import print_table, progress
from retrodelta.errors import Error
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness.runner.check import Settings
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.verification import Plan, verify
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.result import Result
from retrodelta.report import faults, results
from retrodelta_emulators.cpus import FAMILIES
from tools import corpus

_PAIR = "z80-major"  # the median of the corpus, by the size of rdelta's patch
_SECTOR = 4096
_POWER_CUTS = 2

_OPENING = """
Each decoder has just turned a real {size} KB ROM, C-BIOS for the MSX1, into that
for the MSX2, in an emulator and under guards. Under each CPU are the decoder's
bytes, and its cycles for each byte of the ROM.
"""
_CLOSING = """
The patches are those for the Z80. "flash" rewrites 4 KB sectors where they lie,
and was also tested with power cuts. Next, find the best format for your files:

    .venv/bin/retrodelta compare {folder}/old.bin \\
        {folder}/new.bin --cpu z80
"""


def main() -> int:
    try:
        [pair] = (each for each in corpus.pairs(basic=True) if each.name == _PAIR)
        ran = _run(pair)
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    if any(result.status != "pass" for result in ran):
        print(
            *map(faults.describe, faults.by_cause(ran)), *results.notes(ran), results.summary(ran), sep="\n"
        )
        return 1
    print(_OPENING.format(size=len(pair.new) // 1024))
    _print_table(ran, pair.cpu)
    print(_CLOSING.format(folder=pair.folder.relative_to(corpus.ROOT)))
    print(results.summary(ran))
    return 0


def _run(pair: corpus.Pair) -> list[Result]:
    ran = []
    for in_flash in False, True:
        pairs = [
            Pair(pair.name, pair.old, pair.new, EncodeOptions(sector_size=_SECTOR if in_flash else None))
        ]
        entries = [entry for entry in catalogue.select() if entry.updates_flash == in_flash]
        with progress("Running the decoders") as update:
            plan = Plan(pairs, settings=Settings(power_cuts=_POWER_CUTS), progress=update)
            ran += verify([conventions.shipped(entry) for entry in entries], plan).results
    return ran


def _print_table(ran: list[Result], own_cpu: str) -> None:
    by_decoder = {(result.format, result.variant, result.cpu): result for result in ran}
    rows = []
    for own in (result for result in ran if result.cpu == own_cpu):
        row: list[object] = [own.format, own.variant, own.patch_bytes]
        for result in (by_decoder[own.format, own.variant, cpu] for cpu in FAMILIES):
            row += result.decoder_bytes, round(result.cycles_per_byte or 0)
        rows.append(row)
    headings = [heading for cpu in FAMILIES for heading in (cpu.upper(), "cycles")]
    print_table(["format", "variant", "patch", *headings], rows, [])


if __name__ == "__main__":
    sys.exit(main())
