"""Keeping the runs within the decoder's relocation table."""

from bisect import bisect_right

from retrodelta.formats.delta16.problem import Problem, Run
from retrodelta.formats.delta16.runs import Coding

_JUMP = 3  # the bytes that it usually takes to reach a run
_LEAST_TOLL = 0.125  # breaks ties in favour of fewer runs
_LONGEST_BRIDGE = 256


class Toll:
    """The bytes that the search charges for a run, steered so that the runs just fill the table."""

    def __init__(self, coding: Coding, entries: int) -> None:
        self.entries = entries
        self.too_low = 0.0
        self.enough: float | None = None
        self.bytes = max(_LEAST_TOLL, self._marginal_saving(coding))

    @property
    def settled(self) -> bool:
        return self.enough is not None and self.enough - self.too_low <= _LEAST_TOLL

    def learn(self, coding: Coding) -> None:
        """Move on from the present toll, which gave `coding`."""
        if len(coding.runs) <= self.entries:
            self.enough = self.bytes
        else:
            self.too_low = self.bytes
            if self.enough is not None and self.enough <= self.too_low:
                self.enough = None  # it was under another table
        if self.enough is None:
            self.bytes = max(1.5 * self.bytes + _LEAST_TOLL, self._marginal_saving(coding))
        else:
            self.bytes = max(_LEAST_TOLL, (self.too_low + self.enough) / 2)

    def _marginal_saving(self, coding: Coding) -> float:
        """Half of what the best run left out saves, since its neighbours would take up some of that."""
        surplus = sorted(coding.savings, reverse=True)[self.entries :]
        return (surplus[0] - _JUMP) / 2 if surplus else 0


def fitted(problem: Problem, coding: Coding, entries: int) -> Coding:
    if len(coding.runs) <= entries:
        return coding
    return Coding(problem, trimmed(coding.runs, coding.savings, entries))


def trimmed(runs: list[Run], worth: list[int], entries: int) -> list[Run]:
    """As many of the worthiest runs as fit, once neighbours with the same shift are joined."""
    if len(runs) <= entries:
        return runs
    ranked = sorted(range(len(runs)), key=worth.__getitem__, reverse=True)

    def keep(count: int) -> list[Run]:
        return _joined([runs[index] for index in sorted(ranked[:count])])

    counts = range(min(len(runs), 4 * entries) + 1)
    return keep(bisect_right(counts, entries, key=lambda count: len(keep(count))) - 1)


def _joined(runs: list[Run]) -> list[Run]:
    joined = runs[:1]
    for run in runs[1:]:
        if run.shift == joined[-1].shift and run.start - joined[-1].end <= _LONGEST_BRIDGE:
            joined[-1] = Run(joined[-1].start, run.end, run.shift)
        else:
            joined.append(run)
    return joined
