"""The interface of every back end: load regions, call a routine, run until something happens."""

from abc import abstractmethod
from array import array

from retrodelta_emulators.access import EXECUTE, READ, WRITE, WRITTEN
from retrodelta_emulators.banks import BANKED, bank_and_address
from retrodelta_emulators.bus import Bus
from retrodelta_emulators.cpus import Cpu
from retrodelta_emulators.cpus.record import Part
from retrodelta_emulators.events import Event, Stop

LONGEST_INSTRUCTION = 10  # bytes
NATIVE_SLICE = 1 << 24  # cycles; Ctrl-C is seen between slices
LOGGED_SLICE = 1 << 15  # cycles, and so the most instructions that a back end must have room to log
_LOCATED_STOPS = (Stop.WATCH, Stop.READ, Stop.WRITE, Stop.FETCH, Stop.ODD_ADDRESS)


class Machine(Bus):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self.cycles = 0
        # Set to an array("q"), it gets the located address and then the starting cycle of each instruction.
        self.log: array[int] | None = None
        # Set to a list, it gets each located address with WATCH that is read, and the complement (~) of each
        # that is written. Otherwise such a write ends the run after its instruction, and the run can go on.
        self.touches: list[int] | None = None
        # If false, BRK and traps go through their vectors, and reserved opcodes do nothing, as on the chip.
        self.is_strict = True
        self._return_address: int | None = None
        parts = {name: Part(name, 0, bits) for name, bits in cpu.register_bits.items()} | cpu.parts
        self._fields = {name: (whole, shift, (1 << bits) - 1) for name, (whole, shift, bits) in parts.items()}

    def call(self, entry: int, stack_top: int, flags: int = 0) -> None:
        """Stand as just after a call from elsewhere, with interrupts on and the given arithmetic flags."""
        size = self.cpu.pointer_size
        self._write(stack_top - size, self._pushed(stack_top).to_bytes(size, self.cpu.byte_order))
        if not self.access[stack_top - 1] & READ:
            self._set_access(stack_top - size, size, READ | WRITE | WRITTEN)
        self.start(entry, stack_top - size, flags)
        self._return_address = stack_top  # any address that holds no code would do

    def start(self, entry: int, stack_pointer: int, flags: int = 0) -> None:
        """As `call`, but with nowhere to return to."""
        self.cycles, self.log, self.touches, self._return_address = 0, None, None, None
        self._start(entry, stack_pointer, flags)

    def run(self, until: int) -> Event:
        """Run to the first instruction boundary at or past `until` cycles, unless an event comes first."""
        event = self._run(until)
        if self._from_device is not None:
            held, self._from_device = self._from_device, None
            if isinstance(held, BaseException):
                raise held
            if event.stop is Stop.DEVICE:  # or the instruction had made a bad access first
                return held
        if self._banks and event.stop in _LOCATED_STOPS:
            return event._replace(address=self.located(event.address % self.cpu.address_space))
        return event

    def disassemble(self, address: int) -> tuple[int, str]:
        """The size and lower-case text of the instruction at a located address."""
        size = (
            LONGEST_INSTRUCTION
            if address >= BANKED
            else min(LONGEST_INSTRUCTION, self.cpu.address_space - address)
        )
        return self.decode(address, self.read(address, size))

    def decode(self, address: int, code: bytes) -> tuple[int, str]:
        """As `disassemble`, for bytes that need not be in memory."""
        return self._decode(
            bank_and_address(address)[1], code[:LONGEST_INSTRUCTION].ljust(LONGEST_INSTRUCTION, b"\0")
        )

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

    def excuse(self, start: int, end: int, excuses: int) -> None:
        """Let the instructions that start in this range read what they otherwise may not."""
        self.change_access(start, end - start, add=excuses)

    @abstractmethod
    def scramble(self, garbage: bytes) -> None:
        """Fill the registers and the arithmetic flags from 64 bytes."""

    def get(self, name: str) -> int:
        whole, shift, mask = self._fields[name]
        value = self.flags if whole == "flags" else self._get(whole)
        return value if whole == name else value >> shift & mask

    def set(self, name: str, value: int) -> None:
        whole, shift, mask = self._fields[name]
        value &= mask
        if whole == "flags":
            self.set_arithmetic_flags(self.flags & ~(mask << shift) | value << shift)
        elif whole == name:
            self._set(name, value)
        else:
            self._set(whole, self._get(whole) & ~(mask << shift) | value << shift)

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
    def _run(self, until: int) -> Event: ...

    @abstractmethod
    def _decode(self, address: int, code: bytes) -> tuple[int, str]: ...

    @property
    @abstractmethod
    def now(self) -> int:
        """The cycle, for a device that is being accessed."""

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
    def mask_interrupts(self) -> None: ...

    @abstractmethod
    def _start(self, entry: int, stack_pointer: int, flags: int) -> None: ...

    @abstractmethod
    def _jump(self, pc: int, stack_pointer: int) -> None: ...

    @abstractmethod
    def _get(self, name: str) -> int: ...

    @abstractmethod
    def _set(self, name: str, value: int) -> None: ...
