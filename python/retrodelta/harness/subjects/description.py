"""What a decoder asks of its caller and promises in return."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY
from retrodelta.harness.subjects.allowances import Allowed
from retrodelta.harness.subjects.hardware import BankedWindow, Devices, Flash
from retrodelta.harness.subjects.loading import Recipe
from retrodelta.harness.subjects.places import Expression, PlaceExpression
from retrodelta.harness.subjects.result import Identity
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.foreign.suite import Foreign
from retrodelta.harness.suites.suite import Suite

BUFFERS = ("patch", "old", "new")
POINTERS = (*BUFFERS, "work", "patch_end", "new_end")
SIZES = ("patch_size", "old_size", "new_size", "room")
FOR_FLASH = ("spare", "sector_size", "sector_bits")
OUTPUTS = ("end", "size", "status")


@dataclass(frozen=True)
class Limits:
    bytes: int | None = None
    stack: int | None = None
    cycles: int | None = None
    output: int | None = None  # a case with more is skipped


@dataclass(frozen=True)
class Stream:
    """The decoder calls `routine` for each byte of the patch, once any `define` is set to 1."""

    routine: Expression
    define: str | None = None
    clobbers: tuple[str, ...] = ()
    register: str | None = None  # None: the accumulator
    keeps_flags: bool = False


class BufferRule(NamedTuple):
    at: Expression | None = None
    align: int = 1
    bank: int | None = None  # in which it starts

    @property
    def is_fixed(self) -> bool:
        return self.at is not None or self.bank is not None


class WorkBlock(NamedTuple):
    at: Expression
    size: Expression
    bank: int | None = None


@dataclass(frozen=True, kw_only=True)
class Description(Recipe):
    path: Path  # the file that complaints name
    format: str
    foreign: Foreign | None = None  # the suite, where the description brings its format
    variant: str = ""
    entry: Expression | None = None
    inputs: dict[str, PlaceExpression] | None = None  # None, here and below: as the published convention
    outputs: dict[str, PlaceExpression] | None = None
    work: int | None = None
    memory: tuple[WorkBlock, ...] | None = None
    constants: dict[Expression, int] = field(default_factory=dict)
    buffers: dict[str, BufferRule] = field(default_factory=dict)
    devices: Devices = field(default_factory=Devices)
    banks: tuple[BankedWindow, ...] = ()
    flash: Flash | None = None
    backward: bool = False
    preserves: tuple[str, ...] = ()
    reserved: tuple[str, ...] = ()
    allow: tuple[Allowed, ...] = ()
    rom: bool = False
    limits: Limits = Limits()
    table_capacity: Expression = DEFAULT_TABLE_CAPACITY
    stream: Stream | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.format, self.cpu, self.variant or self.source.stem)

    @property
    def suite(self) -> Suite:
        return self.foreign or suite_for(self.format, bool(self.flash))

    @property
    def takes_old(self) -> bool:
        return self.foreign is None or self.foreign.takes_old or bool(self.flash)

    def rule_for(self, buffer: str) -> BufferRule:
        return self.buffers.get(buffer, BufferRule())

    def locates(self, buffer: str) -> bool:
        """Whether the decoder can know where the buffer lies."""
        is_passed = self.inputs is None or buffer in self.inputs or f"{buffer}_end" in self.inputs
        return is_passed or self.rule_for(buffer).is_fixed
