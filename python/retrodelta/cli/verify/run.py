"""The work of `verify`, once its arguments are sound and the harness is known to be installed."""

import hashlib
import re
import sys
from dataclasses import replace
from pathlib import Path

from retrodelta.cli.console import notice, progress
from retrodelta.cli.verify import output
from retrodelta.cli.verify.arguments import Arguments
from retrodelta.cli.verify.inputs import gather
from retrodelta.errors import Error, UsageError
from retrodelta.files import STANDARD_STREAM
from retrodelta.formats import FORMAT_FOR_FLASH
from retrodelta.formats.options import ignore
from retrodelta.harness.runner import budgets, casefile, mutation
from retrodelta.harness.runner.check import Settings
from retrodelta.harness.runner.verification import Outcome, Plan, verify
from retrodelta.harness.subjects.description import Description
from retrodelta.report.trace import Tracer
from retrodelta_emulators import CPUS


def run(arguments: Arguments) -> bool:
    """Whether all passed."""
    descriptions, pairs = gather(arguments)
    _check_reports(arguments, descriptions)
    cpus = [CPUS[name] for name in dict.fromkeys(description.cpu for description in descriptions)]
    if arguments.core and not any(arguments.core in cpu.cores for cpu in cpus):
        raise UsageError(
            f"the {cpus[0].name} has no core {arguments.core}; it runs on {' or '.join(cpus[0].cores)}"
        )
    if (arguments.sector_size or arguments.power_cuts) and not any(each.flash for each in descriptions):
        raise UsageError(
            "--sector-size and --power-cuts are for decoders that update flash: "
            f"{FORMAT_FOR_FLASH.name}'s variant flash, or one whose description has the key 'flash'"
        )
    budget = Path(arguments.budget) if arguments.budget else None
    recorded = (
        budgets.load_budgets(budget) if budget and (budget.exists() or not arguments.update_budget) else {}
    )
    explanations = {
        description.identity: mutation.load_explanations(Path(arguments.explained), description.identity)
        for description in descriptions
        if arguments.explained
    }
    settings = Settings(
        arguments.interrupts,
        arguments.max_cycles,
        arguments.history,
        arguments.core,
        arguments.power_cuts,
        arguments.seed,
        observe=bool(arguments.profile or arguments.coverage or arguments.lcov or arguments.html),
        trace=Tracer(sys.stderr if arguments.as_json else sys.stdout) if arguments.trace else None,
    )
    with progress("verifying") as update:
        notify = notice if arguments.has_own_decoder else ignore
        plan = Plan(
            pairs,
            arguments.fuzz,
            arguments.seed,
            settings,
            arguments.jobs,
            notify,
            update,
            arguments.patterns,
            arguments.mutate,
        )
        outcome = verify(descriptions, plan)
    if arguments.clock:
        outcome.results = [replace(result, stated_clock=arguments.clock) for result in outcome.results]
    if explanations:
        outcome.mutations = [
            mutation.held_to(each, explanations[each.identity]) for each in outcome.mutations
        ]
    saved = _save_shrunk(outcome)
    if budget and not arguments.update_budget:
        if not arguments.has_own_decoder:
            recorded = budgets.with_new_variants(budget, recorded, outcome.results, notice)
        outcome.results = budgets.enforce(budget, recorded, outcome.results, notice)
    elif budget and outcome.passed:
        budgets.record(budget, recorded, outcome.results)
    elif budget:
        notice(f"{budget}: left as it was, since the run failed")
    output.report(arguments, outcome, saved, {pair.name for pair in pairs or ()})
    return outcome.passed


def _check_reports(arguments: Arguments, descriptions: list[Description]) -> None:
    """Before the run, so that neither an input nor the run's time is lost."""
    sources = (
        path
        for description in descriptions
        for path in (description.path, description.source, *description.symbols)
    )
    named = (
        *arguments.files,
        arguments.patch,
        arguments.cases,
        arguments.budget,
        arguments.explained,
        *sources,
    )
    taken = {Path(path).resolve() for path in named if path}
    for report in arguments.junit, arguments.lcov, arguments.html:
        if report and report != STANDARD_STREAM:
            path = Path(report).resolve()
            if path in taken:
                raise UsageError(f"{report}: this run already uses that file, so a report cannot go there")
            if not path.parent.is_dir():
                raise Error(f"{report}: its folder does not exist")
            taken.add(path)


def _save_shrunk(outcome: Outcome) -> list[Path]:
    """Into the current folder, named by content, so that no earlier find is lost."""
    paths = []
    for case, result in outcome.shrunk:
        digest = hashlib.sha256(repr(case).encode()).hexdigest()[:8]
        format = re.sub(r"\W+", "_", result.format)
        paths.append(Path(f"fuzz-{format}-{result.cpu}-{digest}.yaml"))
        casefile.save_case(paths[-1], case, result.cpu)
    return paths
