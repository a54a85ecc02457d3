"""Profiles and coverage, by label and by source line, and as LCOV."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from retrodelta.harness.execution.activity import Row
from retrodelta.report.results import Table
from retrodelta.text import printable
from retrodelta.toolchain.program import SourceLine
from retrodelta_emulators import Cpu


@dataclass(frozen=True)
class Coverage:
    instructions: int
    instructions_run: int
    directions: int
    directions_run: int

    def __str__(self) -> str:
        instructions = f"{self.instructions_run} of {self.instructions} instructions"
        return f"{instructions}, {self.directions_run} of {self.directions} branch directions"


def coverage(rows: list[Row]) -> Coverage:
    directions = [
        count for row in rows if row.taken is not None for count in (row.taken, row.runs - row.taken)
    ]
    return Coverage(len(rows), sum(row.runs > 0 for row in rows), len(directions), sum(map(bool, directions)))


def place_of(line: SourceLine | None, label: str | None, address: int, cpu: Cpu) -> str:
    return str(line) if line else f"{label} ({cpu.hex(address)})" if label else cpu.hex(address)


def gaps(rows: list[Row], cpu: Cpu) -> list[str]:
    return [
        f"{place_of(row.line, row.label, row.address, cpu)}: {row.gap}: {row.text}" for row in rows if row.gap
    ]


def grouped(rows: list[Row], key: Callable[[Row], object]) -> list[list[Row]]:
    groups: dict[object, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


def by_line(rows: list[Row]) -> list[list[Row]]:
    """The instructions of each source line; of a binary, each instruction alone."""
    return grouped(rows, lambda row: row.line or row.address)


def cycles_of(rows: list[Row]) -> int:
    return sum(row.cycles for row in rows)


def cycles_by_label(rows: list[Row]) -> dict[str, int]:
    """Costliest first."""
    groups = sorted(grouped(rows, _label), key=cycles_of, reverse=True)
    return {_label(group[0]): cycles_of(group) for group in groups}


def _label(row: Row) -> str:
    return row.label or "(no label)"


def _share(cycles: int, total: int) -> str:
    return f"{100 * cycles / max(total, 1):.1f}%"


def label_table(rows: list[Row]) -> Table:
    total = cycles_of(rows)
    cells = [(label, cycles, _share(cycles, total)) for label, cycles in cycles_by_label(rows).items()]
    return Table(("label", "cycles", "share"), [*cells], ("share",))


def line_table(rows: list[Row], cpu: Cpu) -> Table:
    total = cycles_of(rows)
    cells: list[tuple[object, ...]] = []
    for group in by_line(rows):
        first, cycles = group[0], cycles_of(group)
        line = first.line
        source = (
            line and line.number,
            first.label,
            " ".join(line.text.split()) if line and line.text else first.text,
        )
        cells.append((cpu.hex(first.address), first.runs, cycles, _share(cycles, total), *source))
    return Table(("address", "runs", "cycles", "share", "line", "label", "source"), cells, ("share",))


def lcov(profiles: Iterable[list[Row]]) -> str:
    """A record for each source file of each decoder. A binary has no lines, so no record."""
    files = (
        own
        for rows in profiles
        for own in grouped([row for row in rows if row.line], lambda row: row.line and row.line.file)
    )
    return "".join(f"{line}\n" for rows in files for line in _lcov_record(rows))


def _lcov_record(rows: list[Row]) -> Iterator[str]:
    lines = {group[0].line: group for group in by_line(rows) if group[0].line}
    yield from ("TN:", f"SF:{printable(next(iter(lines)).file)}")
    for line, group in lines.items():
        for block, row in enumerate(group):
            for branch, count in enumerate(() if row.taken is None else (row.taken, row.runs - row.taken)):
                yield f"BRDA:{line.number},{block},{branch},{count if row.runs else '-'}"
    totals = coverage(rows)
    yield from (f"BRF:{totals.directions}", f"BRH:{totals.directions_run}")
    yield from (f"DA:{line.number},{group[0].runs}" for line, group in lines.items())
    yield from (
        f"LF:{len(lines)}",
        f"LH:{sum(group[0].runs > 0 for group in lines.values())}",
        "end_of_record",
    )
