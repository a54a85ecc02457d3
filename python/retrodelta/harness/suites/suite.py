"""What the harness asks of a format."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from typing import NamedTuple

from retrodelta import formats
from retrodelta.errors import Error, PatchError
from retrodelta.formats.explanation import Step
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY, ApplyOptions, EncodeOptions
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.suites.case import IN_MEMORY, Case, Placement
from retrodelta.harness.suites.draw import Draw
from retrodelta_emulators import CPUS

# In the 6502's cycles.
CYCLES_TO_START = 60_000
CYCLES_A_PATCH_BYTE = 2500


@dataclass(frozen=True)
class Target:
    """What a suite must know of the decoder under test."""

    cpu: str
    table_capacity: int = DEFAULT_TABLE_CAPACITY
    updates_flash: bool = False

    @property
    def wide(self) -> bool:
        return CPUS[self.cpu].wide


class Allowance(NamedTuple):
    """When to give up on a run, in the 6502's cycles: several times what the slowest sound decoder needs."""

    a_new_byte: int
    an_old_byte: int = 0
    a_patch_byte: int = CYCLES_A_PATCH_BYTE
    to_start: int = 2 * CYCLES_TO_START
    for_damage: int = 0

    def budget(self, case: Case) -> int:
        return (
            self.to_start
            + self.a_new_byte * case.output_size
            + self.an_old_byte * len(case.old)
            + self.a_patch_byte * len(case.patch)
            + (self.for_damage if case.damaged else 0)
        )


class Original(NamedTuple):
    """What the routine that a format's author published takes, beyond the convention of ours."""

    symbols: Mapping[str, int] | None = None
    memory: tuple[tuple[str, int], ...] | None = None
    work_register: str | None = None
    work: int = 0


class Sample(NamedTuple):
    """Data for an encoder to make a case of."""

    name: str
    old: bytes
    new: bytes
    placement: Placement = Placement()


class Suite(ABC):
    format: str
    allowance: Allowance
    originals: Mapping[str, Original] = {}  # by CPU family
    writes_in_order = True  # so that a wrong byte counts even if the decoder never returns
    survives_damage = False
    for_flash: "Suite | None" = None  # the suite for the format's updaters of flash
    reaches_the_top = True  # a buffer may end on the last address, where a pointer past it wraps to 0

    @abstractmethod
    def cases(self, target: Target) -> Iterable[Case]:
        """From simplest to hardest, each with a unique name, and each small enough for the target."""

    @abstractmethod
    def random_case(self, draw: Draw, target: Target) -> Case:
        """A small valid patch. The fuzzer names it and places its buffers."""

    def with_damage(self, case: Case, patch: bytes, draw: Draw) -> Case:
        """What is right for the case, once its patch has been changed to this."""
        room = len(case.new)
        try:  # now and then, damage passes the checks by chance
            new = formats.by_name(case.format).apply(case.old, patch, ApplyOptions(max_size=room))
        except PatchError:
            new = case.new
        return replace(case, patch=patch, new=new, room=room, gap=None, statuses=IN_MEMORY, damaged=True)

    def rewritten(self, case: Case) -> Collection[int]:
        """The sectors of flash that the patch rewrites."""
        return ()

    def another_patch(self, patch: bytes, chance: Random) -> bytes | None:
        """Of the same size and for the same old image, but for another new one."""
        return None

    def samples(self, target: Target) -> Iterable[Sample]:
        """Built-in cases that are yet to be encoded."""
        return ()

    def beyond(self, patch: bytes, target: Target) -> str | None:
        """Why the target's decoder need not take this valid patch; None where it must."""
        return None

    def patience(self, case: Case) -> int | None:
        """For how many of the 6502's cycles a sound decoder may leave new as it is; None for any time."""
        return None

    def encode(self, old: bytes, new: bytes, options: EncodeOptions, target: Target) -> bytes:
        """A patch for the target. Raises `Unsuited`."""
        format = formats.by_name(self.format)
        if "cpu" in format.options:
            options = replace(options, cpu=target.cpu)
        if "table_capacity" in format.options:
            options = replace(options, table_capacity=target.table_capacity)
        try:
            return _diff(format, old, new, options)
        except Error as error:
            raise Unsuited(str(error)) from None

    def steps(self, case: Case) -> list[Step]:
        """The patch's instructions, where the reference decoder can list them."""
        try:
            return formats.by_name(self.format).explain(case.patch, case.old).steps
        except PatchError:
            return []

    def least_gap(self, old: bytes, patch: bytes) -> int | None:
        """None where only the decoder knows."""
        return formats.by_name(self.format).explain(patch, old, formats.BRIEFLY).least_gap or 0


# Every decoder of a format takes the same patch of a pair, at one of a few gaps.
_diff = lru_cache(maxsize=64)(formats.Format.diff)
