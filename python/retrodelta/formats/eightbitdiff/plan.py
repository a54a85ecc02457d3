"""A parse of new into copies and literals, in a form that depends on no tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int32]
LITERAL = -1


@dataclass(frozen=True)
class Plan:
    """A length and a source for each step. Sources count through new, then old, as in `MatchIndex`."""

    new_size: int
    lengths: Numbers
    sources: Numbers

    @staticmethod
    def of_literals(size: int) -> "Plan":
        return Plan(size, np.array([size], np.int32), np.array([LITERAL], np.int32))

    @cached_property
    def is_copy(self) -> NDArray[np.bool_]:
        return self.sources >= 0

    @cached_property
    def from_old(self) -> NDArray[np.bool_]:
        return self.sources >= self.new_size

    @cached_property
    def from_new(self) -> NDArray[np.bool_]:
        return self.is_copy & ~self.from_old

    @cached_property
    def literal_count(self) -> int:
        return int(self.lengths[~self.is_copy].sum())

    @cached_property
    def offsets(self) -> Numbers:
        """How far each step moves its cursor; 0 for literals."""
        offsets = np.zeros_like(self.sources)
        for chosen, first_cursor in ((self.from_new, 0), (self.from_old, self.new_size)):
            sources = self.sources[chosen]
            cursors = np.append(first_cursor, sources + self.lengths[chosen])[:-1]
            offsets[chosen] = sources - cursors
        return offsets

    @cached_property
    def magnitudes(self) -> Numbers:
        """The offsets as they are stored."""
        return np.maximum(self.offsets, ~self.offsets)

    def merged(self) -> "Plan":
        """Join each step to the one before it, where it only carries on."""
        carried = np.where(self.is_copy, self.sources + self.lengths, LITERAL)[:-1]
        stays = (self.sources[1:] == carried) & (self.from_old[1:] == self.from_old[:-1])
        firsts = np.flatnonzero(np.append(True, ~stays))
        return Plan(
            self.new_size, np.add.reduceat(self.lengths, firsts, dtype=np.int32), self.sources[firsts]
        )

    def split(self, longest: int) -> "Plan":
        """Cut each step into pieces of `longest` bytes and a rest."""
        pieces = (self.lengths - 1) // longest + 1
        step = np.repeat(np.arange(len(pieces)), pieces)
        done = (np.arange(len(step)) - (np.cumsum(pieces) - pieces)[step]) * longest
        lengths = np.minimum(self.lengths[step] - done, longest)
        sources = np.where(self.is_copy[step], self.sources[step] + done, LITERAL)
        return Plan(self.new_size, lengths.astype(np.int32), sources.astype(np.int32))

    def aims(self) -> Numbers:
        """For each position, where the plan next reads new and then old, or -1 if it never does."""
        aims = np.full((self.new_size + 1, 2), -1, np.int32)
        starts = np.cumsum(self.lengths, dtype=np.int32) - self.lengths
        for column, chosen in enumerate((self.from_new, self.from_old)):
            steps = np.flatnonzero(chosen)
            upcoming = np.append(self.sources[steps], np.int32(-1))[np.cumsum(chosen) - chosen]
            aim = np.repeat(upcoming - starts * chosen, self.lengths)
            aim += np.arange(self.new_size, dtype=np.int32) * np.repeat(chosen, self.lengths)
            aims[:-1, column] = aim
        return aims.ravel()


def bit_lengths(values: Numbers) -> Numbers:
    return np.asarray(np.frexp(values)[1], np.int32)
