"""The NMOS 6502 on py65: the reference for our own core, and its stand-in where nothing is compiled."""

from py65.devices.mpu6502 import MPU

from retrodelta_emulators.access import DEVICE, EXECUTE, READ, WATCH, WRITE, WRITTEN, excuse_for
from retrodelta_emulators.bus import HALT
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.events import LIMIT, Event, Stop
from retrodelta_emulators.mos6502_machine import Machine6502

_BRK = 0x00
_DEC_ABSOLUTE = 0xCE


class _GuardedMemory(dict[int, int]):
    """Caches the readable bytes, so that only a first read or a write costs a Python call."""

    def __init__(self, machine: Machine6502) -> None:
        self._machine, self._memory, self._access = machine, machine.memory, machine.access
        self.event: Event | None = None
        self.instruction = 0

    def __missing__(self, address: int) -> int:
        if address > 0xFFFF:  # py65 does not wrap every operand
            return self[address & 0xFFFF]
        access, machine = self._access[address], self._machine
        if access & (READ | WATCH) == READ:
            return self.setdefault(address, self._memory[address])
        if access & WATCH and machine.touches is not None:
            machine.touches.append(machine.located(address))
        if access & (READ | DEVICE) == DEVICE:
            answer = machine.device_read(address)
            if answer & HALT:
                self._stop(Stop.DEVICE, address)
            return answer & 0xFF
        if not access & READ and not self._access[self.instruction] & excuse_for(access):
            self._stop(Stop.READ, address)
        return self._memory[address]

    def __setitem__(self, address: int, value: int) -> None:
        access, machine = self._access[address], self._machine
        if not access & WRITE:
            if not access & DEVICE:
                self._stop(Stop.WRITE, address)
            elif machine.device_write(address, value):
                self._stop(Stop.DEVICE, address)
            return
        if not access & READ:
            self._access[address] = access | READ | WRITTEN
        self._memory[address] = value
        if not access & WATCH:
            dict.__setitem__(self, address, value)
        elif machine.touches is None:
            self._stop(Stop.WATCH, address)
        else:
            machine.touches.append(~machine.located(address))

    def _stop(self, stop: Stop, address: int) -> None:
        if self.event is None or self.event.stop is Stop.WATCH:
            self.event = Event(stop, address)

    def forget(self, address: int, size: int) -> None:
        if size > len(self):
            self.clear()
        else:
            for stale in range(address, address + size):
                self.pop(stale, None)


class Backend(Machine6502):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self._guarded = _GuardedMemory(self)
        self._core = MPU(self._guarded)
        self._core.cycletime = list(MPU.cycletime)
        self._core.cycletime[_DEC_ABSOLUTE] = 6  # py65 counts 3
        self._legal = [name != "???" for name, _ in MPU.disassemble]

    def _run(self, until: int) -> Event:
        core, access, memory, legal, guarded = (
            self._core,
            self.access,
            self.memory,
            self._legal,
            self._guarded,
        )
        legal[_BRK] = not self.is_strict
        core.processorCycles, guarded.event = self.cycles, None
        while access[core.pc] & EXECUTE and core.processorCycles < until and not guarded.event:
            guarded.instruction = core.pc
            if not legal[memory[core.pc]]:
                guarded.event = self._refused()
                break
            if self.log is not None:
                self.log.extend((self.located(core.pc), core.processorCycles))
            core.step()
        self.cycles = core.processorCycles
        return guarded.event or self._outside_code(core.pc) or LIMIT

    @property
    def now(self) -> int:
        """The end of the instruction, as on our core."""
        core = self._core
        return int(
            core.processorCycles + core.cycletime[self.memory[self._guarded.instruction]] + core.excycles
        )

    def _write(self, address: int, data: bytes) -> None:
        super()._write(address, data)
        self._guarded.forget(address, len(data))

    def _set_access(self, address: int, size: int, access: int) -> None:
        super()._set_access(address, size, access)
        self._guarded.forget(address, size)

    def _set_accesses(self, address: int, accesses: bytes) -> None:
        super()._set_accesses(address, accesses)
        self._guarded.forget(address, len(accesses))
