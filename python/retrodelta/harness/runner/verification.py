"""A whole `verify`: build the decoders, gather their cases, run them, and look into what fails."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache, partial
from typing import NamedTuple

from retrodelta.errors import UsageError
from retrodelta.formats.options import ignore
from retrodelta.harness import requirements
from retrodelta.harness.execution.activity import Activity, Row, rows_of
from retrodelta.harness.execution.fault import Fault, Unsuited
from retrodelta.harness.runner import fuzz, mutation
from retrodelta.harness.runner.check import Settings, check
from retrodelta.harness.runner.encoding import Encodings
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.pool import run_all
from retrodelta.harness.runner.shrinking import shrink
from retrodelta.harness.subjects.decoder.build import Decoder, build
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.case import Case
from retrodelta.harness.suites.suite import Target
from retrodelta.toolchain.program import AssemblyError

CAUSES_EXPLAINED = 3  # of each decoder; later ones are often the same bug


@dataclass(frozen=True)
class Plan:
    pairs: Sequence[Pair] | None = None  # None: the built-in cases
    fuzz: int = 0
    seed: int = 0
    settings: Settings = field(default_factory=Settings)
    jobs: int | None = None
    notify: Callable[[str], None] = ignore  # of adjustments to sources
    progress: Callable[[float], None] = ignore
    patterns: Sequence[str] = ()  # only the cases whose names match one
    mutate: bool = False

    def wants(self, name: str) -> bool:
        return not self.patterns or any(name == each or fnmatchcase(name, each) for each in self.patterns)


@dataclass
class Outcome:
    decoders: list[Decoder] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    profiles: dict[Identity, list[Row]] = field(default_factory=dict)  # where runs were observed
    shrunk: list[tuple[Case, Result]] = field(default_factory=list)
    mutations: list[mutation.Mutation] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """A run in which nothing ran has failed."""
        statuses = {result.status for result in self.results}
        return (
            "pass" in statuses
            and "fail" not in statuses
            and not any(each.complaints for each in self.mutations)
        )


class _Task(NamedTuple):
    decoder: Decoder
    case: Case | str | Result  # ready to run, a random case's name, or settled already
    note: str | None = None

    def ready_case(self) -> Case:
        """Raises `Unsuited`."""
        assert not isinstance(self.case, Result)
        return fuzz.random_case(self.decoder, self.case) if isinstance(self.case, str) else self.case


def verify(descriptions: Sequence[Description], plan: Plan) -> Outcome:
    requirements.require(description.cpu for description in descriptions)
    outcome = Outcome()
    for description in descriptions:
        _build(outcome, description, plan)
    tasks = list(_tasks(outcome.decoders, plan))
    if plan.patterns and outcome.decoders and not tasks:
        raise UsageError(f"no case has a name that matches {' or '.join(map(repr, plan.patterns))}")
    for decoder in outcome.decoders:  # only now, so that an encoder's failure is all that is said
        for notice in decoder.program.notices:
            plan.notify(notice)
    settings = replace(plan.settings, observe=plan.settings.observe or plan.mutate)
    results = run_all(partial(_run, settings), tasks, 1 if settings.trace else plan.jobs, plan.progress)
    quiet = replace(settings, observe=False, trace=None, explain=True)
    for decoder in outcome.decoders:
        numbers = [number for number, task in enumerate(tasks) if task.decoder is decoder]
        first_of_each_cause = {
            results[number].cause: number for number in reversed(numbers) if results[number].fault
        }
        for number in sorted(first_of_each_cause.values())[:CAUSES_EXPLAINED]:
            results[number] = replace(
                results[number], fault=_run(quiet, tasks[number]).fault or results[number].fault
            )
        _look_into(outcome, decoder, [(tasks[number], results[number]) for number in numbers], plan, quiet)
    outcome.results += results
    return outcome


def _build(outcome: Outcome, description: Description, plan: Plan) -> None:
    try:
        outcome.decoders.append(build(description))
    except AssemblyError as error:
        fault = Fault("assembly", error.cause, file=error.file, line=error.line)
        outcome.results.append(replace(description.identity.skipped("assembly"), status="fail", fault=fault))


@cache
def conformance_cases(format: str, target: Target) -> tuple[Case, ...]:
    return tuple(suite_for(format, target.updates_flash).cases(target))


def _tasks(decoders: list[Decoder], plan: Plan) -> Iterator[_Task]:
    encodings = Encodings(plan.jobs)
    pairs = [
        encodings.with_patches(decoder, _pairs(decoder, plan), bool(plan.patterns)) for decoder in decoders
    ]
    order = {pair.name: number for number, pair in enumerate(plan.pairs or ())}
    by_pair = [(pair, decoder) for decoder, own in zip(decoders, pairs, strict=True) for pair in own]
    for pair, decoder in sorted(by_pair, key=lambda both: order.get(both[0].name, 0)):
        try:
            yield _Task(decoder, *pair.case_for(decoder))
        except Unsuited as reason:
            yield _Task(decoder, decoder.identity.skipped(pair.name, str(reason)))
    random_names = [
        *(fuzz.name(plan.seed, number) for number in range(plan.fuzz)),
        *filter(fuzz.is_random, plan.patterns),
    ]
    for decoder in decoders:
        if plan.pairs is None and not decoder.description.foreign:
            cases = conformance_cases(decoder.description.format, decoder.target)
            yield from (_Task(decoder, case) for case in cases if plan.wants(case.name))
        yield from (_Task(decoder, name) for name in dict.fromkeys(random_names) if plan.wants(name))


def _pairs(decoder: Decoder, plan: Plan) -> list[Pair]:
    pairs = plan.pairs
    if pairs is None:
        samples = decoder.suite.samples(decoder.target)
        pairs = [
            Pair(name, old, new, details={"placement": placement}) for name, old, new, placement in samples
        ]
    return [pair for pair in pairs if pair.suits(decoder) and plan.wants(pair.name)]


def _run(settings: Settings, task: _Task) -> Result:
    if isinstance(task.case, Result):
        return task.case
    try:
        case = task.ready_case()
    except Unsuited as reason:
        return task.decoder.identity.skipped(str(task.case), str(reason))
    result = check(task.decoder, case, settings)
    if task.note and result.status == "skip":
        return replace(result, note=f"even in place, it {result.note}")
    return replace(result, note=result.note or task.note)


def _look_into(
    outcome: Outcome, decoder: Decoder, ran: list[tuple[_Task, Result]], plan: Plan, quiet: Settings
) -> None:
    """Add one decoder's profile, its shrunk random failure and its mutants."""
    total = Activity()
    for _, result in ran:
        if result.activity:
            total.add(result.activity)
    if total.moves:
        outcome.profiles[decoder.identity] = rows_of(decoder.cpu, decoder.program, total)
    failed = [task for task, result in ran if result.status == "fail"]
    if random_failures := [task.case for task in failed if isinstance(task.case, str)]:
        case = shrink(decoder, random_failures[0], quiet)
        outcome.shrunk.append((case, check(decoder, case, quiet)))
    if plan.mutate and failed:
        plan.notify(f"{decoder.identity}: not mutated, since it fails as it is")
    elif plan.mutate and total.moves:
        passed = [(task.ready_case(), result) for task, result in ran if result.status == "pass"]
        outcome.mutations.append(mutation.mutate(decoder, passed, total, quiet, plan.jobs, plan.progress))
