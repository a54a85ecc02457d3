"""What a run executed, instruction by instruction: the ground of profiles, coverage and traces."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.tally import tally
from retrodelta.toolchain.program import Program, SourceLine, Span
from retrodelta.toolchain.source import Line
from retrodelta_emulators import Cpu, Machine, Stop, machine_for
from retrodelta_emulators.banks import BANKED
from retrodelta_emulators.machine import LONGEST_INSTRUCTION

_LEAST_COPY = 12  # bytes that must be equal
_SLICE = 500_000  # cycles whose log is held at once


@dataclass
class Activity:
    """By address: the cycles spent there, and how often each next address followed."""

    cycles: Counter[int] = field(default_factory=Counter)
    moves: Counter[tuple[int, int]] = field(default_factory=Counter)

    data_read: set[int] = field(default_factory=set)  # of the program's own, where `watch_data` was called

    @property
    def runs(self) -> Counter[int]:
        runs: Counter[int] = Counter()
        for (address, _), count in self.moves.items():
            runs[address] += count
        return runs

    def add(self, other: "Activity") -> None:
        self.data_read |= other.data_read
        self.cycles.update(other.cycles)
        self.moves.update(other.moves)


class Row(NamedTuple):
    """One instruction of a program, and what it did."""

    address: int
    size: int
    text: str
    line: SourceLine | None
    runs: int
    cycles: int
    taken: int | None  # how many of the runs branched; None where it is no conditional branch
    label: str

    @property
    def gap(self) -> str | None:
        """What coverage lacks here."""
        if not self.runs:
            return "never run"
        if self.taken is None:
            return None
        if _claims_always(self.line):
            return "not always taken, as its comment says"
        if self.taken == 0:
            return "never taken"
        if self.taken == self.runs:
            return "always taken"
        return None


def _claims_always(line: SourceLine | None) -> bool:
    return line is not None and re.search(r";\s*always\b", line.text, re.I) is not None


def data_spans(program: Program) -> list[Span]:
    return [span for span in program.spans if span.is_data]


def watch_data(run: Run) -> None:
    for span in data_spans(run.scene.program):
        run.watch(span.start, span.end - span.start)


def observer(
    activity: Activity | None, trace: Callable[[Machine], None] | None, run: Run
) -> Callable[[int], Ending]:
    """In place of `run.advance`, where there is an activity to record."""
    if activity is None:
        return run.advance
    watch_data(run)
    return partial(observe, run, activity, trace)


def observe(run: Run, activity: Activity, trace: Callable[[Machine], None] | None, until: int) -> Ending:
    """As `Run.advance`, with the instructions counted. `trace` is called before each."""
    machine = run.machine
    while True:
        if trace:
            trace(machine)
        log, touches = array("q"), list[int]()
        machine.log, machine.touches = log, touches
        ending = run.step() if trace else run.advance(min(until, machine.cycles + _SLICE))
        machine.log = machine.touches = None
        activity.data_read.update(address for address in set(touches) if address >= 0)
        log.extend((machine.located(machine.pc), machine.cycles))
        moves = tally(memoryview(log))
        sources = _copied_from(run, {move[0] for move in moves})
        for address, following, count, cycles in moves:
            address, following = sources.get(address, address), sources.get(following, following)
            activity.cycles[address] += cycles
            activity.moves[address, following] += count
        if not has_stopped(ending, Stop.LIMIT) or machine.cycles >= until:
            return ending


def _copied_from(run: Run, addresses: set[int]) -> dict[int, int]:
    """Code that runs from RAM counts for the lines that it was copied from, where that is plain."""
    sources: dict[int, int] = {}
    for address in addresses - run.scene.stand_ins.keys():
        if address not in sources and not run.scene.program.holds(address):
            sources |= _source_around(run, address)
    return sources


def _source_around(run: Run, address: int) -> dict[int, int]:
    """The one place in the program whose bytes are those around the address, by each address of the copy."""
    if address >= BANKED:
        return {}
    for start in range(address, max(-1, address - _LEAST_COPY), -1):
        sample = run.machine.read(start, _LEAST_COPY)
        found = [at + data.find(sample) for at, data in run.scene.program.segments if data.count(sample) == 1]
        if len(found) == 1 and len(sample) == _LEAST_COPY:
            return {start + offset: found[0] + offset for offset in range(_LEAST_COPY)}
    return {}


def rows_of(cpu: Cpu, program: Program, activity: Activity) -> list[Row]:
    runs = activity.runs
    executed = {address for address in runs if program.holds(address)}
    rows = []
    for address in sorted({*_instructions(cpu, program), *executed}):
        size, text = disassemble(cpu, program, address)
        line, passed = program.line_at(address), activity.moves[address, address + size]
        # A branch that serves as a jump has one direction, for as long as that proves true.
        is_branch = re.match(cpu.syntax.branches, text) and (passed or not _claims_always(line))
        taken = runs[address] - passed if is_branch else None
        rows.append(
            Row(
                address,
                size,
                text,
                line,
                runs[address],
                activity.cycles[address],
                taken,
                program.label_at(address),
            )
        )
    return rows


def disassemble(cpu: Cpu, program: Program, address: int) -> tuple[int, str]:
    return machine_for(cpu.name).decode(address, program.read(address, LONGEST_INSTRUCTION))


def _instructions(cpu: Cpu, program: Program) -> Iterator[int]:
    for start, end, source, _, is_data in program.spans:
        if is_data or (source and source.is_padding):
            continue
        line = Line(0, source.text if source else "")
        first_size, first = disassemble(cpu, program, start)
        # A macro may hold anything. A plain instruction can only repeat: what else follows it is data.
        plain = line.operation(re.escape(first[:2])) and not program.is_labelled_by_symbols
        address = start
        while address < end:
            size = disassemble(cpu, program, address)[0]
            if plain and program.read(address, size) != program.read(start, first_size):
                break
            yield address
            address += size
