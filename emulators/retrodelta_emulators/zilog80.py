"""The Z80, on the `z80` package. It runs natively while no marked address is touched."""

import re
from array import array
from functools import lru_cache

import z80

from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE
from retrodelta_emulators.bus import runs_of
from retrodelta_emulators.cpus import Cpu
from retrodelta_emulators.events import LIMIT, Event, Stop
from retrodelta_emulators.machine import LOGGED_SLICE, Machine
from retrodelta_emulators.zilog80_guard import DATA_MARKS, FRAME, Guard

_Core = z80.Z80Machine
_BREAKPOINT = _Core._BREAKPOINT_MARK
# Places in the core's state, as words, as longs, and as bytes from its end.
_WORDS = {"bc": 0, "de": 1, "hl": 2, "af": 3, "ix": 12, "iy": 13, "bc'": 14, "de'": 15, "hl'": 16, "af'": 17}
_PC, _SP = 4, 5
_TICKS_TO_STOP, _FRAME_TICK = 4, 5
_HALTED_FLAG, _PREFIX = -3, -1
# The core passes over these in silence.
_ILLEGAL = re.compile(rb"(?P<halt>\x76)|\xed(?![\x40-\x76\x78-\x7e\xa0-\xa3\xa8-\xab\xb0-\xb3\xb8-\xbb])")
_NO_CODE = bytes(access for access in range(256) if not access & EXECUTE)
_HALTED = "HALT, which waits for an interrupt"


def _marks(access: int) -> int:
    marks = 0 if access & EXECUTE else _BREAKPOINT
    if not access & READ or access & WATCH:
        return marks | DATA_MARKS
    return marks if access & WRITE else marks | _Core.WRITE_MARK


class Backend(Machine):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self._core = core = _Core()
        assert isinstance(core.memory, memoryview)
        self.memory = core.memory
        # The raw state, since the core's properties are slow.
        self._state = core.get_state_view()[: -cpu.address_space]
        self._words, self._longs = self._state.cast("H"), self._state.cast("I")
        core.iff1 = core.iff2 = True
        self._first_state = bytes(self._state)
        self._entries = memoryview(array("q", [0]) * LOGGED_SLICE)  # an instruction takes four cycles or more
        self._guard = Guard(core, self, self._entries)
        self._slice_start = 0
        core.mark_addrs(0, cpu.address_space, _marks(0))
        core.set_read_callback(self._guard.on_read)
        core.set_write_callback(self._guard.on_write)
        core.set_input_callback(self._guard.on_input)
        core.set_output_callback(self._guard.on_output)

    def _set_accesses(self, address: int, accesses: bytes) -> None:
        # The marks of code depend on its bytes too.
        if accesses != self.access[address : address + len(accesses)] or accesses.translate(None, _NO_CODE):
            for run in runs_of(address, accesses):
                self._set_access(*run)

    def _set_access(self, address: int, size: int, access: int) -> None:
        super()._set_access(address, size, access)
        self._core.unmark_addrs(address, size, _BREAKPOINT | DATA_MARKS)
        self._core.mark_addrs(address, size, _marks(access))
        if access & EXECUTE and self.is_strict:
            # A match inside an operand is harmless: only an opcode's address is checked for a breakpoint.
            for offset in _illegal_offsets(self.read(address, size)):
                self._core.mark_addr(address + offset, _BREAKPOINT)

    def excuse(self, start: int, end: int, excuses: int) -> None:
        """The guard looks at an instruction's last byte."""
        while start < end:
            start += self.disassemble(start)[0]
            self.change_access(start - 1, 1, add=excuses)

    def _run(self, until: int) -> Event:
        guard, state, longs = self._guard, self._state, self._longs
        guard.event, guard.touches = None, self.touches
        while True:
            if not state[_PREFIX]:  # to the core, an index prefix is an instruction of its own
                if state[_HALTED_FLAG]:
                    return Event(Stop.ILLEGAL, self.pc, _HALTED)
                event = guard.event or self._outside_code(self.pc)
                if event or self.cycles >= until:
                    return event or LIMIT
            cycles = 1 if guard.event else max(1, min(until - self.cycles, LOGGED_SLICE))
            self._slice_start, longs[_TICKS_TO_STOP] = longs[_FRAME_TICK], cycles
            if self.log is None:
                events = self._core.run()
            else:
                events = guard.run_logged(self.cycles, cycles)
                self.log.frombytes(self._entries[: guard.logged].cast("B"))
            self.cycles = self.now
            self._slice_start = longs[_FRAME_TICK]
            hit = events & _Core._BREAKPOINT_HIT
            if hit and (event := guard.event or self._outside_code(self.pc) or self._at_breakpoint()):
                return event

    @property
    def now(self) -> int:
        return self.cycles + (self._longs[_FRAME_TICK] - self._slice_start) % FRAME

    def _at_breakpoint(self) -> Event | None:
        pc = self._core.pc
        if illegal := _ILLEGAL.match(self.read(pc, 2)):
            opcode = f"the undefined opcode ${self.read(pc, 2).hex()}"
            return Event(Stop.ILLEGAL, pc, _HALTED if illegal["halt"] else opcode)
        self._core.unmark_addr(pc, _BREAKPOINT)  # the routine has rewritten it
        return None

    def _read(self, address: int, size: int) -> bytes:
        return bytes(self.memory[address : address + size])

    def _write(self, address: int, data: bytes) -> None:
        self.memory[address : address + len(data)] = data

    def _decode(self, address: int, code: bytes) -> tuple[int, str]:
        tagged, size = _Core._disasm(code[:4])
        text = re.sub(r"[A-Z]", "", tagged)  # capitals tag the operands' kinds
        text = re.sub(r"\$ ([-+]) (\d+)", lambda jump: f"0x{address + int(jump[1] + jump[2]):04x}", text)
        return size, text.replace("0x", "$")

    def scramble(self, garbage: bytes) -> None:
        self._state[: 2 * _PC] = garbage[:8]
        self._state[2 * _WORDS["ix"] : 2 * _WORDS["ix"] + 12] = garbage[8:20]

    def set_arithmetic_flags(self, flags: int) -> None:
        self._state[2 * _WORDS["af"]] = flags & 0xFF

    @property
    def pc(self) -> int:
        return self._words[_PC]

    @property
    def flags(self) -> int:
        return self._words[_WORDS["af"]] & 0xFF

    @property
    def stack_pointer(self) -> int:
        return self._words[_SP]

    @property
    def interruptible(self) -> bool:
        return self._core.iff1 and not self._core.int_disabled

    def mask_interrupts(self) -> None:
        self._core.iff1 = self._core.iff2 = False

    def _start(self, entry: int, stack_pointer: int, flags: int) -> None:
        self._state[:] = self._first_state
        self._jump(entry, stack_pointer)
        self.set_arithmetic_flags(flags)

    def _jump(self, pc: int, stack_pointer: int) -> None:
        self._words[_PC], self._words[_SP] = pc, stack_pointer & 0xFFFF

    def _get(self, name: str) -> int:
        return self._words[_WORDS[name]]

    def _set(self, name: str, value: int) -> None:
        self._words[_WORDS[name]] = value


@lru_cache(maxsize=16)  # code in flash is hidden and shown again at every write to the chip
def _illegal_offsets(code: bytes) -> list[int]:
    return [match.start() for match in _ILLEGAL.finditer(code)]
