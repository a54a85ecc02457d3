"""GNU as in its Motorola mode, for the 68000 where there is no vasm."""

from dataclasses import replace

from retrodelta.toolchain import binutils, blocks, quirks
from retrodelta.toolchain.adapters.vasm import DIALECT as MOTOROLA
from retrodelta.toolchain.job import Job
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Line, Source

CPU = "68000"
ADVICE = binutils.ADVICE
DIALECT = replace(MOTOROLA, mark="{name}:")
find = binutils.find


def assemble(programs: list[str], job: Job) -> Program:
    source = _with_sections(blocks.with_variables_marked(quirks.for_gnu(job.source)))
    # Without --bitwise-or, a | would start a comment.
    return binutils.assemble(programs, job, source, "--mri", "--bitwise-or")


def _with_sections(source: Source) -> Source:
    """GNU as has no absolute `org`. Each becomes a section, and a symbol that tells the linker its place."""
    lines: list[Line] = []
    for line in source.lines:
        if org := line.operation(r"org\s+(?P<address>\S+)"):
            name = f"{binutils.ORG_MARK}{len(lines)}"
            section = " mri 0", f' .section .{name},"ax"', " .mri 1"  # Motorola's `section` is never loaded
            texts = f"{name} equ {org['address']}", *section, org["label"]
            lines += (line._replace(text=text) for text in texts)
        else:
            lines.append(line)
    return source.with_lines(lines)
