"""Guesses whether images hold 68000 code, and where it is loaded."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from retrodelta.formats.rdelta.evidence import Integers, Window
from retrodelta.formats.rdelta.passes import Code
from retrodelta.formats.rdelta.relocation import WIDE_KINDS, address_bits
from retrodelta.matching.alignments import Alignment

_RTS = 0x4E75
_SPACE = 1 << address_bits(wide=True)
_VARIABLES = 4096
_FEWEST_VOTES = 5.0
_MOST_RUNS = 200
_MOST_GUESSES = 3


def looks_like_68000(image: bytes) -> bool:
    """Whether the 68000's return instruction is common, and only at even positions."""
    even, odd = (
        int(np.count_nonzero(np.frombuffer(data, ">u2", len(data) // 2) == _RTS))
        for data in (image, image[1:])
    )
    return even >= 4 + 4 * odd + len(image) // 16384


def load_addresses(
    windows: Iterable[Window], runs: list[Alignment], old: int | None, new: int | None
) -> tuple[int, int]:
    """Those not given, chosen so that most of the addresses move as the bytes that they point to do."""
    addresses, moves = _moved_longs(windows)
    # Variables lie past the image's end, and move as its last run does.
    runs = [*runs[:-1], *(run._replace(length=run.length + _VARIABLES) for run in runs[-1:])]
    runs = sorted(runs, key=lambda run: -run.length)[:_MOST_RUNS]
    rebases = [0]
    for move, _ in Counter(moves.tolist()).most_common(_MOST_GUESSES):
        rebases += [move - (run.target - run.source) for run in runs[:_MOST_GUESSES]]
    most, best = _FEWEST_VOTES, (old or new or 0, old or new or 0)
    for rebase in dict.fromkeys(rebases) if runs else ():
        given = old if new is None else new - rebase
        votes, base = _best_base(addresses, moves - rebase, runs, given)
        if rebase:  # few images move, so ask for clear evidence
            votes = 0.7 * votes - 4
        if votes > most:
            most, best = votes, (base, base + rebase)
    return best


def _moved_longs(windows: Iterable[Window]) -> tuple[Integers, Integers]:
    addresses, moves = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for window in windows:
        longs = window.fields(WIDE_KINDS[0], Code(wide=True))
        addresses.append(longs.address[longs.worth > 0].astype(np.int64))
        moves.append(longs.move[longs.worth > 0].astype(np.int64))
    return np.concatenate(addresses), np.concatenate(moves)


def _best_base(
    addresses: Integers, shifts: Integers, runs: list[Alignment], given: int | None
) -> tuple[float, int]:
    """An address votes for each base that puts it in a run with its shift. Gives the votes and the base."""
    lasts = [addresses[shifts == run.target - run.source] - run.source for run in runs]
    firsts = np.sort(np.concatenate([last - run.length + 1 for last, run in zip(lasts, runs, strict=True)]))
    ends = np.sort(np.concatenate(lasts)) + 1
    bases = np.unique([-(-firsts >> bits) << bits for bits in (1, 4, 8, 12, 16)])
    bases = (
        np.append(0, bases[(bases > 0) & (bases < _SPACE)]) if given is None else np.array([given % _SPACE])
    )
    votes = np.searchsorted(firsts, bases, "right") - np.searchsorted(ends, bases, "right")
    roundness = np.log2(np.where(bases, bases & -bases, _SPACE))
    best = (votes * (1 + 0.004 * roundness)).argmax()
    return float(votes[best]), int(bases[best])
