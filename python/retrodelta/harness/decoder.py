"""A decoder ready to run: its program, and its description with every symbol worked out."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, NoReturn

from retrodelta.errors import Error
from retrodelta.harness import catalogue, conventions, streaming
from retrodelta.harness.conformance import Target
from retrodelta.harness.description import Description, Expression
from retrodelta.harness.loading import DEFAULT_ORIGINS, is_binary, load_binary, load_source
from retrodelta.text import parse_number
from retrodelta.toolchain import blocks
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS, Cpu


class Place(NamedTuple):
    """Where a value is passed: in a register, at an address, or at an offset in work memory."""

    name: str
    register: str | None = None
    address: int = 0
    in_work: bool = False


@dataclass(frozen=True)
class Decoder:
    description: Description
    program: Program
    entry: int
    inputs: dict[str, Place]
    outputs: dict[str, Place]
    memory: tuple[tuple[int, int], ...]  # start and size of each block of work memory at a fixed address
    target: Target
    streamed: "Decoder | None" = None  # the same, with the harness's get-byte routine
    lowered: "Decoder | None" = None  # the same, low in memory, for cases that its own origin leaves no room

    @property
    def cpu(self) -> Cpu:
        return CPUS[self.description.cpu]

    @property
    def splits_memory(self) -> bool:
        """Whether it lies so far into a 64 KB memory that a large buffer fits on neither side."""
        return not self.target.wide and self.program.origin >= DEFAULT_ORIGINS[self.cpu.name] + 256


def build_shipped(entry: catalogue.Entry) -> Decoder:
    return build(conventions.shipped(entry))


def build(description: Description) -> Decoder:
    catalogue.require_device_format(description.format)
    if description.binary or (description.binary is None and is_binary(description.source)):
        return _bind(description, load_binary(description.source, description.cpu, description.origin))
    source = Source.read(description.source)
    for name, value in description.defines.items():
        source = source.with_setting(name, value, description.cpu)
    decoder = _bind(description, _assemble(description, source))
    decoder = replace(decoder, lowered=_lowered(decoder, description, source))
    if description.stream is None:
        return decoder
    source = streaming.with_stub(source, description.stream, description.cpu)
    return replace(decoder, streamed=_bind(description, _assemble(description, source)))


def _lowered(decoder: Decoder, description: Description, source: Source) -> Decoder | None:
    """It keeps its place in the page, on which its cycles and its tables may depend."""
    origin = DEFAULT_ORIGINS[description.cpu] + decoder.program.origin % 256
    if not decoder.splits_memory or isinstance(description.entry, int):
        return None
    description = replace(description, origin=origin)
    try:
        return _bind(description, _assemble(description, blocks.moved(source, origin)))
    except Error:
        return None


def _assemble(description: Description, source: Source) -> Program:
    return load_source(source, description.cpu, description.origin, description.assembler, description.flags)


def _bind(stated: Description, program: Program) -> Decoder:
    description = conventions.completed(stated)
    symbols = program.symbols
    if stated.inputs is None:
        symbols = conventions.published_symbols(stated.format, stated.cpu) | symbols
    resolver = _Resolver(description, symbols)
    entry, notices = resolver.entry(program)
    memory = [(resolver.number(at), resolver.number(size)) for at, size in description.memory or ()]
    if stated.memory is not None:
        resolver.check_apart(memory)
    return Decoder(
        description,
        replace(program, notices=program.notices + notices),
        entry,
        resolver.inputs(),
        {role: resolver.place(role, place) for role, place in (description.outputs or {}).items()},
        (*memory, *program.variables),
        Target(description.cpu, resolver.number(description.table_capacity)),
    )


class _Resolver:
    def __init__(self, description: Description, symbols: dict[str, int]) -> None:
        self._description = description
        self._symbols = symbols
        self._cpu = CPUS[description.cpu]

    def _fail(self, cause: str) -> NoReturn:
        raise Error(f"{self._description.path}: {cause}")

    def number(self, expression: Expression, what: str = "symbol", **more: int) -> int:
        if isinstance(expression, int):
            return expression
        name, _, addend = (part.strip() for part in expression.partition("+"))
        value, offset = (self._symbols | more).get(name, parse_number(name)), parse_number(addend or "0")
        if value is None or offset is None:
            self._fail(f"{self._description.source.name} has no {what} {expression!r}")
        return value + offset

    def entry(self, program: Program) -> tuple[int, tuple[str, ...]]:
        description = self._description
        if description.entry is not None:
            entry = self.number(description.entry, "entry label")
        else:
            label = str(conventions.published(description.format, description.cpu).entry)
            symbols = {name.lower(): value for name, value in program.symbols.items()}
            entry = symbols.get(label.lower(), program.origin)
            if program.lines and label.lower() not in symbols:
                return entry, (
                    f"{description.source}: it has no entry label {label}, so its first byte is called",
                )
        if not program.origin <= entry < program.end:
            span = f"{self._cpu.hex(program.origin)}-{self._cpu.hex(program.end - 1)}"
            self._fail(f"the entry, {self._cpu.hex(entry)}, is outside the code at {span}")
        return entry, ()

    def inputs(self) -> dict[str, Place]:
        places = {role: self.place(role, place) for role, place in (self._description.inputs or {}).items()}
        for (role, place), (other_role, other) in combinations(places.items(), 2):
            apart = abs(place.address - other.address) >= self._cpu.pointer_size
            if place.register == other.register and place.in_work == other.in_work and not apart:
                self._fail(f"the inputs {role} and {other_role} overlap, in {place.name}")
        if bool(self._description.work) != ("work" in places):
            self._fail("'work' gives a size and 'inputs' a place for its address: give both or neither")
        return places

    def place(self, role: str, expression: Expression) -> Place:
        name = self._cpu.hex(expression) if isinstance(expression, int) else expression
        size = 1 if role == "status" else self._cpu.pointer_size
        if self._cpu.has_register(name.lower()):
            if self._cpu.register_size(name.lower()) < size:
                self._fail(f"the register {name} is too small for {role}")
            return Place(name.lower(), name.lower())
        in_work = name.partition("+")[0].strip() == "work"
        address = self.number(expression, "register or symbol", work=0)
        if address + size > ((self._description.work or 0) if in_work else self._cpu.address_space):
            self._fail(f"{role}, at {name}, lies outside {'work ' * in_work}memory")
        return Place(name, None, address, in_work)

    def check_apart(self, regions: list[tuple[int, int]]) -> None:
        for (start, size), (other, other_size) in combinations(sorted(regions), 2):
            if other < start + size and other_size:
                self._fail(f"the memory regions at {self._cpu.hex(start)} and {self._cpu.hex(other)} overlap")
