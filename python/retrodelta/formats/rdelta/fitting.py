"""Learns a window's map: ranges and kinds are each chosen in turn to suit the other."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.rdelta.evidence import Integers, Mask, Reals, Window, contexts
from retrodelta.formats.rdelta.layout import MAX_KINDS
from retrodelta.formats.rdelta.passes import Code
from retrodelta.formats.rdelta.ranges import RANGE_BITS, fit_ranges
from retrodelta.formats.rdelta.relocation import Ranges, kinds_of
from retrodelta.formats.rdelta.walk import Walk, meeting_of

_Votes: TypeAlias = tuple[NDArray[np.int32], NDArray[np.int32], Reals]  # addresses, moves and weights

_LEAST_FLAG_BITS = 0.02
_NONE: Integers = np.zeros(0, np.int64)
_ADDRESS, _ABSOLUTE_WORD, _RELATIVE_WORD, _RELATIVE_BYTE = range(4)  # the kinds of field in a wide patch


class FitEffort(NamedTuple):
    # A false range is hard to get rid of, so each attempt starts from those that pay this many times over.
    cautions: tuple[int, ...]
    rounds: int


class Fit(NamedTuple):
    start: int
    end: int
    saving: float = 0  # estimated, in bits
    unexplained: int = 0  # lone changes that no relocation accounts for
    ranges: Ranges = ()
    kinds: Integers = _NONE  # by context
    rates: Reals = np.zeros(0)  # by context, the share of its candidates that are relocated
    targets: Integers = _NONE  # the relocated fields' positions in new,
    sources: Integers = _NONE  # those in old,
    sizes: Integers = _NONE  # and their sizes


def fit(window: Window, code: Code, effort: FitEffort) -> Fit:
    return _fit_of(window, _Fitter(window, code).best_walk(effort))


def adjust(window: Window, code: Code, wider: Fit) -> Fit:
    """A quick fit, which starts from that of a wider window."""
    return _fit_of(window, _Fitter(window, code).adjusted(wider))


def _fit_of(window: Window, walk: Walk) -> Fit:
    unexplained = window.lone_changes(walk.covered())
    rates = np.choose(walk.kinds, walk.tallies[1])
    fields = walk.relocated + window.start, window.source[walk.relocated].astype(np.int64), walk.sizes
    return Fit(window.start, window.end, walk.saving(), unexplained, walk.ranges, walk.kinds, rates, *fields)


class _Fitter:
    def __init__(self, window: Window, code: Code) -> None:
        self.window = window
        self.wide = code.wide
        self.fields = [window.fields(kind, code) for kind in kinds_of(code.wide)]
        self.contexts = contexts(window.image, window.start, window.end, code.wide)
        self.refined: set[tuple[Ranges, bytes]] = set()  # the ranges and kinds that have had their votes

    def adjusted(self, wider: Fit) -> Walk:
        walk = Walk(meeting_of(self.fields, wider.ranges, self.wide), self.contexts, wider.kinds)
        return self._walk(_elect(self._votes(walk), RANGE_BITS), walk.kinds)

    def best_walk(self, effort: FitEffort) -> Walk:
        # A wide patch's absolute words come later, since they can mimic relative ones.
        first = [_ADDRESS, _RELATIVE_WORD, _RELATIVE_BYTE] if self.wide else [_ADDRESS]
        later = [_ABSOLUTE_WORD] if self.wide else []
        guesses = self._guesses(first, self.window.changed)
        starts = {_elect(guesses, caution * RANGE_BITS): None for caution in effort.cautions}
        if not any(starts):
            starts = {_elect(guesses, RANGE_BITS): None}
        return max(
            (walk for ranges in starts for walk in self._refine(ranges, later, effort.rounds)),
            key=Walk.saving,
        )

    def _refine(self, ranges: Ranges, later: list[int], rounds: int) -> Iterator[Walk]:
        yield (walk := self._walk(ranges, np.zeros(256, np.int64)))
        for number in range(rounds if ranges or later else 0):
            if (walk.ranges, walk.kinds.tobytes()) in self.refined:
                return
            if number or not later:
                self.refined.add((walk.ranges, walk.kinds.tobytes()))
            votes = self._votes(walk)
            if later and not number:
                votes += self._guesses(later, self.window.changed & ~walk.covered())
            ranges = _elect(votes, RANGE_BITS)
            if ranges == walk.ranges:
                return
            yield (walk := self._walk(ranges, walk.kinds))

    def _walk(self, ranges: Ranges, kinds: Integers) -> Walk:
        """Under these ranges, and the kinds that suit them."""
        meeting = meeting_of(self.fields, ranges, self.wide)
        walk = Walk(meeting, self.contexts, kinds)
        savings = walk.savings_after_ranges()
        best = savings.argmax(0)
        best[np.argsort(savings[0] - savings.max(0), kind="stable")[MAX_KINDS:]] = 0
        return walk if (best == kinds).all() else Walk(meeting, self.contexts, best)

    def _guesses(self, kinds: list[int], unexplained: Mask) -> list[_Votes]:
        """With no map to go by, trust a field as far as its context is usually followed by a change."""
        best_claim = np.zeros(len(self.contexts))  # of the fields that would explain each byte
        claims = []
        for fields in (self.fields[kind] for kind in kinds):
            context = self.contexts[fields.at]
            places = [fields.at + place for place in fields.kind.places]
            moved = (fields.worth > 0) & np.any([unexplained[at] for at in places], 0)
            rate = (np.bincount(context[moved], minlength=256) / (np.bincount(context, minlength=256) + 2))[
                context
            ]
            # Few moves are whole pages, so a lone changed byte is more likely a low one.
            claim = rate * moved * np.where(unexplained[places[0]], 1, 0.4)
            for at in places:
                best_claim[at] = np.maximum(best_claim[at], claim * unexplained[at])
            claims.append((fields, places, rate, claim))
        votes = []
        for fields, places, rate, claim in claims:
            leads = (claim > 0) & (claim >= 0.7 * np.max([best_claim[at] for at in places], 0))
            weights = np.where(fields.changed, fields.worth * (0.3 + 0.7 * rate) * leads, 2 * rate)
            votes.append((fields.address, fields.move, weights))
        return votes

    def _votes(self, walk: Walk) -> list[_Votes]:
        """A changed field votes for its move with what that would save; others, against a needless flag."""
        votes = []
        kind_at = walk.kinds.astype(np.int8).take(walk.contexts)
        kind_at[walk.inside] = -1
        for kind, fields in enumerate(self.fields):
            mine = np.flatnonzero(kind_at[fields.at] == kind)
            at, changed = fields.at[mine], fields.changed[mine]
            context = walk.contexts[at]
            hits = np.bincount(context[walk.starts[at]], minlength=256)
            asked = np.bincount(context[walk.candidates[kind][mine] | changed], minlength=256)
            rate = np.clip(hits / (asked + 1), 0.01, 0.95)
            # A field whose low byte is the same may be a true one's low byte, read a byte early.
            doubt = np.where(self.window.changed[at + fields.kind.places[0]], 1, 2.5)
            for_move = (fields.worth[mine] + doubt * np.log2(rate)[context]) * walk.free(at, fields.kind.size)
            against = (_LEAST_FLAG_BITS - np.log2(1 - rate))[context]
            votes.append((fields.address[mine], fields.move[mine], np.where(changed, for_move, against)))
        return votes


def _elect(votes: list[_Votes], penalty: int) -> Ranges:
    addresses, moves, weights = (np.concatenate(column) for column in zip(*votes, strict=True))
    return fit_ranges(addresses, moves, weights, penalty)
