"""64tass, for the 6502."""

import re

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.text import parse_number
from retrodelta.toolchain import blocks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job, first_addresses
from retrodelta.toolchain.program import Program

CPU = "6502"
ADVICE = "install Debian's 64tass"
DIALECT = Dialect(
    signs=r"\.(block|bend|pend|endm|logical|here|fill|text|null|binary|weak|for|next|fi|enc|cerror|d?section)\b|^\S*\s+#[a-z]",
    include=r"\.b?include",
    looks_beside_includer=True,
    opens_macro=r"\.(macro|segment|function|b?for|b?rept|b?while|struct|union)\b",
    closes_macro=r"\.(end(m|macro|segment|f|function|for|rept|while|s|struct|u|union)|next)\b",
    reserve=r"\.fill\s+[^,]+$|\.(byte|word|addr)\s+\?(\s*,\s*\?)*$",
    reserve_emits=False,
)
_CPUS = {"documented": "--m65xx", "undocumented": "--m6502", "cmos": "--mw65c02"}
_ERRORS = (r"^(?P<file>.+?):(?P<line>\d+):\d+: (?:fatal )?error: (?P<cause>.*)", r"error: (?P<cause>.*)")


def find() -> list[str] | None:
    return on_path("64tass")


def assemble(programs: list[str], job: Job) -> Program:
    source = blocks.with_variables_marked(job.source).extended(before=f"* = {job.origin}")
    job.write_source(job.with_line_marks(source))
    options = "--quiet", _CPUS[job.cpu.opcodes]
    listings = "--verbose-list", "-L", job.output("out.lst"), "--dump-labels", "-l", job.output("out.sym")
    job.run(
        [*programs, *options, *job.flags, *listings, "--nonlinear", "-o", job.output("out.bin"), MAIN],
        *_ERRORS,
    )
    output, pieces = job.read("out.bin"), []
    while size := int.from_bytes(output[:2], "little"):
        pieces.append(Segment(int.from_bytes(output[2:4], "little"), output[4 : 4 + size]))
        output = output[4 + size :]
    rows = re.findall(r"^.*:\d+:\d+: (\S+) :?= (\$[0-9a-f]+|\d+)$", job.read_text("out.sym"), re.M)
    symbols = {name: parse_number(value) or 0 for name, value in rows}
    lines = first_addresses(
        job.marked_rows(job.read_text("out.lst")), r"[.>]([0-9a-f]{4})\t(?:[0-9a-f]{4})?\t*[0-9a-f]{2}\s"
    )
    return Program(merged(pieces), symbols, lines, notices=source.notices)
