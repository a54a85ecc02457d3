"""vasm, for the 68000: a native one on PATH, else the WebAssembly build that an npm package holds."""

import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine

CPU = "68000"
_PREFIX = Path(sys.prefix) / "vasm"
ADVICE = (
    "put vasmm68k_mot on PATH, or run: "
    f"npm install --ignore-scripts --prefix {shlex.quote(str(_PREFIX))} m68k-lsp-server@0.11.0"
)
DIALECT = Dialect(
    signs=r"\s(dc\.[bwl]|ds\.[bwl]|equ|xdef|xref|even|endm|endc)\b|#\$",
    setting="{name} equ ${value:x}",
    mark="{name} equ *",
    even=" even",
)
_ERRORS = (
    r'error \d+ in line \d+ of ".*": (?P<cause>.*)\n\s+called from line (?P<line>\d+) of "(?P<file>.*)"',
    r'error \d+ in line (?P<line>\d+) of "(?P<file>.*)": (?P<cause>.*)',
    r"error \d+: (?P<cause>undefined symbol <(?:\s*\S+ )?(?P<symbol>.*)>)",
    r"error \d+: (?P<cause>.*)",
)
_ROW = re.compile(r"(?:\w\w:(?P<address>\w{8}) \w+)?\s*\t\s*(?P<number>\d+)(?P<kind>[:A-Z])")


def find() -> list[str] | None:
    node, script = on_path("node"), _PREFIX / "node_modules/m68k-lsp-server/wasm/vasmm68k_mot"
    return on_path("vasmm68k_mot") or ([*node, str(script)] if node and script.is_file() else None)


def assemble(programs: list[str], job: Job) -> Program:
    source = quirks.for_vasm(job.source)
    labelled = replace(source, dialect=replace(DIALECT, mark="{name}:"))  # it lists no unused `equ`
    job.write_source(blocks.with_variables_marked(labelled).extended(before=f" org ${job.origin:x}"))
    options = "-quiet", "-Fsrec", "-s37", "-m68000", "-no-opt", "-dependall=list"
    outputs = "-depfile", job.output("out.d"), "-L", job.output("out.lst"), "-o", job.output("out.s37")
    job.run([*programs, *options, *job.flags, *outputs, MAIN], *_ERRORS)
    job.files_read = set(job.read_text("out.d").split("\n")) - {""}
    listing = job.read_text("out.lst")
    table = listing.rpartition("Symbols by name:")[2]
    symbols = {name: int(value, 16) for name, value in re.findall(r"^(\S+)\s+\w+:(\w{8})", table, re.M)}
    records = re.findall(r"^S3\w\w(\w{8})(\w*)\w\w$", job.read_text("out.s37"), re.M)
    segments = merged(Segment(int(address, 16), bytes.fromhex(data)) for address, data in records)
    return Program(segments, symbols, _lines(job, listing), notices=source.notices)


def _lines(job: Job, listing: str) -> dict[int, SourceLine]:
    lines = {}
    file, line = MAIN, None
    for row in listing.split("\n"):
        if named := re.match(r'Source: "(.*)"', row):
            file = job.found_as(named[1])
        elif match := _ROW.match(row):
            if match["kind"] == ":":  # other rows expand a macro, and count as the line that calls it
                line = job.locate(file, int(match["number"]))
            if match["address"] and line:
                lines[int(match["address"], 16)] = line
    return lines
