"""Guesses what code a pair of images holds."""

from collections import Counter

import numpy as np

from retrodelta.formats.rdelta.evidence import Integers
from retrodelta.formats.rdelta.relocation import address_bits
from retrodelta.matching.alignments import Alignment

_RTS = 0x4E75
_MOST_RUNS = 200
_MOST_REBASES = 3


def looks_like_68000(image: bytes) -> bool:
    """Whether the 68000's return instruction is common, and only at even positions."""
    even, odd = (
        int(np.count_nonzero(np.frombuffer(data, ">u2", len(data) // 2) == _RTS))
        for data in (image, image[1:])
    )
    return even >= 4 + 4 * odd + len(image) // 16384


def load_addresses(
    addresses: Integers, moves: Integers, runs: list[Alignment], wide: bool, old: int | None, new: int | None
) -> tuple[int, int] | None:
    """Those not given, chosen so that most of the addresses move as the bytes they point to do."""
    runs = sorted(runs, key=lambda run: -run.length)[:_MOST_RUNS]
    rebases = [0]
    for move, _ in Counter(moves.tolist()).most_common(_MOST_REBASES):
        rebases += [move - (run.target - run.source) for run in runs[:_MOST_REBASES]]
    votes, best = 0.0, None
    for rebase in dict.fromkeys(rebases):
        known = old if new is None else new - rebase
        count, base = _best_base(addresses, moves - rebase, runs, 1 << address_bits(wide), known)
        if count * (0.8 if rebase else 1) > votes and base + rebase >= 0:
            votes, best = count * (0.8 if rebase else 1), (base, base + rebase)
    return best


def _best_base(
    addresses: Integers, shifts: Integers, runs: list[Alignment], space: int, known: int | None
) -> tuple[int, int]:
    """An address votes for the bases that put it in a run with its shift. Gives the votes and the base."""
    lasts = [addresses[shifts == run.target - run.source] - run.source for run in runs]
    firsts = np.sort(np.concatenate([last - run.length + 1 for last, run in zip(lasts, runs, strict=True)]))
    ends = np.sort(np.concatenate(lasts)) + 1
    if known is None:
        # Each plateau of votes is stood for by its roundest address, which is the likeliest.
        bases = np.unique([-(-firsts >> bits) << bits for bits in (0, 4, 8, 12, 16)])
        bases = np.append(0, bases[(bases > 0) & (bases < space)])
    else:
        bases = np.array([known])
    votes = np.searchsorted(firsts, bases, "right") - np.searchsorted(ends, bases, "right")
    best = np.lexsort((np.where(bases, bases & -bases, space), votes))[-1]
    return (int(votes[best]) if bases[best] >= 0 else 0), int(bases[best])
