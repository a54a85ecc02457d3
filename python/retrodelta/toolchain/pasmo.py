"""pasmo, for the Z80. It writes no line map, so a generated label before each line gives one."""

import re
import shutil
from itertools import pairwise

from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Line, Source

CPU = "z80"
BARE_LABELS = True
ADVICE = "install Debian's pasmo"
_ERRORS = (
    r"^ERROR on line (?P<line>\d+) of file (?P<file>.*)\n(?:.*\n)*?ERROR: (?P<cause>.*)",
    r"^ERROR: (?P<cause>.*)",
)
_MARK = "retrodelta_line_"
_BLOCK_END = "retrodelta_block_end"


def find() -> list[str] | None:
    found = shutil.which("pasmo")
    return [found] if found else None


def assemble(tool: list[str], job: Job) -> Program:
    source = blocks.without_variables(quirks.for_pasmo(job.source, "--alocal" in job.flags), _hidden)
    marked = _mark_lines(source.extended(before=f" org {job.origin}", after=" end"))
    job.write_source(marked)
    options = "-d", "-I", job.include_folder, *job.flags
    listing = job.run([*tool, *options, "--bin", MAIN, "out.bin", "out.sym"], *_ERRORS)
    symbols, marks = {}, {}
    for name, value in re.findall(r"^(\S+)\s+EQU (\w+)H", job.read_text("out.sym"), re.M):
        if name.lower().startswith(_MARK):
            marks[int(name[len(_MARK) :])] = int(value, 16)
        elif name.lower() != _BLOCK_END:
            symbols[name] = int(value, 16)
    emitting = {
        start: number
        for (number, start), (_, end) in pairwise(sorted(marks.items()))
        if end != start and not marked.lines[number - 1].operation(r"org\b")
    }
    lines = {address: line for address, number in emitting.items() if (line := job.locate(MAIN, number))}
    return Program(
        _segments(listing, job.read("out.bin")),
        symbols,
        lines,
        blocks.variables(symbols),
        source.notices,
    )


def _segments(listing: str, image: bytes) -> tuple[Segment, ...]:
    """The image has its gaps filled. The listing tells where each block starts and ends."""
    extents, start = [], 0
    for origin, position in re.findall(rf"^\t\tORG (\w+)$|^{_BLOCK_END}\s+DEFL (\w+)$", listing, re.M | re.I):
        if origin:
            start = int(origin, 16)
        elif size := (int(position, 16) - start) % 0x10000:
            extents.append((start, size))
    lowest = min((start for start, _ in extents), default=0)
    return merged(
        Segment(start, image[start - lowest :][:size].ljust(size, b"\0")) for start, size in extents
    )


def _hidden(block: list[Line]) -> list[Line]:
    lines: list[Line] = []
    for line in block:
        reserve = line.operation(blocks.RESERVE)
        texts = (reserve["label"], f" org $+({reserve['size']})") if reserve else (line.text,)
        lines += (line._replace(text=text) for text in texts)
    return lines


def _mark_lines(source: Source) -> Source:
    lines: list[Line] = []
    depth = 0  # a label inside a macro would be defined again at each use
    for line in source.lines:
        if line.operation(r"(org|end)\b"):
            lines.append(Line(0, f"{_BLOCK_END} defl $"))
        if depth == 0:
            lines.append(Line(0, f"{_MARK}{len(lines) + 2}:"))
        lines.append(line)
        depth += bool(line.operation(r"(macro|rept|irpc?)\b")) - bool(line.operation(r"endm\b"))
    return source.with_lines(lines)
