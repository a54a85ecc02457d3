"""The delta16 encoder.

The runs make the relocation table, and the table decides what runs cost. So passes alternate: search for the
cheapest runs under the last table, then code them exactly under their own. The smallest result wins.
"""

from retrodelta.errors import Error
from retrodelta.formats.delta16 import capacity
from retrodelta.formats.delta16.effort import EFFORTS
from retrodelta.formats.delta16.evidence import infer_load_address
from retrodelta.formats.delta16.hints import likely_sources
from retrodelta.formats.delta16.instructions import ADDRESS_SPACE
from retrodelta.formats.delta16.problem import Problem, Run
from retrodelta.formats.delta16.runs import Coding
from retrodelta.formats.delta16.search import cheapest_runs
from retrodelta.formats.delta16.write import frame
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY, LEVELS, EncodeOptions
from retrodelta.matching.alignments import Costs, alignments

_FIRST_GUESS = Costs(alignment=400, gap=64, change=80, repeated_change=48, literal=64, repeated_literal=64)
_ALTERNATIVE = "use rdelta or 8bitdiff"


def encode(old: bytes, new: bytes, options: EncodeOptions) -> bytes:
    for name, data in ("old", old), ("new", new):
        if len(data) >= ADDRESS_SPACE:
            raise Error(f"{name} has {len(data)} bytes, and delta16 takes at most 65535; {_ALTERNATIVE}")
    entries = DEFAULT_TABLE_CAPACITY if options.table_capacity is None else options.table_capacity
    runs = [Run(at, at + length, at - source) for at, source, length in alignments(old, new, _FIRST_GUESS)]
    runs = capacity.trimmed(runs, [run.end - run.start for run in runs], 4 * entries)
    problem = _addressed(Problem.of(old, new, options.in_place), runs, options)
    coding = Coding(problem, runs)
    if old and new and entries:
        coding = _refined(problem, coding, entries, options)
    return frame(coding.body, old, new, problem.load, problem.new_load)


def _addressed(problem: Problem, runs: list[Run], options: EncodeOptions) -> Problem:
    load, new_load = options.load_address, options.new_load_address
    _check_fit("old", problem.old, load)
    _check_fit("new", problem.new, load if new_load is None else new_load)
    if load is None:
        load, words = infer_load_address(problem, runs, new_load)
        reason = f"it relocates most words ({words})" if words else "no address relocates any word"
        options.notify(f"inferred load address 0x{load:04x}: {reason}; --load-address sets it")
    return problem.at(load, load if new_load is None else new_load)


def _check_fit(name: str, data: bytes, address: int | None) -> None:
    if address is not None and address + max(len(data), 1) > ADDRESS_SPACE:
        raise Error(
            f"{name}, {len(data)} bytes at 0x{address:04x}, passes delta16's 16-bit addresses; {_ALTERNATIVE}"
        )


def _refined(problem: Problem, coding: Coding, entries: int, options: EncodeOptions) -> Coding:
    """A level goes on from where the one below it stops, so it is never worse."""
    efforts = [EFFORTS[level] for level in LEVELS[: LEVELS.index(options.level) + 1]]
    best = capacity.fitted(problem, coding, entries)
    toll = capacity.Toll(coding, entries)
    for stage, effort in enumerate(efforts):
        hints = likely_sources(problem, coding, effort)
        fruitless, budget = 0, effort.budget(len(problem.new))
        for done in range(effort.passes):
            options.progress((stage + done / effort.passes) / len(efforts))
            runs, budget = cheapest_runs(problem, coding, hints, toll.bytes, effort, budget)
            coding = Coding(problem, runs)
            toll.learn(coding)
            candidate = capacity.fitted(problem, coding, entries)
            fruitless += 1
            if len(candidate.body) < len(best.body):
                best, fruitless = candidate, 0
            if budget < effort.budget(len(problem.new)) // 4 or (
                fruitless >= effort.patience and toll.settled
            ):
                break
    return best
