"""What a choice of runs shows: where old was loaded, and which ranges are worth an entry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retrodelta.formats.delta16.instructions import ADDRESS_SPACE
from retrodelta.formats.delta16.problem import IntArray, Problem, Run
from retrodelta.formats.delta16.runs import Coding

_HEAVY = 4  # bytes; lighter votes for a place that no run passes are mostly chance


class Votes(NamedTuple):
    """A changed word can be relocated only if the first run over its old value has the right shift.

    So each votes for one pairing of a position in old with a position in new, with the bytes that RLO saves.
    """

    target: IntArray  # by position in old: the position in new with the most votes
    reward: IntArray  # by position in old: for the run that pairs the two
    penalty: IntArray  # by position in old: for a run that covers it earlier, and so hides that one
    source: IntArray  # by position in new: a position in old to try, or -1


def sources_of(runs: list[Run], size: int) -> IntArray:
    """The position in old that each position in new is paired with, or -1."""
    sources = np.full(size, -1, np.int32)
    for start, end, shift in runs:
        sources[start:end] = np.arange(start - shift, end - shift)
    return sources


def votes(problem: Problem, coding: Coding) -> Votes:
    paired = sources_of(coding.runs, len(problem.new))
    at, before, after = _changed_words(problem, paired)
    sites = np.pad(coding.sites, 1)
    source, target = before - problem.load, after - problem.new_load
    valid = (sites[at] | sites[at + 2] == 0) & (after != 0)
    valid &= (source >= 0) & (source < problem.reach) & (target >= 0) & (target < len(problem.new))
    saved = ((before ^ after) & 0xFF != 0).astype(np.int32) + ((before ^ after) >> 8 != 0)
    keys, key_of = np.unique(source[valid].astype(np.int64) << 16 | target[valid], return_inverse=True)
    weight = np.bincount(key_of, saved[valid]).astype(np.int32)
    order = np.argsort(weight, kind="stable")
    source, target, weight = keys[order] >> 16, keys[order] & 0xFFFF, weight[order]
    heaviest = len(source) - 1 - np.unique(source[::-1], return_index=True)[1]
    source, target, weight = source[heaviest], target[heaviest], weight[heaviest]
    trusted = (paired[target] == source) | (weight >= _HEAVY)

    targets, reward, penalty = np.zeros((3, problem.reach), np.int32)
    targets[source], reward[source], penalty[source] = target, weight, weight * trusted
    wanted = np.full(len(problem.new), -1, np.int32)
    wanted[target[trusted]] = source[trusted]
    return Votes(targets, reward, penalty, wanted)


def predicted_old(problem: Problem, coding: Coding) -> bytes:
    """Old with its likely addresses relocated, in which moved code is an exact match for new.

    Likely are those that were relocated, and those after a byte (the opcode) where most others were.
    """
    old = np.frombuffer(problem.old, np.uint8).copy()
    used = np.zeros(len(old), np.bool_)
    used[sources_of(coding.runs, len(problem.new))[coding.sites != 0]] = True
    movable = (coding.relocated >= 0) & (coding.relocated != problem.old_words)
    opcode = np.roll(old, 1)
    hits, chances = (np.bincount(opcode[mask], minlength=256) for mask in (used & movable, movable))
    at = np.flatnonzero(movable & (used | (2 * hits > chances)[opcode]))
    old[at], old[at + 1] = coding.relocated[at] & 0xFF, coding.relocated[at] >> 8
    return old.tobytes()


def infer_load_address(problem: Problem, runs: list[Run], new_load: int | None) -> tuple[int, int]:
    """The address of old at which these runs relocate most changed words, and how many that is."""
    paired = sources_of(runs, len(problem.new))
    _, before, after = _changed_words(problem, paired)
    highest = ADDRESS_SPACE - max(len(problem.old), len(problem.new) if new_load is None else 0, 1)
    if new_load is None:
        lows, highs = _serving_loads(runs, before, after)
    else:
        inside = (after >= new_load) & (after < new_load + len(problem.new))
        sources = paired[after[inside] - new_load]
        lows = highs = np.sort((before[inside] - sources)[sources >= 0])
    loads = np.union1d(lows[(lows >= 0) & (lows <= highest)], np.arange(0, highest + 1, 256))
    counts = lows.searchsorted(loads, "right") - highs.searchsorted(loads, "left")
    # The bounds of runs are blurred, so a range of addresses does about as well: take the roundest.
    roundness = (loads | ADDRESS_SPACE) & -(loads | ADDRESS_SPACE)
    best = np.argmax(roundness * (counts >= 0.995 * counts.max()))
    return int(loads[best]), int(counts[best])


def _serving_loads(runs: list[Run], before: IntArray, after: IntArray) -> tuple[IntArray, IntArray]:
    """A word that changed by a run's shift is served by the load addresses that put it within that run.

    Returns the lowest and the highest of each such range, each in sorted order.
    """
    order = np.argsort(after - before)
    changes, before = (after - before)[order], before[order]
    lows, highs = [before[:0]], [before[:0]]
    for start, end, shift in runs:
        words = before[changes.searchsorted(shift) : changes.searchsorted(shift + 1)]
        lows.append(words - (end - 1 - shift))
        highs.append(words - (start - shift))
    return np.sort(np.concatenate(lows)), np.sort(np.concatenate(highs))


def _changed_words(problem: Problem, paired: IntArray) -> tuple[NDArray[np.intp], IntArray, IntArray]:
    """Where in new a run has a word that differs from old's; then old's words, and new's."""
    at = np.flatnonzero(
        (paired[:-1] >= 0) & (paired[1:] == paired[:-1] + 1) & (paired[1:] < len(problem.old))
    )
    before, after = problem.old_words[paired[at]], problem.new_words[at]
    changed = (before != after) & (at - paired[at] <= problem.gap)
    return at[changed], before[changed], after[changed]
