"""ACME, for the 6502."""

import re

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine

CPU = "6502"
ADVICE = "install Debian's acme"
DIALECT = Dialect(
    signs=r"(?<![\w=])!(by|byte|wo|word|fill|if|ifn?def|macro|zone|zn|src|source|to|cpu|text|align|addr|8|16|for|set)\b",
    include=r"!(src|source)",
    opens_macro=r"!(macro|for|do|while)\b.*\{[^}]*$|.*\{[^}]*$",
    closes_macro=r"[^{]*\}",
    reserve=r"!(skip|fill?)\s+[^,]+$",
    reserve_emits=False,
)
_CPUS = {"documented": "6502", "undocumented": "nmos6502", "cmos": "w65c02"}
_ERRORS = (
    r"^(?:Serious e|E)rror - File (?P<file>.*), line (?P<line>\d+) \(.*?\): (?P<cause>.*)",
    r"Error: (?P<cause>.*)",
)


def find() -> list[str] | None:
    return on_path("acme")


def assemble(programs: list[str], job: Job) -> Program:
    job.write_source(blocks.with_variables_marked(job.source))
    command = [
        *programs,
        "--cpu",
        _CPUS[job.cpu.opcodes],
        "--setpc",
        str(job.origin),
        *job.flags,
        "-f",
        "cbm",
    ]
    listings = "-r", job.output("out.lst"), "-l", job.output("out.sym")
    job.run([*command, "--initmem", "0", *listings, "-o", job.output("0.prg"), MAIN], *_ERRORS)
    # Its output has no gaps, so a second one with another filling shows which bytes are the program's.
    job.run([*command, "--initmem", "255", "-o", job.output("255.prg"), MAIN], *_ERRORS)
    first, second = job.read("0.prg"), job.read("255.prg")
    start = int.from_bytes(first[:2], "little") - 2
    differing = (int.from_bytes(first) ^ int.from_bytes(second)).to_bytes(len(first))
    runs = re.compile(b"\0+").finditer(differing, 2)
    segments = merged(Segment(start + run.start(), first[run.start() : run.end()]) for run in runs)
    rows = re.findall(r"^\s*(?:!addr\s+)?(\S+)\s*= \$(\w+)", job.read_text("out.sym"), re.M)
    symbols = {name: int(value, 16) for name, value in rows}
    return Program(segments, symbols, _lines(job), notices=job.source.notices)


def _lines(job: Job) -> dict[int, SourceLine]:
    lines, file = {}, MAIN
    for row in job.read_text("out.lst").split("\n"):
        if named := re.match(r"; \*+ Source: (.*)", row):
            file = named[1]
        elif (emits := re.match(r"([ \d]{6})  ([0-9a-f]{4}) ", row)) and (
            line := job.locate(file, int(emits[1]))
        ):
            lines[int(emits[2], 16)] = line
    return lines
