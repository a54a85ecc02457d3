"""What the sections share: the corpus, its patches, clocks and means."""

import os
import time
from collections.abc import Callable, Iterable
from functools import cache
from statistics import geometric_mean

from retrodelta import formats
from retrodelta.formats.options import EncodeOptions, Level
from tools import corpus
from tools.corpus import Pair

LEVELLED = ("8bitdiff", "delta16", "rdelta")
_ENOUGH_SECONDS = 0.4
_MOST_REPEATS = 7

pairs = cache(corpus.pairs)


def takes(format: str, pair: Pair) -> bool:
    return format != "delta16" or pair.load_address + max(len(pair.old), len(pair.new)) <= 0x10000


def encode(pair: Pair, format: str, level: Level = "default", gap: int | None = None) -> bytes:
    options = EncodeOptions(level, gap, pair.cpu, pair.load_address)
    return formats.by_name(format).diff(pair.old, pair.new, options)


@cache
def patch_size(pair: Pair, format: str, level: Level, gap: int | None) -> int | None:
    return len(encode(pair, format, level, gap)) if takes(format, pair) else None


def recorded(pair: Pair, column: str) -> int | None:
    return (pair.baseline or {}).get(column)


def ratios(values: Iterable[float | None], references: Iterable[float | None]) -> list[float]:
    """Of the places where both are known."""
    return [value / other for value, other in zip(values, references, strict=True) if value and other]


def mean_ratio(values: Iterable[float | None], references: Iterable[float | None]) -> float | None:
    known = ratios(values, references)
    return geometric_mean(known) if known else None


def seconds(work: Callable[[], object]) -> float:
    """The least processor time, child processes included, of as many runs as fit in a moment."""
    times: list[float] = []
    while len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS:
        start = _processor_time()
        work()
        times.append(_processor_time() - start)
    return min(times)


def warm_up() -> None:
    """Load every encoder, so that no time includes an import."""
    for format in formats.WRITTEN:
        encode(pairs()[0], format, "fast")


def _processor_time() -> float:
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system
