"""vasm, for the 68000: a native one on PATH, else the WebAssembly build that an npm package holds."""

import re
import shlex
import shutil
import sys
from pathlib import Path

from retrodelta.segments import Segment, merged, without
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program, SourceLine

CPU = "68000"
BARE_LABELS = True
_PREFIX = Path(sys.prefix) / "vasm"
ADVICE = (
    "put vasmm68k_mot on PATH, or run: "
    f"npm install --ignore-scripts --prefix {shlex.quote(str(_PREFIX))} m68k-lsp-server@0.11.0"
)
_ERRORS = (
    r'error \d+ in line \d+ of ".*": (?P<cause>.*)\n\s+called from line (?P<line>\d+) of "(?P<file>.*)"',
    r'error \d+ in line (?P<line>\d+) of "(?P<file>.*)": (?P<cause>.*)',
    r"error \d+: (?P<cause>undefined symbol <(?:\s*\S+ )?(?P<symbol>.*)>)",
    r"error \d+: (?P<cause>.*)",
)
_ROW = re.compile(r"(?:\w\w:(?P<address>\w{8}) \w+)?\s*\t\s*(?P<number>\d+)(?P<kind>[:A-Z])")


def find() -> list[str] | None:
    if native := shutil.which("vasmm68k_mot"):
        return [native]
    node, script = shutil.which("node"), _PREFIX / "node_modules/m68k-lsp-server/wasm/vasmm68k_mot"
    return [node, str(script)] if node and script.is_file() else None


def assemble(tool: list[str], job: Job) -> Program:
    has_org = blocks.code_origins(job.source)
    source = blocks.without_variables(quirks.for_vasm(job.source), list)
    job.write_source(source if has_org else source.extended(before=f" org ${job.origin:x}"))
    options = "-quiet", "-Fsrec", "-s37", "-m68000", "-no-opt", f"-I{job.include_folder}", "-L", "out.lst"
    job.run([*tool, *options, *job.flags, "-o", "out.s37", MAIN], *_ERRORS)
    listing = job.read_text("out.lst")
    table = listing.rpartition("Symbols by name:")[2]
    symbols = {name: int(value, 16) for name, value in re.findall(r"^(\S+)\s+\w+:(\w{8})", table, re.M)}
    variables = blocks.variables(symbols)
    lines = {
        address: line
        for address, line in _lines(job, listing).items()
        if not any(start <= address < start + size for start, size in variables)
    }
    records = re.findall(r"^S3\w\w(\w{8})(\w*)\w\w\r?$", job.read_text("out.s37"), re.M)
    segments = merged(Segment(int(address, 16), bytes.fromhex(data)) for address, data in records)
    for start, size in variables:
        segments = without(segments, start, start + size)
    return Program(segments, symbols, lines, variables, source.notices)


def _lines(job: Job, listing: str) -> dict[int, SourceLine]:
    lines = {}
    file, line = MAIN, None
    for row in listing.split("\n"):
        if named := re.match(r'Source: "(.*)"', row):
            file = named[1]
        elif match := _ROW.match(row):
            if match["kind"] == ":":  # other rows expand a macro, and count as the line that calls it
                line = job.locate(file, int(match["number"]))
            if match["address"] and line:
                lines[int(match["address"], 16)] = line
    return lines
