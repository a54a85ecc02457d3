"""Where a call's stack and buffers go: apart, with forbidden gaps, so that one byte too far is caught."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from retrodelta.errors import Error
from retrodelta.harness.execution.fault import Unsuited
from retrodelta_emulators import Cpu
from retrodelta_emulators.banks import BANKED

GUARD = 16
_TIGHT_GUARD = 2
_PAGE, _BANK = 0x100, 0x10000
CODE, STACK = "the code", "the stack"

# A buffer's offset in its 256-byte page; "top" ends it on the last address. On the 68000 that page is the
# last of a 64 KB bank, so a buffer that crosses the page's edge also carries into the high word.
Spot = int | Literal["top"] | None


class Block(NamedTuple):
    """Memory at a fixed address."""

    name: str
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size

    def overlaps(self, other: "Block", guard: int = 0) -> bool:
        return self.start < other.end + guard and other.start < self.end + guard


class Request(NamedTuple):
    name: str
    size: int
    spot: Spot = None
    align: int = 1  # it outranks the spot


@dataclass
class DoesNotFit(Unsuited):
    cpu: Cpu
    shortfall: int

    def __str__(self) -> str:
        return f"needs {self.shortfall} bytes more than the {self.cpu.name} can address"


class Collision(Error):
    def __init__(self, message: str, end: int) -> None:
        super().__init__(message)
        self.end = end  # of the block that is in the way


def stack_size(cpu: Cpu, asked: int | None) -> int:
    size = cpu.stack.size if asked is None else max(asked, cpu.pointer_size)
    size = min(size, cpu.stack.largest or size)
    return size - size % cpu.alignment


def check_apart(cpu: Cpu, fixed: Sequence[Block], stack: int, blamed: Path) -> None:
    """Raises `Error` where a block collides with the code, the stack or the end of memory."""
    blocks = [*fixed, *_fixed_stack(cpu, stack)]
    for block in blocks:
        if block.end > cpu.address_space:
            raise Error(f"{blamed}: {block.name} runs past the end of memory")
        for other in blocks:
            if other.name in (CODE, STACK) and other.name != block.name and block.overlaps(other):
                where = cpu.hex(max(block.start, other.start))
                raise Collision(f"{blamed}: {block.name} overlaps {other.name}, at {where}", block.end)


def place(cpu: Cpu, fixed: Sequence[Block], requests: Sequence[Request], stack: int) -> dict[str, int]:
    """Addresses for the requests and for `STACK`. Raises `DoesNotFit`."""
    if cpu.stack.top is None:
        return lay_out(cpu, fixed, [*requests, Request(STACK, stack)])
    return lay_out(cpu, [*fixed, *_fixed_stack(cpu, stack)], requests) | {STACK: cpu.stack.top - stack}


def check_clear(cpu: Cpu, fixed: Sequence[Block], buffer: Block, stack: int) -> None:
    """Raises `Unsuited` where a buffer at a fixed address is too large for its place."""
    if buffer.start < BANKED and buffer.end > cpu.address_space:
        raise Unsuited(f"{buffer.name}, at {cpu.hex(buffer.start)}, would run past the end of memory")
    for other in (*fixed, *_fixed_stack(cpu, stack)):
        if buffer.overlaps(other):
            raise Unsuited(f"{buffer.name}, at {cpu.hex(buffer.start)}, would run into {other.name}")


def _fixed_stack(cpu: Cpu, size: int) -> list[Block]:
    return [] if cpu.stack.top is None else [Block(STACK, cpu.stack.top - size, size)]


def lay_out(cpu: Cpu, taken: Sequence[Block], requests: Sequence[Request]) -> dict[str, int]:
    """An address for each request, clear of what is taken. Pages align where there is room."""
    for tight in False, True:
        if (placed := _pack(cpu, taken, requests, cpu.address_space, tight)) is not None:
            return placed
    enough = sum(request.size + 2 * _BANK for request in requests)

    def fits(extra: int) -> bool:
        return _pack(cpu, taken, requests, cpu.address_space + extra, tight=True) is not None

    raise DoesNotFit(cpu, bisect_left(range(enough), True, key=fits))


def _pack(
    cpu: Cpu, taken: Sequence[Block], requests: Sequence[Request], top: int, tight: bool
) -> dict[str, int] | None:
    guard, lowest = _TIGHT_GUARD if tight else GUARD, cpu.lowest_address
    occupied, placed = list(taken), {}
    for request in sorted(requests, key=lambda request: (request.spot != "top", -request.size)):
        size = max(request.size, 1)
        gaps = sorted({lowest, *(block.end + guard for block in occupied)})
        starts = [_align(cpu, gap, request.spot, tight) for gap in gaps if gap >= lowest]
        starts = [start + -start % request.align for start in starts]
        if request.spot == "top":
            starts.insert(0, (top - size) // request.align * request.align)
        for start in starts:
            block = Block(request.name, start, size)
            if lowest <= start <= top - size and not any(block.overlaps(other, guard) for other in occupied):
                break
        else:
            return None
        occupied.append(block)
        placed[request.name] = start
    return placed


def _align(cpu: Cpu, address: int, spot: Spot, tight: bool) -> int:
    if not isinstance(spot, int):
        return address + -address % (2 if tight else _PAGE)
    if cpu.wide:
        return address + (_BANK - _PAGE + spot - address) % _BANK
    return address + (spot - address) % _PAGE
