"""What a call or a sweep gives back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import UsageError
from retrodelta.harness.execution.activity import Activity, rows_of
from retrodelta.harness.execution.fault import Fault
from retrodelta.harness.subjects.places import Resolver
from retrodelta.harness.subjects.routine import PlainRoutine
from retrodelta.report import faults, profile
from retrodelta.report.tables import table_text
from retrodelta.segments import Segment
from retrodelta.text import printable
from retrodelta_emulators import Cpu


class Failure(AssertionError):
    """The report as `retrodelta verify` prints it. `kind` and `line` are those of the first fault."""

    def __init__(self, report: str, kind: str | None = None, line: int | None = None) -> None:
        super().__init__(report)
        self.kind = kind
        self.line = line


def failure_of(fault: Fault, cpu: Cpu, *context: str) -> Failure:
    lines = faults.headline(fault, cpu.name), *context, *faults.details(fault, cpu)
    return Failure("\n".join(map(printable, lines)), fault.kind, fault.line)


@dataclass(frozen=True)
class Profile:
    """Printed, it is the tables of `verify --profile`."""

    labels: dict[str, int]  # cycles, costliest first
    lines: dict[int, int]  # cycles, by line number in the source itself
    uncovered: list[str]
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def profile_of(routine: PlainRoutine, activity: Activity) -> Profile:
    rows = rows_of(routine.cpu, routine.program, activity)
    lines: Counter[int] = Counter()
    for row in rows:
        if row.line and Path(row.line.file) == routine.path:
            lines[row.line.number] += row.cycles
    tables = profile.label_table(rows), profile.line_table(rows, routine.cpu)
    text = "\n\n".join(table_text(table.headings, table.rows, table.figures) for table in tables)
    return Profile(profile.cycles_by_label(rows), dict(lines), profile.gaps(rows, routine.cpu), text)


@dataclass(frozen=True)
class Call:
    """What a routine left behind."""

    cycles: int
    stack_bytes: int | None  # None without the guards
    registers: dict[str, int]
    _memory: Sequence[Segment] = field(repr=False)
    _resolver: Resolver = field(repr=False)
    profile: Profile | None = field(default=None, repr=False)

    def read(self, address: int | str, size: int = 1) -> bytes:
        at = self._resolver.address(address)
        for segment in self._memory:
            if segment.start <= at < segment.end:
                if at + size <= segment.end:
                    return segment.data[at - segment.start :][:size]
                at = segment.end
                break
        if size:
            raise UsageError(f"the call had no memory at {at:#x}")
        return b""


class Difference(NamedTuple):
    inputs: tuple[int, ...]
    expected: object
    found: object


@dataclass(frozen=True)
class Sweep:
    calls: int
    least_cycles: int
    mean_cycles: float
    most_cycles: int
    slowest: tuple[int, ...]  # the first inputs that took the most
    differences: int
    first_difference: Difference | None
    profile: Profile | None = field(default=None, repr=False)
