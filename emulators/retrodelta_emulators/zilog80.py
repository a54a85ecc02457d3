"""The Z80, on the `z80` package. It runs natively while no marked address is touched."""

import re
from collections.abc import Sequence

import z80

from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE, WRITTEN
from retrodelta_emulators.cpus import Cpu
from retrodelta_emulators.machine import LIMIT, Event, Machine, Region, Stop

_Core = z80.Z80Machine
_BREAKPOINT = _Core._BREAKPOINT_MARK
_DATA_MARKS = _Core.READ_MARK | _Core.WRITE_MARK
_PC, _TICKS_TO_STOP, _FRAME_TICK = 4, 4, 5  # in the core's state, as words and as longs
_FRAME = 100_000  # T-states; the core's clock wraps there
# Guarding uninitialised memory costs a Python call a byte, which would be most of a large run's time.
_MOST_WORTH_GUARDING = 2048
# The core passes over these in silence.
_ILLEGAL = re.compile(rb"(?P<halt>\x76)|\xed(?![\x40-\x76\x78-\x7e\xa0-\xa3\xa8-\xab\xb0-\xb3\xb8-\xbb])")
_HALTED = "HALT, which waits for an interrupt"


def _marks(access: int) -> int:
    marks = 0 if access & EXECUTE else _BREAKPOINT
    if not access & READ:
        return marks | _DATA_MARKS
    return marks if access & WRITE and not access & WATCH else marks | _Core.WRITE_MARK


class Backend(Machine):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        self._core = core = _Core()
        assert isinstance(core.memory, memoryview)
        self.memory = core.memory
        self._blank_state = bytes(core.get_state_view()[: -cpu.address_space])
        self._event: Event | None = None
        core.mark_addrs(0, cpu.address_space, _marks(0))
        core.set_read_callback(self._on_read)
        core.set_write_callback(self._on_write)
        core.set_input_callback(self._on_port)
        core.set_output_callback(self._on_output)

    def load(self, regions: Sequence[Region], thorough: bool = True, elsewhere: int = 0) -> None:
        super().load(regions, thorough, elsewhere)
        self.sees_everything = True
        for region in regions:
            if region.access & EXECUTE:
                self._break_on_illegal(region)
            if not thorough and region.bulky and len(region.data) > _MOST_WORTH_GUARDING:
                self._unguard(region)

    def _break_on_illegal(self, region: Region) -> None:
        # A match inside an operand is harmless: only an opcode's address is checked for a breakpoint.
        for match in _ILLEGAL.finditer(region.data):
            self._core.mark_addr(region.start + match.start(), _BREAKPOINT)

    def _unguard(self, region: Region) -> None:
        self.sees_everything = False
        for run in re.finditer(b"%c+" % WRITE, self.access[region.start : region.end]):
            self.set_access(region.start + run.start(), len(run[0]), READ | WRITE)

    def set_access(self, address: int, size: int, access: int) -> None:
        super().set_access(address, size, access)
        self._core.unmark_addrs(address, size, _BREAKPOINT | _DATA_MARKS)
        self._core.mark_addrs(address, size, _marks(access))

    def run(self, until: int) -> Event:
        core = self._core
        self._event = None
        while True:
            # To the core, an index prefix is an instruction of its own.
            if core.index_rp_kind is z80.HL:
                if core.halted:
                    return Event(Stop.ILLEGAL, core.pc, _HALTED)
                event = self._event or self._outside_code(core.pc)
                if event or self.cycles >= until:
                    return event or LIMIT
            slice_ = 1 if self._event else max(1, min(until - self.cycles, _FRAME // 2))
            before = core.frame_tick
            core.ticks_to_stop = slice_
            events = core.run() if self.log is None else self._run_logged(self.log, slice_)
            self.cycles += (core.frame_tick - before) % _FRAME
            hit = events & _Core._BREAKPOINT_HIT
            if hit and (event := self._event or self._outside_code(core.pc) or self._at_breakpoint()):
                return event

    def _run_logged(self, log: list[int], cycles: int) -> int:
        """As the core's `run`, a step at a time. It reads the raw state, since the properties are slow."""
        run, state = self._core.run, self._core.get_state_view()[: len(self._blank_state)]
        words, longs = state.cast("H"), state.cast("I")
        start, spent, events = longs[_FRAME_TICK], 0, 0
        while spent < cycles and not (spent and self._event) and not events & _Core._BREAKPOINT_HIT:
            pc, prefixed, before = words[_PC], state[-1], spent
            longs[_TICKS_TO_STOP] = 1
            events = run()
            spent = (longs[_FRAME_TICK] - start) % _FRAME
            if spent != before and not prefixed:
                log += pc, self.cycles + before
        return events

    def _at_breakpoint(self) -> Event | None:
        pc = self._core.pc
        if illegal := _ILLEGAL.match(self.read(pc, 2)):
            opcode = f"the undefined opcode ${self.read(pc, 2).hex()}"
            return Event(Stop.ILLEGAL, pc, _HALTED if illegal["halt"] else opcode)
        self._core.unmark_addr(pc, _BREAKPOINT)  # the routine has rewritten it
        return None

    def _raise(self, event: Event) -> None:
        if self._event is None or self._event.stop is Stop.WATCH:
            self._event = event
        self._core.ticks_to_stop = 1

    def _on_read(self, address: int) -> int:
        self._raise(Event(Stop.READ, address))
        return self.memory[address]

    def _on_write(self, address: int, value: int) -> None:
        access = self.access[address]
        if not access & WRITE:
            self._raise(Event(Stop.WRITE, address))
            return
        self.memory[address] = value
        if not access & READ:
            self.access[address] = access | READ | WRITTEN
            self._core.unmark_addrs(address, 1, _Core.READ_MARK if access & WATCH else _DATA_MARKS)
        if access & WATCH:
            self._raise(Event(Stop.WATCH, address))

    def _on_port(self, port: int) -> int:
        self._raise(Event(Stop.ILLEGAL, port, f"an access to port ${port & 0xFF:02x}, where nothing is"))
        return 0xFF

    def _on_output(self, port: int, _value: int) -> None:
        self._on_port(port)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.memory[address : address + size])

    def write(self, address: int, data: bytes) -> None:
        self.memory[address : address + len(data)] = data

    def disassemble(self, address: int) -> tuple[int, str]:
        tagged, size = _Core._disasm(bytes(self.memory[address + n & 0xFFFF] for n in range(4)))
        text = re.sub(r"[A-Z]", "", tagged)  # capitals tag the operands' kinds
        text = re.sub(r"\$ ([-+]) (\d+)", lambda jump: f"0x{address + int(jump[1] + jump[2]):04x}", text)
        return size, text.replace("0x", "$")

    def set_arithmetic_flags(self, flags: int) -> None:
        self._core.f = flags & 0xFF

    @property
    def pc(self) -> int:
        return self._core.pc

    @property
    def flags(self) -> int:
        return self._core.f

    @property
    def stack_pointer(self) -> int:
        return self._core.sp

    @property
    def interruptible(self) -> bool:
        return self._core.iff1 and not self._core.int_disabled

    def _start(self, entry: int, stack_pointer: int, flags: int) -> None:
        core = self._core
        core.get_state_view()[: len(self._blank_state)] = self._blank_state
        self._jump(entry, stack_pointer)
        core.iff1 = core.iff2 = True
        self.set_arithmetic_flags(flags)

    def _jump(self, pc: int, stack_pointer: int) -> None:
        self._core.pc, self._core.sp = pc, stack_pointer & 0xFFFF

    def _get(self, name: str) -> int:
        return int(getattr(self._core, _attribute(name)))

    def _set(self, name: str, value: int) -> None:
        setattr(self._core, _attribute(name), value)


def _attribute(register: str) -> str:
    return f"alt_{register[:-1]}" if register.endswith("'") else register
