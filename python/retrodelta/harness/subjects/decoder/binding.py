"""A decoder's program, with every symbol of its description worked out."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, NoReturn

from retrodelta.errors import Error
from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.memory_map import Block
from retrodelta.harness.subjects import conventions
from retrodelta.harness.subjects.description import Description, Expression
from retrodelta.harness.suites.suite import Suite, Target
from retrodelta.text import parse_number
from retrodelta.toolchain.program import Program
from retrodelta_emulators import CPUS, Cpu


class Place(NamedTuple):
    """Where a value is passed: in a register, at an address, or at an offset in work memory."""

    name: str
    size: int
    register: str | None = None
    address: int = 0
    in_work: bool = False

    def address_with(self, work: int) -> int:
        return work + self.address if self.in_work else self.address


@dataclass(frozen=True)
class Binding:
    description: Description
    suite: Suite
    target: Target
    program: Program
    entry: int
    inputs: dict[str, Place]
    outputs: dict[str, Place]
    memory: tuple[tuple[int, int], ...]  # start and size of each block of work memory at a fixed address
    get_byte: int | None = None  # the address of the routine that the harness stands in for

    @property
    def cpu(self) -> Cpu:
        return CPUS[self.description.cpu]

    @property
    def stack_size(self) -> int:
        return memory_map.stack_size(self.cpu, self.description.limits.stack)

    def places_in_memory(self) -> dict[str, Place]:
        """The places at fixed addresses, but for those that a routine keeps within its own image."""
        return {
            role: place
            for role, place in (self.outputs | self.inputs).items()
            if not place.register and not place.in_work and not self.program.holds(place.address)
        }

    def fixed_blocks(self) -> list[Block]:
        return [
            *(Block(f"the work memory at {self.cpu.hex(start)}", start, size) for start, size in self.memory),
            *(
                Block(f"the place of {role}", place.address, place.size)
                for role, place in self.places_in_memory().items()
            ),
            Block(memory_map.CODE, self.program.origin, len(self.program.image)),
        ]


def bind(stated: Description, suite: Suite, program: Program) -> Binding:
    """Raises `Error` where the description does not suit the program."""
    description = conventions.completed(stated)
    symbols = program.symbols
    if stated.inputs is None:
        symbols = conventions.published_symbols(stated.format, stated.cpu) | symbols
    resolver = _Resolver(description, symbols)
    entry, notices = resolver.entry(program)
    memory = [(resolver.number(at), resolver.number(size)) for at, size in description.memory or ()]
    if stated.memory is not None:
        resolver.check_apart(memory)
    binding = Binding(
        description,
        suite,
        Target(description.cpu, resolver.number(description.table_capacity)),
        replace(program, notices=program.notices + notices),
        entry,
        resolver.inputs(),
        {role: resolver.place(role, place) for role, place in (description.outputs or {}).items()},
        (*memory, *program.variables),
    )
    memory_map.check_apart(binding.cpu, binding.fixed_blocks(), binding.stack_size, description.path)
    return binding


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
        if not program.holds(entry):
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
            return Place(name.lower(), size, name.lower())
        in_work = name.partition("+")[0].strip() == "work"
        address = self.number(expression, "register or symbol", work=0)
        if in_work and address + size > (self._description.work or 0):
            self._fail(f"{role}, at {name}, lies outside work memory")
        if address + size > self._cpu.address_space:
            self._fail(f"{role}, at {name}, lies outside memory")
        return Place(name, size, None, address, in_work)

    def check_apart(self, regions: list[tuple[int, int]]) -> None:
        for (start, size), (other, other_size) in combinations(sorted(regions), 2):
            if other < start + size and other_size:
                self._fail(f"the memory regions at {self._cpu.hex(start)} and {self._cpu.hex(other)} overlap")
