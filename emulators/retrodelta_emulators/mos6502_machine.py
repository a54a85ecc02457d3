"""What the two back ends of the 6502 share. Each core has the attributes a, x, y, p, sp and pc."""

from typing import Any

from retrodelta_emulators import mos6502_opcodes
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.events import Event, Stop
from retrodelta_emulators.machine import Machine
from retrodelta_emulators.mos6502_names import Flag

STACK_PAGE = 0x100
_ARITHMETIC = Flag.NEGATIVE | Flag.OVERFLOW | Flag.ZERO | Flag.CARRY


class Machine6502(Machine):
    _core: Any

    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self.memory = bytearray(cpu.address_space)

    def _refused(self) -> Event:
        code = (self._read(self.pc, 3) + self._read(0, 2))[:3]
        return Event(Stop.ILLEGAL, self.pc, mos6502_opcodes.name_refused(self.cpu, self.pc, code))

    def _read(self, address: int, size: int) -> bytes:
        return bytes(self.memory[address : address + size])

    def _write(self, address: int, data: bytes) -> None:
        self.memory[address : address + len(data)] = data

    def _decode(self, address: int, code: bytes) -> tuple[int, str]:
        return mos6502_opcodes.disassemble(self.cpu, address, code)

    def scramble(self, garbage: bytes) -> None:
        self._core.a, self._core.x, self._core.y = garbage[:3]
        self.set_arithmetic_flags(garbage[-1])

    def set_arithmetic_flags(self, flags: int) -> None:
        self._core.p = self._core.p & ~_ARITHMETIC | flags & _ARITHMETIC

    @property
    def pc(self) -> int:
        return int(self._core.pc)

    @property
    def flags(self) -> int:
        return int(self._core.p)

    @property
    def interruptible(self) -> bool:
        return not self._core.p & Flag.INTERRUPT

    def mask_interrupts(self) -> None:
        self._core.p |= Flag.INTERRUPT

    def _pushed(self, return_address: int) -> int:
        return return_address - 1

    def _start(self, entry: int, stack_pointer: int, flags: int) -> None:
        self._core.p = Flag.PUSHED | flags & _ARITHMETIC
        self._jump(entry, stack_pointer)

    def _jump(self, pc: int, stack_pointer: int) -> None:
        self._core.pc = pc
        self._core.sp = (stack_pointer - 1) % STACK_PAGE

    @property
    def stack_pointer(self) -> int:
        return STACK_PAGE + int(self._core.sp) + 1

    def _get(self, name: str) -> int:
        return int(getattr(self._core, name))

    def _set(self, name: str, value: int) -> None:
        setattr(self._core, name, value)
