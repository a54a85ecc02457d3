"""A decoder's program, with every symbol of its description worked out."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.devices import Wiring
from retrodelta.harness.execution.memory_map import Block
from retrodelta.harness.execution.scene import Excuse, code_blocks
from retrodelta.harness.subjects import allowances, conventions
from retrodelta.harness.subjects.description import POINTERS, Description, WorkBlock
from retrodelta.harness.subjects.hardware import Outlet, located, with_banked_code
from retrodelta.harness.subjects.places import Piece, Place, PlaceExpression, Resolver
from retrodelta.harness.suites.suite import Target
from retrodelta.toolchain.program import Program
from retrodelta_emulators import CPUS, Cpu
from retrodelta_emulators.banks import BANKED, key_of

_FLASH_ADDRESS_BITS = 24


@dataclass(frozen=True)
class Binding:
    description: Description
    target: Target
    program: Program
    entry: int
    inputs: dict[str, Place]
    outputs: dict[str, Place]
    constants: tuple[tuple[Place, int], ...]
    memory: tuple[tuple[int, int], ...]  # start and size of each block of work memory at a fixed address
    fixed_buffers: dict[str, int]
    excuses: tuple[Excuse, ...]
    streams: bool  # the patch is not in memory
    get_byte: int | None  # the address of the routine that the harness stands in for
    wirings: dict[Outlet, Wiring]
    driver: int | None  # where a flash driver starts

    @property
    def size(self) -> int:
        """Without a flash driver."""
        if self.driver is None:
            return self.program.size
        return sum(max(0, min(part.end, self.driver) - part.start) for part in self.program.segments)

    @property
    def cpu(self) -> Cpu:
        return CPUS[self.description.cpu]

    @property
    def stack_size(self) -> int:
        return memory_map.stack_size(self.cpu, self.description.limits.stack)

    def own_memory(self, place: Place) -> list[Piece]:
        """Its pieces at fixed addresses, but for those that a routine keeps within its own image."""
        in_memory = (piece for piece in place.pieces if not piece.register and not piece.in_work)
        return [piece for piece in in_memory if not self.program.holds(piece.address)]

    @cached_property
    def fixed_blocks(self) -> list[Block]:
        places = [
            *self.outputs.items(),
            *self.inputs.items(),
            *(("a constant", place) for place, _ in self.constants),
        ]
        return [
            *(Block(f"the work memory at {self.cpu.hex(start)}", start, size) for start, size in self.memory),
            *(
                Block(f"the place of {role}", piece.address, piece.size)
                for role, place in places
                for piece in self.own_memory(place)
            ),
            *code_blocks(self.program),
            *(
                Block("the banks' window", each.window.start, each.window.size)
                for each in self.description.banks
            ),
        ]

    @cached_property
    def device_blocks(self) -> list[Block]:
        """No buffer goes there. Code may, as under a bank register that takes the writes to a ROM."""
        in_memory = (wiring.addresses for wiring in self.wirings.values() if not wiring.on_port)
        return [Block("a device", addresses.start, len(addresses)) for addresses in in_memory]


def bind(stated: Description, program: Program, streamed: bool = False) -> Binding:
    """Raises `Error` where the description does not suit the program."""
    description, cpu = conventions.completed(stated), CPUS[stated.cpu]
    symbols = program.symbols
    if stated.inputs is None:
        symbols = conventions.published_symbols(stated.format, stated.cpu) | symbols
    resolver = Resolver(cpu, symbols, description.source.name, description.path)
    entry, notices = _entry(description, resolver, program)
    program = with_banked_code(program, description, description.banks)
    resolver = replace(resolver, symbols=program.symbols | symbols)
    memory = [_work_block(description, resolver, block) for block in description.memory or ()]
    devices = description.devices
    outlets = devices.output, devices.input, *devices.ignored, *(each.register for each in description.banks)
    if stated.memory is not None:
        _check_apart(resolver, memory)
    try:
        excuses = allowances.excuses(description.allow, program, description.source)
    except Error as error:
        resolver.fail(str(error))
    binding = Binding(
        description,
        Target(description.cpu, resolver.number(description.table_capacity), bool(description.flash)),
        replace(program, notices=program.notices + notices),
        entry,
        _inputs(description, resolver),
        {role: _place(description, resolver, role, at) for role, at in (description.outputs or {}).items()},
        _constants(description, resolver),
        (*memory, *program.variables),
        {
            name: located(description.banks, resolver, rule.at, rule.bank)
            for name, rule in description.buffers.items()
            if rule.is_fixed
        },
        excuses,
        streamed,
        resolver.address(description.stream.routine) if streamed and description.stream else None,
        {outlet: Wiring(outlet.addresses(resolver), outlet.on_port) for outlet in outlets if outlet},
        resolver.address(description.flash.driver)
        if description.flash and description.flash.driver
        else None,
    )
    unbanked = [block for block in binding.fixed_blocks if block.start < BANKED]
    memory_map.check_apart(cpu, unbanked, binding.stack_size, description.path)
    return binding


def _work_block(description: Description, resolver: Resolver, block: WorkBlock) -> tuple[int, int]:
    start, size = located(description.banks, resolver, block.at, block.bank), resolver.number(block.size)
    if start >= BANKED and start + size > end_of_banks(description, start):
        resolver.fail(f"the work memory at {resolver.cpu.hex(start)} runs past the last bank")
    return start, size


def end_of_banks(description: Description, address: int) -> int:
    """For the window of a located address."""
    [window] = (each.window for each in description.banks if each.window.key == key_of(address))
    return window.located(window.count)


def _entry(description: Description, resolver: Resolver, program: Program) -> tuple[int, tuple[str, ...]]:
    """Its address, and any notice."""
    cpu = resolver.cpu
    if description.entry is not None:
        entry = cpu.on_bus(resolver.number(description.entry, "entry label"))
    elif description.format not in formats.ON_DEVICE or description.flash:
        entry = program.origin
    else:
        label = str(conventions.published(description.format, description.cpu).entry)
        symbols = {name.lower(): value for name, value in program.symbols.items()}
        entry = cpu.on_bus(symbols.get(label.lower(), program.origin))
        if program.lines and label.lower() not in symbols:
            return entry, (
                f"{description.source}: it has no entry label {label}, so its first byte is called",
            )
    if not program.holds(entry):
        spans = ", ".join(f"{cpu.hex(part.start)}-{cpu.hex(part.end - 1)}" for part in program.segments)
        resolver.fail(f"the entry, {cpu.hex(entry)}, is outside the code at {spans}")
    return entry, ()


def _inputs(description: Description, resolver: Resolver) -> dict[str, Place]:
    places = {
        role: _place(description, resolver, role, at) for role, at in (description.inputs or {}).items()
    }
    for (role, place), (other_role, other) in combinations(places.items(), 2):
        if place.cells(resolver.cpu) & other.cells(resolver.cpu):
            resolver.fail(f"the inputs {role} and {other_role} overlap, in {place.name}")
    if bool(description.work) != ("work" in places or description.rule_for("work").is_fixed):
        resolver.fail("'work' gives a size and 'inputs' a place for its address: give both or neither")
    return places


def _place(description: Description, resolver: Resolver, role: str, expression: PlaceExpression) -> Place:
    bits = 8 if role in ("status", "sector_bits") else 8 * resolver.cpu.pointer_size
    is_in_flash = description.flash and bits > 8 and role != "work"
    bits = max(bits, _FLASH_ADDRESS_BITS) if is_in_flash else bits
    place = resolver.place(expression, bits, description.work or 0)
    if place.bits < bits and role in (*POINTERS, "end") and not is_in_flash:
        resolver.fail(f"the register {place.name} is too small for {role}")
    if place.bits > bits and len(place.pieces) == 1:
        return replace(place, pieces=(place.pieces[0]._replace(bits=bits),))
    return place


def _constants(description: Description, resolver: Resolver) -> tuple[tuple[Place, int], ...]:
    constants = [
        (resolver.place(at, 8, description.work or 0), value) for at, value in description.constants.items()
    ]
    for place, value in constants:
        if value >> place.bits:
            resolver.fail(f"the constant {value} does not fit in {place.name}")
    return tuple(constants)


def _check_apart(resolver: Resolver, regions: list[tuple[int, int]]) -> None:
    for (start, size), (other, other_size) in combinations(sorted(regions), 2):
        if other < start + size and other_size:
            resolver.fail(
                f"the memory regions at {resolver.cpu.hex(start)} and {resolver.cpu.hex(other)} overlap"
            )
