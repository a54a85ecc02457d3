"""A banked NOR flash chip, which only clears bits, is busy for a while after each command, and is strict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from retrodelta.harness.execution.fault import Violation
from retrodelta_emulators import Machine
from retrodelta_emulators.access import DEVICE, EXECUTE, READ
from retrodelta_emulators.banks import Window
from retrodelta_emulators.devices import Attachment, DeviceFault


class CommandSet(NamedTuple):
    first: int  # the chip's two addresses for commands
    second: int
    decoded: int  # the bits of an address that count in a command
    program_seconds: float  # typical, from the data sheets
    erase_seconds: float
    identity: bytes  # maker and device


COMMAND_SETS = {
    "sst39sf": CommandSet(0x5555, 0x2AAA, 0x7FFF, 14e-6, 0.018, b"\xbf\xb7"),
    "amd": CommandSet(0x555, 0x2AA, 0x7FF, 7e-6, 1.0, b"\x01\xa4"),
}
_PROGRAM, _ERASE, _SECTOR, _IDENTIFY, _RESET = 0xA0, 0x80, 0x30, 0x90, 0xF0
_TOGGLE, _TIMED_OUT = 0x40, 0x20
_READS_TO_OPEN = 8
_NEVER = 1 << 62


class Operation(NamedTuple):
    start: int  # cycles
    end: int
    address: int
    value: int | None  # None: an erase, of the sector that starts at the address

    def __str__(self) -> str:
        if self.value is None:
            return f"the erase of the sector at ${self.address:06x}"
        return f"the programming of ${self.address:06x}"


class Breakage(NamedTuple):
    """One operation has no effect. If it hangs, the chip also stays busy until it is reset."""

    operation: int  # from 0
    kind: Literal["ignores", "hangs"]


@dataclass
class FlashChip:
    window: Window
    commands: CommandSet
    sector_size: int
    initial: bytes  # of every bank
    writable: int  # the end of what may be changed
    code: Sequence[range]  # the CPU's addresses at which code shows that lies in this chip
    breakage: Breakage | None = None
    contents: bytearray = field(default_factory=bytearray)
    operations: list[Operation] = field(default_factory=list)  # those that took effect

    def attachments(self, machine: Machine) -> list[Attachment]:
        self._machine = machine
        return [
            Attachment(
                range(self.window.start, self.window.start + self.window.size), self._read, self._write
            )
        ]

    def reset(self) -> None:
        self.contents, self.operations = bytearray(self.initial), []
        self._sequence: list[int] = []  # the values of the command so far
        self._identifies = False
        self._started = self._reads = self._status = 0
        self._running: Operation | None = None
        self._open: list[int] = []  # banks that the CPU reads without asking the chip
        self._hidden: list[tuple[int, int, int]] = []  # the code's flags, while it cannot run

    def busy_with(self, now: int) -> Operation | None:
        if self._running and now >= self._running.end:
            self._running = None
            for run in self._hidden:
                self._machine.set_access(*run)
        return self._running

    def hides(self, address: int) -> bool:
        """Whether the CPU was stopped here because an operation had begun."""
        return self._running is not None and any(address in addresses for addresses in self.code)

    def misuse(self, act: str) -> Violation | None:
        """For what needs the code in the chip, between instructions."""
        operation = self.busy_with(self._machine.cycles) if self.code else None
        return operation and Violation(
            "device", f"{act} while the flash, which holds the code, was busy with {operation}"
        )

    def _address(self, address: int) -> int:
        return self._machine.located(address) - self.window.base

    def _read(self, seen: int) -> int:
        if self._running and self.busy_with(self._machine.now):
            self._status ^= _TOGGLE
            return self._status
        address = self._address(seen)
        if self._identifies:
            return self.commands.identity[address & 1]
        self._reads += 1
        if self._reads > _READS_TO_OPEN:  # it is no mere poll, so let the rest run at native speed
            self._open.append(address // self.window.size)
            self._machine.set_access(self.window.located(self._open[-1]), self.window.size, DEVICE | READ)
        return self.contents[address]

    def _write(self, seen: int, value: int) -> None:
        address, sequence = self._address(seen), self._sequence
        self._reads = 0
        while self._open:
            self._machine.set_access(self.window.located(self._open.pop()), self.window.size, DEVICE)
        if self._running and (operation := self.busy_with(self._machine.now)):
            if operation.end != _NEVER or value != _RESET:
                raise DeviceFault("device", f"wrote to the flash while it was busy with {operation}")
            self.busy_with(_NEVER)
        elif sequence[2:] == [_PROGRAM]:
            self._begin(address, value)
        elif value == _RESET:
            self._sequence, self._identifies = [], False
        elif len(sequence) == 5 and value == _SECTOR:
            self._begin(address - address % self.sector_size, None)
        elif not self._continues(address & self.commands.decoded, value):
            so_far = f"after {bytes(sequence).hex(' ')}" if sequence else "as it stands"
            raise DeviceFault(
                "device", f"wrote ${value:02x} to the flash's ${address:06x}, which is no command {so_far}"
            )
        elif value == _IDENTIFY:
            self._sequence, self._identifies = [], True
        else:
            sequence.append(value)

    def _continues(self, address: int, value: int) -> bool:
        step = len(self._sequence)
        if step == 2:
            return address == self.commands.first and value in (_PROGRAM, _ERASE, _IDENTIFY)
        return (
            step < 5
            and (address, value) == ((self.commands.first, 0xAA), (self.commands.second, 0x55))[step % 3]
        )

    def _begin(self, address: int, value: int | None) -> None:
        machine, now = self._machine, self._machine.now
        seconds = self.commands.erase_seconds if value is None else self.commands.program_seconds
        operation = Operation(now, now + round(seconds * machine.cpu.clock), address, value)
        if address >= self.writable:
            where = (
                "outside the image and the two spare sectors"
                if self.writable
                else "though it must change nothing"
            )
            raise DeviceFault("stray-write", f"began {operation}, {where}")
        self._sequence, self._status = [], 0 if value is None else ~value & 0x80
        if self.breakage is None or self.breakage.operation != self._started:
            self.operations.append(operation)
            changed = carry_out(operation, self.contents, self.sector_size)
            machine.write(self.window.located(0, address), changed)
        elif self.breakage.kind == "hangs":
            operation, self._status = operation._replace(end=_NEVER), self._status | _TIMED_OUT
        self._started += 1
        self._running = operation
        self._hidden = [
            run for addresses in self.code for run in machine.access_runs(addresses.start, len(addresses))
        ]
        for start, size, access in self._hidden:
            machine.set_access(start, size, access & ~EXECUTE)


def carry_out(operation: Operation, contents: bytearray, sector_size: int) -> bytes:
    """Returns the bytes that it leaves at its address."""
    _, _, address, value = operation
    left = b"\xff" * sector_size if value is None else bytes([contents[address] & value])
    contents[address : address + len(left)] = left
    return left
