# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""What the Z80 core calls for a marked address, and the loop that logs it. Both are hot, so compiled."""

from typing import Any

import cython
import z80

from retrodelta_emulators import access as flags
from retrodelta_emulators.bus import HALT, Bus
from retrodelta_emulators.events import Event, Stop

FRAME = 100_000  # T-states; the core's clock wraps there
DATA_MARKS = z80.Z80Machine.READ_MARK | z80.Z80Machine.WRITE_MARK
_READ = cython.declare(cython.int, flags.READ)
_WRITE = cython.declare(cython.int, flags.WRITE)
_WRITTEN = cython.declare(cython.int, flags.WRITTEN)
_WATCH = cython.declare(cython.int, flags.WATCH)
_DEVICE = cython.declare(cython.int, flags.DEVICE)
_FRAME = cython.declare(cython.int, FRAME)
_BREAKPOINT_HIT = cython.declare(cython.int, z80.Z80Machine._BREAKPOINT_HIT)
# Offsets in the core's state.
_PC = cython.declare(cython.int, 8)
_TICKS_TO_STOP = cython.declare(cython.int, 16)
_FRAME_TICK = cython.declare(cython.int, 20)
_PREFIX = cython.declare(cython.int, 43)


class Guard:
    def __init__(self, core: Any, bus: Bus, log: Any) -> None:
        self.bus, self.access, self.offsets, self.log = bus, bus.access, bus.offsets, log
        self.state, self.memory = core.get_state_view(), core.memory
        self.unmark, self.run = core.unmark_addrs, core.run
        self.event: Event | None = None
        self.touches: list[int] | None = None
        self.logged = 0

    def run_logged(self, start: cython.longlong, cycles: cython.int) -> int:
        """As the core's `run`, a step at a time, since it has no hook for instructions."""
        spent: cython.int = 0
        events: cython.int = 0
        tick: cython.int = self._tick()
        pc: cython.int
        took: cython.int
        self.logged = 0
        while spent < cycles and not events & _BREAKPOINT_HIT and not (spent and self.event is not None):
            pc = self._word(_PC)
            self.log[self.logged] = pc + self.offsets[pc >> 8]
            self.log[self.logged + 1] = start + spent
            is_prefixed: cython.bint = self.state[_PREFIX] != 0
            self._stop_after_one()
            events = self.run()
            took = self._tick() - tick
            tick += took
            spent += took + _FRAME if took < 0 else took
            if took and not is_prefixed:
                self.logged += 2
        return events

    def on_read(self, address: cython.int) -> int:
        access: cython.int = self.access[address]
        if access & _WATCH and self.touches is not None:
            self.touches.append(address + self.offsets[address >> 8])
        if access & (_READ | _DEVICE) == _DEVICE:
            return self._answer(self.bus.device_read(address), address)
        # By now the core has fetched all of the instruction, and its last byte holds any excuse.
        if not access & _READ and not self.access[self._word(_PC) - 1 & 0xFFFF] & flags.excuse_for(access):
            self._stop(Stop.READ, address)
        return int(self.memory[address])

    def on_write(self, address: cython.int, value: cython.int) -> None:
        access: cython.int = self.access[address]
        if not access & _WRITE:
            if access & _DEVICE:
                self._answer(self.bus.device_write(address, value), address)
            else:
                self._stop(Stop.WRITE, address)
            return
        self.memory[address] = value
        if not access & _READ:
            self.access[address] = access | _READ | _WRITTEN
        if not access & _WATCH:
            self.unmark(address, 1, DATA_MARKS)
        elif self.touches is None:
            self._stop(Stop.WATCH, address)
        else:
            self.touches.append(~(address + self.offsets[address >> 8]))

    def on_input(self, port: int) -> int:
        return self._answer(self.bus.device_read(port, True), port)

    def on_output(self, port: int, value: int) -> None:
        self._answer(self.bus.device_write(port, value, True), port)

    def _answer(self, answer: int, address: int) -> int:
        if answer & HALT:
            self._stop(Stop.DEVICE, address)
        return answer & 0xFF

    def _stop(self, stop: Stop, address: cython.int) -> None:
        """After this instruction."""
        if self.event is None or self.event.stop is Stop.WATCH:
            self.event = Event(stop, address)
        self._stop_after_one()

    def _word(self, offset: cython.int) -> cython.int:
        word: cython.int = self.state[offset] | self.state[offset + 1] << 8
        return word

    def _tick(self) -> cython.int:
        return self._word(_FRAME_TICK) | self._word(_FRAME_TICK + 2) << 16

    def _stop_after_one(self) -> None:
        index: cython.int
        for index in range(4):
            self.state[_TICKS_TO_STOP + index] = index == 0
