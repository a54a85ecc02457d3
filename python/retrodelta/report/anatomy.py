"""What a patch does, worked out from its instructions: where new's bytes come from, and what moved."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, get_args

from retrodelta.errors import PatchError
from retrodelta.formats import Format
from retrodelta.formats.explanation import Explanation, Origin, Step
from retrodelta.formats.options import ApplyOptions

ORIGINS: tuple[Origin, ...] = get_args(Origin)

_LONGEST_BREAK = 64  # bytes of other origin that a range may hold in one piece
_SHORTEST_RANGE = 32  # below this, a match is mostly chance
_LARGEST_TRIAL = 1 << 26  # bytes worth allocating just to show literals
_FARTHEST_READ = 1 << 48  # only damage points farther into old
_CHANGED_OR_NOT = re.compile(rb"\0+|[^\0]+")


class Range(NamedTuple):
    """A stretch of old that reappears in new, perhaps with small changes."""

    source: int
    target: int
    length: int

    @property
    def shift(self) -> int:
        return self.target - self.source


@dataclass(frozen=True)
class Anatomy:
    format: Format
    patch: bytes
    explanation: Explanation
    old: bytes | None
    new: bytes | None  # known where old is
    new_load_address: int = 0

    @property
    def steps_known(self) -> bool:
        return bool(self.explanation.steps) or self.explanation.new_size == 0

    @property
    def old_size(self) -> int | None:
        stated = self.explanation.fields.get("old_size")
        return len(self.old) if self.old is not None else stated if isinstance(stated, int) else None

    @property
    def old_extent(self) -> int:
        """Old's size, or as much of it as the patch shows."""
        least = int(self.explanation.fields.get("least_old_size", 0))
        return self.old_size or max([least, *(source + step.length for step, source in self._reads())])

    @property
    def new_extent(self) -> int:
        """New's size, or as much of it as the patch shows."""
        return self.explanation.new_size or max(
            (s.target + s.length for s in self.explanation.steps), default=0
        )

    def stretches(self) -> Iterator[tuple[Origin, int, int]]:
        """Origin, position in new and length. Given old, only bytes that change count as relocated."""
        for _, origin, target, length, source, _ in self.explanation.steps:
            if origin != "relocated" or self.old is None or self.new is None or source is None or source < 0:
                yield origin, target, length
                continue
            before = self.old[source : source + length].ljust(length, b"\0")
            changes = int.from_bytes(before) ^ int.from_bytes(self.new[target : target + length])
            for run in _CHANGED_OR_NOT.finditer(changes.to_bytes(length)):
                yield "relocated" if run[0][0] else "old", target + run.start(), len(run[0])

    @cached_property
    def origins(self) -> dict[Origin, int]:
        totals = dict.fromkeys(ORIGINS, 0)
        for origin, _, length in self.stretches():
            totals[origin] += length
        return totals

    @cached_property
    def ranges(self) -> list[Range]:
        """Reads of old with one shift, joined across short breaks, ascending in new."""
        chains: dict[int, list[tuple[Range, int]]] = {}  # by shift: each range, and the bytes read for it
        for step, source in self._reads():
            chain = chains.setdefault(step.target - source, [])
            joined, read = Range(source, step.target, step.length), step.length
            if chain and step.target - (chain[-1][0].target + chain[-1][0].length) <= _LONGEST_BREAK:
                last, earlier = chain.pop()
                joined, read = last._replace(length=step.target + step.length - last.target), read + earlier
            chain.append((joined, read))
        found = (joined for chain in chains.values() for joined, read in chain if read >= _SHORTEST_RANGE)
        return sorted(found, key=lambda joined: joined.target)

    def sample(self, step: Step, limit: int) -> bytes:
        """The first bytes that a step appends; none where they cannot be known without old."""
        known = self.new if self.new is not None else self._literals if step.origin == "literal" else b""
        return known[step.target : step.target + min(step.length, limit)]

    @cached_property
    def _literals(self) -> bytes:
        """New as made from a blank old, which a format with no check of old accepts."""
        if self.old_extent > _LARGEST_TRIAL:
            return b""
        try:
            return self.format.apply(
                bytes(self.old_extent), self.patch, ApplyOptions(_LARGEST_TRIAL, force=True)
            )
        except PatchError:
            return b""

    def _reads(self) -> Iterator[tuple[Step, int]]:
        for step in self.explanation.steps:
            if (
                step.source is not None
                and 0 <= step.source < _FARTHEST_READ
                and step.origin != "new"
                and step.length
            ):
                yield step, step.source
