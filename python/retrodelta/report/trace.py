"""A line for each instruction run."""

from typing import TextIO

from retrodelta.report.faults import registers_text
from retrodelta.text import printable
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Machine


class Tracer:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __call__(self, case: str, program: Program, machine: Machine) -> None:
        if machine.cycles == 0:
            print(
                printable(f"Trace of {case}: cycle, address, instruction, line, registers"), file=self._stream
            )
        pc, cpu = machine.located(machine.pc), machine.cpu
        line = program.lines.get(pc)
        instruction = f"{cpu.hex(pc)}  {machine.disassemble(pc)[1]:<24} {line.number if line else '':>4}"
        print(
            f"{machine.cycles:>9}  {instruction}  {registers_text(machine.registers(), cpu)}",
            file=self._stream,
        )
