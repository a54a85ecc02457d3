"""What the guards cost, and how long a decoder's conformance cases take."""

import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.formats import FORMATS
from retrodelta.harness.runner.check import check
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import build_shipped
from retrodelta.harness.suites.case import Case
from retrodelta_emulators import CPUS
from tools.bench.bare import bare_seconds
from tools.bench.measuring import encode, pairs, seconds
from tools.bench.page import Cell, Section, Target, paragraph, table

_PAIR = "6502-one-line"
_ROUNDS = 5  # taken in turn, since a shared machine's speed drifts


def measure() -> Section:
    pair = next(pair for pair in pairs() if pair.name == _PAIR)
    case = Case(pair.name, "8bitdiff", pair.old, encode(pair, "8bitdiff"), pair.new)
    times = {cpu: _guarded_and_bare(cpu, case) for cpu in CPUS}
    targets = [Target(f"{cpu}: guarded / bare", guarded / bare, 2) for cpu, (guarded, bare) in times.items()]
    rows: list[list[Cell]] = [[cpu, *(1000 * it for it in (*times[cpu], _overhead(cpu)))] for cpu in CPUS]
    conformance: list[list[Cell]] = [
        [name, *(_conformance_seconds(name, cpu) for cpu in CPUS)]
        for name, format in FORMATS.items()
        if format.on_device
    ]
    blocks = [
        paragraph(f"""Processor time for the `small` 8BitDiff decoder on {_PAIR}, the least of
            {_ROUNDS} rounds in turn. Guarded is the whole
            check: layout, garbage, run and verdict. Bare is the emulator's own package loading, running and
            reading back the same memory, in a process of its own. The last column is what any
            check costs, however short its run."""),
        table(["CPU", "Guarded ms", "Bare ms", "Empty files, ms"], rows, 1),
        paragraph("""Seconds from start to exit for the conformance cases of each `small` decoder, on one
            core: `retrodelta verify -f FORMAT --cpu CPU --variant small --jobs 1`."""),
        table(["Format", *CPUS], conformance, 1),
    ]
    return Section(targets, blocks)


def _guarded_and_bare(cpu: str, case: Case) -> tuple[float, float]:
    decoder = build_shipped(catalogue.select(case.format, cpu, "small")[0])
    result = check(decoder, case)
    if result.status != "pass":
        raise Error(f"{result.decoder} does not pass on {case.name}")
    staged = decoder.stage(case)
    output, guarded, bare = replace(staged.output, data=case.new), [], []
    for _ in range(_ROUNDS):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            bare.append(process.submit(bare_seconds, staged.scene, result.cycles or 0, output).result())
        guarded.append(seconds(lambda: check(decoder, case)))
    return min(guarded), min(bare)


def _overhead(cpu: str) -> float:
    decoder = build_shipped(catalogue.select("8bitdiff", cpu, "small")[0])
    case = Case("empty", "8bitdiff", b"", FORMATS["8bitdiff"].diff(b"", b""), b"")
    return seconds(lambda: check(decoder, case))


def _conformance_seconds(format: str, cpu: str) -> float:
    arguments = f"verify -f {format} --cpu {cpu} --variant small --jobs 1"
    command = [str(Path(sys.executable).with_name("retrodelta")), *arguments.split()]
    start = time.monotonic()
    if subprocess.run(command, capture_output=True).returncode:
        raise Error(f"retrodelta {arguments} fails")
    return time.monotonic() - start
