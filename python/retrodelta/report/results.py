"""A verification's results as the rows of tables, for the terminal and the HTML page alike."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from retrodelta.harness.subjects.result import Result
from retrodelta_emulators import CPUS


class Table(NamedTuple):
    headings: tuple[str, ...]
    rows: list[tuple[object, ...]]
    figures: tuple[str, ...] = ()  # the headings of columns that hold numbers as text


def by_decoder(results: Iterable[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.decoder, []).append(result)
    return groups


def verdict_of(results: Iterable[Result]) -> str:
    statuses = {result.status for result in results}
    return next((status for status in ("fail", "pass") if status in statuses), "skip")


def pair_table(results: Iterable[Result]) -> Table:
    headings = ("pair", "format", "CPU", "variant", "verdict", "patch", "decoder", "RAM", "cycles")
    figures = ("cycles/byte", "seconds", "at MHz")
    rows: list[tuple[object, ...]] = [
        (
            *(result.case, result.format, result.cpu, result.variant, result.status),
            *(result.patch_bytes, result.decoder_bytes, result.ram_bytes, result.cycles),
            result.cycles_per_byte and f"{result.cycles_per_byte:.1f}",
            result.seconds and f"{result.seconds:.3f}",
            result.seconds and f"{CPUS[result.cpu].clock / 1e6:g}",
        )
        for result in results
    ]
    return Table((*headings, *figures), rows, figures)


def decoder_table(results: Iterable[Result]) -> Table:
    headings = (
        "format",
        "CPU",
        "variant",
        "verdict",
        "passed",
        "failed",
        "skipped",
        "bytes",
        "stack",
        "work",
    )
    rows: list[tuple[object, ...]] = []
    for own in by_decoder(results).values():
        counts = Counter(result.status for result in own)
        peaks = (
            max((figure for result in own if (figure := getattr(result, name)) is not None), default=None)
            for name in ("decoder_bytes", "stack_bytes", "work_bytes")
        )
        first = own[0]
        tally = counts["pass"], counts["fail"], counts["skip"]
        rows.append((first.format, first.cpu, first.variant, verdict_of(own), *tally, *peaks))
    return Table(headings, rows)


def notes(results: Iterable[Result]) -> list[str]:
    """Why cases were skipped or went in place. A decoder's cases that share a reason share a line."""
    cases: dict[tuple[str, str, str], list[str]] = {}
    for result in results:
        if result.note:
            kind = "skip" if result.status == "skip" else "note"
            cases.setdefault((kind, result.decoder, result.note), []).append(result.case)
    return [
        f"{kind}: {some_of(names, 1)} on {decoder}: {note}" for (kind, decoder, note), names in cases.items()
    ]


def some_of(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def summary(results: Iterable[Result]) -> str:
    counts = Counter(result.status for result in results)
    tally = f"{counts['pass']} passed, {counts['fail']} failed, {counts['skip']} skipped"
    return tally if counts["pass"] or counts["fail"] else f"{tally}: nothing ran, which is a failure"
