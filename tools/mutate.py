"""`make mutate`: does conformance notice a change to any one instruction of our decoders?

A survivor needs a new case, or an entry in fixtures/mutants/CPU/FORMAT_VARIANT.yaml: under `equivalent`,
where no input can tell it from the decoder, or else under `uncaught`, with the reason.
"""

import random
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import click

from retrodelta.cli.console import print_table, progress
from retrodelta.harness import documents
from retrodelta.harness.runner.budgets import Budget, load_budgets
from retrodelta.harness.runner.check import Settings, check, staged
from retrodelta.harness.runner.pool import run_all
from retrodelta.harness.runner.verification import conformance_cases
from retrodelta.harness.subjects import catalogue
from retrodelta.harness.subjects.decoder.build import Decoder, build_shipped
from retrodelta.harness.suites.case import Case
from tools.mutants import Mutant, instructions_of, mutants_of

LEAST_CAUGHT = 0.98
_FIXTURES = Path(__file__).parent.parent / "fixtures"
# So generous that a mutant that is right but slow survives: only a hang counts as caught.
_SLOWDOWN, _SLACK = 20, 50_000


class _Trial(NamedTuple):
    cycles: int
    case: Case
    reached: set[int] | None = None  # the instructions that it runs: it can catch no mutant of the others


@dataclass(frozen=True)
class Score:
    mutants: int
    equivalent: int
    caught: int
    complaints: list[str]

    @property
    def share(self) -> float:
        return self.caught / max(1, self.mutants - self.equivalent)


def explanations(entry: catalogue.Entry) -> tuple[set[str], set[str]]:
    """The names of the equivalent mutants, and of the uncaught ones."""
    path = _FIXTURES / "mutants" / entry.cpu / entry.description.name
    fields = documents.load(path).fields(("equivalent", "uncaught")) if path.exists() else {}
    equivalent, uncaught = (
        {name for name, why in fields[key].fields().items() if why.text()} if key in fields else set()
        for key in ("equivalent", "uncaught")
    )
    return equivalent, uncaught


def survives(decoder: Decoder, trials: list[_Trial], mutant: Mutant) -> bool:
    changed = mutant.applied_to(decoder)
    return not any(
        staged(changed, case, Settings(max_cycles=cycles * _SLOWDOWN + _SLACK)).attempt()
        for cycles, case, reached in trials
        if reached is None or mutant.row.address in reached
    )


def sample_survivors(entry: catalogue.Entry, instructions: int, seed: int) -> tuple[int, list[str]]:
    """How many unexplained mutants of a few instructions were tried, and which of them survive."""
    decoder, explained = build_shipped(entry), set.union(*explanations(entry))
    chosen = random.Random(seed).sample(instructions_of(decoder), instructions)
    mutants = [it for named in chosen for it in mutants_of(decoder, *named) if it.name not in explained]
    trials = _trials(entry, decoder)
    return len(mutants), [mutant.name for mutant in mutants if survives(decoder, trials, mutant)]


def score(entry: catalogue.Entry, jobs: int | None, only: str = "") -> Score:
    decoder = build_shipped(entry)
    mutants = [
        it for named in instructions_of(decoder) for it in mutants_of(decoder, *named) if only in it.name
    ]
    with progress(str(entry)) as update:
        trials = run_all(partial(_with_reach, decoder), _trials(entry, decoder), jobs)
        alive = run_all(partial(survives, decoder, trials), mutants, jobs, update)
    survivors = {mutant.name: mutant for mutant, lives in zip(mutants, alive, strict=True) if lives}
    equivalent, uncaught = explanations(entry)
    explained = {name for name in equivalent | uncaught if only in name}
    complaints = [
        f'{it.row.line}: survives as {it.text}: "{name}"'
        for name, it in survivors.items()
        if name not in explained
    ]
    complaints += (
        f'{entry}: explained, but no survivor: "{name}"' for name in sorted(explained - survivors.keys())
    )
    return Score(len(mutants), len(equivalent & survivors.keys()), len(mutants) - len(survivors), complaints)


@cache
def _budgets() -> dict[str, Budget]:
    return load_budgets(_FIXTURES / "budgets.yaml")


def _trials(entry: catalogue.Entry, decoder: Decoder) -> list[_Trial]:
    """Quickest first. A streamed case runs another build of the decoder, so it catches no mutant of this."""
    cycles = _budgets()[str(entry)].cycles
    cases = conformance_cases(entry.format, decoder.target)
    if unrecorded := [case.name for case in cases if case.name not in cycles]:
        raise click.ClickException(f"{entry} has no budget for {unrecorded[0]}; run: make budgets")
    trials = [_Trial(cycles[case.name], case) for case in cases if not case.streamed]
    return sorted(trials, key=lambda trial: trial.cycles)


def _with_reach(decoder: Decoder, trial: _Trial) -> _Trial:
    result = check(decoder, trial.case, Settings(observe=True))
    if result.status != "pass" or result.activity is None:
        raise click.ClickException(f"{result.decoder} does not pass {trial.case.name} even unchanged")
    return trial._replace(reached=set(result.activity.cycles))


@click.command(help=__doc__)
@click.option("-f", "--format")
@click.option("--cpu")
@click.option("--variant")
@click.option("--only", default="", help="Only the mutants whose name holds this text.")
@click.option("-j", "--jobs", type=int)
def main(format: str | None, cpu: str | None, variant: str | None, only: str, jobs: int | None) -> None:
    scores = {}
    for entry in catalogue.select(format, cpu, variant):
        scores[str(entry)] = result = score(entry, jobs, only)
        print(f"{entry}: {result.share:.1%}", *result.complaints, sep="\n", flush=True)
    rows = [(name, it.mutants, it.equivalent, it.caught, f"{it.share:.1%}") for name, it in scores.items()]
    print_table(("decoder", "mutants", "equivalent", "caught", "of the rest"), rows, ("of the rest",))
    if any(it.complaints or it.share < LEAST_CAUGHT for it in scores.values()):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
