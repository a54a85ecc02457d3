"""Faults in words, grouped by cause."""

from collections.abc import Iterable, Iterator
from textwrap import wrap

from retrodelta.harness.execution.fault import Fault, Instruction
from retrodelta.harness.subjects.result import Result
from retrodelta.report.results import some_of
from retrodelta.text import printable
from retrodelta_emulators import CPUS, Cpu

_MOST_LOOP_LINES = 40
_WIDTH = 110


def by_cause(results: Iterable[Result]) -> list[list[Result]]:
    """Failures of one decoder, kind and instruction. Each group starts with its simplest case."""
    groups: dict[object, list[Result]] = {}
    for result in results:
        if fault := result.fault:
            groups.setdefault((result.decoder, fault.kind, fault.pc), []).append(result)
    return list(groups.values())


def headline(fault: Fault, cpu: str) -> str:
    place = f"{fault.file}:{fault.line}" if fault.line else fault.file
    if not place and fault.pc is not None:
        place = CPUS[cpu].hex(fault.pc)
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
    if fault.registers:
        text = registers_text(fault.registers, cpu)
        yield from wrap(text, _WIDTH, initial_indent="  registers: ", subsequent_indent=" " * 13)
    if fault.history:
        yield "  last instructions:"
        for number, instruction in enumerate(fault.history, 1):
            yield f"  {'>' if number == len(fault.history) else ' '} {instruction_text(instruction, cpu)}"
    if fault.loop:
        yield "  the loop:"
        yield from (
            f"    {instruction_text(instruction, cpu)}" for instruction in fault.loop[:_MOST_LOOP_LINES]
        )
        if len(fault.loop) > _MOST_LOOP_LINES:
            yield f"    and {len(fault.loop) - _MOST_LOOP_LINES} more instructions"


def registers_text(registers: dict[str, int], cpu: Cpu) -> str:
    return " ".join(f"{name}={value:0{2 * cpu.registers.get(name, 1)}x}" for name, value in registers.items())


def instruction_text(instruction: Instruction, cpu: Cpu) -> str:
    text = f"{cpu.hex(instruction.address)}  {instruction.text:<24}"
    line = instruction.line
    return f"{text} {line.number:>4} | {' '.join(line.text.split())}" if line else text.rstrip()
