"""The NMOS 6502, on py65."""

from typing import Any

from py65.devices.mpu6502 import MPU
from py65.disassembler import Disassembler

from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE, WRITTEN, excuse_for
from retrodelta_emulators.cpus import Cpu
from retrodelta_emulators.machine import LIMIT, Event, Machine, Stop

_BRK = 0x00
_DEC_ABSOLUTE = 0xCE
_STACK_PAGE = 0x100
_ARITHMETIC = MPU.NEGATIVE | MPU.OVERFLOW | MPU.ZERO | MPU.CARRY


class _Trap(Exception):
    def __init__(self, event: Event) -> None:
        self.event = event


class _GuardedMemory(dict[int, int]):
    """Caches the readable bytes, so that only a first read or a write costs a Python call."""

    def __init__(self, memory: bytearray, access: bytearray) -> None:
        self._memory = memory
        self._access = access
        self.watched: int | None = None
        self.touches: list[int] | None = None
        self.core: Any = None

    def __missing__(self, address: int) -> int:
        if address > 0xFFFF:  # py65 does not wrap every operand
            return self[address & 0xFFFF]
        access = self._access[address]
        if access & WATCH and self.touches is not None:
            self.touches.append(address)
        # While py65 runs an instruction, its PC is just past the opcode.
        if not access & READ and not self._access[self.core.pc - 1] & excuse_for(access):
            raise _Trap(Event(Stop.READ, address))
        if access & WATCH or not access & READ:
            return self._memory[address]
        return self.setdefault(address, self._memory[address])

    def __setitem__(self, address: int, value: int) -> None:
        access = self._access[address]
        if not access & WRITE:
            raise _Trap(Event(Stop.WRITE, address))
        if not access & READ:
            self._access[address] = access | READ | WRITTEN
        self._memory[address] = value
        if not access & WATCH:
            dict.__setitem__(self, address, value)
        elif self.touches is None:
            self.watched = address
        else:
            self.touches.append(~address)

    def forget(self, address: int, size: int) -> None:
        if size > len(self):
            self.clear()
        else:
            for stale in range(address, address + size):
                self.pop(stale, None)


class Backend(Machine):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self.memory = bytearray(cpu.address_space)
        self._guarded = _GuardedMemory(self.memory, self.access)
        self._core = self._guarded.core = MPU(self._guarded)
        self._core.cycletime = list(MPU.cycletime)
        self._core.cycletime[_DEC_ABSOLUTE] = 6  # py65 counts 3
        self._legal = [name != "???" and code != _BRK for code, (name, _) in enumerate(MPU.disassemble)]

    def run(self, until: int) -> Event:
        core, access, memory, legal = self._core, self.access, self.memory, self._legal
        guarded, step = self._guarded, core.step if self.log is None else self._logged_step
        core.processorCycles = self.cycles
        guarded.watched, guarded.touches = None, self.touches
        try:
            while access[core.pc] & EXECUTE and core.processorCycles < until:
                if not legal[memory[core.pc]]:
                    return Event(Stop.ILLEGAL, core.pc, self._name_illegal(memory[core.pc]))
                step()
                if guarded.watched is not None:
                    return Event(Stop.WATCH, guarded.watched)
        except _Trap as trap:
            return trap.event
        finally:
            self.cycles = core.processorCycles
        return self._outside_code(core.pc) or LIMIT

    def _logged_step(self) -> None:
        assert self.log is not None
        self.log += self._core.pc, self._core.processorCycles
        self._core.step()

    @staticmethod
    def _name_illegal(opcode: int) -> str:
        return "BRK" if opcode == _BRK else f"the undocumented opcode ${opcode:02x}"

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.memory[address : address + size])

    def write(self, address: int, data: bytes) -> None:
        self.memory[address : address + len(data)] = data
        self._guarded.forget(address, len(data))

    def set_access(self, address: int, size: int, access: int) -> None:
        super().set_access(address, size, access)
        self._guarded.forget(address, size)

    def disassemble(self, address: int) -> tuple[int, str]:
        window = {address + n: self.memory[address + n & 0xFFFF] for n in range(3)}
        size, text = Disassembler(MPU(window)).instruction_at(address)
        return size, text.lower()

    def set_arithmetic_flags(self, flags: int) -> None:
        self._core.p = self._core.p & ~_ARITHMETIC | flags & _ARITHMETIC

    @property
    def pc(self) -> int:
        return int(self._core.pc)

    @property
    def flags(self) -> int:
        return int(self._core.p)

    @property
    def stack_pointer(self) -> int:
        return _STACK_PAGE + int(self._core.sp) + 1

    @property
    def interruptible(self) -> bool:
        return not self._core.p & MPU.INTERRUPT

    def _pushed(self, return_address: int) -> int:
        return return_address - 1

    def _start(self, entry: int, stack_pointer: int, flags: int) -> None:
        self._core.reset()
        self._jump(entry, stack_pointer)
        self.set_arithmetic_flags(flags)

    def _jump(self, pc: int, stack_pointer: int) -> None:
        self._core.pc = pc
        self._core.sp = (stack_pointer - 1) % _STACK_PAGE

    def _get(self, name: str) -> int:
        return int(getattr(self._core, name))

    def _set(self, name: str, value: int) -> None:
        setattr(self._core, name, value)
