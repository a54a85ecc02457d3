"""GNU as in its Motorola mode, for the 68000 where there is no vasm."""

import re
import shutil

from retrodelta.segments import Segment, merged
from retrodelta.toolchain import blocks, quirks
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source

CPU = "68000"
BARE_LABELS = True
ADVICE = "install Debian's binutils-m68k-linux-gnu"
_PREFIX = "m68k-linux-gnu-"
_ERRORS = (
    r"^(?P<file>.+?):(?P<line>\d+): (?:Fatal e|E)rror: (?P<cause>.*)",
    r"(?P<file>[^:\s][^:\n]*):(?P<line>\d+): (?P<cause>(?:undefined reference|relocation).*)",
    r"[Ee]rror: (?P<cause>.*)",
)
_ORG_MARK = "retrodelta_org"


def find() -> list[str] | None:
    found = shutil.which(f"{_PREFIX}as")
    return [found] if found else None


def assemble(tool: list[str], job: Job) -> Program:
    source = blocks.with_offsets(quirks.for_gnu(job.source))
    job.write_source(_without_org(source))
    includes = "-I", job.include_folder
    job.run([*tool, "--mri", "-m68000", "-g", *includes, *job.flags, "-o", "out.o", MAIN], *_ERRORS)
    origin = _symbols(job, "out.o").get(_ORG_MARK, job.origin)
    # Left to itself, ld pads the front to a multiple of four.
    (job.folder / "out.ld").write_text(f"SECTIONS {{ .text {origin} : SUBALIGN(2) {{ *(.text) *(.data) }} }}")
    job.run([f"{_PREFIX}ld", "-T", "out.ld", "-e", "0", "-o", "out.elf", "out.o"], *_ERRORS)
    if ".text" not in job.run([f"{_PREFIX}objdump", "--section-headers", "out.elf"]):
        return Program(())  # which objcopy would take for an error
    job.run([f"{_PREFIX}objcopy", "-O", "binary", "out.elf", "out.bin"])
    table = job.run([f"{_PREFIX}objdump", "--wide", "--dwarf=decodedline", "out.elf"])
    rows = re.findall(r"^(\S.*?)\s+(\d+)\s+(0x\w+|0)\s", table, re.M)
    lines = {int(at, 0): line for file, number, at in rows if (line := job.locate(file, int(number)))}
    symbols = _symbols(job, "out.elf")
    return Program(
        merged([Segment(origin, job.read("out.bin"))]),
        symbols,
        lines,
        blocks.variables(symbols),
        source.notices,
    )


def _without_org(source: Source) -> Source:
    """GNU as has no absolute `org`. The first becomes a symbol, which tells the linker."""
    for index, line in enumerate(source.lines):
        if org := line.operation(r"org\s+(?P<address>\S+)"):
            texts = f"{_ORG_MARK} equ {org['address']}", org["label"]
            marked = [line._replace(text=text) for text in texts]
            return source.with_lines([*source.lines[:index], *marked, *source.lines[index + 1 :]])
    return source


def _symbols(job: Job, file: str) -> dict[str, int]:
    rows = re.findall(r"^(\w{8}) \w (\S+)", job.run([f"{_PREFIX}nm", "--quiet", file]), re.M)
    return {name: int(value, 16) for value, name in rows}
