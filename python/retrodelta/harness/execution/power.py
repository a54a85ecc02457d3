"""Power cuts. A run is the same every time, so its flash operations tell what a cut at any cycle leaves."""

import random
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from retrodelta.harness.execution.flash import FlashChip, Operation, carry_out

# A count of seeded cuts; "all", for one inside each operation and one after it; or which erases to cut.
Cuts = int | Literal["all"] | range

_NEAR = 30  # operations from an erase, among which an updater is likely to keep its records


class Cut(NamedTuple):
    cycle: int
    contents: bytes  # of the chip
    inside: Operation | None

    def __str__(self) -> str:
        return f"a power cut at cycle {self.cycle}" + (f", inside {self.inside}" if self.inside else "")


def cuts_of(chip: FlashChip, cycles: int, wanted: Cuts, chance: random.Random) -> Iterator[Cut]:
    """In order of time, for the run of `cycles` that the chip has just seen."""
    operations, contents, done = chip.operations, bytearray(chip.initial), 0
    for cycle in sorted(_moments(operations, cycles, wanted, chance)):
        while done < len(operations) and operations[done].end <= cycle:
            carry_out(operations[done], contents, chip.sector_size)
            done += 1
        if done < len(operations) and operations[done].start <= cycle:
            yield Cut(
                cycle, _half_done(operations[done], contents, chip.sector_size, chance), operations[done]
            )
        else:
            yield Cut(cycle, bytes(contents), None)


def _moments(operations: Sequence[Operation], cycles: int, wanted: Cuts, chance: random.Random) -> list[int]:
    """Cycles chosen evenly would mostly fall in decoding, so two thirds aim at operations."""
    if wanted == "all":
        return [cycle for operation in operations for cycle in (operation.start, operation.end)]
    erases = [number for number, operation in enumerate(operations) if operation.value is None]
    if isinstance(wanted, range):
        return [operations[erases[index]].start for index in wanted if -len(erases) <= index < len(erases)]
    moments = []
    for _ in range(wanted):
        aim = chance.choice(("anywhere", "an erase", "near an erase")) if erases else "anywhere"
        if aim == "anywhere":
            moments.append(chance.randrange(cycles))
            continue
        number = chance.choice(erases) + (chance.randint(-_NEAR, _NEAR) if aim == "near an erase" else 0)
        operation = operations[number % len(operations)]
        moments.append(
            operation.end if chance.random() < 0.25 else chance.randrange(operation.start, operation.end)
        )
    return moments


def _half_done(operation: Operation, before: bytearray, sector_size: int, chance: random.Random) -> bytes:
    _, _, address, value = operation
    contents = bytearray(before)
    if value is not None:
        contents[address] &= value | chance.getrandbits(8)
        return bytes(contents)
    sector, bits = slice(address, address + sector_size), 8 * sector_size
    few = chance.getrandbits(bits)
    for _ in range(chance.randrange(10)):
        few &= chance.getrandbits(bits)
    held = int.from_bytes(before[sector])
    # Just begun; nearly over; or, as AMD's chips first clear the sector, anything at all.
    left = chance.choice((held | few, held | (1 << bits) - 1 ^ few, held & ~few, few))
    contents[sector] = left.to_bytes(sector_size)
    return bytes(contents)
