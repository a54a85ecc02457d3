"""What answers at an address or a port in place of memory. The CPU runs natively between accesses."""

from collections.abc import Callable
from typing import NamedTuple


class DeviceFault(Exception):
    """Raised by a device that has been misused. The run ends after the instruction."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(kind, message)
        self.kind, self.message = kind, message


class Attachment(NamedTuple):
    """Without one of its functions, that kind of access is as it would be without the device."""

    addresses: range
    read: Callable[[int], int] | None = None
    write: Callable[[int, int], None] | None = None
    on_port: bool = False  # a range within 0 to 255 ignores a port's high byte, as most machines do
