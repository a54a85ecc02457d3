"""The work of `verify`, once its arguments are sound and the harness is known to be installed."""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

from retrodelta.cli import inputs
from retrodelta.cli.console import notice, progress
from retrodelta.cli.verify import output
from retrodelta.cli.verify.arguments import Arguments
from retrodelta.errors import Error, UsageError
from retrodelta.files import STANDARD_STREAM, input_name
from retrodelta.formats.options import EncodeOptions, ignore
from retrodelta.harness.runner import budgets, casefile
from retrodelta.harness.runner.check import Settings
from retrodelta.harness.runner.pairs import Pair, proven_output
from retrodelta.harness.runner.verification import Outcome, Plan, verify
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.description import Description, describe_own
from retrodelta.report.trace import Tracer
from retrodelta.text import parse_number


def run(arguments: Arguments) -> bool:
    """Whether all passed."""
    pairs = _pairs(arguments)
    descriptions = _descriptions(arguments, pairs)
    _check_reports(arguments, descriptions)
    budget = Path(arguments.budget) if arguments.budget else None
    recorded = (
        budgets.load_budgets(budget) if budget and (budget.exists() or not arguments.update_budget) else {}
    )
    settings = Settings(
        arguments.interrupts,
        arguments.max_cycles,
        observe=bool(arguments.profile or arguments.coverage or arguments.lcov or arguments.html),
        trace=Tracer(sys.stderr if arguments.as_json else sys.stdout) if arguments.trace else None,
    )
    with progress("verifying") as update:
        notify = notice if arguments.decoder or arguments.description else ignore
        outcome = verify(
            descriptions,
            Plan(pairs, arguments.fuzz, arguments.seed, settings, arguments.jobs, notify, update),
        )
    saved = _save_shrunk(outcome)
    if budget and not arguments.update_budget:
        outcome.results = budgets.enforce(budget, recorded, outcome.results, notice)
    elif budget and outcome.passed:
        budgets.record(budget, recorded, outcome.results)
    elif budget:
        notice(f"{budget}: left as it was, since the run failed")
    output.report(arguments, outcome, saved, {pair.name for pair in pairs or ()})
    return outcome.passed


def _check_reports(arguments: Arguments, descriptions: list[Description]) -> None:
    """Before the run, so that neither an input nor the run's time is lost."""
    sources = (path for description in descriptions for path in (description.path, description.source))
    taken = {
        Path(path).resolve()
        for path in (*arguments.files, arguments.patch, arguments.cases, arguments.budget, *sources)
        if path
    }
    for report in arguments.junit, arguments.lcov, arguments.html:
        if report and report != STANDARD_STREAM:
            path = Path(report).resolve()
            if path in taken:
                raise UsageError(f"{report}: this run already uses that file, so a report cannot go there")
            if not path.parent.is_dir():
                raise Error(f"{report}: its folder does not exist")
            taken.add(path)


def _pairs(arguments: Arguments) -> list[Pair] | None:
    said: set[str] = set()

    def notify_once(message: str) -> None:
        if message not in said:
            said.add(message)
            notice(message)

    options = EncodeOptions(
        arguments.level, arguments.in_place, None, arguments.load_address, arguments.new_load_address
    )
    pairs = casefile.load_cases(Path(arguments.cases), options, arguments.framing) if arguments.cases else []
    if arguments.files:
        pairs.insert(0, _given_pair(arguments, replace(options, notify=notify_once)))
    return pairs or None


def _given_pair(arguments: Arguments, options: EncodeOptions) -> Pair:
    old_path, new_path = arguments.files
    inputs.check_standard_input(old_path, new_path, arguments.patch)
    old, new = inputs.load_pair(
        old_path, new_path, arguments.framing, arguments.load_address, arguments.new_load_address
    )
    options = replace(options, load_address=old.load_address, new_load_address=new.load_address)
    pair = Pair(Path(input_name(new_path)).name, old.data, new.data, options)
    if arguments.patch:
        patch = inputs.load_patch(arguments.patch, arguments.format_name)
        catalogue.require_device_format(patch.format.name)
        with inputs.blaming(patch.name):
            proven_output(patch.format.name, old.data, patch.data, new.data, arguments.in_place)
        pair.format, pair.patch = patch.format.name, patch.data
    return pair


def _descriptions(arguments: Arguments, pairs: list[Pair] | None) -> list[Description]:
    formats = {pair.format for pair in pairs or ()}
    cpus = {pair.cpu for pair in pairs or ()}
    format = arguments.format_name or (formats.pop() if len(formats) == 1 else None)
    cpu = arguments.cpu or (cpus.pop() if len(cpus) == 1 else None)
    if not arguments.decoder and not arguments.description:
        return [conventions.shipped(entry) for entry in catalogue.select(format, cpu, arguments.variant)]
    address = parse_number(arguments.entry or "")
    entry = arguments.entry if address is None else address
    given = {
        "format": format,
        "cpu": cpu,
        "variant": arguments.variant,
        "origin": arguments.origin,
        "entry": entry,
    }
    return [describe_own(arguments.decoder, arguments.description, **given)]


def _save_shrunk(outcome: Outcome) -> list[Path]:
    """Into the current folder, named by content, so that no earlier find is lost."""
    paths = []
    for case, result in outcome.shrunk:
        digest = hashlib.sha256(repr(case).encode()).hexdigest()[:8]
        paths.append(Path(f"fuzz-{result.format}-{result.cpu}-{digest}.yaml"))
        casefile.save_case(paths[-1], case, result.cpu)
    return paths
