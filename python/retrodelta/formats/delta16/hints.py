"""Places in old where a run might start, for each position of new."""

import numpy as np

from retrodelta.formats.delta16.effort import Effort
from retrodelta.formats.delta16.evidence import predicted_old
from retrodelta.formats.delta16.problem import IntArray, Problem
from retrodelta.formats.delta16.runs import Coding
from retrodelta.matching.index import MatchIndex


def likely_sources(problem: Problem, coding: Coding, effort: Effort) -> IntArray:
    """A row for each position: the two longest matches within the gap, then others. Negative for none."""
    if not effort.neighbours and all(run.shift <= problem.gap for run in coding.runs):
        return np.empty((len(problem.new), 0), np.int32)  # the runs have the long ones already
    images = [problem.old]
    if effort.neighbours and coding.sites.any():
        images.append(predicted_old(problem, coding))
    return np.hstack([_exact_matches(problem, image, effort) for image in images])


def _exact_matches(problem: Problem, old: bytes, effort: Effort) -> IntArray:
    size = len(problem.new)
    index = MatchIndex(old, problem.new, problem.gap)
    in_old = index.suffixes >= size
    ranks = np.cumsum(in_old, dtype=np.int32)[index.ranks]
    sorted_old = index.suffixes[in_old]
    steps = [step for far in range(1, effort.neighbours) for step in (far, -1 - far)]
    others = [sorted_old.take(ranks + step, mode="clip") for step in steps]
    sources: IntArray = np.column_stack([index.closest.reshape(size, 4)[:, 2:], *others])
    return sources - size
