"""ca65 and ld65, for the 6502.

ca65's `.org` moves labels and not bytes, so the bytes are put where their labels say once they are linked.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.ld65_debug import DebugFile
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Line, Source

CPU = "6502"
ADVICE = "install Debian's cc65"
DIALECT = Dialect(
    signs=r"\.(segment|endproc|import\w*|export\w*|res|endmacro|zeropage|setcpu|ifn?def|scope|org)\b|\s:[-+]|@\w+:",
    looks_beside_includer=True,
    bare_labels=False,
    opens_macro=r"\.(mac(ro)?|repeat)\b",
    closes_macro=r"\.end(mac(ro)?|rep(eat)?)\b",
    reserve=r"\.res\s+[^,]+$",
)
_CPUS = {"documented": "6502", "undocumented": "6502X", "cmos": "65C02"}
_ERRORS = (
    r"^(?P<file>.+?)[(:](?P<line>\d+)\)?: (?:Fatal e|E)rror: (?P<cause>.*)",
    r"^(?P<cause>Unresolved external .*) referenced in:\s+(?P<file>.+?)[(:](?P<line>\d+)",
    r"[Ee]rror: (?P<file>.+?)[(:](?P<line>\d+)\)?: (?P<cause>.*)",
    r"[Ee]rror: (?P<cause>.*) in module [`'](?P<file>.+)', line (?P<line>\d+)",
    r"[Ee]rror: (?P<cause>.*)",
)
_ABOVE_STACK = 0x200
_HIDDEN = "RETRODELTA_HIDDEN"  # the segment of variables that `.org` has placed
_ORG_MARK = "retrodelta-org"
_SWITCHES = r"\.(org|reloc|segment|code|rodata|data|bss|zeropage|pushseg|popseg)\b"


class _Run(NamedTuple):
    """Lines between two directives that change the address or the segment."""

    number: int
    org: int | None  # the index of the `.org` line that is in force


def find() -> list[str] | None:
    return on_path("ca65", "ld65")


def assemble(programs: list[str], job: Job) -> Program:
    assembler, linker = programs
    source = _with_org_marks(blocks.with_variables_marked(quirks.for_ca65(job.source), _hidden))
    job.write_source(source)
    outputs = "--create-dep", job.output("out.d"), "-o", job.output("out.o")
    said = job.run([assembler, "-g", "--cpu", _CPUS[job.cpu.opcodes], *job.flags, *outputs, MAIN], *_ERRORS)
    job.files_read = set(job.read_text("out.d").split("\n")[0].partition(":\t")[2].split())
    origins = {
        int(index): int(value) for index, value in re.findall(rf"^{_ORG_MARK} (\d+) (\d+)", said, re.M)
    }
    runs = _runs(source, origins)
    debug = _link(linker, job, origin := job.origin)
    # What comes before the first `.org`, such as a load address, lies just below it.
    placed = (
        (at, origins[run.org])
        for at, _, run, is_stored in _chunks(job, debug, runs)
        if is_stored and run.org is not None
    )
    if first := next(((at, value) for at, value in placed if value >= _ABOVE_STACK), None):
        debug = _link(linker, job, origin := max(0, first[1] - (first[0] - origin)))
    return replace(_placed(job, debug, origin, runs, origins), notices=source.notices)


def _hidden(block: list[Line]) -> list[Line]:
    before, after = (".pushseg", f'.segment "{_HIDDEN}"'), (".reloc", ".popseg")
    return [*map(block[0].beside, before), *block, *map(block[-1].beside, after)]


def _with_org_marks(source: Source) -> Source:
    """Each `.org` prints its address. A symbol would end the scope of cheap local labels."""
    lines = []
    for line in source.lines:
        lines.append(line)
        if line.operation(r"\.org\b"):
            lines.append(line.beside(f'.out .sprintf("{_ORG_MARK} {len(lines) - 1} %d", *)'))
    return source.with_lines(lines)


def _runs(source: Source, origins: dict[int, int]) -> dict[tuple[Path | None, int], _Run]:
    """By each line's file and number. Code between `.org` and `.reloc` is to be copied, so it stays put."""
    switches = [
        index for index, line in enumerate(source.lines) if index in origins or line.operation(r"\.reloc\b")
    ]
    placing = {
        index
        for index, following in pairwise([*switches, None])
        if index in origins and (following is None or following in origins)
    }
    runs, run = {}, _Run(0, None)
    for index, line in enumerate(source.lines):
        if line.operation(_SWITCHES):
            run = _Run(
                run.number + 1, (index if index in placing else None) if index in switches else run.org
            )
        runs[line.file, line.number] = run
    return runs


def _chunks(
    job: Job, debug: DebugFile, runs: dict[tuple[Path | None, int], _Run]
) -> list[tuple[int, int, _Run, bool]]:
    """In the source's order, each run's part of a segment: its linked start and end, and if it has bytes."""
    chunks: list[tuple[int, int, _Run, bool]] = []
    stretches = debug.stretches()
    for is_stored in True, False:
        for name, extent in debug.segments(is_stored).items():
            starts: dict[int, _Run] = {}
            for stretch in stretches:
                line = job.written_line(stretch.file, stretch.line) if stretch.segment == name else None
                if line and runs[line.file, line.number] not in list(starts.values())[-1:]:
                    starts[stretch.address if starts else extent.start] = runs[line.file, line.number]
            starts = starts or {extent.start: _Run(0, None)}
            if name != _HIDDEN:
                edges = pairwise([*starts, extent.stop])
                chunks += ((start, end, starts[start], is_stored) for start, end in edges)
    return sorted(chunks, key=lambda chunk: (chunk[2].number, chunk[0]))


def _placed(
    job: Job,
    debug: DebugFile,
    origin: int,
    runs: dict[tuple[Path | None, int], _Run],
    origins: dict[int, int],
) -> Program:
    image, counters = job.read("out.bin"), dict(origins)
    pieces: list[Segment] = []
    variables, lines = [], {}
    stored = [stretch for stretch in debug.stretches() if stretch.segment in debug.segments(stored=True)]
    for start, end, run, is_stored in _chunks(job, debug, runs):
        address = start
        if run.org is not None:
            address = counters[run.org]
            counters[run.org] += end - start
        if not is_stored:
            variables.append((address, end - start))
            continue
        if any(piece.start < address + end - start and address < piece.end for piece in pieces):
            raise job.error(f"two of its blocks lie at {job.cpu.hex(address)}")
        pieces.append(Segment(address, image[start - origin : end - origin]))
        for stretch in stored:
            if start <= stretch.address < end and (line := job.locate(stretch.file, stretch.line)):
                lines[stretch.address - start + address] = line
    return Program(merged(pieces), debug.symbols(), lines, tuple(variables))


def _link(linker: str, job: Job, origin: int) -> DebugFile:
    code = "\n".join(line.code for line in job.source.lines)
    segments = dict.fromkeys(("CODE", "RODATA", "DATA"), "load = RAM, type = rw")
    for name, in_zero_page in re.findall(r'(?i)\.segment\s+"(\w+)"\s*(:\s*(?:zeropage|zp))?', code):
        segments.setdefault(name, "load = ZP, type = zp" if in_zero_page else "load = RAM, type = rw")
    segments.pop("BSS", None)  # it goes last
    segments |= {
        "ZEROPAGE": "load = ZP, type = zp",
        "BSS": "load = RAM, type = bss",
        _HIDDEN: "load = NOWHERE, type = bss",
    }
    command = [
        linker,
        "-C",
        job.output("out.cfg"),
        "--dbgfile",
        job.output("out.dbg"),
        "-o",
        job.output("out.bin"),
    ]
    # `.align` counts from a segment's start, which only the linker's warning shows to be out of line.
    alignments = dict.fromkeys(segments, 1)
    while True:
        Path(job.output("out.cfg")).write_text(
            'MEMORY { ZP: start = 2, size = $fe, file = ""; NOWHERE: start = 0, size = $10000, file = "";\n'
            f"RAM: start = {origin}, size = {0x10000 - origin}, file = %O; }}\nSEGMENTS {{\n"
            + "".join(
                f"{name}: {place}, align = {alignments[name]}, optional = yes;\n"
                for name, place in segments.items()
            )
            + "}\n",
            encoding="utf-8",
        )
        said = job.run([*command, job.output("out.o")], *_ERRORS)
        if not (unaligned := re.findall(r"Segment [`'](\w+)' isn't aligned", said)):
            return DebugFile(job.read_text("out.dbg"))
        alignments |= {name: 2 * alignments[name] for name in unaligned}
