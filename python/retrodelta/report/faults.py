"""Faults in words, grouped by cause."""

from collections.abc import Iterable, Iterator
from itertools import islice
from textwrap import wrap

from retrodelta.harness.execution.fault import Blame, Fault, Instruction
from retrodelta.harness.subjects.result import Result
from retrodelta.report.profile import place_of
from retrodelta.report.results import some_of
from retrodelta.text import counted, printable
from retrodelta_emulators import CPUS, Cpu

_MOST_LOOP_LINES = 40
_MOST_BYTES = 128
_MOST_PATCH_INSTRUCTIONS = 12
_WIDTH = 110


def by_cause(results: Iterable[Result]) -> list[list[Result]]:
    """Failures of one decoder, kind and instruction. Each group starts with its simplest case."""
    groups: dict[object, list[Result]] = {}
    for result in results:
        if result.fault:
            groups.setdefault(result.cause, []).append(result)
    return list(groups.values())


def headline(fault: Fault, cpu: str) -> str:
    place = f"{fault.file}:{fault.line}" if fault.line else fault.file
    if not place and fault.pc is not None:
        place = place_of(None, fault.label, fault.pc, CPUS[cpu])
    return f"{place}: {fault.kind}: {fault.message}"


def describe(group: list[Result], detailed: bool = True) -> str:
    """The first failure of a group in full, and the names of the others."""
    first, *others = group
    assert first.fault is not None
    lines = [headline(first.fault, first.cpu), f"  case: {first.case}, on {first.decoder}"]
    if others:
        lines.append(f"  also: {some_of([result.case for result in others], 3)}")
    if detailed:
        lines += details(first.fault, CPUS[first.cpu])
    return "\n".join(map(printable, lines))


def details(fault: Fault, cpu: Cpu) -> Iterator[str]:
    if fault.patch_instruction:
        yield f"  patch instruction: {fault.patch_instruction}"
    if fault.departure:
        yield f"  first left the reference decoder: {fault.departure}"
    yield from (f"  {_blame_text(blame, cpu)}" for blame in fault.blame)
    if fault.computed_by:
        yield "  the value was computed by, nearest first:"
        for instruction in fault.computed_by:
            yield f"    {instruction_text(instruction, cpu, instruction.result or '')}"
    if fault.registers:
        text = registers_text(fault.registers, cpu)
        yield from wrap(text, _WIDTH, initial_indent="  registers: ", subsequent_indent=" " * 13)
    if fault.history:
        yield "  last instructions:"
        for number, instruction in enumerate(fault.history, 1):
            yield f"  {'>' if number == len(fault.history) else ' '} {instruction_text(instruction, cpu)}"
            if instruction.repeats > 1:
                loop = counted(instruction.loop_length, "instruction")
                yield f"      ... the {loop} above ran {instruction.repeats} times"
    if fault.loop:
        yield "  the loop:"
        yield from (
            f"    {instruction_text(instruction, cpu)}" for instruction in fault.loop[:_MOST_LOOP_LINES]
        )
        if len(fault.loop) > _MOST_LOOP_LINES:
            yield f"    and {len(fault.loop) - _MOST_LOOP_LINES} more instructions"
    yield from _case_lines(fault)


def _blame_text(blame: Blame, cpu: Cpu) -> str:
    def place(instruction: Instruction) -> str:
        where = f"line {instruction.line.number}" if instruction.line else cpu.hex(instruction.address)
        return f"{where} ({instruction.text})"

    origin = f"was last set at {place(blame.set_by)}" if blame.set_by else "was not set by the routine"
    return f"{blame.name} {origin}" + (
        f", and stepped at {place(blame.stepped_by)}" if blame.stepped_by else ""
    )


def _case_lines(fault: Fault) -> Iterator[str]:
    for name, digits in ("patch", fault.patch), ("output", fault.expected):
        if digits is not None:
            data = bytes.fromhex(digits)
            text = data[:_MOST_BYTES].hex(" ") + (" ..." if len(data) > _MOST_BYTES else "")
            yield from wrap(
                f"{name}, {counted(len(data), 'byte')}: {text}",
                _WIDTH,
                initial_indent="  ",
                subsequent_indent="    ",
            )
    steps, culprit = fault.patch_instructions, fault.patch_instruction_number
    first = max(0, min((culprit or 0) + 2, len(steps)) - _MOST_PATCH_INSTRUCTIONS)
    if steps:
        yield f"  its {counted(len(steps), 'instruction')}:"
    for number, step in islice(enumerate(steps, 1), first, first + _MOST_PATCH_INSTRUCTIONS):
        yield f"  {'>' if number == culprit else ' '} {number:>4}  {step}"


def registers_text(registers: dict[str, int], cpu: Cpu) -> str:
    return " ".join(f"{name}={value:0{2 * cpu.registers.get(name, 1)}x}" for name, value in registers.items())


def instruction_text(instruction: Instruction, cpu: Cpu, result: str | None = None) -> str:
    text = f"{cpu.hex(instruction.address)}  {instruction.text:<24}" + (
        "" if result is None else f" {result:<14}"
    )
    line = instruction.line
    return (
        f"{text} {line.number:>4} | {' '.join(line.text.split())}"
        if line
        else f"{text} {instruction.label}".rstrip()
    )
