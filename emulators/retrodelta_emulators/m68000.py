"""The 68000, on Musashi from the `machine68k` package."""

from contextlib import suppress

import machine68k
from machine68k import Register

from retrodelta_emulators.cpus import Cpu
from retrodelta_emulators.events import LIMIT, Event, Stop
from retrodelta_emulators.m68000_guards import ADDRESS_MASK, Guard, NativeGuard, PythonGuard
from retrodelta_emulators.m68000_timing import DATA_DEPENDENT, corrections, exact_cycles, is_division
from retrodelta_emulators.machine import NATIVE_SLICE, Machine

_SUPERVISOR = 0x2000
_INTERRUPT_MASK = 0x0700
_ARITHMETIC = 0x1F
_TRACE = 0x8000
_PAGE = 1 << 16  # of Musashi's memory
_RESET, _RESET_CYCLES = 0x4E70, 132
_LINE_F, _LINE_F_VECTOR, _PRIVILEGE_VECTOR, _EXCEPTION_CYCLES = 0xF000, 11, 8, 34
_VECTORS = {
    4: "an illegal instruction",
    5: "a division by zero",
    6: "a failed CHK",
    7: "TRAPV with overflow",
    8: "a privileged instruction in user mode",
    10: "a line-A opcode",
    **{32 + n: f"TRAP #{n}" for n in range(16)},
}
# Musashi would wait on the first, pass over the second, and run some of the rest as a 68040 does.
_REFUSED = {
    0x4E72: "STOP, which waits for an interrupt",
    _RESET: "RESET",
    **dict.fromkeys(range(_LINE_F, 0x10000), "a line-F opcode"),
}


class Backend(Machine):
    def __init__(self, cpu: Cpu) -> None:
        super().__init__(cpu)
        # One page more than the bus has, since Musashi does not wrap a long access at the top.
        self._core = machine68k.Machine(machine68k.CPUType.M68000, cpu.address_space // 1024 + 64)
        self._corrections = corrections()
        for opcode in _REFUSED:
            self._corrections[opcode] = DATA_DEPENDENT  # so that the guard hands them to `run`
        self._numbers = {name: Register[name.upper()] for name in cpu.registers}
        self._core.cpu.pulse_reset()
        self._core.cpu.execute(1)  # absorbs the reset's cycles
        self._core.mem.set_trace_mode(True)
        self._routed: set[int] = set()
        self.attach_guard()

    def attach_guard(self, native: bool = True) -> None:
        self.guard: Guard = PythonGuard(self, self._core, self._corrections)
        if native:
            with suppress(OSError, AttributeError):
                self.guard = NativeGuard(self, self._corrections)
        for page in self._routed:
            self.guard.route_to_devices(page)

    def _route_to_devices(self, addresses: range) -> None:
        # A long access that starts just below a device reaches it too.
        for page in range(max(0, addresses.start - 3) // _PAGE * _PAGE, addresses.stop, _PAGE):
            if page not in self._routed:
                self._routed.add(page)
                self.guard.route_to_devices(page)

    @property
    def now(self) -> int:
        return self.cycles + self.guard.elapsed

    def _run(self, until: int) -> Event:
        while True:
            pc = self.pc
            if pc & 1:
                return Event(Stop.ODD_ADDRESS, pc)
            event = self._outside_code(pc)
            if event or self.cycles >= until:
                return event or LIMIT
            opcode = self._core.mem.r16(pc)
            if opcode in _REFUSED and (self.is_strict or (opcode != _RESET and opcode < _LINE_F)):
                return Event(Stop.ILLEGAL, pc, _REFUSED[opcode])
            if self.log is not None:
                self.log.extend((self.located(pc), self.cycles))
            if opcode in _REFUSED:
                self._run_by_hand(opcode)
            elif self._corrections[opcode] == DATA_DEPENDENT:
                data = [self._get(f"d{n}") for n in range(8)]
                _, event = self.guard.run(1)
                if is_division(opcode):
                    self.set("carry", 0)  # Musashi leaves it as it was on overflow
                self.cycles += exact_cycles(opcode, data, self.guard.last_read)
            else:
                used, event = self.guard.run(min(until - self.cycles, NATIVE_SLICE))
                self.cycles += used
            if event:
                return self._as_exception(event)

    def _run_by_hand(self, opcode: int) -> None:
        cpu, status, pc = self._core.cpu, self.flags, self._core.cpu.r_pc()
        if opcode == _RESET and status & _SUPERVISOR:
            cpu.w_pc(pc + 2)
            self.cycles += _RESET_CYCLES
            return
        cpu.w_sr(status & ~_TRACE | _SUPERVISOR)
        vector = _PRIVILEGE_VECTOR if opcode == _RESET else _LINE_F_VECTOR
        self._jump(self._core.mem.r32(4 * vector), cpu.r_sp() - 6 & 0xFFFF_FFFF)
        self._write(self.stack_pointer, status.to_bytes(2) + pc.to_bytes(4))
        self.cycles += _EXCEPTION_CYCLES

    def _as_exception(self, event: Event) -> Event:
        """An exception shows as a read of its vector, after which the CPU is where the vector points."""
        vector, misaligned = divmod(event.address, 4)
        is_vector = event.stop is Stop.READ and not misaligned and vector in _VECTORS
        if is_vector and self._core.cpu.r_pc() == self._core.mem.r32(event.address):
            return Event(Stop.ILLEGAL, event.address, _VECTORS[vector])
        return event

    def _read(self, address: int, size: int) -> bytes:
        return bytes(self._core.mem.r_block(address, size))

    def _write(self, address: int, data: bytes) -> None:
        self._core.mem.w_block(address, data)

    def _decode(self, address: int, code: bytes) -> tuple[int, str]:
        # The disassembler reads on as far as a later CPU's addressing modes would.
        size, text = self._core.cpu.disassemble_raw(address, code + bytes(16))
        return size, " ".join(text.partition(";")[0].lower().split())

    def scramble(self, garbage: bytes) -> None:
        write = self._core.cpu.w_reg
        for number, value in zip(self._numbers.values(), memoryview(garbage).cast("I"), strict=False):
            write(number, value)
        self.set_arithmetic_flags(garbage[-1])

    def set_arithmetic_flags(self, flags: int) -> None:
        self._core.cpu.w_sr(self.flags & ~_ARITHMETIC | flags & _ARITHMETIC)

    @property
    def pc(self) -> int:
        return int(self._core.cpu.r_pc()) & ADDRESS_MASK

    @property
    def flags(self) -> int:
        return int(self._core.cpu.r_sr())

    @property
    def stack_pointer(self) -> int:
        return int(self._core.cpu.r_sp()) & ADDRESS_MASK

    @property
    def interruptible(self) -> bool:
        return self.flags & _INTERRUPT_MASK != _INTERRUPT_MASK

    def mask_interrupts(self) -> None:
        self._core.cpu.w_sr(self.flags | _INTERRUPT_MASK)

    def _start(self, entry: int, stack_pointer: int, flags: int) -> None:
        self._core.cpu.w_sr(_SUPERVISOR | flags & _ARITHMETIC)
        self._jump(entry, stack_pointer)

    def _jump(self, pc: int, stack_pointer: int) -> None:
        self._core.cpu.w_sp(stack_pointer)
        self._core.cpu.w_pc(pc)

    def _get(self, name: str) -> int:
        return int(self._core.cpu.r_reg(self._numbers[name]))

    def _set(self, name: str, value: int) -> None:
        self._core.cpu.w_reg(self._numbers[name], value)
