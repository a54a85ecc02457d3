"""Where a case's buffers go: apart, with forbidden gaps, so that one byte too far is caught."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from retrodelta.harness.case import Spot
from retrodelta_emulators import Cpu

GUARD = 16
# Null pointers stay forbidden. On the 68000, every pointer needs its high word.
_LOWEST = {"6502": 0x0200, "z80": 0x0100, "68000": 0x20000}
_PAGE, _BANK = 0x100, 0x10000


class Request(NamedTuple):
    name: str
    size: int
    spot: Spot = None


@dataclass
class DoesNotFit(Exception):
    cpu: Cpu
    shortfall: int

    def __str__(self) -> str:
        return f"needs {self.shortfall} bytes more than the {self.cpu.name} can address"


def lay_out(cpu: Cpu, taken: Sequence[tuple[int, int]], requests: Sequence[Request]) -> dict[str, int]:
    """An address for each request, clear of the `taken` starts and sizes. Pages align where there is room."""
    roomy = _pack(cpu, taken, requests, cpu.address_space, tight=False)
    if placed := roomy or _pack(cpu, taken, requests, cpu.address_space, tight=True):
        return placed
    enough = sum(request.size + 2 * _BANK for request in requests)

    def fits(extra: int) -> bool:
        return bool(_pack(cpu, taken, requests, cpu.address_space + extra, tight=True))

    raise DoesNotFit(cpu, bisect_left(range(enough), True, key=fits))


def _pack(
    cpu: Cpu, taken: Sequence[tuple[int, int]], requests: Sequence[Request], top: int, tight: bool
) -> dict[str, int]:
    guard = 2 if tight else GUARD
    occupied, placed = list(taken), {}
    for request in sorted(requests, key=lambda request: (request.spot != "top", -request.size)):
        size = max(request.size, 1)
        after = sorted({_LOWEST[cpu.name], *(start + length + guard for start, length in occupied)})
        aligned = [_align(cpu, at, request.spot, tight) for at in after if at >= _LOWEST[cpu.name]]
        for start in [top - size, *aligned] if request.spot == "top" else aligned:
            clear = all(start + size + guard <= at or at + length + guard <= start for at, length in occupied)
            if clear and _LOWEST[cpu.name] <= start <= top - size:
                break
        else:
            return {}
        occupied.append((start, size))
        placed[request.name] = start
    return placed


def _align(cpu: Cpu, address: int, spot: Spot, tight: bool) -> int:
    if not isinstance(spot, int):
        return address + -address % (2 if tight else _PAGE)
    if cpu.address_space > _BANK:
        return address + (_BANK - _PAGE + spot - address) % _BANK
    return address + (spot - address) % _PAGE
