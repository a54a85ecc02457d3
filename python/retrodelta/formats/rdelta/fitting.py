"""Learns a window's map: ranges and kinds are each chosen in turn to suit the other."""

from dataclasses import dataclass

import numpy as np

from retrodelta.formats.rdelta.evidence import Code, Fields, Integers, Mask, Reals, Window, contexts, moves_of
from retrodelta.formats.rdelta.layout import MAX_KINDS
from retrodelta.formats.rdelta.ranges import RANGE_BITS, fit_ranges
from retrodelta.formats.rdelta.relocation import AFTER_FIELD, NARROW_KINDS, WIDE_KINDS

Ranges = tuple[tuple[int, int], ...]

_KIND_BITS = 11
_LEARNING_BITS = 3  # that a context's first flags cost beyond their share
_LEAST_FLAG_BITS = 0.02
_MOST_TRIALS = 3


@dataclass(frozen=True)
class Fit:
    start: int
    end: int
    saving: float  # estimated, in bits
    ranges: Ranges
    kinds: Integers  # by context
    rates: Reals  # by context, the share of its candidates that are relocated
    targets: Integers  # the relocated fields' positions in new,
    sources: Integers  # in old,
    sizes: Integers  # and their sizes
    aligned: Integers  # every position in old that the window's runs cover


class _Walk:
    """What a copy through the whole window meets, under one map."""

    def __init__(self, fitter: "Fitter", ranges: Ranges, kinds: Integers) -> None:
        self.fields, self.ranges, self.kinds = fitter.fields, ranges, kinds
        moves = [moves_of(ranges, fields.address) for fields in self.fields]
        self.hits = [
            (fields.worth > 0) & (move == fields.move)
            for fields, move in zip(self.fields, moves, strict=True)
        ]
        self.candidates = [move != fields.neutral for fields, move in zip(self.fields, moves, strict=True)]
        self.contexts = fitter.contexts.copy()
        self.sizes = np.zeros(len(self.contexts), np.int64)  # of the field relocated at each position, or 0
        self._relocate()
        self.inside: Mask = np.zeros(len(self.contexts) + 8, np.bool_)  # past such a field's first byte
        for place in range(1, 5):
            self.inside[np.flatnonzero(self.sizes > place) + place] = True

    def _relocate(self) -> None:
        sizes = np.zeros(len(self.contexts), np.int64)
        sizes_after_field = sizes.copy()
        for kind, (fields, hits) in enumerate(zip(self.fields, self.hits, strict=True)):
            at = fields.at[hits]
            sizes[at[self.kinds[self.contexts[at]] == kind]] = fields.kind.size
            if kind == self.kinds[AFTER_FIELD]:
                sizes_after_field[at] = fields.kind.size
        starts = np.flatnonzero(sizes | sizes_after_field)
        end, taken = -1, []
        for at, size, size_after in zip(
            starts.tolist(), sizes[starts].tolist(), sizes_after_field[starts].tolist(), strict=True
        ):
            size = size_after if at == end else size
            if size and at >= end:
                taken.append((at, size))
                end = at + size
        found, sizes = np.array(taken, np.int64).reshape(-1, 2).T
        self.sizes[found] = sizes
        self.contexts[found + sizes] = AFTER_FIELD

    def tally(self, kind: int) -> tuple[Reals, Reals]:
        """By context, were it of this kind: the bits saved, and the share of candidates relocated."""
        fields = self.fields[kind]
        met = ~self.inside[fields.at]
        context = self.contexts[fields.at]
        won = met & self.hits[kind] & ~self.overlaps_another(fields)
        hits = np.bincount(context[won], minlength=256)
        misses = np.bincount(context[met & self.candidates[kind] & ~won], minlength=256)
        rate = (hits + 0.02) / (hits + misses + 1)
        flags = -hits * np.log2(rate) - misses * np.log2(1 - rate) + _LEARNING_BITS * (hits > 0)
        saved = np.bincount(context[won], fields.worth[won], 256) - flags
        return saved - _KIND_BITS * (kind > 0), rate

    def overlaps_another(self, fields: Fields) -> Mask:
        overlaps: Mask = np.zeros(len(fields.at), np.bool_)
        for place in range(1, fields.kind.size):
            overlaps |= self.sizes[fields.at + place] > 0
        return overlaps


class Fitter:
    def __init__(self, window: Window, code: Code) -> None:
        self.window = window
        self.wide = code.wide
        self.fields = [window.fields(kind, code) for kind in (WIDE_KINDS if code.wide else NARROW_KINDS)]
        self.contexts = contexts(window.image, window.start, window.end, code.wide)

    def fit(self, rounds: int) -> Fit:
        walk = _Walk(self, self._first_ranges(), np.zeros(256, np.int64))
        for _ in range(rounds):
            walk = _Walk(self, walk.ranges, self._best_kinds(walk))
            walk = self._refit(walk)
        if rounds > 1:
            walk = self._try_close_seconds(walk)
        walk = _Walk(self, walk.ranges, self._best_kinds(walk))
        at, window = np.flatnonzero(walk.sizes), self.window
        rates = np.choose(walk.kinds, [walk.tally(kind)[1] for kind in range(4)])
        relocated = at + window.start, window.source[at], walk.sizes[at]
        aligned = window.source[window.room > 0]
        return Fit(
            window.start, window.end, _saving(walk), walk.ranges, walk.kinds, rates, *relocated, aligned
        )

    def _first_ranges(self) -> Ranges:
        """With no map to go by, trust a field as far as its context is usually followed by a change."""
        seeds = self.fields if self.wide else self.fields[:1]
        rates, claims = [], []
        best_claim = np.zeros(len(self.contexts))  # of the fields that would explain each byte
        for fields in seeds:
            context = self.contexts[fields.at]
            rate = np.bincount(context[fields.worth > 0], minlength=256) / (
                np.bincount(context, minlength=256) + 2
            )
            rates.append(rate[context])
            # Few moves are whole pages, so a changed byte is more likely the low one.
            low_changed = self.window.changed[fields.at + fields.kind.places[0]]
            claims.append(rates[-1] * (fields.worth > 0) * np.where(low_changed, 1, 0.4))
            for place in fields.kind.places:
                at = fields.at + place
                best_claim[at] = np.maximum(best_claim[at], claims[-1] * self.window.changed[at])
        votes = []
        for fields, rate, claim in zip(seeds, rates, claims, strict=True):
            rival = np.max([best_claim[fields.at + place] for place in fields.kind.places], 0)
            for_move = fields.worth * (0.3 + 0.7 * rate) * (claim >= 0.7 * rival)
            weights = np.where(fields.changed, for_move, 2 * rate)
            votes.append((fields.address, fields.move, weights / (1 + (fields.kind.size < 4) * self.wide)))
        return _elect(votes)

    def _best_kinds(self, walk: _Walk) -> Integers:
        savings = np.array([walk.tally(kind)[0] for kind in range(4)])
        kinds: Integers = savings.argmax(0)
        kinds[np.argsort(savings[0] - savings.max(0), kind="stable")[MAX_KINDS:]] = 0
        return kinds

    def _refit(self, walk: _Walk) -> _Walk:
        votes = []
        for kind, fields in enumerate(self.fields):
            context = walk.contexts[fields.at]
            mine = np.flatnonzero((walk.kinds[context] == kind) & ~walk.inside[fields.at])
            at, context = fields.at[mine], context[mine]
            asked = walk.candidates[kind][mine] | fields.changed[mine]
            hits = np.bincount(context[walk.sizes[at] > 0], minlength=256)
            rate = np.clip(hits / (np.bincount(context[asked], minlength=256) + 1), 0.01, 0.95)
            for_move = (fields.worth[mine] + np.log2(rate)[context]) * ~walk.overlaps_another(fields)[mine]
            for_none = (_LEAST_FLAG_BITS - np.log2(1 - rate))[context]
            votes.append(
                (fields.address[mine], fields.move[mine], np.where(fields.changed[mine], for_move, for_none))
            )
        return _Walk(self, _elect(votes), walk.kinds)

    def _try_close_seconds(self, walk: _Walk) -> _Walk:
        """A wrong kind can look as good as the right one, by way of ranges that nothing else needs."""
        savings = np.array([walk.tally(kind)[0] for kind in range(4)])
        present = savings[walk.kinds, np.arange(256)]
        savings[walk.kinds, np.arange(256)] = 0
        promise = savings.max(0) * (savings.max(0) > 0.5 * present)
        for context in np.argsort(-promise, kind="stable")[:_MOST_TRIALS]:
            if promise[context] > 2 * _KIND_BITS:
                kinds = walk.kinds.copy()
                kinds[context] = savings[:, context].argmax()
                walk = max(walk, self._refit(_Walk(self, walk.ranges, kinds)), key=_saving)
        return walk


def _elect(votes: list[tuple[Integers, Integers, Reals]]) -> Ranges:
    addresses, moves, weights = (np.concatenate(column) for column in zip(*votes, strict=True))
    cast = weights > 0
    return fit_ranges(addresses[cast], moves[cast], weights[cast])


def _saving(walk: _Walk) -> float:
    by_context = np.choose(walk.kinds, [walk.tally(kind)[0] for kind in range(4)])
    return float(by_context.sum()) - RANGE_BITS * len(walk.ranges)
