"""The outcome of one case on one subject."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from retrodelta.harness.execution.activity import Activity
from retrodelta.harness.execution.fault import Fault
from retrodelta_emulators import CPUS


class Identity(NamedTuple):
    """A subject's name in reports and budgets."""

    format: str
    cpu: str
    variant: str

    def __str__(self) -> str:
        return "/".join(self)

    def skipped(self, case: str, note: str | None = None) -> "Result":
        return Result(case, *self, "skip", note=note)


@dataclass(frozen=True)
class Result:
    case: str
    format: str
    cpu: str
    variant: str
    status: Literal["pass", "fail", "skip"]
    patch_bytes: int | None = None
    decoder_bytes: int | None = None
    cycles: int | None = None
    fault: Fault | None = None
    output_bytes: int | None = None
    stack_bytes: int | None = None  # the peak, with the return address
    work_bytes: int | None = None  # those used, zero page included
    in_place: int | None = None  # the gap
    note: str | None = None  # why it was skipped, or run in place unasked
    margin: int | None = None  # the least at which a decompressor can unpack this case in place
    assembler: str | None = None
    erases: int | None = None  # of flash sectors, spare ones included, where nothing goes wrong
    power_cuts: int | None = None  # that it came through
    stated_clock: int | None = None
    activity: Activity | None = None
    left: object = None  # as `Review.left`

    @property
    def identity(self) -> Identity:
        return Identity(self.format, self.cpu, self.variant)

    @property
    def decoder(self) -> str:
        return str(self.identity)

    @property
    def cause(self) -> object:
        """Equal for failures that are likely to be one bug."""
        return self.fault and (self.identity, self.fault.kind, self.fault.pc)

    @property
    def ram_bytes(self) -> int | None:
        return None if self.stack_bytes is None else self.stack_bytes + (self.work_bytes or 0)

    @property
    def cycles_per_byte(self) -> float | None:
        return self.cycles / self.output_bytes if self.cycles and self.output_bytes else None

    @property
    def clock(self) -> int:
        return self.stated_clock or CPUS[self.cpu].clock

    @property
    def seconds(self) -> float | None:
        return None if self.cycles is None else self.cycles / self.clock
