"""GNU as and ld for the 68000, in either of the assembler's syntaxes."""

import io
from dataclasses import replace
from pathlib import Path

from retrodelta.processes import on_path
from retrodelta.toolchain.elf import read_elf, symbols_of
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source

ADVICE = "install Debian's binutils-m68k-linux-gnu"
_PREFIXES = ("m68k-linux-gnu-", "m68k-elf-")
_ERRORS = (
    r"^(?P<file>.+?):(?P<line>\d+): (?:Fatal e|E)rror: (?P<cause>.*)",
    r"(?P<file>[^:\s][^:\n]*):(?P<line>\d+):(?:\(.*?\):)? (?P<cause>(?:undefined reference|relocation).*)",
    r"[Ee]rror: (?P<cause>.*)",
    r"ld: (?P<cause>.*)",
)
ORG_MARK = "retrodelta_org"  # with a number after it, a symbol that places the section of the same name


def find() -> list[str] | None:
    return next(filter(None, (on_path(f"{prefix}as", f"{prefix}ld") for prefix in _PREFIXES)), None)


def assemble(programs: list[str], job: Job, source: Source, *options: str) -> Program:
    assembler, linker = programs
    job.write_source(source)
    outputs = "--MD", job.output("out.d"), "-o", job.output("out.o")
    job.run([assembler, *options, "-m68000", "-g", *job.flags, *outputs, MAIN], *_ERRORS)
    job.files_read = set(job.read_text("out.d").partition(": ")[2].split()) - {"\\"}
    # Left to itself, ld pads the front to a multiple of four.
    sections = [f".text {job.origin} : SUBALIGN(2) {{ *(.text .text.* .rodata .rodata.* .data .data.*) }}"]
    sections.append(".bss : SUBALIGN(2) { *(.bss .bss.* COMMON) }")
    sections += (
        f".{name} {address} : SUBALIGN(1) {{ *(.{name}) }}" for name, address in _origins(job).items()
    )
    Path(job.output("out.ld")).write_text(f"SECTIONS {{ {' '.join(sections)} }}", encoding="ascii")
    job.run(
        [linker, "-T", job.output("out.ld"), "-e", "0", "-o", job.output("out.elf"), job.output("out.o")],
        *_ERRORS,
    )
    return replace(read_elf(job.read("out.elf"), job.locate), notices=source.notices)


def _origins(job: Job) -> dict[str, int]:
    from elftools.elf.elffile import ELFFile

    symbols = symbols_of(ELFFile(io.BytesIO(job.read("out.o"))))
    return {name: value for name, value in symbols.items() if name.startswith(ORG_MARK)}
