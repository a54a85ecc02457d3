"""What the guards and a profile cost, and how quick conformance cases, calls and sweeps are."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.formats import FORMATS
from retrodelta.harness.runner.check import Settings, check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder import staging
from retrodelta.harness.subjects.decoder.build import Decoder, build_shipped
from retrodelta.harness.suites.case import Case
from retrodelta.testing import Routine
from retrodelta_emulators.cpus import FAMILIES
from tools.bench.bare import bare_seconds, sim65_seconds
from tools.bench.measuring import encode, pairs, seconds
from tools.bench.page import Cell, Section, Target, paragraph, table

_PAIR = "6502-one-line"
_ROUNDS = 5  # taken in turn, since a shared machine's speed drifts
# A routine that adds two bytes, and their places.
_SUMS: dict[str, tuple[str, tuple[str, str | int]]] = {
    "6502": (" clc\n adc $10\n rts", ("a", 0x10)),
    "z80": (" add a,b\n nop\n ret", ("a", "b")),
    "68000": (" add.b d1,d0\n nop\n rts", ("d0.b", "d1.b")),
}


class _Times(NamedTuple):
    guarded: float
    bare: float
    profiled: float


def measure() -> Section:
    pair = next(pair for pair in pairs() if pair.name == _PAIR)
    case = Case(pair.name, "8bitdiff", pair.old, encode(pair, "8bitdiff"), pair.new)
    times = {cpu: _times(cpu, case) for cpu in FAMILIES}
    conformance = {
        name: {cpu: _conformance_seconds(name, cpu) for cpu in FAMILIES} for name in formats.ON_DEVICE
    }
    rates = {cpu: _calls_a_second(cpu) for cpu in FAMILIES}
    targets = [
        Target("6502: guarded / bare py65", times["6502"].guarded / times["6502"].bare, 1 / 60, 4),
        *(
            Target(f"{cpu}: guarded / bare", times[cpu].guarded / times[cpu].bare, 2)
            for cpu in ("z80", "68000")
        ),
        *(
            Target(f"{cpu}: profiled / guarded", each.profiled / each.guarded, 3)
            for cpu, each in times.items()
        ),
        Target(
            "Conformance, 6502 / Z80, worst",
            max(row["6502"] / row["z80"] for row in conformance.values()),
            1.5,
        ),
        Target(
            "Microseconds a call in a sweep, worst", 1e6 / min(rate for _, rate in rates.values()), 33.3, 1
        ),
    ]
    rows: list[list[Cell]] = [
        [cpu, *(1000 * time for time in (*times[cpu], _overhead(cpu)))] for cpu in FAMILIES
    ]
    on_6502, speed_up = _small(case.format, "6502"), times["6502"].bare / times["6502"].guarded
    py65 = seconds(lambda: check(on_6502, case, Settings(core="py65")))
    sim65 = sim65_seconds(on_6502.stage(case).scene, check(on_6502, case).cycles or 0)
    blocks = [
        paragraph(f"""Processor time for the `small` 8BitDiff decoder on {_PAIR}, the least of
            {_ROUNDS} rounds in turn. Guarded is the whole check: layout, garbage, run and verdict. Every
            guard is on: for stray and uninitialised reads, stray writes, running data, the stack, illegal
            opcodes and the 68000's address errors.
            `--interrupts` is off. Bare is py65, z80 or Musashi alone, loading, running and reading back the
            same memory, in a process of its own. Profiled is the check with `--profile` or `--coverage`. The
            last column is what any check costs, however short its run."""),
        table(["CPU", "Guarded ms", "Bare ms", "Profiled ms", "Empty files, ms"], rows, 1),
        paragraph(f"""The 6502 runs on our own core, guarded, {speed_up:.0f} times as fast as bare py65. The
            same call takes {1000 * sim65:.1f} ms under cc65's sim65, which has no guards, and
            {1000 * py65:.0f} ms with `--core py65`."""),
        paragraph("""Seconds from start to exit for the conformance cases of each `small` decoder, on one
            core: `retrodelta verify -f FORMAT --cpu CPU --variant small --jobs 1`."""),
        table(["Format", *FAMILIES], ([name, *row.values()] for name, row in conformance.items()), 1),
        paragraph("Calls a second of a routine of three instructions, from Python:"),
        table(["CPU", "One at a time", "In a sweep"], ([cpu, *rate] for cpu, rate in rates.items())),
    ]
    slowest = max(each.guarded / each.bare for cpu, each in times.items() if cpu != "6502")
    longest = max(seconds for row in conformance.values() for seconds in row.values())
    summary = f"""With every guard on, the 6502 runs {speed_up:.0f} times as fast as bare py65, and the others
        take at most {slowest:.1f} times their bare emulators' time. A small decoder's conformance cases take
        at most {longest:.1f} seconds."""
    return Section(targets, blocks, summary)


def _small(format: str, cpu: str) -> Decoder:
    return build_shipped(catalogue.select(format, cpu, "small")[0])


def _times(cpu: str, case: Case) -> _Times:
    decoder = _small(case.format, cpu)
    result = check(decoder, case)
    if result.status != "pass":
        raise Error(f"{result.decoder} does not pass on {case.name}")
    stage = staging.stage(decoder.own, case)
    output, rounds = replace(stage.output, data=case.new), []
    for _ in range(_ROUNDS):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            bare = process.submit(bare_seconds, stage.scene, result.cycles or 0, output).result()
        profiled = seconds(lambda: check(decoder, case, Settings(observe=True)))
        rounds.append(_Times(seconds(lambda: check(decoder, case)), bare, profiled))
    return _Times(*map(min, zip(*rounds, strict=True)))


def _overhead(cpu: str) -> float:
    decoder = _small("8bitdiff", cpu)
    case = Case("empty", "8bitdiff", b"", FORMATS["8bitdiff"].diff(b"", b""), b"")
    return seconds(lambda: check(decoder, case))


def _conformance_seconds(format: str, cpu: str) -> float:
    arguments = f"verify -f {format} --cpu {cpu} --variant small --jobs 1"
    command = [str(Path(sys.executable).with_name("retrodelta")), *arguments.split()]
    times = []
    for _ in range(3):
        start = time.monotonic()
        if subprocess.run(command, capture_output=True).returncode:
            raise Error(f"retrodelta {arguments} fails")
        times.append(time.monotonic() - start)
    return min(times)


def _calls_a_second(cpu: str) -> tuple[int, int]:
    source, places = _SUMS[cpu]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sum.s").write_text(source, encoding="utf-8")
        routine = Routine(Path(folder, "sum.s"), cpu)
    single = seconds(lambda: [routine.call(memory={0x10: b"\x01"}) for _ in range(1000)])
    inputs = dict.fromkeys(places, range(256))
    swept = seconds(lambda: routine.sweep(lambda first, second: (first + second) % 256, inputs, places[0]))
    return round(1000 / single), round(65536 / swept)
