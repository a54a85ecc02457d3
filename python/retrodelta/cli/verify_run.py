"""The work of `verify`, once its arguments are sound and the harness is known to be installed."""

import hashlib
import sys
from dataclasses import replace
from pathlib import Path

from retrodelta.cli import inputs, verify_output
from retrodelta.cli.console import notice, progress
from retrodelta.cli.verify import Arguments
from retrodelta.errors import Error, UsageError
from retrodelta.files import STANDARD_STREAM, input_name
from retrodelta.formats.options import EncodeOptions, ignore
from retrodelta.harness import budgets, casefile, catalogue, conventions
from retrodelta.harness.check import Settings
from retrodelta.harness.description import Description, describe_own
from retrodelta.harness.pairs import Pair, proven_output
from retrodelta.harness.verification import Outcome, Plan, verify
from retrodelta.report.trace import Tracer
from retrodelta.text import parse_number


def run(it: Arguments) -> bool:
    """Whether all passed."""
    pairs = _pairs(it)
    descriptions = _descriptions(it, pairs)
    _check_reports(it, descriptions)
    budget = Path(it.budget) if it.budget else None
    recorded = budgets.load_budgets(budget) if budget and (budget.exists() or not it.update_budget) else {}
    settings = Settings(
        it.interrupts,
        it.max_cycles,
        observe=bool(it.profile or it.coverage or it.lcov or it.html),
        trace=Tracer(sys.stderr if it.as_json else sys.stdout) if it.trace else None,
    )
    with progress("verifying") as update:
        notify = notice if it.decoder or it.description else ignore
        outcome = verify(descriptions, Plan(pairs, it.fuzz, it.seed, settings, it.jobs, notify, update))
    saved = _save_shrunk(outcome)
    if budget and not it.update_budget:
        outcome.results = budgets.enforce(budget, recorded, outcome.results, notice)
    elif budget and outcome.passed:
        budgets.record(budget, recorded, outcome.results)
    elif budget:
        notice(f"{budget}: left as it was, since the run failed")
    verify_output.report(it, outcome, saved, {pair.name for pair in pairs or ()})
    return outcome.passed


def _check_reports(it: Arguments, descriptions: list[Description]) -> None:
    """Before the run, so that neither an input nor the run's time is lost."""
    sources = (path for description in descriptions for path in (description.path, description.source))
    taken = {Path(path).resolve() for path in (*it.files, it.patch, it.cases, it.budget, *sources) if path}
    for report in it.junit, it.lcov, it.html:
        if report and report != STANDARD_STREAM:
            path = Path(report).resolve()
            if path in taken:
                raise UsageError(f"{report}: this run already uses that file, so a report cannot go there")
            if not path.parent.is_dir():
                raise Error(f"{report}: its folder does not exist")
            taken.add(path)


def _pairs(it: Arguments) -> list[Pair] | None:
    said: set[str] = set()

    def notify_once(message: str) -> None:
        if message not in said:
            said.add(message)
            notice(message)

    options = EncodeOptions(it.level, it.in_place, None, it.load_address, it.new_load_address)
    pairs = casefile.load_cases(Path(it.cases), options, it.framing) if it.cases else []
    if it.files:
        pairs.insert(0, _given_pair(it, replace(options, notify=notify_once)))
    return pairs or None


def _given_pair(it: Arguments, options: EncodeOptions) -> Pair:
    old_path, new_path = it.files
    inputs.check_standard_input(old_path, new_path, it.patch)
    old, new = inputs.load_pair(old_path, new_path, it.framing, it.load_address, it.new_load_address)
    options = replace(options, load_address=old.load_address, new_load_address=new.load_address)
    pair = Pair(Path(input_name(new_path)).name, old.data, new.data, options)
    if it.patch:
        patch = inputs.load_patch(it.patch, it.format_name)
        catalogue.require_device_format(patch.format.name)
        with inputs.blaming(patch.name):
            proven_output(patch.format.name, old.data, patch.data, new.data, it.in_place)
        pair.format, pair.patch = patch.format.name, patch.data
    return pair


def _descriptions(it: Arguments, pairs: list[Pair] | None) -> list[Description]:
    formats = {pair.format for pair in pairs or ()}
    cpus = {pair.cpu for pair in pairs or ()}
    format = it.format_name or (formats.pop() if len(formats) == 1 else None)
    cpu = it.cpu or (cpus.pop() if len(cpus) == 1 else None)
    if not it.decoder and not it.description:
        return [conventions.shipped(entry) for entry in catalogue.select(format, cpu, it.variant)]
    address = parse_number(it.entry or "")
    entry = it.entry if address is None else address
    given = {"format": format, "cpu": cpu, "variant": it.variant, "origin": it.origin, "entry": entry}
    return [describe_own(it.decoder, it.description, **given)]


def _save_shrunk(outcome: Outcome) -> list[Path]:
    """Into the current folder, named by content, so that no earlier find is lost."""
    paths = []
    for case, result in outcome.shrunk:
        digest = hashlib.sha256(repr(case).encode()).hexdigest()[:8]
        paths.append(Path(f"fuzz-{result.format}-{result.cpu}-{digest}.yaml"))
        casefile.save_case(paths[-1], case, result.cpu)
    return paths
