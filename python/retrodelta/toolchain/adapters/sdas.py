"""SDCC's assembler and linker, for the Z80."""

import re

from retrodelta.images import records
from retrodelta.processes import on_path
from retrodelta.toolchain import blocks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job, first_addresses
from retrodelta.toolchain.program import Program

CPU = "z80"
ADVICE = "install Debian's sdcc"
DIALECT = Dialect(
    signs=r"^\s*\.(area|module|globl|optsdcc)\b|,\s*#(0x|[a-z_(<>])|\w::|\d\$:|\d\s*\(i[xy]\)",
    bare_labels=False,
    setting="{name} = {value:#x}",
    mark="{name} = .",
    opens_macro=r"\.(macro|rept|irpc?)\b",
    closes_macro=r"\.endm\b",
    reserve=r"\.(ds|blk[bw]|rmb|rs)\s+[^,]+$",
    reserve_emits=False,
)
_ERRORS = (
    r"^(?P<file>.+?):(?P<line>\d+): Error: (?:<\w> )?(?P<cause>.*)",
    r"ASlink-\w+-(?P<cause>Undefined Global '(?P<symbol>.*?)')",
    r"\?AS\w+-(?:Error|Warning)-(?P<cause>.*)",
)


def find() -> list[str] | None:
    return on_path("sdasz80", "sdldz80")


def assemble(programs: list[str], job: Job) -> Program:
    assembler, linker = programs
    job.write_source(job.with_line_marks(blocks.with_variables_marked(job.source)))
    job.run([assembler, "-ploau", *job.flags, job.output("out.rel"), MAIN], *_ERRORS)
    placing = "-b", f"_CODE={job.origin:#x}"
    said = job.run([linker, "-nuj", *placing, "-i", job.output("out.ihx"), job.output("out.rel")], *_ERRORS)
    if "?ASlink" in said:
        raise job.diagnose(said, _ERRORS)
    rows = re.findall(r"^DEF (?![ls]_|\.)(\S+) (\w+)", job.read_text("out.noi"), re.M)
    lines = first_addresses(job.marked_rows(job.read_text("out.rst")), r" {3,6}([0-9A-F]{4,8}) [0-9A-F]{2}\s")
    segments = records.parse(job.read("out.ihx")).segments
    return Program(
        segments, {name: int(value, 16) for name, value in rows}, lines, notices=job.source.notices
    )
