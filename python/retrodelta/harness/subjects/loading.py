"""A routine's file, be it a source, a binary, records or an ELF, made into a program."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import Error, UsageError
from retrodelta.files import read_file
from retrodelta.images import records
from retrodelta.processes import run_tool
from retrodelta.segments import Segment, merged
from retrodelta.text import decode_text
from retrodelta.toolchain import elf, symbol_files
from retrodelta.toolchain.assembling import Order, assemble
from retrodelta.toolchain.program import AssemblyError, Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS

_SOURCE_SUFFIXES = {".s", ".asm", ".a65", ".s65", ".z80", ".68k", ".x68", ".inc", ".src", ".txt"}
_BINARY_SUFFIXES = {".bin", ".prg", ".rom", ".raw", ".com", ".elf"}
DEFAULT_BUILD_SECONDS = 300

Edit = Callable[[Source], Source]


class Build(NamedTuple):
    command: tuple[str, ...]
    description: Path  # it runs in this file's folder
    seconds: int = DEFAULT_BUILD_SECONDS


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to get a program."""

    source: Path
    cpu: str
    binary: bool | None = None  # None: tell by the file
    origin: int | None = None
    align: int = 1  # the origin is a multiple of this
    assembler: str | None = None
    flags: tuple[str, ...] = ()
    defines: dict[str, int] = field(default_factory=dict)
    symbols: tuple[Path, ...] = ()
    build: Build | None = None  # it makes `source` and `symbols`

    @property
    def is_source(self) -> bool:
        if self.binary is not None:
            return not self.binary
        suffix = self.source.suffix.lower()
        if suffix in {*_SOURCE_SUFFIXES, *_BINARY_SUFFIXES, *records.SUFFIXES}:
            return suffix in _SOURCE_SUFFIXES
        contents = read_file(self.source)
        text = decode_text(contents)
        has_controls = any(character < " " and not character.isspace() for character in text)
        return "\n" in text and not has_controls and not records.begins_with_one(contents)


def run_build(build: Build) -> None:
    """Raises `AssemblyError` where it fails, since that is a verdict on the user's code."""
    name = f"the build command {build.command[0]}"
    try:
        finished = run_tool(build.command, build.description.parent, build.seconds)
    except Error as error:
        raise type(error)(f"{build.description}: {name} {error}") from None
    if finished.code:
        said = (finished.errors + finished.output).decode(errors="replace")
        first_error = re.search(r"(?im)^.*\berror\b.*$", said)
        cause = (
            f"exited with status {finished.code}: {first_error[0].strip()[:300]}"
            if first_error
            else finished.complaint
        )
        raise AssemblyError(f"{name} {cause}", str(build.description))


def load(recipe: Recipe, edit: Edit | None = None, fallback_origin: int | None = None) -> Program:
    """`edit` changes a source before it is assembled.

    `fallback_origin` is for a file that tells none. Unlike the recipe's, it may differ from one that does.
    """
    cpu, origin = CPUS[recipe.cpu], fallback_origin if recipe.origin is None else recipe.origin
    placed = replace(recipe, origin=origin)
    program = _assembled(placed, edit) if recipe.is_source else _read(placed)
    if not program.segments:
        raise Error(f"{recipe.source}: the file holds no code")
    for path in recipe.symbols:
        program = symbol_files.with_symbols(program, path)
    program = replace(
        program,
        segments=merged(Segment(cpu.on_bus(start), data) for start, data in program.segments),
        lines={cpu.on_bus(address): line for address, line in program.lines.items()},
        variables=tuple((cpu.on_bus(start), size) for start, size in program.variables),
    )
    _check_room(recipe, program.origin, program.end - program.origin)
    if recipe.origin is not None and cpu.on_bus(recipe.origin) != program.origin:
        raise UsageError(
            f"{recipe.source}: it sets its own origin, {cpu.hex(program.origin)}, so it takes no other"
        )
    return program


def _read(recipe: Recipe) -> Program:
    path, contents = recipe.source, read_file(recipe.source)
    try:
        if path.suffix.lower() in records.SUFFIXES or records.begins_with_one(contents):
            return Program(records.parse(contents).segments)
        if contents.startswith(elf.MAGIC):
            return symbol_files.labelled(elf.read_elf(contents, symbol_files.locator(path.parent)))
    except Error as error:
        raise Error(f"{path}: {error}") from None
    if path.suffix.lower() == ".prg" and CPUS[recipe.cpu].loads_prg:
        return Program(merged([Segment(int.from_bytes(contents[:2], "little"), contents[2:])]))
    if recipe.origin is None:
        raise UsageError(f"{path}: a binary needs --origin, the address that it was assembled for")
    return Program(merged([Segment(recipe.origin, contents)]))


def _assembled(recipe: Recipe, edit: Edit | None) -> Program:
    cpu = CPUS[recipe.cpu]
    origin = (
        cpu.default_origin + -cpu.default_origin % recipe.align if recipe.origin is None else recipe.origin
    )
    _check_room(recipe, cpu.on_bus(origin), 1)

    def edited(source: Source) -> Source:
        for name, value in recipe.defines.items():
            source = source.with_setting(name, value)
        return edit(source) if edit else source

    program, sets_origin = assemble(Order(recipe.source, cpu, origin, recipe.flags, edited), recipe.assembler)
    if recipe.origin is None and not sets_origin:
        return replace(program, notices=(*program.notices, no_origin_notice(recipe, program.origin)))
    return program


def no_origin_notice(recipe: Recipe, origin: int) -> str:
    return f"{recipe.source}: it sets no origin, so it is assembled at {CPUS[recipe.cpu].hex(origin)}"


def _check_room(recipe: Recipe, origin: int, size: int) -> None:
    cpu, path = CPUS[recipe.cpu], recipe.source
    if not 0 <= origin <= cpu.address_space - size:
        raise UsageError(f"{path}: at {cpu.hex(origin)} it runs past the end of the {cpu.name}'s memory")
    if origin % cpu.alignment:
        raise UsageError(f"{path}: {cpu.name} code needs an even origin, not {cpu.hex(origin)}")
    if origin % recipe.align:
        raise UsageError(
            f"{path}: its origin, {cpu.hex(origin)}, is no multiple of {recipe.align}, as 'align' asks"
        )
