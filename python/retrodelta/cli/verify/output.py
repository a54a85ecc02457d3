"""What `verify` prints and writes."""

from pathlib import Path

from retrodelta.cli.console import print_table
from retrodelta.cli.verify import rerun
from retrodelta.cli.verify.arguments import Arguments
from retrodelta.files import write_file
from retrodelta.harness.execution.activity import Row
from retrodelta.harness.runner.verification import CAUSES_EXPLAINED, Outcome
from retrodelta.harness.subjects.result import Identity
from retrodelta.report import faults, junit, mutants, page, profile, results, results_json
from retrodelta.report.tables import Styled
from retrodelta.text import counted, printable
from retrodelta_emulators import CPUS

_STYLES = {"pass": "green", "fail": "bold red", "skip": "yellow"}


def report(arguments: Arguments, outcome: Outcome, saved: list[Path], pairs: set[str]) -> None:
    """The cases named in `pairs` get a row each."""
    if arguments.patterns:
        pairs = {result.case for result in outcome.results}
    compares = len(arguments.decoders) > 1
    if arguments.as_json:
        shown = outcome.profiles if arguments.profile or arguments.coverage else {}
        print(results_json.render(outcome.results, shown, list(map(str, saved)), outcome.mutations))
    else:
        _print_text(arguments, outcome, saved, pairs, compares)
    if arguments.junit:
        write_file(arguments.junit, junit.render(outcome.results))
    if arguments.lcov:
        write_file(arguments.lcov, profile.lcov(outcome.profiles.values()).encode())
    if arguments.html:
        write_file(arguments.html, page.render(outcome, pairs, compares).encode())


def show(table: results.Table) -> None:
    verdict = table.headings.index("verdict") if "verdict" in table.headings else None
    rows = [
        [
            Styled(str(cell), _STYLES[str(cell)]) if column == verdict else cell
            for column, cell in enumerate(row)
        ]
        for row in table.rows
    ]
    if rows:
        print_table(table.headings, rows, table.figures)
        print(f"{table.caption}\n" if table.caption else "")


def _print_text(
    arguments: Arguments, outcome: Outcome, saved: list[Path], pairs: set[str], compares: bool
) -> None:
    if arguments.profile or arguments.coverage:
        for identity, rows in outcome.profiles.items():
            _print_profile(arguments, identity, rows)
    show(results.pair_table(result for result in outcome.results if result.case in pairs))
    show(results.decoder_table(result for result in outcome.results if result.case not in pairs))
    if compares:
        show(results.comparison_table(outcome.results))
    _print_faults(arguments, outcome, saved)
    for mutation in outcome.mutations:
        if lines := mutants.lines(mutation):
            print("\n  ".join(map(printable, [f"Mutants of {mutation.identity}:", *lines])), end="\n\n")
    show(mutants.table(outcome.mutations))
    for note in *results.notes(outcome.results), *results.assemblers(outcome.results):
        print(printable(note))
    print(results.summary(outcome.results))


def _print_faults(arguments: Arguments, outcome: Outcome, saved: list[Path]) -> None:
    descriptions = {decoder.identity: decoder.description for decoder in outcome.decoders}
    for own in results.by_decoder(outcome.results).values():
        for number, group in enumerate(faults.by_cause(own)):
            print(faults.describe(group, detailed=number < CAUSES_EXPLAINED))
            first = group[0]
            if first.identity in descriptions and first.fault and first.fault.pc is not None:
                command = rerun.command_for(arguments, descriptions[first.identity], first.case)
                print(printable(f"  run it alone: {command}"))
            print()
    for path, (case, result) in zip(saved, outcome.shrunk, strict=True):
        sizes = (
            f"a patch of {counted(len(case.patch), 'byte')} and an output of {counted(len(case.new), 'byte')}"
        )
        print(f"A random case failed, and was shrunk to {sizes}.")
        print(
            printable(
                f"Run it again with: {rerun.command_for(arguments, descriptions[result.identity], path)}"
            )
        )
        print(faults.describe([result]) if result.fault else "", end="\n\n")


def _print_profile(arguments: Arguments, identity: Identity, rows: list[Row]) -> None:
    cpu = CPUS[identity.cpu]
    if arguments.profile:
        print(printable(f"Profile of {identity}: {profile.cycles_of(rows)} cycles"), end="\n\n")
        show(profile.label_table(rows))
        show(profile.line_table(rows, cpu))
    if arguments.coverage:
        lines = [f"Coverage of {identity}: {profile.coverage(rows)}", *profile.gaps(rows, cpu)]
        print("\n  ".join(map(printable, lines)), end="\n\n")
