"""Assembler adapters: a source in; an image, its symbols and its line map out."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from retrodelta.errors import MissingToolError
from retrodelta.toolchain import ca65, cache, gnu, pasmo, vasm
from retrodelta.toolchain.job import Job
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators.cpus import CPUS, Cpu


class Assembler(Protocol):
    CPU: str  # the family
    BARE_LABELS: bool  # whether a word in the first column is a label, even with no colon
    ADVICE: str  # how to get it

    def find(self) -> list[str] | None: ...
    def assemble(self, tool: list[str], job: Job) -> Program: ...


# For each CPU, the first that is installed serves.
ASSEMBLERS: dict[str, Assembler] = {"ca65": ca65, "pasmo": pasmo, "vasm": vasm, "gnu": gnu}


def assemblers_for(cpu: Cpu) -> dict[str, Assembler]:
    return {name: adapter for name, adapter in ASSEMBLERS.items() if cpu.family == adapter.CPU}


def assemble(
    source: Source, cpu: str, origin: int, assembler: str | None = None, flags: Sequence[str] = ()
) -> Program:
    """`origin` is for a source that sets none."""
    adapter, tool = _choose(cpu, assembler)
    # What the assembler reads for itself is not part of the key, so such a source is never cached.
    stands_alone = not flags and not any(line.operation(r"\.?inc(lude|bin)\b") for line in source.lines)
    key = cache.key(tool, source, cpu, origin)
    if stands_alone and (program := cache.load(key)):
        return program
    with tempfile.TemporaryDirectory(prefix="retrodelta-") as folder:
        job = Job(source, CPUS[cpu], adapter.BARE_LABELS, origin, flags, Path(folder))
        program = adapter.assemble(tool, job)
    if not program.segments:
        raise job.error("the source holds no code")
    if stands_alone:
        cache.store(key, program)
    return program


def _choose(cpu: str, wanted: str | None) -> tuple[Assembler, list[str]]:
    serving = {name: adapter for name, adapter in assemblers_for(CPUS[cpu]).items() if wanted in (None, name)}
    for adapter in serving.values():
        if tool := adapter.find():
            return adapter, tool
    advice = "; or ".join(adapter.ADVICE for adapter in reversed(serving.values()))
    raise MissingToolError(f"found no {wanted or 'assembler'} for the {cpu}: {advice}")
