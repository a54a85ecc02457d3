"""Python functions that answer at addresses or ports."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Integral
from operator import index

from retrodelta.errors import UsageError
from retrodelta.harness.subjects.places import Resolver
from retrodelta.testing import checking
from retrodelta_emulators import Machine
from retrodelta_emulators.devices import Attachment


@dataclass(frozen=True)
class Device:
    """`read(address)` gives a byte, and `write(address, value)` takes one. Either may be left out."""

    read: Callable[[int], int] | None = None
    write: Callable[[int, int], object] | None = None


@dataclass
class Journalled:
    """Finding a fault takes further runs. They get the same answers, and do not call the functions again."""

    device: Device
    addresses: range
    on_port: bool
    journal: bytearray = field(default_factory=bytearray)
    _accesses: int = 0

    def attachments(self, machine: Machine) -> list[Attachment]:
        read, write = self._read if self.device.read else None, self._write if self.device.write else None
        return [Attachment(self.addresses, read, write, self.on_port)]

    def reset(self) -> None:
        self._accesses = 0

    def _read(self, address: int) -> int:
        assert self.device.read is not None
        if self._accesses == len(self.journal):
            answer = self.device.read(address)
            if not isinstance(answer, Integral) or not 0 <= index(answer) <= 0xFF:
                raise UsageError(f"the device at {address:#x} must read as a byte, not as {answer!r}")
            self.journal.append(index(answer))
        self._accesses += 1
        return self.journal[self._accesses - 1]

    def _write(self, address: int, value: int) -> None:
        assert self.device.write is not None
        if self._accesses == len(self.journal):
            self.device.write(address, value)
            self.journal.append(value)
        self._accesses += 1


def attached(resolver: Resolver, devices: object, on_port: bool) -> Iterator[Journalled]:
    keyword, cpu = "ports" if on_port else "devices", resolver.cpu
    for where, device in checking.mapping(devices, keyword).items():
        if on_port and not cpu.has_ports:
            raise UsageError(f"the {cpu.name} has no ports; its devices lie at addresses")
        if not isinstance(device, Device) or not all(
            map(callable, filter(None, (device.read, device.write)))
        ):
            raise UsageError(f"'{keyword}' takes Device(read=FUNCTION, write=FUNCTION), not {device!r}")
        if not isinstance(where, range):
            where = range(address := resolver.address(where), address + 1)
        if not where or where.step < 0:
            raise UsageError(f"'{keyword}' cannot take {where!r}")
        extent = where[-1] + 1 - where.start
        start = resolver.address(where.start, size=extent)
        yield Journalled(device, range(start, start + extent, where.step), on_port)
