"""The last instructions of a run, with each loop shown once."""

from collections.abc import Sequence
from typing import NamedTuple

_LONGEST_LOOP = 40  # instructions


class Entry(NamedTuple):
    address: int
    loop_length: int = 0  # on a loop's last instruction
    repeats: int = 1


def folded(trail: Sequence[int], most: int) -> tuple[list[Entry], bool]:
    """Up to `most` entries, oldest first, and whether an earlier part of the trail could change them.

    The last instruction always stands alone.
    """
    entries, end = [Entry(trail[-1])], len(trail) - 1
    while end and len(entries) < most:
        length, repeats = _loop_before(trail, end)
        entries.append(Entry(trail[end - 1], length, repeats) if repeats > 1 else Entry(trail[end - 1]))
        entries += map(Entry, reversed(trail[end - length : end - 1]))
        end -= length * repeats
    return entries[:most][::-1], end < 2 * _LONGEST_LOOP


def _loop_before(trail: Sequence[int], end: int) -> tuple[int, int]:
    """The length and the count of the repeats that cover the most; 1 and 1 where nothing repeats."""
    best = 1, 1
    for length in range(1, min(_LONGEST_LOOP, end // 2) + 1):
        is_best_again = best[1] > 1 and length % best[0] == 0 and length <= best[0] * best[1]
        if is_best_again or trail[end - 1] != trail[end - 1 - length]:
            continue
        body, repeats = trail[end - length : end], 1
        while (start := end - length * (repeats + 1)) >= 0 and trail[start : start + length] == body:
            repeats += 1
        if repeats > 1 and length * repeats > best[0] * best[1]:
            best = length, repeats
    return best
