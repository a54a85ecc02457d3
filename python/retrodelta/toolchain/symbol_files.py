"""Symbols and lines for a program that another toolchain built."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.files import read_file
from retrodelta.text import decode_text
from retrodelta.toolchain import elf
from retrodelta.toolchain.elf import Locate
from retrodelta.toolchain.job import lines_of
from retrodelta.toolchain.ld65_debug import DebugFile
from retrodelta.toolchain.program import Program, SourceLine

_NAME = r"(?P<name>[A-Za-z_.@?][\w.@?$:]*?)"
_NUMBER = r"(?:\$|0x|#)(?P<hex>[0-9a-f]+)|(?P<suffixed>\d[0-9a-f]*)h|(?P<decimal>\d+)"
_SPELLINGS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"al\s+(?:\w+:)?(?P<hex>[0-9a-f]+)\s+\.?{_NAME}",  # VICE, ld65 -Ln
        rf"(?:\.label\s+|\.const\s+|!addr\s+|defc\s+)?{_NAME}:?\s*(?::?=|\s\.?equ\s)\s*(?:{_NUMBER})\s*\{{?",
        rf"def\s+{_NAME}\s+0x(?P<hex>[0-9a-f]+)",  # NoICE, from SDCC
        rf"(?P<hex>[0-9a-f]{{4,16}})\s+[a-z]\s+{_NAME}",  # nm
        rf"[0-9a-f]{{2}}[:\s]\s*(?P<hex>[0-9a-f]{{4}})\s+{_NAME}",  # MADS, WLA DX
        rf"{_NAME}\s+(?P<hex>[0-9a-f]{{4}})(?:\s+\(.*\))?",  # dasm
    )
]
_LINKERS_OWN = re.compile(
    r"__\w+__|[ls]__?[A-Z_]+\d*|\.__\..*|_?_(end|edata|bss_start)|__\w+_(head|tail|size)"
)


def with_symbols(program: Program, path: Path) -> Program:
    contents = read_file(path)
    try:
        described = _described(contents, path)
    except Error as error:
        raise Error(f"{path}: {error}") from None
    return labelled(
        replace(
            program,
            symbols=program.symbols | described.symbols,
            lines=program.lines | described.lines,
            variables=tuple(dict.fromkeys(program.variables + described.variables)),
            data=program.data + described.data,
        )
    )


def labelled(program: Program) -> Program:
    """Where names share an address, the last labels it, so the linker's own go first."""
    names = sorted(program.symbols, key=lambda name: not _LINKERS_OWN.fullmatch(name))
    # A variable that lies within the image is part of it.
    variables = tuple(variable for variable in program.variables if not program.holds(variable[0]))
    symbols = {name: program.symbols[name] for name in names}
    return replace(program, symbols=symbols, variables=variables, is_labelled_by_symbols=True)


def locator(folder: Path) -> Locate:
    """For debug information, whose files are looked for as named, and then in the folder."""

    @cache
    def file_of(name: str) -> tuple[str, list[SourceLine]]:
        candidates = folder / name, Path(name), folder / Path(name).name
        path = next((path for path in candidates if os.path.isfile(path)), candidates[0])  # noqa: PTH113
        path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        return str(path), lines_of(path, bare_labels=False)

    def locate(name: str, number: int) -> SourceLine:
        shown, lines = file_of(name)
        return lines[number - 1] if 0 < number <= len(lines) else SourceLine(shown, number, "", "")

    return locate


def _described(contents: bytes, path: Path) -> Program:
    if contents.startswith(elf.MAGIC):
        return elf.read_elf(contents, locator(path.parent))
    text = decode_text(contents).replace("\xa0", " ")
    if DebugFile.recognises(text):
        try:
            return _from_ld65(DebugFile(text), locator(path.parent))
        except (KeyError, ValueError):
            raise Error("this debug file of ld65 is damaged or cut short") from None
    if symbols := _from_text(text):
        return Program((), symbols)
    raise Error("it holds no symbols in a known spelling, such as 'name = $0810' or 'al C:0810 .name'")


def _from_ld65(debug: DebugFile, locate: Locate) -> Program:
    stored, lines = debug.segments(stored=True), {}
    end_of_c = 0  # the assembly that a line of C became is of no interest
    for stretch in debug.stretches():
        if stretch.segment in stored and (stretch.is_from_c or stretch.address >= end_of_c):
            if line := locate(stretch.file, stretch.line):
                lines[stretch.address] = line
            end_of_c = stretch.address + stretch.size if stretch.is_from_c else end_of_c
    return Program(
        (),
        debug.symbols() | debug.symbols(labels_only=True),
        lines,
        tuple((extent.start, len(extent)) for extent in debug.segments(stored=False).values()),
        data=tuple(
            (extent.start, extent.stop) for name, extent in stored.items() if name in ("RODATA", "DATA")
        ),
    )


def _from_text(text: str) -> dict[str, int]:
    symbols: dict[str, int] = {}
    scopes: list[str] = []
    # Kick Assembler may put a whole namespace on one line.
    for statement in re.split(r"\n|(?<=[{}])|(?=\})", re.sub(r"(;|//).*", "", text)):
        statement = statement.strip()
        match = next(filter(None, (spelling.fullmatch(statement) for spelling in _SPELLINGS)), None)
        if match:
            fields = match.groupdict()
            digits = fields["hex"] or fields.get("suffixed")
            symbols[".".join([*filter(None, scopes), match["name"]])] = (
                int(digits, 16) if digits else int(fields["decimal"])
            )
        if statement.endswith("{"):
            namespace = re.match(r"\.namespace\s+(\S+?)\s*\{", statement)
            scopes.append(match["name"] if match else namespace[1] if namespace else "")
        elif statement == "}" and scopes:
            scopes.pop()
    return symbols
