"""A routine's file, be it a source, a binary or records, made into a program."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from retrodelta.errors import Error, UsageError
from retrodelta.files import read_file
from retrodelta.images import records
from retrodelta.segments import Segment, merged
from retrodelta.text import decode_text
from retrodelta.toolchain import assemble, blocks
from retrodelta.toolchain.program import AssemblyError, Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS, Cpu
from retrodelta_emulators.cpus import variants_of

_SOURCE_SUFFIXES = {".s", ".asm", ".a65", ".s65", ".z80", ".68k", ".x68", ".inc", ".src", ".txt"}
_BINARY_SUFFIXES = {".bin", ".prg", ".rom", ".raw", ".com"}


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

    def read_source(self) -> Source:
        source = Source.read(self.source)
        for name, value in self.defines.items():
            source = source.with_setting(name, value, self.cpu)
        return source


def load(recipe: Recipe, source: Source | None = None, fallback_origin: int | None = None) -> Program:
    """`source` is the recipe's, where the caller has changed it.

    `fallback_origin` is for a file that tells none. Unlike the recipe's, it may differ from one that does.
    """
    cpu, origin = CPUS[recipe.cpu], fallback_origin if recipe.origin is None else recipe.origin
    placed = replace(recipe, origin=origin)
    program = _assembled(placed, source or recipe.read_source()) if recipe.is_source else _read(placed)
    if not program.segments:
        raise Error(f"{recipe.source}: the file holds no code")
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
    if path.suffix.lower() in records.SUFFIXES or records.begins_with_one(contents):
        try:
            return Program(records.parse(contents).segments)
        except Error as error:
            raise Error(f"{path}: {error}") from None
    if path.suffix.lower() == ".prg" and CPUS[recipe.cpu].loads_prg:
        return Program(merged([Segment(int.from_bytes(contents[:2], "little"), contents[2:])]))
    if recipe.origin is None:
        raise UsageError(f"{path}: a binary needs --origin, the address that it was assembled for")
    return Program(merged([Segment(recipe.origin, contents)]))


def _assembled(recipe: Recipe, source: Source) -> Program:
    cpu = CPUS[recipe.cpu]
    origin = (
        cpu.default_origin + -cpu.default_origin % recipe.align if recipe.origin is None else recipe.origin
    )
    if not blocks.code_origins(source):
        _check_room(recipe, cpu.on_bus(origin), 1)
    try:
        program = assemble(source, cpu.name, origin, recipe.assembler, recipe.flags)
    except AssemblyError as error:
        takers = [other.name for other in variants_of(cpu) if _assembles(recipe, source, other, origin)]
        advice = f"; it assembles with --cpu {' or '.join(takers)}" if takers else ""
        raise AssemblyError(error.cause + advice, error.file, error.line) from None
    if recipe.origin is None and not blocks.code_origins(source):
        notice = f"{source.path}: it sets no origin, so it is assembled at {cpu.hex(program.origin)}"
        return replace(program, notices=(*program.notices, notice))
    return program


def _assembles(recipe: Recipe, source: Source, cpu: Cpu, origin: int) -> bool:
    try:
        assemble(source, cpu.name, origin, recipe.assembler, recipe.flags)
    except AssemblyError:
        return False
    return True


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
