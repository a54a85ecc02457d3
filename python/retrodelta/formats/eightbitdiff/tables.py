"""The two tables of bit widths: what they make a plan cost, and which suit it best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from retrodelta.formats.eightbitdiff.decode import SHORT_COUNT_LIMIT
from retrodelta.formats.eightbitdiff.plan import Numbers, Plan, bit_lengths

Widths = tuple[int, ...]  # ascending
_BIT_LENGTHS = 32


class Tables(NamedTuple):
    lengths: Widths
    offsets: Widths


class Prices(NamedTuple):
    """Bits for a value, by its bit length, as far as values can be written."""

    lengths: list[float]
    offsets: list[float]
    longest: int


@dataclass(frozen=True)
class Rules:
    """The least selector size and width, and the greatest length, that a patch may have."""

    least: int
    max_length: int

    def longest(self, width: int) -> int:
        return min((1 << width) - 1, self.max_length)

    def prices(self, tables: Tables) -> Prices:
        return Prices(_prices(tables.lengths), _prices(tables.offsets), self.longest(tables.lengths[-1]))


def selector_bits(widths: Widths) -> int:
    return len(widths).bit_length() - 1


def _prices(widths: Widths) -> list[float]:
    return [selector_bits(widths) + next(w for w in widths if w >= bits) for bits in range(widths[-1] + 1)]


class Tally:
    """A plan's values, counted by bit length."""

    def __init__(self, plan: Plan, rules: Rules) -> None:
        self.plan = plan
        self.rules = rules
        self.offsets = _count(plan.magnitudes[plan.is_copy])
        self.lengths = _count(plan.lengths)
        self._fixed_bytes = (5 if plan.literal_count > SHORT_COUNT_LIMIT else 3) + plan.literal_count
        self._cut: dict[int, tuple[Numbers, int, int]] = {}

    def _after_cutting(self, width: int) -> tuple[Numbers, int, int]:
        """The lengths if none may pass `width` bits, and how many copies and Injects that adds."""
        if width not in self._cut:
            longest = self.rules.longest(width)
            long = np.flatnonzero(self.plan.lengths > longest)
            lengths = self.plan.lengths[long]
            pieces = (lengths - 1) // longest
            counts = self.lengths - _count(lengths) + _count(lengths - pieces * longest)
            added, copies = int(pieces.sum()), int(pieces[self.plan.is_copy[long]].sum())
            counts[longest.bit_length()] += added
            self._cut[width] = counts, copies, added - copies
        return self._cut[width]

    def bits(self, tables: Tables) -> int:
        """The patch's size. An offset too wide for the table counts as if it fitted."""
        lengths, copies, injects = self._after_cutting(tables.lengths[-1])
        offsets = self.offsets.copy()
        offsets[0] += copies
        flags = len(self.plan.lengths) + injects + copies + 2 * int(offsets.sum()) + 1
        fields = _table_bits(lengths, tables.lengths) + _table_bits(offsets, tables.offsets)
        return 8 * (len(tables.lengths) + len(tables.offsets) + self._fixed_bytes) + flags + fields

    @cached_property
    def best_tables(self) -> list[Tables]:
        """The best tables for each size of either one, cheapest first."""
        least = self.rules.least
        offset_tables = list(_fit(self.offsets, [max(least, _widest(self.offsets))], least))
        offsets = min(offset_tables, key=lambda widths: _table_bits(self.offsets, widths) + 8 * len(widths))
        fitted = [Tables(widths, offsets) for widths in _fit(self.lengths, self._top_length_widths(), least)]
        by_size: dict[int, Tables] = {}
        for tables in sorted(fitted, key=self.bits):
            by_size.setdefault(len(tables.lengths), tables)
        lengths = next(iter(by_size.values())).lengths
        choices = {*by_size.values(), *(Tables(lengths, widths) for widths in offset_tables)}
        return sorted(choices, key=lambda tables: (self.bits(tables), tables))

    def _top_length_widths(self) -> list[int]:
        """From the widest needed, down while cutting adds few instructions."""
        tops = [min(_widest(self.lengths), self.rules.max_length.bit_length())]
        while tops[-1] > 1 and sum(self._after_cutting(tops[-1] - 1)[1:]) <= len(self.plan.lengths) // 6 + 1:
            tops.append(tops[-1] - 1)
        return tops


def _count(values: Numbers) -> Numbers:
    return np.bincount(bit_lengths(values), minlength=_BIT_LENGTHS).astype(np.int32)


def _widest(counts: Numbers) -> int:
    return int(np.flatnonzero(counts).max(initial=0))


def _table_bits(counts: Numbers, widths: Widths) -> int:
    totals: list[int] = counts.tolist()
    bits = below = 0
    for width in widths:
        bits += sum(totals[below : width + 1]) * width
        below = width + 1
    return bits + sum(totals[below:]) * widths[-1] + sum(totals) * selector_bits(widths)


def _fit(counts: Numbers, tops: list[int], least: int) -> Iterator[Widths]:
    """For each selector size and each top width, the widths that hold the counted values in fewest bits."""
    widths = np.arange(least, max(tops) + 1)
    held = np.cumsum(counts)[widths]
    # steps[a, b]: the bits of the values that widths[b] takes when it follows widths[a].
    steps = np.where(widths[:, None] <= widths, (held - held[:, None]) * widths, 1 << 60)
    costs = held * widths
    previous: list[list[int]] = []
    for selector in range(least, 4):
        while len(previous) < (1 << selector) - 1:
            totals = costs[:, None] + steps
            previous.append(totals.argmin(0).tolist())
            costs = totals.min(0)
        for top in tops:
            chosen = [top - least]
            for choices in reversed(previous):
                chosen.append(choices[chosen[-1]])
            yield tuple(least + index for index in reversed(chosen))
