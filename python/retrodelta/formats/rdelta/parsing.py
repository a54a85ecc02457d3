"""Parses new against relocated old, each time at better prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.options import EncodeOptions, ignore, part
from retrodelta.formats.rdelta.fitting import FitEffort
from retrodelta.formats.rdelta.grams import index_grams
from retrodelta.formats.rdelta.instructions import Instruction
from retrodelta.formats.rdelta.mapping import Mapping
from retrodelta.formats.rdelta.planning import Step
from retrodelta.formats.rdelta.prices import Census, Prices
from retrodelta.formats.rdelta.search import Images, Search
from retrodelta.threads import in_threads

UNREADABLE = -1

# Only the best level goes on parsing beyond so many ops, or positions searched, with so many more a byte.
_OPS_TO_START, _OPS_A_BYTE = 10_000, 0.01
_WORK_TO_START, _WORK_A_BYTE = 45_000, 0.4
_WORTH_A_THREAD = 1 << 16  # bytes


class Effort(NamedTuple):
    fits: FitEffort
    parses: tuple[tuple[int, int], ...]  # after a quick one that sets the prices: each one's width and depth
    trials: int  # the last so many are written, to keep the smallest


_QUICK = 1, 4
EFFORTS = {
    "fast": Effort(FitEffort((3,), 1), (), 1),
    "default": Effort(FitEffort((6, 2), 3), ((2, 8), (4, 16), (4, 24)), 2),
    "best": Effort(
        FitEffort((12, 6, 3, 2, 1), 6), ((2, 8), (4, 16), (4, 24), (12, 64), (16, 96), (16, 96), (24, 128)), 6
    ),
}


class Parse(NamedTuple):
    streams: list[list[Instruction]]  # one, or one a sector
    census: Census


class Parser(ABC):
    def __init__(self, old: bytes, new: bytes, options: EncodeOptions) -> None:
        self.old, self.new, self.options = old, new, options
        self.gap = len(new) if options.in_place is None else min(options.in_place, len(new))
        self.work = 0  # the positions searched under this mapping
        self._limits = _QUICK

    @abstractmethod
    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes: ...

    @abstractmethod
    def streams(
        self, mapping: Mapping, progress: Callable[[float], None], is_trial: bool
    ) -> list[list[Instruction]]:
        """At the present prices. A trial serves only to set the next ones, so it may be of a sample."""

    def parses(self, mapping: Mapping, progress: Callable[[float], None]) -> list[Parse]:
        """Those worth writing."""
        effort = EFFORTS[self.options.level]
        self._index(mapping)
        parses: list[Parse] = []
        census = Census([], mapping.code.wide)
        limits = _QUICK, *effort.parses
        for number, limit in enumerate(limits):
            self._limits = limit
            share = part(progress, number / len(limits), (number + 1) / len(limits))
            is_trial = number == 0 and len(limits) > 1
            parse = self.parse(mapping, census.prices(False), share, is_trial)
            census = parse.census
            if is_trial:
                continue
            if number and self.is_heavy(census):
                return [parse]
            if not parses or parse.streams != parses[-1].streams:
                parses = [*parses, parse][-effort.trials :]
        return parses

    def _index(self, mapping: Mapping) -> None:
        bits = min(22, max(8, max(len(self.old), len(self.new)).bit_length()))
        index, both = partial(index_grams, bits=bits), (mapping.prediction.data, self.new)
        grams = in_threads(index, both, ignore) if len(self.new) > _WORTH_A_THREAD else map(index, both)
        self._images = Images(self.old, self.new, mapping.prediction.inside, *grams)
        self._is_wide, self.work = mapping.code.wide, 0

    def is_heavy(self, census: Census) -> bool:
        is_spent = self.work > _WORK_TO_START + _WORK_A_BYTE * len(self.new)
        is_dense = census.ops.sum() > _OPS_TO_START + _OPS_A_BYTE * len(self.new)
        return self.options.level != "best" and bool(is_spent or is_dense)

    def search(self) -> Search:
        """A fresh one, at the present limits and prices."""
        search, prices = Search(self._images, self.gap), self._prices
        search.limit(*self._limits)
        search.price(prices.ops.data, prices.values.data, prices.numbers.data, self._is_wide)
        return search

    def parse(
        self, mapping: Mapping, prices: Prices, progress: Callable[[float], None], is_trial: bool = False
    ) -> Parse:
        self._prices = prices
        streams = self.streams(mapping, progress, is_trial)
        return Parse(streams, Census(streams, mapping.code.wide))


def cheapest_steps(search: Search, first: Step, stop: int, last: int) -> list[Step]:
    """Those that follow `first`, up to `stop`, in a stream that ends at `last`."""
    steps = [first]
    while (at := steps[-1][0]) < stop:
        steps += search.block(at, last, steps[-1][1:])
    return steps[1:]


def readable(data: bytes, size: int = 0) -> NDArray[np.int16]:
    """As the search takes what copies read, with at least `size` entries."""
    entries = np.full(max(size, len(data)) + 1, UNREADABLE, np.int16)
    entries[: len(data)] = np.frombuffer(data, np.uint8)
    return entries
