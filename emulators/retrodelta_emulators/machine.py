"""The interface of every back end: load regions, call a routine, run until something happens."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from retrodelta_emulators.access import EXECUTE, READ, WRITE, WRITTEN
from retrodelta_emulators.cpus import Cpu


class Stop(Enum):
    RETURNED = auto()
    ARRIVED = auto()  # at the address that the caller was waiting for
    LIMIT = auto()  # the cycles asked for have run
    WATCH = auto()
    READ = auto()
    WRITE = auto()
    FETCH = auto()
    ODD_ADDRESS = auto()
    ILLEGAL = auto()


class Event(NamedTuple):
    stop: Stop
    address: int = 0
    detail: str = ""


LIMIT = Event(Stop.LIMIT)


@dataclass(frozen=True)
class Region:
    name: str
    start: int
    data: bytes
    access: int

    @property
    def end(self) -> int:
        return self.start + len(self.data)


class Machine(ABC):
    """Where regions overlap, the later one holds. By default, all other memory is forbidden."""

    def __init__(self, cpu: Cpu) -> None:
        self.cpu = cpu
        self.access = bytearray(cpu.address_space)
        self.cycles = 0
        # Set to a list, it gets the address and then the starting cycle of each instruction run.
        self.log: list[int] | None = None
        # Set to a list, it gets each address with WATCH that is read, and the complement (~) of each that
        # is written. Otherwise such a write ends the run after its instruction, and the run can go on.
        self.touches: list[int] | None = None
        self._regions: Sequence[Region] = ()
        self._changed: list[tuple[int, int]] = []
        self._elsewhere = 0
        self._return_address = 0

    def load(self, regions: Sequence[Region], elsewhere: int = 0) -> None:
        """`elsewhere` is the access to all other memory, which holds zeros."""
        for address, size in self._changed:
            self.set_access(address, size, self._elsewhere)
        self._changed.clear()
        if elsewhere != self._elsewhere:
            self._elsewhere = elsewhere
            self.set_access(0, self.cpu.address_space, elsewhere)
        for region in self._regions:
            self.write(region.start, bytes(len(region.data)))
            self.set_access(region.start, len(region.data), elsewhere)
        self._regions = regions
        for region in regions:
            self.write(region.start, region.data)
            self.set_access(region.start, len(region.data), region.access)

    def call(self, entry: int, stack_top: int, flags: int = 0) -> None:
        """Stand as just after a call from elsewhere, with interrupts on and the given arithmetic flags."""
        size = self.cpu.pointer_size
        self._return_address = stack_top  # any address that holds no code would do
        self.write(stack_top - size, self._pushed(stack_top).to_bytes(size, self.cpu.byte_order))
        self.set_access(stack_top - size, size, READ | WRITE | WRITTEN)
        self.cycles, self.log, self.touches = 0, None, None
        self._start(entry, stack_top - size, flags)

    def return_from_call(self) -> Event | None:
        """Do as a return instruction does, in place of a subroutine."""
        pointer, size = self.stack_pointer, self.cpu.pointer_size
        for address in range(pointer, pointer + size):
            if not self.access[address % self.cpu.address_space] & READ:
                return Event(Stop.READ, address % self.cpu.address_space)
        pushed = int.from_bytes(self.read(pointer, size), self.cpu.byte_order)
        self._jump((pushed - self._pushed(0)) % self.cpu.address_space, pointer + size)
        self.cycles += self.cpu.return_cycles
        return None

    def step(self) -> Event:
        return self.run(self.cycles + 1)

    def set_access(self, address: int, size: int, access: int) -> None:
        self.access[address : address + size] = bytes([access]) * size

    def access_runs(self, address: int, size: int) -> list[tuple[int, int, int]]:
        """A range as arguments for `set_access`."""
        runs = re.finditer(rb"(.)\1*", bytes(self.access[address : address + size]), re.DOTALL)
        return [(address + run.start(), len(run[0]), run[0][0]) for run in runs]

    def change_access(self, address: int, size: int, add: int = 0, remove: int = 0) -> None:
        """Until the next `load`."""
        self._changed.append((address, size))
        for start, length, access in self.access_runs(address, size):
            self.set_access(start, length, access & ~remove | add)

    def excuse(self, start: int, end: int, excuses: int) -> None:
        """Let the instructions that start in this range read what they otherwise may not."""
        self.change_access(start, end - start, add=excuses)

    def scramble(self, garbage: bytes) -> None:
        """Fill the registers and the arithmetic flags from 64 bytes."""
        for name, value in zip(self.cpu.registers, memoryview(garbage).cast("I"), strict=False):
            self.set(name, value)
        self.set_arithmetic_flags(garbage[-1])

    def get(self, name: str) -> int:
        if part := self.cpu.parts.get(name):
            return self.get(part.whole) >> part.shift & (1 << part.bits) - 1
        return self.flags if name == "flags" else self._get(name)

    def set(self, name: str, value: int) -> None:
        value &= (1 << self.cpu.register_bits[name]) - 1
        if part := self.cpu.parts.get(name):
            name, value = part.whole, self.get(part.whole) ^ (self.get(name) ^ value) << part.shift
        if name == "flags":
            self.set_arithmetic_flags(value)
        else:
            self._set(name, value)

    def registers(self) -> dict[str, int]:
        values = {name: self._get(name) for name in self.cpu.registers}
        return {**values, "flags": self.flags, "sp": self.stack_pointer, "pc": self.pc}

    def _outside_code(self, pc: int) -> Event | None:
        if self.access[pc] & EXECUTE:
            return None
        return Event(Stop.RETURNED if pc == self._return_address else Stop.FETCH, pc)

    def _pushed(self, return_address: int) -> int:
        return return_address

    @abstractmethod
    def run(self, until: int) -> Event:
        """Run to the first instruction boundary at or past `until` cycles, unless an event comes first."""

    @abstractmethod
    def read(self, address: int, size: int) -> bytes: ...

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    @abstractmethod
    def disassemble(self, address: int) -> tuple[int, str]:
        """The size and lower-case text of an instruction."""

    @abstractmethod
    def set_arithmetic_flags(self, flags: int) -> None: ...

    @property
    @abstractmethod
    def pc(self) -> int: ...

    @property
    @abstractmethod
    def flags(self) -> int: ...

    @property
    @abstractmethod
    def stack_pointer(self) -> int:
        """The address of the last byte pushed."""

    @property
    @abstractmethod
    def interruptible(self) -> bool: ...

    @abstractmethod
    def _start(self, entry: int, stack_pointer: int, flags: int) -> None: ...

    @abstractmethod
    def _jump(self, pc: int, stack_pointer: int) -> None: ...

    @abstractmethod
    def _get(self, name: str) -> int: ...

    @abstractmethod
    def _set(self, name: str, value: int) -> None: ...
