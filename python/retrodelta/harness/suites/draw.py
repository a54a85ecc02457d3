"""Recorded random choices, so that a failing case can be rebuilt from fewer and smaller ones."""

import random
from collections.abc import Sequence
from typing import TypeVar

from retrodelta.harness.execution.garbage import noise

T = TypeVar("T")


class Draw:
    """Chooses at random from a seed, or replays a list. Zero must always be the simplest choice."""

    def __init__(self, source: str | Sequence[int]) -> None:
        self._random = random.Random(source) if isinstance(source, str) else None
        self._replay = iter(() if isinstance(source, str) else source)
        self.choices: list[int] = []

    def number(self, low: int, high: int) -> int:
        """From low to high, both included."""
        span = high - low
        return low + self._choose(self._random.randint(0, span) if self._random else 0, span)

    def size(self, low: int, high: int) -> int:
        """As `number`, but each power of two is equally likely, so most are small."""
        span = high - low
        fresh = self._random.getrandbits(self._random.randint(0, span.bit_length())) if self._random else 0
        return low + self._choose(fresh, span)

    def chance(self, probability: float) -> bool:
        """`while draw.chance(0.9)` builds a list from which shrinking can delete items."""
        return bool(self._choose(int(self._random.random() < probability) if self._random else 0, 1))

    def pick(self, options: Sequence[T]) -> T:
        return options[self.number(0, len(options) - 1)]

    def data(self, length: int) -> bytes:
        return noise(length, self.number(0, 0xFFFF))

    def _choose(self, fresh: int, span: int) -> int:
        self.choices.append(min(next(self._replay, fresh), span))
        return self.choices[-1]
