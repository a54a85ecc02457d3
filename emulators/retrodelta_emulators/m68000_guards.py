"""Two guards for Musashi that do the same: one in C, and a slow one for where C cannot be attached."""

from __future__ import annotations

from array import array
from functools import partial
from importlib.util import find_spec
from typing import Any, Protocol, cast

import cffi
import machine68k

from retrodelta_emulators.access import DEVICE, READ, WATCH, WRITE, WRITTEN, excuse_for
from retrodelta_emulators.bus import HALT
from retrodelta_emulators.events import Event, Stop
from retrodelta_emulators.m68000_timing import DATA_DEPENDENT
from retrodelta_emulators.machine import LOGGED_SLICE, Machine

ADDRESS_MASK = 0xFFFFFF
_TRAPS = (None, Stop.WATCH, Stop.READ, Stop.WRITE, Stop.ODD_ADDRESS, Stop.DEVICE)  # as in guard.c
_WIDTHS = range(3)  # log2 of the bytes of an access

_DECLARATIONS = """
struct guard {
    unsigned char *access, *memory;
    signed char *corrections;
    long long *offsets;
    int (*device_read)(unsigned);
    int (*device_write)(unsigned, unsigned);
    int (*execute)(int);
    int *cycles_left;
    unsigned (*get_register)(void *, int);
    int trap;
    unsigned address, last_read;
    long long start;
    int slice;
    long long *log;
    unsigned logged;
    long long *touches;
    unsigned touched;
};
void guard_access(int, int, unsigned, unsigned, void *);
void guard_instruction(unsigned);
unsigned guard_bus_read(unsigned, void *);
void guard_bus_write(unsigned, unsigned, void *);
int guard_run(struct guard *, int);

unsigned char *mem_raw_ptr(void);
int m68k_execute(int);
extern int m68ki_remaining_cycles;
unsigned m68k_get_reg(void *, int);
void m68k_set_instr_hook_callback(void (*)(unsigned));
void mem_set_trace_func(void (*)(int, int, unsigned, unsigned, void *), void *);
void mem_set_special_range_read_func(unsigned, unsigned, unsigned (*)(unsigned, void *), void *);
void mem_set_special_range_write_func(unsigned, unsigned, void (*)(unsigned, unsigned, void *), void *);
"""


class Guard(Protocol):
    @property
    def last_read(self) -> int: ...

    @property
    def elapsed(self) -> int:
        """The cycles of the run in progress, up to the instruction in progress."""

    def route_to_devices(self, page: int) -> None:
        """Of the 64 KB from this address."""

    def run(self, cycles: int) -> tuple[int, Event | None]:
        """Run one instruction, or more up to about `cycles`. Return the corrected cycles, and any trap.

        The machine's log ends with the first instruction, and gets the others.
        """


class NativeGuard:
    """Raises OSError or AttributeError where guard.c was not built, or Musashi exports no symbols."""

    def __init__(self, machine: Machine, corrections: array[int]) -> None:
        built = find_spec("retrodelta_emulators._guard")
        if built is None or built.origin is None:
            raise OSError("guard.c was not compiled")
        self._machine = machine
        self._ffi = ffi = cast(Any, cffi.FFI())
        ffi.cdef(_DECLARATIONS)
        self._library = ffi.dlopen(built.origin)
        self._musashi = ffi.dlopen(machine68k.__file__)
        self._shared = (
            ffi.from_buffer("unsigned char[]", machine.access),
            self._musashi.mem_raw_ptr(),
            ffi.from_buffer("signed char[]", memoryview(corrections)),
            ffi.from_buffer("long long[]", memoryview(machine.offsets)),
            ffi.callback("int(unsigned)", machine.device_read),
            ffi.callback("int(unsigned, unsigned)", machine.device_write),
        )
        # No instruction is quicker than four cycles, nor any byte than two, so these have room to spare.
        self._log, self._touches = (memoryview(array("q", [0]) * LOGGED_SLICE) for _ in range(2))
        self._log_buffer = ffi.from_buffer("long long[]", self._log)
        self._touches_buffer = ffi.from_buffer("long long[]", self._touches)
        cycles_left = ffi.addressof(self._musashi, "m68ki_remaining_cycles")
        calls = self._musashi.m68k_execute, cycles_left, self._musashi.m68k_get_reg
        self._state = ffi.new("struct guard *", (*self._shared, *calls))
        self._musashi.mem_set_trace_func(self._library.guard_access, ffi.NULL)
        self._musashi.m68k_set_instr_hook_callback(self._library.guard_instruction)

    @property
    def last_read(self) -> int:
        return int(self._state.last_read)

    @property
    def elapsed(self) -> int:
        return int(self._state.slice - self._state.cycles_left[0])

    def route_to_devices(self, page: int) -> None:
        for width in _WIDTHS:
            context = self._ffi.cast("void *", width)
            self._musashi.mem_set_special_range_read_func(page, width, self._library.guard_bus_read, context)
            self._musashi.mem_set_special_range_write_func(
                page, width, self._library.guard_bus_write, context
            )

    def run(self, cycles: int) -> tuple[int, Event | None]:
        state, log, touches = self._state, self._machine.log, self._machine.touches
        state.log = self._ffi.NULL if log is None else self._log_buffer
        state.touches = self._ffi.NULL if touches is None else self._touches_buffer
        if log is not None or touches is not None:
            state.start, cycles = self._machine.cycles, min(cycles, LOGGED_SLICE)
        used = self._library.guard_run(state, cycles)
        if touches is not None:
            touches += self._touches[: state.touched].tolist()
        if log is not None:
            log.frombytes(self._log[: state.logged].cast("B"))
        stop = _TRAPS[state.trap]
        return used, stop and Event(stop, state.address)


class PythonGuard:
    def __init__(self, machine: Machine, core: Any, corrections: array[int]) -> None:
        self._machine, self._access, self._core, self._corrections = (
            machine,
            machine.access,
            core,
            corrections,
        )
        self._event: Event | None = None
        self._instruction = self.last_read = self.elapsed = 0
        core.cpu.set_instr_hook_callback(None)
        core.mem.set_trace_func(self._on_access)

    def route_to_devices(self, page: int) -> None:
        for width in _WIDTHS:
            self._core.mem.set_special_range_read_func(page, width, partial(self._bus_read, 1 << width))
            self._core.mem.set_special_range_write_func(page, width, partial(self._bus_write, 1 << width))

    def run(self, cycles: int) -> tuple[int, Event | None]:
        self._event, self._instruction = None, self._core.cpu.r_pc() & ADDRESS_MASK
        change = self._corrections[self._core.mem.r16(self._instruction)]
        self.elapsed = 0 if change == DATA_DEPENDENT else change
        return self._core.cpu.execute(1).cycles + self.elapsed, self._event

    def _bus_read(self, size: int, start: int) -> int:
        value = 0
        for address in (start + offset & ADDRESS_MASK for offset in range(size)):
            is_device = self._access[address] & (READ | DEVICE) == DEVICE
            byte = self._machine.device_read(address) if is_device else self._core.mem.r8(address)
            if byte & HALT:
                self._trap(Stop.DEVICE, address)
            value = value << 8 | byte & 0xFF
        return value

    def _bus_write(self, size: int, start: int, value: int) -> None:
        for offset, byte in enumerate((value % (1 << 8 * size)).to_bytes(size)):
            address = start + offset & ADDRESS_MASK
            if self._access[address] & (WRITE | DEVICE) != DEVICE:
                self._core.mem.w8(address, byte)
            elif self._machine.device_write(address, byte):
                self._trap(Stop.DEVICE, address)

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
            elif self._access[address] & (WRITE | DEVICE) != DEVICE:
                self._on_write(address, is_byte=not width)

    def _on_read(self, address: int) -> None:
        access, touches = self._access[address], self._machine.touches
        if access & WATCH and touches is not None:
            touches.append(self._machine.located(address))
        if not access & (READ | DEVICE) and not self._access[self._instruction] & excuse_for(access):
            self._trap(Stop.READ, address)

    def _on_write(self, address: int, is_byte: bool) -> None:
        access, touches = self._access[address], self._machine.touches
        if not access & WRITE:
            self._trap(Stop.WRITE, address)
        elif not access & READ:
            self._access[address] = access | READ | WRITTEN
            is_pushed_byte = is_byte and not address & 1 and address == self._core.cpu.r_sp()
            if is_pushed_byte and self._access[address + 1] & WRITE:
                self._access[address + 1] |= READ | WRITTEN
        if access & WATCH and touches is not None:
            touches.append(~self._machine.located(address))
        elif access & WATCH:
            self._trap(Stop.WATCH, address)

    def _trap(self, stop: Stop, address: int) -> None:
        if self._event is None or self._event.stop is Stop.WATCH:
            self._event = Event(stop, address)
