"""A verification's results as the rows of tables, for the terminal and the HTML page alike."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from retrodelta.harness.subjects.result import Result
from retrodelta.text import counted


class Table(NamedTuple):
    headings: tuple[str, ...]
    rows: list[tuple[object, ...]]
    figures: tuple[str, ...] = ()  # the headings of columns that hold numbers as text
    caption: str = ""


def by_decoder(results: Iterable[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.decoder, []).append(result)
    return groups


def verdict_of(results: Iterable[Result]) -> str:
    statuses = {result.status for result in results}
    return next((status for status in ("fail", "pass") if status in statuses), "skip")


_MARGIN = (
    "In place, the packed data must stick out of the output by the margin, at the end that is written last."
)


def _with_column(table: Table, heading: str, figures: list[int | None], caption: str = "") -> Table:
    """Unless it would be empty."""
    if all(figure is None for figure in figures):
        return table
    rows = [(*row, figure) for row, figure in zip(table.rows, figures, strict=True)]
    return table._replace(headings=(*table.headings, heading), rows=rows, caption=table.caption or caption)


def _with_margins(table: Table, margins: list[int | None]) -> Table:
    return _with_column(table, "margin", margins, _MARGIN)


def _peak(results: Iterable[Result], name: str) -> int | None:
    return max((figure for result in results if (figure := getattr(result, name)) is not None), default=None)


def comparison_table(results: Iterable[Result]) -> Table:
    """Totals over the cases that every decoder passed, smallest packed size first."""
    groups = [own for own in by_decoder(results).values() if any(result.status == "pass" for result in own)]
    passed = [{result.case for result in own if result.status == "pass"} for own in groups]
    shared = set.intersection(*passed) if passed else set()
    totals = []
    for own in groups if shared else ():
        counted_cases = [result for result in own if result.case in shared]
        packed, output, cycles = (
            sum(getattr(result, name) or 0 for result in counted_cases)
            for name in ("patch_bytes", "output_bytes", "cycles")
        )
        size, first = _peak(own, "decoder_bytes") or 0, own[0]
        row = (
            *(first.format, first.cpu, first.variant, verdict_of(own)),
            *(packed, f"{packed / output:.1%}" if output else None, size, packed + size),
            *(cycles, f"{cycles / output:.1f}" if output else None),
        )
        totals.append((packed, cycles, row, _peak(counted_cases, "margin")))
    totals.sort(key=lambda total: total[:2])
    headings = (
        "format",
        "CPU",
        "variant",
        "verdict",
        "packed",
        "ratio",
        "decoder",
        "sum",
        "cycles",
        "cycles/byte",
    )
    caption = f"Totals of the {counted(len(shared), 'case')} that every decoder passed."
    table = Table(headings, [total[2] for total in totals], ("ratio", "cycles/byte"), caption)
    return _with_margins(table, [total[3] for total in totals])


def pair_table(results: Iterable[Result]) -> Table:
    results = list(results)
    headings = ("pair", "format", "CPU", "variant", "verdict", "patch", "decoder", "RAM", "cycles")
    figures = ("cycles/byte", "seconds", "at MHz")
    rows: list[tuple[object, ...]] = [
        (
            *(result.case, result.format, result.cpu, result.variant, result.status),
            *(result.patch_bytes, result.decoder_bytes, result.ram_bytes, result.cycles),
            result.cycles_per_byte and f"{result.cycles_per_byte:.1f}",
            result.seconds and f"{result.seconds:.3f}",
            result.seconds and f"{result.clock / 1e6:.4g}",
        )
        for result in results
    ]
    table = _with_margins(Table((*headings, *figures), rows, figures), [result.margin for result in results])
    table = _with_column(table, "erases", [result.erases for result in results])
    return _with_column(table, "cuts", [result.power_cuts for result in results])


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
    groups = by_decoder(results).values()
    for own in groups:
        counts = Counter(result.status for result in own)
        peaks = (_peak(own, name) for name in ("decoder_bytes", "stack_bytes", "work_bytes"))
        first = own[0]
        tally = counts["pass"], counts["fail"], counts["skip"]
        rows.append((first.format, first.cpu, first.variant, verdict_of(own), *tally, *peaks))
    table = _with_margins(Table(headings, rows), [_peak(own, "margin") for own in groups])
    return _with_column(
        table, "cuts", [sum(result.power_cuts or 0 for result in own) or None for own in groups]
    )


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


def assemblers(results: Iterable[Result]) -> list[str]:
    """One line, unless nothing was assembled."""
    used = dict.fromkeys(f"{result.assembler} ({result.cpu})" for result in results if result.assembler)
    return [f"Assembled with {', '.join(used)}."] if used else []


def some_of(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def summary(results: Iterable[Result]) -> str:
    counts = Counter(result.status for result in results)
    tally = f"{counts['pass']} passed, {counts['fail']} failed, {counts['skip']} skipped"
    return tally if counts["pass"] or counts["fail"] else f"{tally}: nothing ran, which is a failure"
