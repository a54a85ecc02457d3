"""The search for a plan and its tables together: each is only best for the other."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from retrodelta.formats.eightbitdiff.effort import Effort
from retrodelta.formats.eightbitdiff.parse import parse
from retrodelta.formats.eightbitdiff.plan import Plan
from retrodelta.formats.eightbitdiff.tables import Prices, Rules, Tables, Tally, Widths
from retrodelta.formats.options import Level
from retrodelta.matching.index import MatchIndex


class _Schedule(NamedTuple):
    """The budget is in units of work: `per_byte` up to `ceiling`, and a trickle for larger files."""

    per_byte: int
    ceiling: int
    trickle: int
    trial: Effort
    finals: tuple[Effort, ...]


_DRAFT = Effort(width=1, slack=10, cuts=3, radius=2, pairs=1, neighbours=0, foresight=0)
_TRIAL = Effort(width=2, slack=10, cuts=3, radius=3, pairs=1, neighbours=0, foresight=0.5)
_FINAL = Effort(width=32, slack=13, cuts=6, radius=8, pairs=2, neighbours=4, foresight=0.4)
_THOROUGH = Effort(width=128, slack=18, cuts=10, radius=16, pairs=3, neighbours=16, foresight=0.4)
_SCHEDULES = {
    "default": _Schedule(1000, 36_000_000, 20, _TRIAL, (_FINAL,)),
    "best": _Schedule(20_000, 700_000_000, 400, replace(_FINAL, width=6), (_FINAL, _THOROUGH)),
}
# With no tables yet, a value costs its own bits and a typical selector and waste.
_DRAFT_PRICES = Prices(
    lengths=[max(3.5, 1 + 1.3 * bits) for bits in range(32)],
    offsets=[min(2 + 1.3 * bits, max(16, 2 + bits)) for bits in range(32)],
    longest=(1 << 31) - 1,
)
_TRIAL_SHARE = 0.55  # of the budget; the rest is for the final parses
_WORK_A_PARSE = 100_000  # of setting up and tallying, with two more units for each byte


class Solution(NamedTuple):
    bits: int
    tables: Tables
    plan: Plan
    rivals: list[Tables]  # worth a parse of their own, likeliest first


def search(index: MatchIndex, rules: Rules, level: Level, progress: Callable[[float], None]) -> Solution:
    if level == "fast":
        return _solution(parse(index, _DRAFT_PRICES, _DRAFT, None, progress)[0].merged(), rules)
    return _Search(index, rules, _SCHEDULES[level], progress).run()


class _Search:
    def __init__(
        self, index: MatchIndex, rules: Rules, schedule: _Schedule, progress: Callable[[float], None]
    ) -> None:
        self.index, self.rules, self.schedule, self.progress = index, rules, schedule, progress
        size = index.new_size
        self.budget = min(schedule.per_byte * size, schedule.ceiling + schedule.trickle * size)
        self.spent = 0
        self.shown = 0.0
        self.arrival_work = 30 * size  # what a parse takes for each unit of width, as last measured
        self.best = _solution(self._parse(_DRAFT_PRICES, _DRAFT, None).merged(), rules)

    def run(self) -> Solution:
        trial = self.schedule.trial
        tried: set[Tables] = set()
        while self.spent + self._forecast(trial) <= self.budget * _TRIAL_SHARE:
            tables = next((t for t in (self.best.tables, *self.best.rivals) if t not in tried), None)
            if tables is None:
                break
            tried.add(tables)
            self._try(tables, trial)
        for effort in self.schedule.finals:
            width = min(effort.width, (self.budget - self.spent) // self.arrival_work)
            if width >= trial.width:
                self._try(self.best.tables, replace(effort, width=width))
            elif width > 0 or not tried:
                self._try(self.best.tables, replace(_TRIAL, width=max(width, 1)))
        return self.best

    def _try(self, tables: Tables, effort: Effort) -> None:
        solution = _solution(self._parse(self.rules.prices(tables), effort, self.best.plan), self.rules)
        self.best = min(self.best, solution, key=lambda s: (s.bits, len(s.plan.lengths)))

    def _forecast(self, effort: Effort) -> int:
        return self.arrival_work * effort.width

    def _parse(self, prices: Prices, effort: Effort, guide: Plan | None) -> Plan:
        def report(share: float) -> None:
            expected = self.spent + self._forecast(effort)
            done = (self.spent + share * self._forecast(effort)) / max(self.budget, expected)
            self.shown = max(self.shown, done)
            self.progress(self.shown)

        plan, work = parse(self.index, prices, effort, guide, report)
        self.spent += work + _WORK_A_PARSE + 2 * self.index.new_size
        self.arrival_work = work // effort.width + 1
        return plan


def _solution(plan: Plan, rules: Rules) -> Solution:
    tally = Tally(plan, rules)
    tables, *other_sizes = tally.best_tables()
    bits = tally.bits(tables)
    rivals = [rival for rival in other_sizes if tally.bits(rival) < 1.04 * bits]
    nudged = [Tables(widths, tables.offsets) for widths in _nudges(tables.lengths)]
    nudged += [Tables(tables.lengths, widths) for widths in _nudges(tables.offsets)]
    return Solution(bits, tables, plan, rivals + sorted(nudged, key=tally.bits))


def _nudges(widths: Widths) -> Iterator[Widths]:
    for entry, width in enumerate(widths):
        for nudged in (width - 1, width + 1, *([width - 2] if entry == len(widths) - 1 else [])):
            if 0 < nudged < 32:
                yield tuple(sorted((*widths[:entry], nudged, *widths[entry + 1 :])))
