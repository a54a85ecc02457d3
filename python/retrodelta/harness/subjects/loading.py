"""A routine's file, source or binary, made into a program."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from retrodelta.errors import Error, UsageError
from retrodelta.files import read_file
from retrodelta.text import decode_text
from retrodelta.toolchain import assemble, blocks
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS

_SOURCE_SUFFIXES = {".s", ".asm", ".a65", ".s65", ".z80", ".68k", ".x68", ".inc", ".src", ".txt"}
_BINARY_SUFFIXES = {".bin", ".prg", ".rom", ".raw", ".com"}


def is_binary(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in _SOURCE_SUFFIXES | _BINARY_SUFFIXES:
        return suffix in _BINARY_SUFFIXES
    text = decode_text(read_file(path))
    return "\n" not in text or any(character < " " and not character.isspace() for character in text)


def load_binary(path: Path, cpu: str, origin: int | None) -> Program:
    image = read_file(path)
    if path.suffix.lower() == ".prg" and CPUS[cpu].loads_prg:
        stated, image = int.from_bytes(image[:2], "little"), image[2:]
        if origin not in (None, stated):
            raise UsageError(f"{path}: it loads at {CPUS[cpu].hex(stated)}, not at the origin given")
        origin = stated
    if origin is None:
        raise UsageError(f"{path}: a binary needs --origin, the address that it was assembled for")
    if not image:
        raise Error(f"{path}: the file holds no code")
    _check_room(path, cpu, origin, len(image))
    return Program(origin, image)


def load_source(
    source: Source, cpu: str, origin: int | None, assembler: str | None = None, flags: Sequence[str] = ()
) -> Program:
    where = CPUS[cpu].default_origin if origin is None else origin
    _check_room(source.path, cpu, where, 1)
    program = assemble(source, cpu, where, assembler, flags)
    _check_room(source.path, cpu, program.origin, len(program.image))
    placed = CPUS[cpu].hex(program.origin)
    if origin not in (None, program.origin):
        raise UsageError(f"{source.path}: it sets its own origin, {placed}, so it takes no other")
    if origin is None and not blocks.code_origins(source):
        notice = f"{source.path}: it sets no origin, so it is assembled at {placed}"
        return replace(program, notices=(*program.notices, notice))
    return program


def _check_room(path: Path, cpu: str, origin: int, size: int) -> None:
    if origin + size > CPUS[cpu].address_space:
        raise UsageError(f"{path}: at {CPUS[cpu].hex(origin)} it runs past the end of the {cpu}'s memory")
    if origin % CPUS[cpu].alignment:
        raise UsageError(f"{path}: {cpu} code needs an even origin, not {CPUS[cpu].hex(origin)}")
