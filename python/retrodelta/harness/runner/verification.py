"""A whole `verify`: build the decoders, gather their cases, run them, and shrink what the fuzzer finds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

from retrodelta.formats.options import ignore
from retrodelta.harness import requirements
from retrodelta.harness.execution.activity import Activity, Row, rows_of
from retrodelta.harness.execution.fault import Fault, Unsuited
from retrodelta.harness.runner import fuzz
from retrodelta.harness.runner.check import Settings, check
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.pool import run_all
from retrodelta.harness.subjects.decoder.build import Decoder, build
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.result import Result
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.suite import Target
from retrodelta.toolchain.program import AssemblyError


@dataclass(frozen=True)
class Plan:
    pairs: Sequence[Pair] | None = None  # None: the conformance cases
    fuzz: int = 0
    seed: int = 0
    settings: Settings = field(default_factory=Settings)
    jobs: int | None = None
    notify: Callable[[str], None] = ignore  # of adjustments to sources
    progress: Callable[[float], None] = ignore


@dataclass
class Outcome:
    results: list[Result] = field(default_factory=list)
    profiles: dict[str, list[Row]] = field(default_factory=dict)  # by decoder, where runs were observed
    shrunk: list[tuple[Case, Result]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """A run in which nothing ran has failed."""
        statuses = {result.status for result in self.results}
        return "pass" in statuses and "fail" not in statuses


class _Task(NamedTuple):
    decoder: Decoder
    case: Case | str | Result  # ready to run, a random case's name, or settled already
    note: str | None = None


def verify(descriptions: Sequence[Description], plan: Plan) -> Outcome:
    requirements.require(description.cpu for description in descriptions)
    outcome, decoders = Outcome(), []
    for description in descriptions:
        try:
            decoders.append(build(description))
        except AssemblyError as error:
            fault = Fault("assembly", error.cause, file=error.file, line=error.line)
            outcome.results.append(
                replace(description.identity.skipped("assembly"), status="fail", fault=fault)
            )
            continue
        for notice in decoders[-1].program.notices:
            plan.notify(notice)
    tasks = list(_tasks(decoders, plan))
    results = run_all(
        partial(_run, plan.settings), tasks, 1 if plan.settings.trace else plan.jobs, plan.progress
    )
    outcome.results += results
    for decoder in decoders:
        own = [(task, result) for task, result in zip(tasks, results, strict=True) if task.decoder is decoder]
        _add_profile(outcome, decoder, [result for _, result in own])
        failures = (
            task.case for task, result in own if isinstance(task.case, str) and result.status == "fail"
        )
        if (name := next(failures, None)) is not None:
            quiet = replace(plan.settings, observe=False, trace=None)
            case = fuzz.shrink(decoder, name, quiet)
            outcome.shrunk.append((case, check(decoder, case, quiet)))
    return outcome


@cache
def conformance_cases(format: str, target: Target) -> tuple[Case, ...]:
    return tuple(suite_for(format).cases(target))


def _tasks(decoders: list[Decoder], plan: Plan) -> Iterator[_Task]:
    for pair in plan.pairs or ():
        for decoder in filter(pair.suits, decoders):
            try:
                yield _Task(decoder, *pair.case_for(decoder))
            except Unsuited as reason:
                yield _Task(decoder, decoder.identity.skipped(pair.name, str(reason)))
    for decoder in decoders:
        if plan.pairs is None:
            yield from (
                _Task(decoder, case) for case in conformance_cases(decoder.description.format, decoder.target)
            )
        yield from (_Task(decoder, fuzz.name(plan.seed, number)) for number in range(plan.fuzz))


def _run(settings: Settings, task: _Task) -> Result:
    decoder, case, note = task
    if isinstance(case, Result):
        return case
    result = check(decoder, fuzz.random_case(decoder, case) if isinstance(case, str) else case, settings)
    if note and result.status == "skip":
        return replace(result, note=f"even in place, it {result.note}")
    return replace(result, note=result.note or note)


def _add_profile(outcome: Outcome, decoder: Decoder, results: list[Result]) -> None:
    total = Activity()
    for result in results:
        if result.activity:
            total.add(result.activity)
    if total.moves:
        outcome.profiles[results[0].decoder] = rows_of(decoder.cpu, decoder.program, total)
