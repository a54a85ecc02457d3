"""Do the cases notice a change to any one instruction, and do they read all of the data?"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from retrodelta.harness import documents
from retrodelta.harness.execution.activity import Activity, data_spans
from retrodelta.harness.runner.check import Settings, check, staged
from retrodelta.harness.runner.mutants import Mutant, instructions_of, mutants_of, names_of
from retrodelta.harness.runner.pool import run_all
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.harness.suites.case import Case
from retrodelta.text import counted
from retrodelta.toolchain.program import Program, SourceLine
from retrodelta_emulators import CPUS

# So generous that a mutant that is right but slow survives: only a hang counts as caught.
_SLOWDOWN, _SLACK = 20, 50_000
_PROMOTION = (
    8  # times fewer cycles, which a case must take to stay ahead of one that has just caught a mutant
)
# What an explanation may call each class of finding.
_EXPLANATIONS = {
    "survives": ("equivalent", "uncaught"),
    "slower": ("slower", "uncaught"),
    "unread": ("unread",),
}


class Trial(NamedTuple):
    cycles: int  # of its first call
    case: Case
    runs: Counter[int] | None = None  # of each instruction. It can catch no mutant of one that it never runs
    total: int = 0  # the cycles of all its calls


class Finding(NamedTuple):
    """A mutant that no case catches, or data that none reads."""

    name: str  # it outlasts edits elsewhere in the file
    kind: str  # "survives"; "slower", where it passes but runs more instructions; or "unread"
    address: int
    line: SourceLine | None
    detail: str
    explained_as: str | None = None


@dataclass(frozen=True)
class Mutation:
    identity: Identity
    mutants: int
    findings: list[Finding]
    complaints: list[str] = field(default_factory=list)  # where they differ from the explanations

    def count(self, kind: str, explained_as: str | None = None) -> int:
        alike = (finding for finding in self.findings if finding.kind == kind)
        return sum(explained_as in (None, finding.explained_as) for finding in alike)

    @property
    def caught(self) -> int:
        return self.mutants - self.count("survives") - self.count("slower")

    @property
    def slower(self) -> int:
        return self.count("slower") - self.count("slower", "uncaught")

    @property
    def equivalent(self) -> int:
        return self.count("survives", "equivalent")

    @property
    def uncaught(self) -> int:
        """Those that could give a wrong result, for all that is known."""
        return self.mutants - self.caught - self.slower - self.equivalent


def mutate(
    decoder: Decoder,
    passed: Sequence[tuple[Case, Result]],
    total: Activity,
    settings: Settings,
    jobs: int | None,
    progress: Callable[[float], None],
) -> Mutation:
    # A case with no activity ran on another build, which has none of these mutants.
    trials = [
        Trial(result.cycles or 0, case, result.activity.runs, result.activity.cycles.total())
        for case, result in passed
        if result.activity
    ]
    trials.sort(key=lambda trial: trial.total)
    mutants = [mutant for named in instructions_of(decoder, total) for mutant in mutants_of(decoder, *named)]
    fates = run_all(partial(fate_of, decoder, trials, settings), mutants, jobs, progress)
    findings = [
        Finding(mutant.name, fate, mutant.row.address, mutant.row.line, f"{mutant.row.text} as {mutant.text}")
        for mutant, fate in zip(mutants, fates, strict=True)
        if fate != "caught"
    ]
    return Mutation(decoder.identity, len(mutants), [*findings, *unread_data(decoder.program, total)])


def fate_of(decoder: Decoder, trials: list[Trial], settings: Settings, mutant: Mutant) -> str:
    """It may reorder `trials`, which changes only how long the next mutant takes."""
    changed, slowed = mutant.applied_to(decoder), []
    for trial in list(trials):
        if trial.runs is None or mutant.row.address in trial.runs:
            stage = staged(
                changed, trial.case, replace(settings, max_cycles=trial.cycles * _SLOWDOWN + _SLACK)
            )
            cycles = 0
            for call in stage.calls():
                if call.violation:
                    _promote(trials, trial)
                    return "caught"
                cycles += call.run.machine.cycles
            slowed.append((cycles - (trial.total or cycles), trial))
    if sum(extra for extra, _ in slowed) > 0 and _does_more(
        changed, mutant, max(slowed, key=itemgetter(0))[1], settings
    ):
        return "slower"
    return "survives"


def _promote(trials: list[Trial], trial: Trial) -> None:
    """A case that has caught a mutant may well catch its neighbours, so it goes before cheaper ones."""
    trials.remove(trial)
    cheap = (number for number, other in enumerate(trials) if other.total * _PROMOTION > trial.total)
    trials.insert(next(cheap, 0), trial)


def _does_more(changed: Decoder, mutant: Mutant, trial: Trial, settings: Settings) -> bool:
    """Elsewhere, since the NOPs that replace an idle instruction may well take longer than it did."""
    own = range(mutant.row.address, mutant.row.address + mutant.row.size)
    settings = replace(settings, observe=True, explain=False, max_cycles=trial.cycles * _SLOWDOWN + _SLACK)
    activity = check(changed, trial.case, settings).activity or Activity()
    before, after = (
        sum(count for address, count in runs.items() if address not in own)
        for runs in (trial.runs or activity.runs, activity.runs)
    )
    return after > before


def unread_data(program: Program, total: Activity) -> Iterator[Finding]:
    spans = data_spans(program)
    lines = (span.line or SourceLine("", 0, "data", span.label) for span in spans)
    for name, (start, end, line, *_) in zip(names_of(lines), spans, strict=True):
        if unread := len(set(range(start, end)) - total.data_read):
            share = (
                counted(unread, "byte") if unread == end - start else f"{unread} of its {end - start} bytes"
            )
            yield Finding(name, "unread", start, line, share)


def load_explanations(path: Path, identity: Identity) -> dict[str, str]:
    """What each finding is said to be, by name. A folder holds CPU/FORMAT_VARIANT.yaml for each decoder."""
    if path.is_dir():
        path = path / CPUS[identity.cpu].family / f"{identity.format}_{identity.variant}.yaml"
        if not path.exists():
            return {}
    sections = documents.load(path).fields([name for names in _EXPLANATIONS.values() for name in names])
    return {
        name: said
        for said, entries in sections.items()
        for name, why in entries.fields().items()
        if why.text()
    }


def held_to(mutation: Mutation, explanations: Mapping[str, str]) -> Mutation:
    """Every finding needs an explanation of its class, and every explanation a finding."""
    findings, complaints = [], []
    for finding in mutation.findings:
        said, fitting = explanations.get(finding.name), _EXPLANATIONS[finding.kind]
        findings.append(finding._replace(explained_as=said if said in fitting else None))
        if said not in fitting:
            complaints.append(f'not explained under {" or ".join(fitting)}: "{finding.name}"')
    stale = explanations.keys() - {finding.name for finding in findings}
    complaints += (f'explained, but no longer found: "{name}"' for name in sorted(stale))
    return replace(mutation, findings=findings, complaints=complaints)
