"""What a copy through a whole window would meet under one map, and what that would save."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta import passes
from retrodelta.formats.rdelta.evidence import Integers, Mask, Reals, range_numbers
from retrodelta.formats.rdelta.passes import Fields
from retrodelta.formats.rdelta.quick_relocation import RangeIndex
from retrodelta.formats.rdelta.ranges import RANGE_BITS
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, LONGEST_FIELD, Ranges

KIND_BITS = 11  # what a map pays to set a kind
LEARNING_BITS = 3  # what a context's first flags cost beyond their share


class Meeting(NamedTuple):
    """What some ranges make of the fields, whichever contexts take them. Lists are by kind."""

    fields: list[Fields]
    ranges: Ranges
    hits: list[Integers]  # the indices of the fields that would come out right
    candidates: list[Mask]


def meeting_of(fields: list[Fields], ranges: Ranges, wide: bool) -> Meeting:
    index = RangeIndex(ranges, wide)
    hits, candidates = zip(*(passes.meet(each, index) for each in fields), strict=True)
    return Meeting(fields, ranges, list(hits), list(candidates))


class Walk:
    """Lists are by kind. `kinds` and the tallies are by context."""

    def __init__(self, meeting: Meeting, contexts: NDArray[np.uint8], kinds: Integers) -> None:
        self.fields, self.ranges, self.hits, self.candidates = meeting
        self.kinds = kinds
        self.contexts = contexts.copy()
        self.relocated, self.sizes = self._relocate()
        self.contexts[self.relocated + self.sizes] = AFTER_FIELD
        self.starts: Mask = np.zeros(len(contexts), np.bool_)
        self.starts[self.relocated] = True
        self.inside: Mask = np.zeros(len(contexts), np.bool_)  # past a relocated field's first byte
        for place in range(1, LONGEST_FIELD):
            self.inside[self.relocated[self.sizes > place] + place] = True

    def _relocate(self) -> tuple[Integers, Integers]:
        """The position and size of each field that is relocated."""
        usual, after_field = np.zeros((2, len(self.contexts)), np.uint8)
        for kind, (fields, hits) in enumerate(zip(self.fields, self.hits, strict=True)):
            at = fields.at[hits]
            usual[at[self.kinds[self.contexts[at]] == kind]] = fields.kind.size
            if kind == self.kinds[AFTER_FIELD]:
                after_field[at] = fields.kind.size
        passes.keep_taken(usual.data, after_field.data)
        positions = np.flatnonzero(usual != 0)
        return positions, usual[positions].astype(np.int64)

    def count_by_context(self, fields: Fields, chosen: Mask) -> Integers:
        """Of the chosen fields, those that do not start inside a relocated one."""
        masks = chosen.view(np.uint8).data, self.inside.view(np.uint8).data
        return passes.count_by_context(fields.at.data, *masks, self.contexts.data)

    def covered(self) -> Mask:
        """By position in the window: whether a relocated field lies there."""
        return (self.starts | self.inside)[:-1]

    def free(self, at: Integers, size: int) -> Mask:
        """Whether fields at these positions would overlap no other that is relocated."""
        free = ~self.inside[at]
        for place in range(1, size):
            free &= ~self.starts[at + place]
        return free

    @cached_property
    def _won(self) -> list[Integers]:
        """The indices of the fields that would be relocated, were their context of their kind."""
        return [
            hits[self.free(fields.at[hits], fields.kind.size)]
            for fields, hits in zip(self.fields, self.hits, strict=True)
        ]

    @cached_property
    def tallies(self) -> tuple[Reals, Reals]:
        """By kind and context: the bits saved, and the share of candidates that are relocated."""
        savings, rates = np.zeros((2, len(self.fields), 256))
        for kind, (fields, won) in enumerate(zip(self.fields, self._won, strict=True)):
            context = self.contexts[fields.at[won]]
            hits = np.bincount(context, minlength=256)
            misses = self.count_by_context(fields, self.candidates[kind]) - hits
            rate = rates[kind] = (hits + 0.02) / (hits + misses + 1)
            flags = LEARNING_BITS * (hits > 0) - hits * np.log2(rate) - misses * np.log2(1 - rate)
            savings[kind] = np.bincount(context, fields.worth[won], 256) - flags - KIND_BITS * (kind > 0)
        return savings, rates

    def saving(self) -> float:
        return float(np.choose(self.kinds, self.tallies[0]).sum()) - RANGE_BITS * len(self.ranges)

    def savings_after_ranges(self) -> Reals:
        """As the tally, less each field's share of its range: a wrong kind needs ranges all its own."""
        users = np.zeros(len(self.ranges) + 1)
        uses = []
        for kind, (fields, won) in enumerate(zip(self.fields, self._won, strict=True)):
            context, number = self.contexts[fields.at[won]], range_numbers(self.ranges, fields.address[won])
            users += np.bincount(number[self.kinds[context] == kind], minlength=len(users))
            uses.append((context, number))
        shares = []
        for kind, (context, number) in enumerate(uses):
            joining = self.kinds[context] != kind
            _, group, counts = np.unique(256 * number + context, return_inverse=True, return_counts=True)
            share = RANGE_BITS / (users[number] + joining * counts[group]) * (number > 0)
            shares.append(np.bincount(context, share, 256))
        savings: Reals = self.tallies[0] - shares
        return savings
