"""The devices that a description can declare."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from retrodelta.text import counted
from retrodelta_emulators import Machine
from retrodelta_emulators.banks import Window
from retrodelta_emulators.devices import Attachment, DeviceFault


class Wiring(NamedTuple):
    addresses: range
    on_port: bool


@dataclass
class Sink:
    """Takes the output a byte at a time, as video memory does."""

    wiring: Wiring
    expected: bytes | None  # None: anything
    room: int
    received: bytearray = field(default_factory=bytearray)

    def attachments(self, machine: Machine) -> list[Attachment]:
        return [Attachment(self.wiring.addresses, write=self._take, on_port=self.wiring.on_port)]

    def reset(self) -> None:
        self.received.clear()

    def _take(self, address: int, value: int) -> None:
        offset = len(self.received)
        if offset >= self.room:
            raise DeviceFault("stray-write", f"sent more than the output's {counted(self.room, 'byte')}")
        if self.expected is not None and value != self.expected[offset]:
            message = f"sent ${value:02x} for ${self.expected[offset]:02x} as byte {offset} of the output"
            raise DeviceFault("wrong-output", message)
        self.received.append(value)


@dataclass
class Tap:
    """Gives the input a byte at a time, as a serial line does."""

    wiring: Wiring
    data: bytes
    endless: bool  # zeros follow, as a damaged patch may ask for more
    position: int = 0

    def attachments(self, machine: Machine) -> list[Attachment]:
        return [Attachment(self.wiring.addresses, read=self._give, on_port=self.wiring.on_port)]

    def reset(self) -> None:
        self.position = 0

    def _give(self, address: int) -> int:
        self.position += 1
        if self.position <= len(self.data):
            return self.data[self.position - 1]
        if not self.endless:
            raise DeviceFault("stray-read", f"read more than the input's {counted(len(self.data), 'byte')}")
        return 0


@dataclass
class Ignored:
    """Takes any write, as a control register or the border's colour does."""

    wiring: Wiring

    def attachments(self, machine: Machine) -> list[Attachment]:
        return [
            Attachment(self.wiring.addresses, write=lambda address, value: None, on_port=self.wiring.on_port)
        ]

    def reset(self) -> None:
        pass


@dataclass
class BankRegister:
    wiring: Wiring
    window: Window
    mask: int = 0xFF

    def attachments(self, machine: Machine) -> list[Attachment]:
        return [
            Attachment(
                self.wiring.addresses, write=partial(self._select, machine), on_port=self.wiring.on_port
            )
        ]

    def reset(self) -> None:
        pass

    def _select(self, machine: Machine, address: int, value: int) -> None:
        lowest_bit = self.mask & -self.mask or 1
        bank = (value & self.mask) // lowest_bit
        if bank >= self.window.count:
            raise DeviceFault("device", f"selected bank {bank}, where there are {self.window.count}")
        machine.select(self.window, bank)
