"""One run of a decoder: its input, where that lies in memory, and what must come of it."""

from dataclasses import dataclass
from enum import IntEnum

from retrodelta import formats
from retrodelta.harness.execution.flash import Breakage
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.execution.power import Cuts


class Status(IntEnum):
    """What the delta16, haxdiff and rdelta decoders return."""

    OK = 0
    BAD_PATCH = 1
    WRONG_OLD = 2
    WRONG_NEW = 3
    NO_ROOM = 4
    ALREADY_DONE = 5  # this and the next come from flash updaters alone
    HARDWARE = 6


IN_MEMORY = tuple(status for status in Status if status <= Status.NO_ROOM)


@dataclass(frozen=True)
class Placement:
    patch: Spot = None
    old: Spot = None
    new: Spot = None


@dataclass(frozen=True)
class Case:
    name: str
    format: str
    old: bytes
    patch: bytes
    new: bytes  # the output; where the patch is refused, only its length counts, as the buffer's size
    placement: Placement = Placement()
    gap: int | None = None  # in place: old lies this far above new; for a decompressor, the margin
    # The statuses that are right. With no OK among them, the patch must be refused.
    statuses: tuple[Status, ...] = (Status.OK,)
    untouched: bool = False  # a refusal must come before any write to new
    damaged: bool = False  # the decoder may read anywhere; it must still return, and write only its own
    room: int | None = None  # the capacity that the decoder is told of, where that is not len(new)
    streamed: bool = False  # the patch is not in memory, but comes through the get-byte routine
    # For an updater of flash, in which `room` is where the spare sectors start.
    sector_size: int | None = None  # the chip's
    power_cuts: Cuts = 0
    breakage: Breakage | None = None

    @property
    def must_succeed(self) -> bool:
        return self.statuses == (Status.OK,)

    @property
    def capacity(self) -> int:
        return len(self.new) if self.room is None else self.room

    @property
    def output_size(self) -> int:
        """The bytes that the decoder may write."""
        return len(self.new) if self.must_succeed else self.capacity


def valid_case(
    name: str,
    format: str,
    old: bytes,
    patch: bytes,
    placement: Placement | None = None,
    gap: int | None = None,
) -> Case:
    """A case that must give what the reference decoder gives."""
    new = formats.by_name(format).apply_by_reference(old, patch)
    return Case(name, format, old, patch, new, placement or Placement(), gap)
