"""sjasmplus, for the Z80. Its raw output has no addresses, so its listing places the bytes."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine
from retrodelta.toolchain.source import Line

CPU = "z80"
ADVICE = "put sjasmplus on PATH"
DIALECT = Dialect(
    signs=r"^\S*\s+(module|endmodule|device|dup|edup|define|ifn?def|disp|ent|savebin|assert|align)\b|\s:\s|^\.\w+|\bexa\b",
    looks_beside_includer=True,
    setting=" DEFINE {name} ${value:x}",  # as its -D does, so that IFDEF sees it
    mark="{name} = $",
    opens_macro=r"(macro|rept|dup|while)\b",
    closes_macro=r"(end[mrw]|edup)\b",
)
_ERRORS = (r"^(?P<file>.+)\((?P<line>\d+)\): error: (?P<cause>.*)", r"error: (?P<cause>.*)")
_ROW = re.compile(
    r"\s*(?P<number>\d+)\+*\s*(?P<address>[0-9A-F]{4})(?: (?P<bytes>.{0,12})(?P<expanded>.?)(?P<text>.*))?"
)
_SAVES = (
    r"(save(bin|sna|tap|hob|trd|nex|dev|cdt|3dos|amsdos|cpcsna)|empty(tap|trd)"
    r"|output|outend|labelslist|cspectmap)\b.*"
)


class _Row(NamedTuple):
    address: int
    line: SourceLine | None
    statement: Line


def find() -> list[str] | None:
    return on_path("sjasmplus")


def assemble(programs: list[str], job: Job) -> Program:
    source = job.source.adjusted("wrote none of the source's own output files", _without_saving)
    source = blocks.with_variables_marked(source)
    job.write_source(
        source if blocks.code_origins(source) else source.extended(before=f" ORG ${job.origin:x}")
    )
    outputs = (f"--{kind}={job.output(f'out.{kind}')}" for kind in ("raw", "lst", "sym"))
    job.run([*programs, "--nologo", "--msg=war", *job.flags, *outputs, MAIN], *_ERRORS)
    rows = re.findall(r"^(\S+): EQU 0x(\w+)", job.read_text("out.sym"), re.M)
    segments, lines = _placed(job, job.read("out.raw"), list(_rows(job)))
    return Program(segments, {name: int(value, 16) for name, value in rows}, lines, notices=source.notices)


def _without_saving(line: Line) -> str:
    saving = line.operation(_SAVES)
    return saving["label"] if saving and saving["label"] else line.code


def _rows(job: Job) -> Iterator[_Row]:
    files: list[str] = []
    line = None
    for text in job.read_text("out.lst").split("\n"):
        if opened := re.match(r"# file opened: (.*)", text):
            files.append(opened[1] if files else MAIN)
        elif text.startswith("# file closed"):
            files.pop()
        elif files and (row := _ROW.fullmatch(text)):
            if row["expanded"] != ">":  # a macro or a repeat counts as the line that starts it
                line = job.locate(files[-1], int(row["number"]))
            is_skipped = "~" in (row["bytes"] or "")
            statement = "" if is_skipped else (row["expanded"] or "").strip(">") + (row["text"] or "")
            yield _Row(int(row["address"], 16), line, Line(0, statement))


def _placed(job: Job, raw: bytes, rows: list[_Row]) -> tuple[tuple[Segment, ...], dict[int, SourceLine]]:
    """A row gives the address before its statement, so the next row tells how many bytes it made."""
    pieces, lines = [], {}
    used, address, is_displaced, latest = 0, rows[0].address if rows else 0, False, None
    for row, following in pairwise(rows):
        if row.statement.operation(r"\.?(disp|phase|textarea|ent|dephase|unphase|endt)\b"):
            is_displaced = row.statement.operation(r"\.?(disp|phase|textarea)\b") is not None
        elif row.statement.operation(r"\.?(org|mmu)\b"):
            address = address if is_displaced else following.address
        elif size := (following.address - row.address) % 0x10000:
            if row.line and row.line is not latest:
                lines[address], latest = row.line, row.line
            pieces.append(Segment(address, raw[used : used + size]))
            used, address = used + size, address + size
    if used != len(raw):
        raise job.error(f"sjasmplus wrote {len(raw)} bytes and listed {used}, so their places are unknown")
    return merged(pieces), lines
