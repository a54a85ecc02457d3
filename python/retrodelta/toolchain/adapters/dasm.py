"""dasm, for the 6502. It has the undocumented opcodes whatever the CPU, and none of the 65C02's."""

import re

from retrodelta.processes import on_path
from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import MAIN, Job, first_addresses
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source

CPU = "6502"
ADVICE = "install Debian's dasm"
DIALECT = Dialect(
    signs=r"^\S*\s+(processor|subroutine|seg(\.u)?|ifn?const|mac|repend|dc(\.[bw])?|ds(\.[bw])?|hex|rorg|org|equ)\b",
    include=r"[.#]?include",
    opens_macro=r"\.?(mac(ro)?|repeat)\b",
    closes_macro=r"\.?(endm|repend)\b",
    reserve=r"\.?ds(\.[bwl])?\s+[^,]+$",
    reserve_emits=False,
)
_ERRORS = (
    r"^(?P<file>.+) \((?P<line>\d+)\): (?:fatal )?error: (?P<cause>.*)",
    r"(?P<cause>Unresolved Symbol) List\n(?P<symbol>\S+)",
    r"Fatal assembly error: (?P<cause>.*)",
    r"(?P<cause>Warning: Unable to open.*)",
)


def find() -> list[str] | None:
    return on_path("dasm")


def assemble(programs: list[str], job: Job) -> Program:
    source = _with_origins(blocks.with_variables_marked(job.source), job.origin)
    job.write_source(job.with_line_marks(source))
    outputs = f"-o{job.output('out.bin')}", f"-l{job.output('out.lst')}", f"-s{job.output('out.sym')}"
    said = job.run([*programs, MAIN, *job.flags, "-f2", *outputs], *_ERRORS)
    if re.search(f"{_ERRORS[0]}|Unable to open", said, re.M):  # it still exits with 0 after some errors
        raise job.diagnose(said, _ERRORS)
    output, pieces = job.read("out.bin"), []
    while output:
        start, size = (int.from_bytes(output[at : at + 2], "little") for at in (0, 2))
        pieces.append(Segment(start, output[4 : 4 + size]))
        output = output[4 + size :]
    rows = re.findall(r"^(\S+)\s+([0-9a-f]{4,})\b", job.read_text("out.sym"), re.M)
    emits = r"\s*\d+  ([0-9a-f]{4})\s(?:\s*[0-9a-f]{2}[\s*](?!.*(?:=|(?i:\bequ\b|\bset\b)))|.*(?i:incbin))"
    lines = first_addresses(job.marked_rows(job.read_text("out.lst")), emits)
    return Program(
        merged(pieces), {name: int(value, 16) for name, value in rows}, lines, notices=source.notices
    )


def _with_origins(source: Source, origin: int) -> Source:
    """A segment starts with no origin, so the first that holds code gets one too."""
    lines = list(source.lines)
    if not blocks.code_origins(source):
        for index in [index for index, line in enumerate(lines) if line.operation(r"seg(\s|$)")][:1]:
            lines.insert(index + 1, lines[index].beside(f" org {origin}"))
    return source.with_lines(lines).extended(before=f" processor 6502\n org {origin}")
