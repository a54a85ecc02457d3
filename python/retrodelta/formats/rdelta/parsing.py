"""Parses new against relocated old, each time at better prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.options import EncodeOptions, ignore, part
from retrodelta.formats.rdelta.fitting import FitEffort
from retrodelta.formats.rdelta.layout import Op
from retrodelta.formats.rdelta.mapping import Mapping
from retrodelta.formats.rdelta.planning import Step
from retrodelta.formats.rdelta.prices import Census, Prices
from retrodelta.formats.rdelta.search import Search
from retrodelta.formats.rdelta.write import Instruction

UNREADABLE = -1

_MANY_OPS = 10_000  # beyond this, only the best level goes on parsing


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
        gap = len(new) if options.in_place is None else min(options.in_place, len(new))
        self.search = Search(old, new, gap)

    @abstractmethod
    def patch(self, mapping: Mapping, progress: Callable[[float], None]) -> bytes: ...

    @abstractmethod
    def streams(self, mapping: Mapping, progress: Callable[[float], None]) -> list[list[Instruction]]:
        """At the search's present prices."""

    def parses(self, mapping: Mapping, progress: Callable[[float], None]) -> list[Parse]:
        """Those worth writing."""
        effort = EFFORTS[self.options.level]
        self.search.predict(*mapping.prediction)
        parses: list[Parse] = []
        census = Census([], mapping.code.wide)
        limits = _QUICK, *effort.parses
        for number, limit in enumerate(limits):
            self.search.limit(*limit)
            share = part(progress, number / len(limits), (number + 1) / len(limits))
            parse = self.parse(mapping, census.prices(False), share)
            census = parse.census
            if number and self.is_heavy(census):
                return [parse]
            if not parses or parse.streams != parses[-1].streams:
                parses = [*parses, parse][-effort.trials :]
        return parses

    def is_heavy(self, census: Census) -> bool:
        return self.options.level != "best" and bool(census.ops.sum() > _MANY_OPS)

    def parse(self, mapping: Mapping, prices: Prices, progress: Callable[[float], None]) -> Parse:
        self.search.price(prices.ops.data, prices.values.data, prices.numbers.data, mapping.code.wide)
        streams = self.streams(mapping, progress)
        return Parse(streams, Census(streams, mapping.code.wide))

    def cheapest_steps(self, span: range, progress: Callable[[float], None] = ignore) -> list[Step]:
        steps: list[Step] = [(span.start, Op.LITERAL, 0, 1)]
        while (at := steps[-1][0]) < span.stop:
            progress((at - span.start) / len(span))
            steps += self.search.block(at, span.stop, steps[-1][1:])
        return steps[1:]


def readable(data: bytes, size: int = 0) -> NDArray[np.int16]:
    """As the search takes what copies read, with at least `size` entries."""
    entries = np.full(max(size, len(data)) + 1, UNREADABLE, np.int16)
    entries[: len(data)] = np.frombuffer(data, np.uint8)
    return entries
