"""Two guards for Musashi that do the same: one in C, and a slow one for where C cannot be attached."""

from __future__ import annotations

from array import array
from importlib.util import find_spec
from typing import Any, Protocol

import cffi
import machine68k

from retrodelta_emulators.access import READ, WATCH, WRITE, WRITTEN, excuse_for
from retrodelta_emulators.m68000_timing import DATA_DEPENDENT
from retrodelta_emulators.machine import Event, Stop

ADDRESS_MASK = 0xFFFFFF
_TRAPS = (None, Stop.WATCH, Stop.READ, Stop.WRITE, Stop.ODD_ADDRESS)  # as in guard.c

_DECLARATIONS = """
struct guard {
    unsigned char *access, *memory;
    signed char *corrections;
    int (*execute)(int);
    int *cycles_left;
    unsigned (*get_register)(void *, int);
    int trap;
    unsigned address, last_read, *log, logged;
    int *touches;
    unsigned touched;
};
void guard_access(int, int, unsigned, unsigned, void *);
void guard_instruction(unsigned);
int guard_run(struct guard *, int);

unsigned char *mem_raw_ptr(void);
int m68k_execute(int);
extern int m68ki_remaining_cycles;
unsigned m68k_get_reg(void *, int);
void m68k_set_instr_hook_callback(void (*)(unsigned));
void mem_set_trace_func(void (*)(int, int, unsigned, unsigned, void *), void *);
"""


_RECORDED_SLICE = 1 << 16  # cycles


class Guard(Protocol):
    @property
    def last_read(self) -> int: ...

    def run(self, cycles: int, log: list[int] | None, touches: list[int] | None) -> tuple[int, Event | None]:
        """Run one instruction, or more up to about `cycles`. Return the corrected cycles, and any trap.

        `log` ends with the first instruction, and gets the others.
        """


class NativeGuard:
    """Raises OSError or AttributeError where guard.c was not built, or Musashi exports no symbols."""

    def __init__(self, access: bytearray, corrections: array[int]) -> None:
        built = find_spec("retrodelta_emulators._guard")
        if built is None or built.origin is None:
            raise OSError("guard.c was not compiled")
        ffi: Any = cffi.FFI()
        ffi.cdef(_DECLARATIONS)
        self._library = ffi.dlopen(built.origin)
        self._musashi = ffi.dlopen(machine68k.__file__)
        self._buffers = (
            ffi.from_buffer("unsigned char[]", access),
            self._musashi.mem_raw_ptr(),
            ffi.from_buffer("signed char[]", memoryview(corrections)),
        )
        # No instruction is quicker than four cycles, nor any byte than two, so these have room to spare.
        self._log, self._touches = array("I", [0]) * _RECORDED_SLICE, array("i", [0]) * _RECORDED_SLICE
        self._log_buffer = ffi.from_buffer("unsigned[]", memoryview(self._log))
        self._touches_buffer, self._null = ffi.from_buffer("int[]", memoryview(self._touches)), ffi.NULL
        cycles_left = ffi.addressof(self._musashi, "m68ki_remaining_cycles")
        calls = self._musashi.m68k_execute, cycles_left, self._musashi.m68k_get_reg
        self._state = ffi.new("struct guard *", (*self._buffers, *calls))
        self._musashi.mem_set_trace_func(self._library.guard_access, ffi.NULL)
        self._musashi.m68k_set_instr_hook_callback(self._library.guard_instruction)

    @property
    def last_read(self) -> int:
        return int(self._state.last_read)

    def run(self, cycles: int, log: list[int] | None, touches: list[int] | None) -> tuple[int, Event | None]:
        self._state.log = self._null if log is None else self._log_buffer
        self._state.touches = self._null if touches is None else self._touches_buffer
        if log is not None or touches is not None:
            cycles = min(cycles, _RECORDED_SLICE)
        used = self._library.guard_run(self._state, cycles)
        if touches is not None:
            touches += self._touches[: self._state.touched]
        if log is not None:
            entries = self._log[: self._state.logged].tolist()
            entries[1::2] = [log[-1] + cycle for cycle in entries[1::2]]
            log += entries
        stop = _TRAPS[self._state.trap]
        return used, stop and Event(stop, self._state.address)


class PythonGuard:
    def __init__(self, core: Any, access: bytearray, corrections: array[int]) -> None:
        self._core = core
        self._access = access
        self._corrections = corrections
        self._event: Event | None = None
        self._touches: list[int] | None = None
        self._instruction = 0
        self.last_read = 0
        core.cpu.set_instr_hook_callback(None)
        core.mem.set_trace_func(self._on_access)

    def run(self, cycles: int, log: list[int] | None, touches: list[int] | None) -> tuple[int, Event | None]:
        self._event, self._touches = None, touches
        self._instruction = self._core.cpu.r_pc() & ADDRESS_MASK
        change = self._corrections[self._core.mem.r16(self._instruction)]
        used = self._core.cpu.execute(1).cycles
        return used + (0 if change == DATA_DEPENDENT else change), self._event

    def _on_access(self, mode: str, width: int, start: int, value: int) -> None:
        if width and start & 1:
            self._trap(Stop.ODD_ADDRESS, start)
            return
        if mode == "R":
            self.last_read = value
        for offset in range(1 << width):
            address = start + offset & ADDRESS_MASK
            if mode == "R":
                self._on_read(address)
            else:
                self._on_write(address, is_byte=not width)

    def _on_read(self, address: int) -> None:
        access = self._access[address]
        if access & WATCH and self._touches is not None:
            self._touches.append(address)
        if not access & READ and not self._access[self._instruction] & excuse_for(access):
            self._trap(Stop.READ, address)

    def _on_write(self, address: int, is_byte: bool) -> None:
        access = self._access[address]
        if not access & WRITE:
            self._trap(Stop.WRITE, address)
        elif not access & READ:
            self._access[address] = access | READ | WRITTEN
            is_pushed_byte = is_byte and not address & 1 and address == self._core.cpu.r_sp()
            if is_pushed_byte and self._access[address + 1] & WRITE:
                self._access[address + 1] |= READ | WRITTEN
        if access & WATCH and self._touches is not None:
            self._touches.append(~address)
        elif access & WATCH:
            self._trap(Stop.WATCH, address)

    def _trap(self, stop: Stop, address: int) -> None:
        if self._event is None or self._event.stop is Stop.WATCH:
            self._event = Event(stop, address)
