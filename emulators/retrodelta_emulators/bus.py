"""A machine's memory, with the guards' flags, its banks and its devices."""

import re
from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from retrodelta_emulators.access import DEVICE, READ, WRITE
from retrodelta_emulators.banks import BANKED, Banks, Window, key_of
from retrodelta_emulators.cpus.record import Cpu
from retrodelta_emulators.devices import Attachment, DeviceFault
from retrodelta_emulators.events import Event, Stop

HALT = 0x100  # added to a device's answer: stop after this instruction
_PIECE = 1 << 16


@dataclass(frozen=True)
class Region:
    name: str
    start: int  # located
    data: bytes
    access: int

    @property
    def end(self) -> int:
        return self.start + len(self.data)


class Bus(ABC):
    """Where regions overlap, the later one holds. By default, all other memory is forbidden."""

    def __init__(self, cpu: Cpu) -> None:
        self.cpu = cpu
        self.access = bytearray(cpu.address_space)
        self.offsets = array("q", [0]) * (cpu.address_space >> 8)  # by page: what makes an address located
        self._banks: dict[int, Banks] = {}
        self._attachments: list[Attachment] = []
        self._used: list[tuple[int, int]] = []  # what the next `load` must clear
        self._elsewhere = 0
        self._from_device: Event | BaseException | None = None

    def load(self, regions: Sequence[Region], elsewhere: int = 0, windows: Sequence[Window] = ()) -> None:
        """`elsewhere` is the access to all other memory, which holds zeros."""
        if elsewhere != self._elsewhere:
            self._elsewhere = elsewhere
            self._set_access(0, self.cpu.address_space, elsewhere)
        for start, size in self._used:
            self._write(start, bytes(size))
            self._set_access(start, size, elsewhere)
        for banks in self._banks.values():
            self._set_offset(banks.window, 0)
        self._banks, self._attachments = {window.key: Banks(window) for window in windows}, []
        self._used = [(window.start, window.size) for window in windows]
        for window in windows:
            self._show(self._banks[window.key])
        for region in regions:
            self.write(region.start, region.data)
            self.set_access(region.start, len(region.data), region.access)
            if region.start < BANKED:
                self._used.append((region.start, len(region.data)))

    def attach(self, attachment: Attachment) -> None:
        """Until the next `load`. In a window, it answers whichever bank shows."""
        self._attachments.insert(0, attachment)
        if attachment.on_port:
            return
        addresses = attachment.addresses
        remove = (READ if attachment.read else 0) | (WRITE if attachment.write else 0)
        spans = [addresses] if addresses.step == 1 else [range(address, address + 1) for address in addresses]
        for span in spans:
            self._route_to_devices(span)
            self.change_access(span.start, len(span), DEVICE, remove)
            for window in (banks.window for banks in self._banks.values()):
                start, end = max(span.start, window.start), min(span.stop, window.start + window.size)
                for bank in range(window.count) if start < end else ():
                    self.change_access(
                        window.located(bank, start - window.start), end - start, DEVICE, remove
                    )

    def select(self, window: Window, bank: int) -> None:
        banks = self._banks[window.key]
        if bank != banks.shown:
            stored = banks.stored(banks.shown)
            banks.data[stored] = self._read(window.start, window.size)
            banks.access[stored] = self.access[window.start : window.start + window.size]
            banks.shown = bank
            self._show(banks)

    def _show(self, banks: Banks) -> None:
        window, stored = banks.window, banks.stored(banks.shown)
        self._write(window.start, bytes(banks.data[stored]))
        self._set_accesses(window.start, bytes(banks.access[stored]))
        self._set_offset(window, window.located(banks.shown) - window.start)

    def _set_offset(self, window: Window, offset: int) -> None:
        self.offsets[window.start >> 8 : window.start + window.size >> 8] = array("q", [offset]) * (
            window.size >> 8
        )

    def located(self, address: int) -> int:
        return address + self.offsets[address >> 8]

    def read(self, address: int, size: int) -> bytes:
        if address < BANKED:
            return self._read(address, size)
        banks = self._banks[key_of(address)]
        return b"".join(
            banks.data[stored] if shown is None else self._read(shown, stored.stop - stored.start)
            for shown, stored in banks.pieces(address, size)
        )

    def write(self, address: int, data: bytes) -> None:
        if address < BANKED:
            self._write(address, data)
            return
        banks = self._banks[key_of(address)]
        for shown, stored in banks.pieces(address, len(data)):
            piece, data = data[: stored.stop - stored.start], data[stored.stop - stored.start :]
            if shown is None:
                banks.data[stored] = piece
            else:
                self._write(shown, piece)

    def accesses(self, address: int, size: int = 1) -> bytes:
        if address < BANKED:
            return bytes(self.access[address : address + size])
        banks = self._banks[key_of(address)]
        return b"".join(
            banks.access[stored] if shown is None else self.accesses(shown, stored.stop - stored.start)
            for shown, stored in banks.pieces(address, size)
        )

    def set_access(self, address: int, size: int, access: int) -> None:
        if address < BANKED:
            self._set_access(address, size, access)
            return
        banks = self._banks[key_of(address)]
        for shown, stored in banks.pieces(address, size):
            if shown is None:
                banks.access[stored] = bytes([access]) * (stored.stop - stored.start)
            else:
                self._set_access(shown, stored.stop - stored.start, access)

    def access_runs(self, address: int, size: int) -> tuple[tuple[int, int, int], ...]:
        """A range as arguments for `set_access`."""
        return runs_of(address, self.accesses(address, size))

    def change_access(self, address: int, size: int, add: int = 0, remove: int = 0) -> None:
        """Until the next `load`."""
        if address < BANKED:
            self._used.append((address, size))
        for start, length, access in self.access_runs(address, size):
            self.set_access(start, length, access & ~remove | add)

    def device_read(self, address: int, on_port: bool = False) -> int:
        """For the back ends. The byte, perhaps with `HALT`."""
        try:
            for attachment in self._attachments:
                if attachment.read and (seen := _as_seen(attachment, address, on_port)) is not None:
                    return attachment.read(seen) & 0xFF
            self._nothing_at(address, on_port, Stop.READ)
        except BaseException as failure:  # it cannot pass through a native core
            self._hold(failure, address)
        return HALT | 0xFF

    def device_write(self, address: int, value: int, on_port: bool = False) -> int:
        """For the back ends. 0 or `HALT`."""
        try:
            for attachment in self._attachments:
                if attachment.write and (seen := _as_seen(attachment, address, on_port)) is not None:
                    attachment.write(seen, value)
                    return 0
            self._nothing_at(address, on_port, Stop.WRITE)
        except BaseException as failure:
            self._hold(failure, address)
        return HALT

    def _nothing_at(self, address: int, on_port: bool, stop: Stop) -> None:
        port = Event(Stop.ILLEGAL, address, f"an access to port ${address & 0xFF:02x}, where nothing is")
        self._from_device = self._from_device or (port if on_port else Event(stop, self.located(address)))

    def _hold(self, failure: BaseException, address: int) -> None:
        if self._from_device is None and isinstance(failure, DeviceFault):
            self._from_device = Event(Stop.DEVICE, address, failure.message, failure.kind)
        self._from_device = self._from_device or failure

    def _set_access(self, address: int, size: int, access: int) -> None:
        while size > _PIECE:  # all of a 68000's memory at once would be slow to allocate
            self.access[address : address + _PIECE] = _filled(access)
            address, size = address + _PIECE, size - _PIECE
        self.access[address : address + size] = _filled(access)[:size]

    def _set_accesses(self, address: int, accesses: bytes) -> None:
        self.access[address : address + len(accesses)] = accesses

    def _route_to_devices(self, addresses: range) -> None:  # noqa: B027
        """For a core that must be told beforehand."""

    @abstractmethod
    def _read(self, address: int, size: int) -> bytes: ...

    @abstractmethod
    def _write(self, address: int, data: bytes) -> None: ...


@lru_cache(maxsize=16)  # a flash chip asks about the same code at every write
def runs_of(address: int, accesses: bytes) -> tuple[tuple[int, int, int], ...]:
    runs, start = [], 0
    while start < len(accesses):
        other = _other_than(accesses[start]).search(accesses, start)
        end = other.start() if other else len(accesses)
        runs.append((address + start, end - start, accesses[start]))
        start = end
    return tuple(runs)


@cache
def _filled(byte: int) -> bytearray:
    return bytearray([byte]) * _PIECE


@cache
def _other_than(byte: int) -> re.Pattern[bytes]:
    return re.compile(b"[^\\x%02x]" % byte)


def _as_seen(attachment: Attachment, address: int, on_port: bool) -> int | None:
    if on_port and attachment.addresses.stop <= 0x100:
        address &= 0xFF
    return address if attachment.on_port == on_port and address in attachment.addresses else None
