"""The 6502 and its variants, on our own core."""

from array import array

from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.events import LIMIT, Event
from retrodelta_emulators.machine import LOGGED_SLICE, NATIVE_SLICE
from retrodelta_emulators.mos6502_core import Core
from retrodelta_emulators.mos6502_machine import Machine6502
from retrodelta_emulators.mos6502_names import Mode, Op
from retrodelta_emulators.mos6502_opcodes import opcodes_of


class Backend(Machine6502):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self._entries = memoryview(array("q", [0]) * (2 * LOGGED_SLICE))
        self._core = Core(self, self.memory, self._entries)
        self._tables = {is_strict: _table(cpu, is_strict) for is_strict in (False, True)}

    def _run(self, until: int) -> Event:
        core = self._core
        core.use(self._tables[self.is_strict])
        core.cycles, core.logs, core.touches = self.cycles, self.log is not None, self.touches
        while True:
            is_refused = core.run(min(until, self.cycles + (LOGGED_SLICE if core.logs else NATIVE_SLICE)))
            self.cycles = core.cycles
            if self.log is not None:
                self.log.frombytes(self._entries[: core.logged].cast("B"))
            event: Event | None = core.event or (
                self._refused() if is_refused else self._outside_code(core.pc)
            )
            if event or self.cycles >= until:
                return event or LIMIT

    @property
    def now(self) -> int:
        return int(self._core.cycles)


def _table(cpu: Cpu, is_strict: bool) -> bytes:
    table = bytearray(4 * 256)  # all refused
    for code, opcode in opcodes_of(cpu.opcodes).items():
        operation = Op[opcode.name[:3].upper()]
        if operation is Op.NOP and opcode.mode is not Mode.IMPLIED and not opcode.is_reserved:
            operation = Op.SKIP
        if not (is_strict and (opcode.is_reserved or operation is Op.BRK)):
            table[4 * code : 4 * code + 4] = operation, opcode.mode, opcode.cycles, opcode.pays_for_crossing
    return bytes(table)
