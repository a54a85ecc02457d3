"""All that decides a call, so that it can be made again to the cycle."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from retrodelta.harness.execution.fault import Violation
from retrodelta.harness.execution.flash import FlashChip
from retrodelta.harness.execution.memory_map import CODE, Block
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Cpu, Machine, Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE
from retrodelta_emulators.banks import BANKED, Window
from retrodelta_emulators.devices import Attachment

# Stands in for a subroutine. It gets the machine, and how often it has been called before in this run.
# A fault is found by running again, so it must do the same each time.
StandIn = Callable[[Machine, int], Violation | None]


DEFAULT_HISTORY = 12


class Device(Protocol):
    """It holds the state of the one run in progress, and must do the same in each."""

    def attachments(self, machine: Machine) -> Iterable[Attachment]: ...

    def reset(self) -> None: ...


class Excuse(NamedTuple):
    """Lets the instructions from `start` up to `end` make a read that would be a fault."""

    start: int
    end: int
    flags: int  # of `access`


@dataclass(frozen=True)
class Scene:
    cpu: Cpu
    program: Program
    entry: int
    regions: tuple[Region, ...]
    stack: Region
    registers: dict[str, int]
    budget: int  # cycles
    seed: int
    interrupts: bool = False
    starts_masked: bool = False  # with interrupts off, as after a reset
    preserves: tuple[str, ...] = ()  # registers that must be the same on return
    reserved: tuple[str, ...] = ()  # and at every interrupt too
    stand_ins: Mapping[int, StandIn] = field(default_factory=dict)  # by the subroutine's address
    until: int | None = None  # the run ends on reaching this address, and may not return before
    windows: tuple[Window, ...] = ()
    devices: tuple[Device, ...] = ()
    flash: FlashChip | None = None  # it is among the devices too
    core: str | None = None
    is_guarded: bool = True  # if not, all memory is RAM, and the CPU does as the chip does
    is_called: bool = True  # if not, nothing is pushed, and only `until` ends it
    excuses: tuple[Excuse, ...] = ()
    history: int = DEFAULT_HISTORY  # instructions that a fault lists
    may_read_anywhere: bool = False
    may_give_up: bool = True  # before the budget is spent, on a run that has plainly stalled

    def region_at(self, address: int) -> Region | None:
        uppermost_first = (self.stack, *reversed(self.regions))
        return next((region for region in uppermost_first if region.start <= address < region.end), None)


def code_regions(program: Program, rom: bool) -> list[Region]:
    name = "the code, which is to run from ROM" if rom else CODE
    access = READ | EXECUTE if rom else READ | WRITE | EXECUTE
    return [Region(name, start, data, access) for start, data in program.segments]


def code_blocks(program: Program) -> list[Block]:
    return [Block(CODE, start, len(data)) for start, data in program.segments if start < BANKED]
