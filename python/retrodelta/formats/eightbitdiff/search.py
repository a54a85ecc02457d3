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
    """A budget in units of work, which the parses count so that the result depends on no clock."""

    per_byte: int
    ceiling: int  # where a ROM's lavish rate gives way to the trickle that large files get
    trickle: int
    charge: float  # see `Effort`
    trial: Effort  # for comparing tables
    finals: tuple[Effort, ...]  # narrowed to fit what is left of the budget

    def budget(self, size: int) -> int:
        return min(4 * _WORK_A_PARSE + self.per_byte * size, self.ceiling + self.trickle * size)


_DRAFT = Effort(width=1, slack=5, cuts=2, radius=1, pairs=1, neighbours=0, foresight=0)
_TRIAL = Effort(width=3, slack=10, cuts=3, radius=3, pairs=1, neighbours=0, foresight=0.5)
_FINAL = Effort(width=32, slack=13, cuts=6, radius=8, pairs=2, neighbours=4, foresight=0.4)
_THOROUGH = Effort(width=128, slack=18, cuts=10, radius=16, pairs=3, neighbours=16, foresight=0.4)
_SCHEDULES = {
    "fast": _Schedule(60, 800_000, 10, 1, _DRAFT, ()),
    "default": _Schedule(900, 28_000_000, 50, 1, _TRIAL, (_FINAL,)),
    "best": _Schedule(20_000, 600_000_000, 1000, 1 / 16, replace(_FINAL, width=6), (_FINAL, _THOROUGH)),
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
    tally: Tally


def search(index: MatchIndex, rules: Rules, level: Level, progress: Callable[[float], None]) -> Solution:
    searcher = _Searcher(index, rules, _SCHEDULES[level], progress)
    if level != "fast":
        searcher.climb_tables()
        searcher.finish()
    return searcher.best


class _Searcher:
    def __init__(
        self, index: MatchIndex, rules: Rules, schedule: _Schedule, progress: Callable[[float], None]
    ) -> None:
        self.index, self.rules, self.schedule, self.progress = index, rules, schedule, progress
        self.budget = schedule.budget(index.new_size)
        self.spent = 0
        self.shown = 0.0
        self.arrival_work = 30 * index.new_size  # what a parse takes for each unit of width, as last measured
        draft = self._parse(_DRAFT_PRICES, replace(_DRAFT, allowance=self.budget), None)
        self.best = _solution(draft.merged(), rules)
        if self.best.bits > 8 * index.new_size:  # chance matches can cost more than they save
            self._consider(Plan.of_literals(index.new_size))

    def climb_tables(self) -> None:
        """Try tables like the best so far, until none is better or their share of the budget is spent."""
        trial = self.schedule.trial
        tried: set[Tables] = set()
        while self.spent + self.arrival_work * trial.width <= self.budget * _TRIAL_SHARE:
            tables = next((tables for tables in _rivals(self.best) if tables not in tried), None)
            if tables is None:
                return
            tried.add(tables)
            self._try(tables, trial)

    def finish(self) -> None:
        for effort in self.schedule.finals:
            width = min(effort.width, (self.budget - self.spent) // self.arrival_work)
            if width > 0:
                self._try(self.best.tables, replace(effort if width > 3 else _TRIAL, width=width))

    def _try(self, tables: Tables, effort: Effort) -> None:
        # Forecasts are rough, and a parse that turns greedy is wasted, so it may overrun.
        effort = replace(effort, allowance=3 * (self.budget - self.spent))
        self._consider(self._parse(self.rules.prices(tables), effort, self.best.plan))

    def _consider(self, plan: Plan) -> None:
        self.best = min(self.best, _solution(plan, self.rules), key=self._cost)

    def _cost(self, solution: Solution) -> float:
        is_copy = solution.plan.is_copy
        return solution.bits + self.schedule.charge * (len(is_copy) + int(is_copy.sum())) / 2

    def _parse(self, prices: Prices, effort: Effort, guide: Plan | None) -> Plan:
        forecast = self.arrival_work * effort.width

        def report(share: float) -> None:
            done = (self.spent + share * forecast) / max(self.budget, self.spent + forecast)
            self.shown = max(self.shown, done)
            self.progress(self.shown)

        plan, work = parse(self.index, prices, replace(effort, charge=self.schedule.charge), guide, report)
        self.spent += work + _WORK_A_PARSE + 2 * self.index.new_size
        self.arrival_work = work // effort.width + 1
        return plan


def _solution(plan: Plan, rules: Rules) -> Solution:
    tally = Tally(plan, rules)
    tables = tally.best_tables[0]
    return Solution(tally.bits(tables), tables, plan, tally)


def _rivals(solution: Solution) -> list[Tables]:
    """Tables that are worth a parse of their own, likeliest first."""
    bits, tables, _, tally = solution
    sizes = [rival for rival in tally.best_tables if tally.bits(rival) < 1.04 * bits]
    nudged = [Tables(widths, tables.offsets) for widths in _nudges(tables.lengths)]
    nudged += [Tables(tables.lengths, widths) for widths in _nudges(tables.offsets)]
    return sizes + sorted(nudged, key=tally.bits)


def _nudges(widths: Widths) -> Iterator[Widths]:
    for entry, width in enumerate(widths):
        for nudged in (width - 1, width + 1, *([width - 2] if entry == len(widths) - 1 else [])):
            if 0 < nudged < 32:
                yield tuple(sorted((*widths[:entry], nudged, *widths[entry + 1 :])))
