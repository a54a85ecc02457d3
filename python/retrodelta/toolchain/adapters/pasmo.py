"""pasmo, for the Z80. Its listing has no line numbers, so a symbol before each line tells them."""

import re

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import LINE_MARK, MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine
from retrodelta.toolchain.source import Line, Source

CPU = "z80"
ADVICE = "install Debian's pasmo"
DIALECT = Dialect(
    signs=r"^\s*(proc|endp|local|public)\b(?!\s+_)|\.(error|warning|shift)\b|\bdefined\b",
    setting="{name} equ ${value:x}",
    mark="{name} equ $",
    closes_macro=r"endm\b",
)
_ERRORS = (
    r"^ERROR on line (?P<line>\d+) of file (?P<file>.*)\n(?:.*\n)*?ERROR: (?P<cause>.*)",
    r"^ERROR: (?P<cause>.*)",
)
_BLOCK_END = "retrodelta_block_end"


def find() -> list[str] | None:
    return on_path("pasmo")


def assemble(programs: list[str], job: Job) -> Program:
    source = blocks.with_variables_marked(quirks.for_pasmo(job.source, "--alocal" in job.flags))
    source = source.extended(before=f" org {job.origin}", after=" end")
    job.write_source(_with_block_ends(job.with_line_marks(source, "{mark} defl $")))
    outputs = job.output("out.bin"), job.output("out.sym")
    listing = job.run([*programs, "-v", "-d", *job.flags, "--bin", MAIN, *outputs], *_ERRORS)
    job.files_read = {*re.findall(r"^(?:Loading file: |\t\tINCBIN )(.*?)(?: in \d+)?$", listing, re.M)}
    rows = re.findall(r"^(\S+)\s+EQU (\w+)H", job.read_text("out.sym"), re.M)
    segments, lines = _segments(listing, job.read("out.bin")), _lines(job, listing)
    return Program(segments, {name: int(value, 16) for name, value in rows}, lines, notices=source.notices)


def _with_block_ends(source: Source) -> Source:
    lines: list[Line] = []
    for line in source.lines:
        if line.operation(r"(org|end)\b"):
            lines.append(line.beside(f"{_BLOCK_END} defl $"))
        lines.append(line)
    return source.with_lines(lines)


def _lines(job: Job, listing: str) -> dict[int, SourceLine]:
    lines: dict[int, SourceLine] = {}
    start, latest = 0, None
    for line, row in job.marked_rows(listing):
        if mark := re.match(rf"{LINE_MARK.pattern}\s+DEFL (\w+)", row, re.I):
            start, latest = int(mark[2], 16), None
        elif latest is not line and (emitted := re.match(r"(\w{4}):\w|\t\tINCBIN", row)):
            lines[int(emitted[1], 16) if emitted[1] else start], latest = line, line
    return lines


def _segments(listing: str, image: bytes) -> tuple[Segment, ...]:
    """The image has its gaps filled. The listing tells where each block starts and ends."""
    extents, start = [], 0
    for origin, position in re.findall(rf"^\t\tORG (\w+)$|^{_BLOCK_END}\s+DEFL (\w+)$", listing, re.M | re.I):
        if origin:
            start = int(origin, 16)
        elif size := (int(position, 16) - start) % 0x10000:
            extents.append((start, size))
    if not extents and len(image) == 0x10000:  # its end has wrapped round to its start
        return (Segment(0, image),)
    lowest = min((start for start, _ in extents), default=0)
    return merged(
        Segment(start, image[start - lowest :][:size].ljust(size, b"\0")) for start, size in extents
    )
