"""Approximate matches in the manner of bsdiff: runs of new that are mostly equal to runs of old."""

from collections.abc import Callable
from math import log2
from typing import NamedTuple

from retrodelta.matching.lanes import Aligner, Costs
from retrodelta.matching.suffixes import suffix_array

__all__ = ["Alignment", "Costs", "alignments"]

_PROGRESS_STEP = 1 << 18


class Alignment(NamedTuple):
    target: int  # position in new
    source: int  # position in old
    length: int


def alignments(
    old: bytes, new: bytes, costs: Costs | None = None, progress: Callable[[float], None] | None = None
) -> list[Alignment]:
    """The cheapest runs found: ascending in new, disjoint, and within old. Files are at most 1 GiB."""
    if not old or not new:
        return []
    # Where there are few distinct bytes, literals are cheap and long matches come by chance.
    costs = costs or Costs()
    ceiling = round(8 * _bits_per_byte(new))
    costs = costs._replace(
        literal=min(costs.literal, ceiling), repeated_literal=min(costs.repeated_literal, ceiling)
    )
    shortest_match = int(1.5 * log2(len(old)) / _bits_per_byte(old))
    aligner = Aligner(old, new, suffix_array(old).data, costs, shortest_match)
    for start in range(0, len(new), _PROGRESS_STEP):
        if progress:
            progress(start / len(new))
        aligner.advance(start, min(start + _PROGRESS_STEP, len(new)))
    return [Alignment(*run) for run in aligner.cheapest_path()]


def _bits_per_byte(data: bytes) -> float:
    absent = bytes(range(256)).translate(None, data)
    return log2(max(2, 256 - len(absent)))
