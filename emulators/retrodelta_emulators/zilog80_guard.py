# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""What the Z80 core calls for a marked address. It is compiled, since each byte of output comes this way."""

from typing import Any

import cython
import z80

from retrodelta_emulators import access as flags
from retrodelta_emulators.machine import Event, Stop

_READ = cython.declare(cython.int, flags.READ)
_WRITE = cython.declare(cython.int, flags.WRITE)
_WRITTEN = cython.declare(cython.int, flags.WRITTEN)
_WATCH = cython.declare(cython.int, flags.WATCH)
# Offsets in the core's state.
_PC = cython.declare(cython.int, 8)
_TICKS_TO_STOP = cython.declare(cython.int, 16)
DATA_MARKS = z80.Z80Machine.READ_MARK | z80.Z80Machine.WRITE_MARK


class Guard:
    def __init__(self, core: Any, access: bytearray) -> None:
        self.access = access
        self.state = core.get_state_view()
        self.memory = core.memory
        self.unmark = core.unmark_addrs
        self.event: Event | None = None
        self.touches: list[int] | None = None

    def on_read(self, address: cython.int) -> int:
        access: cython.int = self.access[address]
        if access & _WATCH and self.touches is not None:
            self.touches.append(address)
        if not access & _READ:
            # By now the core has fetched all of the instruction.
            last_byte: cython.int = (self.state[_PC] | self.state[_PC + 1] << 8) - 1 & 0xFFFF
            if not self.access[last_byte] & flags.excuse_for(access):
                self._stop(Stop.READ, address)
        return int(self.memory[address])

    def on_write(self, address: cython.int, value: cython.int) -> None:
        access: cython.int = self.access[address]
        if not access & _WRITE:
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
            self.touches.append(~address)

    def on_input(self, port: int) -> int:
        self._stop(Stop.ILLEGAL, port)
        return 0xFF

    def on_output(self, port: int, value: int) -> None:
        self._stop(Stop.ILLEGAL, port)

    def _stop(self, stop: Stop, address: cython.int) -> None:
        """After this instruction."""
        if self.event is None or self.event.stop is Stop.WATCH:
            detail = (
                f"an access to port ${address & 0xFF:02x}, where nothing is" if stop is Stop.ILLEGAL else ""
            )
            self.event = Event(stop, address, detail)
        index: cython.int
        for index in range(4):
            self.state[_TICKS_TO_STOP + index] = index == 0
