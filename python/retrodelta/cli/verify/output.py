"""What `verify` prints and writes."""

from pathlib import Path

from retrodelta.cli.console import Styled, print_table
from retrodelta.cli.verify.arguments import Arguments
from retrodelta.files import write_file
from retrodelta.harness.execution.activity import Row
from retrodelta.harness.runner.verification import Outcome
from retrodelta.harness.subjects.result import Result
from retrodelta.report import faults, junit, page, profile, results, results_json
from retrodelta.text import printable
from retrodelta_emulators import CPUS

_STYLES = {"pass": "green", "fail": "bold red", "skip": "yellow"}
_CAUSES_IN_DETAIL = 3  # of each decoder; later ones are often the same bug


def report(arguments: Arguments, outcome: Outcome, saved: list[Path], pairs: set[str]) -> None:
    if arguments.as_json:
        shown = outcome.profiles if arguments.profile or arguments.coverage else {}
        print(results_json.render(outcome.results, shown, list(map(str, saved))))
    else:
        _print_text(arguments, outcome, saved, pairs)
    if arguments.junit:
        write_file(arguments.junit, junit.render(outcome.results))
    if arguments.lcov:
        write_file(arguments.lcov, profile.lcov(outcome.profiles).encode())
    if arguments.html:
        write_file(arguments.html, page.render(outcome.results, outcome.profiles, pairs).encode())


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
        print()


def _print_text(arguments: Arguments, outcome: Outcome, saved: list[Path], pairs: set[str]) -> None:
    for decoder, rows in outcome.profiles.items():
        _print_profile(arguments, decoder, rows)
    show(results.pair_table(result for result in outcome.results if result.case in pairs))
    show(results.decoder_table(result for result in outcome.results if result.case not in pairs))
    for own in results.by_decoder(outcome.results).values():
        for number, group in enumerate(faults.by_cause(own)):
            print(faults.describe(group, detailed=number < _CAUSES_IN_DETAIL), end="\n\n")
    for path, (_, result) in zip(saved, outcome.shrunk, strict=True):
        _print_shrunk(path, result, arguments.interrupts)
    for note in results.notes(outcome.results):
        print(printable(note))
    print(results.summary(outcome.results))


def _print_profile(arguments: Arguments, decoder: str, rows: list[Row]) -> None:
    cpu = CPUS[decoder.split("/")[1]]
    if arguments.profile:
        print(printable(f"Profile of {decoder}: {profile.cycles_of(rows)} cycles"), end="\n\n")
        show(profile.label_table(rows))
        show(profile.line_table(rows, cpu))
    if arguments.coverage:
        lines = [f"Coverage of {decoder}: {profile.coverage(rows)}", *profile.gaps(rows, cpu)]
        print("\n  ".join(map(printable, lines)), end="\n\n")


def _print_shrunk(path: Path, result: Result, interrupts: bool) -> None:
    print(f"A random case failed, and was shrunk to a patch of {result.patch_bytes} bytes.")
    print(f"Run it again with: --cases {path}{' --interrupts' * interrupts}")
    print(faults.describe([result]) if result.fault else "", end="\n\n")
