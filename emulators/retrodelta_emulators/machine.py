"""The interface of every back end: load regions, call a routine, run until something happens."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from retrodelta_emulators.access import EXECUTE, READ, WRITE, WRITTEN
from retrodelta_emulators.cpus import Cpu


class Stop(Enum):
    RETURNED = auto()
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
    bulky: bool = False  # a `load` that is not thorough may miss uninitialised reads of it

    @property
    def end(self) -> int:
        return self.start + len(self.data)


class Machine(ABC):
    """Where regions overlap, the later one holds. By default, all other memory is forbidden."""

    sees_everything = True  # False after a `load` that traded a check for speed

    def __init__(self, cpu: Cpu) -> None:
        self.cpu = cpu
        self.access = bytearray(cpu.address_space)
        self.cycles = 0
        # Set to a list, it gets the address and then the starting cycle of each instruction run.
        self.log: list[int] | None = None
        self._regions: Sequence[Region] = ()
        self._elsewhere = 0
        self._return_address = 0

    def load(self, regions: Sequence[Region], thorough: bool = True, elsewhere: int = 0) -> None:
        """`elsewhere` is the access to all other memory, which holds zeros.

        Without `thorough`, a back end may trade its checks of bulky regions for speed.
        """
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
        self.cycles, self.log = 0, None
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

    def get(self, name: str) -> int:
        if name not in self.cpu.halves:
            return self._get(name)
        whole, shift = self.cpu.halves[name]
        return self._get(whole) >> shift & 0xFF

    def set(self, name: str, value: int) -> None:
        if name in self.cpu.halves:
            name, shift = self.cpu.halves[name]
            value = self._get(name) & ~(0xFF << shift) | (value & 0xFF) << shift
        self._set(name, value % (1 << 8 * self.cpu.registers[name]))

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
