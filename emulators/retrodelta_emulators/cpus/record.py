"""All that is known of a CPU without emulating it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Stack(NamedTuple):
    size: int  # that a routine gets unless it asks for another
    top: int | None = None  # where the CPU fixes its place
    largest: int | None = None


@dataclass(frozen=True)
class Syntax:
    """Patterns match the start of the back end's disassembly."""

    branches: str  # conditional ones
    jumps: str  # and calls
    returns: str
    opposites: str  # pairs of words that a mutant exchanges
    condition_is_operand: bool  # as in `jr nz,label`
    nop: bytes
    return_statement: str
    equate: str  # between a symbol and its value


@dataclass(frozen=True)
class Cpu:
    name: str
    family: str  # the CPU whose decoders and assemblers serve it
    backend: str  # the module that emulates it
    packages: dict[str, str]  # that the back end imports: the distribution's name, by module
    address_space: int
    pointer_size: int
    byte_order: Literal["little", "big"]
    alignment: int  # of code and of the stack
    clock: int  # Hz, of a typical machine
    cycle_scale: int  # about how many of its cycles do the work of one on the 6502
    return_cycles: int
    store_cycles: int  # of a byte from `accumulator` to a fixed address
    registers: dict[str, int]  # name: bytes. All but the stack pointer, PC and a separate flags register
    halves: dict[str, tuple[str, int]]  # name: the register that holds it, and its shift there
    accumulator: str
    stack: Stack
    lowest_address: int  # of a buffer, so that a null pointer stays forbidden
    default_origin: int  # with room below it for work memory
    loads_prg: bool  # a .prg file starts with its load address, as on the C64
    syntax: Syntax

    @property
    def wide(self) -> bool:
        """Whether buffers and lengths may pass 16 bits."""
        return self.address_space > 1 << 16

    def register_size(self, name: str) -> int:
        return 1 if name in self.halves else self.registers[name]

    def has_register(self, name: str) -> bool:
        return name in self.registers or name in self.halves

    def hex(self, address: int) -> str:
        return f"${address:0{(self.address_space - 1).bit_length() // 4}x}"
