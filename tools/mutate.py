"""`make mutate`: does conformance notice a change to any one instruction of our decoders?

A survivor needs a new case, or an entry in fixtures/mutants/CPU/FORMAT_VARIANT.yaml: under `equivalent`,
where no input can tell it from the decoder, or else under `uncaught`, with the reason.
"""

import random
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import click

from retrodelta.cli.console import print_table, progress
from retrodelta.harness import catalogue, documents
from retrodelta.harness.case import Case
from retrodelta.harness.check import Settings, check, violation_in
from retrodelta.harness.decoder import Decoder, build_shipped
from retrodelta.harness.pool import run_all
from retrodelta.harness.verification import conformance_cases
from tools.mutants import Mutant, instructions_of, mutants_of

LEAST_CAUGHT = 0.98
_EXPLANATIONS = Path(__file__).parent.parent / "fixtures" / "mutants"
# So generous that a mutant that is right but slow survives: only a hang counts as caught.
_SLOWDOWN, _SLACK = 20, 50_000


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
    path = _EXPLANATIONS / entry.cpu / entry.description.name
    fields = documents.load(path).fields(("equivalent", "uncaught")) if path.exists() else {}
    equivalent, uncaught = (
        {name for name, why in fields[key].fields().items() if why.text()} if key in fields else set()
        for key in ("equivalent", "uncaught")
    )
    return equivalent, uncaught


def survives(decoder: Decoder, cases: list[tuple[Case, int | None]], mutant: Mutant) -> bool:
    changed = mutant.applied_to(decoder)
    return not any(violation_in(changed, case, Settings(max_cycles=budget)) for case, budget in cases)


def sample_survivors(entry: catalogue.Entry, instructions: int, seed: int) -> tuple[int, list[str]]:
    """How many unexplained mutants of a few instructions were tried, and which of them survive."""
    decoder, explained = build_shipped(entry), set.union(*explanations(entry))
    cases: list[tuple[Case, int | None]] = [(case, None) for case in _cases(decoder)]
    chosen = random.Random(seed).sample(instructions_of(decoder), instructions)
    mutants = [it for named in chosen for it in mutants_of(decoder, *named) if it.name not in explained]
    return len(mutants), [mutant.name for mutant in mutants if survives(decoder, cases, mutant)]


def score(entry: catalogue.Entry, jobs: int | None, only: str = "") -> Score:
    decoder = build_shipped(entry)
    mutants = [
        it for named in instructions_of(decoder) for it in mutants_of(decoder, *named) if only in it.name
    ]
    with progress(str(entry)) as update:
        alive = run_all(partial(survives, decoder, _quickest_first(decoder)), mutants, jobs, update)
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


def _cases(decoder: Decoder) -> list[Case]:
    """A streamed case runs another build of the decoder, so it cannot catch a mutant of this one."""
    return [
        case for case in conformance_cases(decoder.description.format, decoder.target) if not case.streamed
    ]


def _quickest_first(decoder: Decoder) -> list[tuple[Case, int | None]]:
    timed = []
    for case in _cases(decoder):
        result = check(decoder, case)
        if result.cycles is None:
            raise click.ClickException(f"{result.decoder} does not pass {case.name} even unchanged")
        timed.append((result.cycles, case))
    return [(case, cycles * _SLOWDOWN + _SLACK) for cycles, case in sorted(timed, key=lambda it: it[0])]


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
        for complaint in result.complaints:
            print(complaint, flush=True)
    rows = [(name, it.mutants, it.equivalent, it.caught, f"{it.share:.1%}") for name, it in scores.items()]
    print_table(("decoder", "mutants", "equivalent", "caught", "of the rest"), rows, ("of the rest",))
    if any(it.complaints or it.share < LEAST_CAUGHT for it in scores.values()):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
