"""All that is known of a CPU without emulating it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from retrodelta_emulators.banks import bank_and_address


class Stack(NamedTuple):
    size: int  # that a routine gets unless it asks for another
    top: int | None = None  # where the CPU fixes its place
    largest: int | None = None


class Core(NamedTuple):
    backend: str  # the module that adapts it
    hot_loop: str | None = None  # a module of ours without whose compiled form it is slow


class Part(NamedTuple):
    """Some bits of a register, with a name of their own."""

    whole: str
    shift: int
    bits: int


class Flow(NamedTuple):
    """The registers that an instruction uses and sets. "zero" stands for every flag but the carry."""

    sources: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    read_pointers: tuple[str, ...] = ()  # they form the address that it reads
    write_pointers: tuple[str, ...] = ()
    stepped: tuple[str, ...] = ()  # pointers and counters that move on as a side effect
    swaps: tuple[tuple[str, str], ...] = ()
    kind: Literal["computes", "moves", "steps"] = "computes"
    is_indirect: bool = False  # its address comes from a pointer in memory
    repeats_by: str | None = None  # the counter of an instruction that is its own loop


@dataclass(frozen=True)
class Syntax:
    """Patterns match the start of the back end's disassembly."""

    branches: str  # conditional ones
    jumps: str  # and calls
    returns: str
    opposites: str  # pairs of words that a mutant exchanges
    condition_is_operand: bool  # as in `jr nz,label`
    flow: Callable[[str], Flow]
    nop: bytes


@dataclass(frozen=True)
class Cpu:
    name: str
    family: str  # the CPU whose decoders and assemblers serve it
    cores: dict[str, Core]  # the best first
    packages: dict[str, str]  # that they import: the distribution's name, by module
    address_space: int
    pointer_size: int
    byte_order: Literal["little", "big"]
    alignment: int  # of code and of the stack
    clock: int  # Hz, of a typical machine
    cycle_scale: int  # about how many of its cycles do the work of one on the 6502
    return_cycles: int
    store_cycles: int  # of a byte from `accumulator` to a fixed address
    registers: dict[str, int]  # name: bytes. All but the stack pointer, PC and a separate flags register
    parts: dict[str, Part]  # of those, and of "flags"
    accumulator: str  # the usual place for a byte
    stack: Stack
    lowest_address: int  # of a buffer, so that a null pointer stays forbidden
    default_origin: int  # with room below it for work memory
    loads_prg: bool  # a .prg file starts with its load address, as on the C64
    syntax: Syntax
    has_ports: bool = False
    opcodes: Literal["documented", "undocumented", "cmos"] = "documented"  # which set of its family's it has
    has_decimal_mode: bool = True

    @property
    def wide(self) -> bool:
        """Whether buffers and lengths may pass 16 bits."""
        return self.address_space > 1 << 16

    @cached_property
    def register_bits(self) -> dict[str, int]:
        """By every name that a caller may set or read."""
        whole = {name: 8 * size for name, size in self.registers.items()}
        return whole | {name: part.bits for name, part in self.parts.items()} | {"flags": 8}

    def cells(self, register: str) -> list[tuple[str, int]]:
        """Each of its bytes as a whole register and an index, which overlapping names share."""
        whole, shift, bits = self.parts.get(register) or Part(register, 0, self.register_bits[register])
        return [(register, 0)] if bits < 8 else [(whole, n) for n in range(shift // 8, (shift + bits) // 8)]

    def on_bus(self, address: int) -> int:
        """A pointer may have more bits than the bus, which ignores them."""
        return address % self.address_space if 0 <= address < 1 << 8 * self.pointer_size else address

    def hex(self, address: int) -> str:
        """A located address in a bank is written BANK:ADDRESS."""
        bank, address = bank_and_address(address)
        digits = f"${address:0{(self.address_space - 1).bit_length() // 4}x}"
        return digits if bank is None else f"{bank}:{digits}"
