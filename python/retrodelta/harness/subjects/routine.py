"""Any routine as a subject. Its cases are calls, with the registers and memory that the caller gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from retrodelta.errors import Error, UsageError
from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.memory_map import STACK, Block, DoesNotFit
from retrodelta.harness.execution.run import Run
from retrodelta.harness.execution.scene import Scene, code_region
from retrodelta.harness.execution.stage import Review, Stage
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Cpu, Region
from retrodelta_emulators.access import READ, WRITE


@dataclass(frozen=True)
class Call:
    """What a routine left behind."""

    cycles: int
    stack_bytes: int
    registers: dict[str, int]
    _memory: Sequence[Region]

    def read(self, address: int, size: int = 1) -> bytes:
        data = b""
        while len(data) < size:
            at = address + len(data)
            region = next((region for region in self._memory if region.start <= at < region.end), None)
            if region is None:
                raise UsageError(f"the call had no memory at {at:#x}")
            data += region.data[at - region.start :]
        return data[:size]


@dataclass(frozen=True)
class Arguments:
    entry: int
    registers: Mapping[str, int]
    memory: Mapping[int, bytes | bytearray | int]
    stack: bytes


@dataclass(frozen=True)
class RoutineStage(Stage):
    def review(self, run: Run) -> Review:
        machine = run.machine
        halves = {name: machine.get(name) for name in self.scene.cpu.halves}
        memory = [
            replace(region, data=machine.read(region.start, len(region.data)))
            for region in self.scene.regions
        ]
        return Review(left=Call(machine.cycles, run.peak_stack(), machine.registers() | halves, memory))


@dataclass(frozen=True)
class PlainRoutine:
    path: Path
    cpu: Cpu
    program: Program

    def unrun(self, arguments: Arguments) -> Result:
        skipped = Identity("routine", self.cpu.name, self.path.stem).skipped("call")
        return replace(skipped, decoder_bytes=len(self.program.image))

    def stage(self, arguments: Arguments) -> RoutineStage:
        cpu, program, stack_size = self.cpu, self.program, self.cpu.stack.size
        registers = {name.lower(): value for name, value in arguments.registers.items()}
        for name in registers:
            if name != "flags" and not cpu.has_register(name):
                raise UsageError(
                    f"the {cpu.name} has no register {name!r}; it has {', '.join(cpu.registers)}"
                )
        blocks = {**dict(program.variables), **arguments.memory}
        regions = [code_region(program, rom=False), *(_region(cpu, *block) for block in blocks.items())]
        fixed = [Block(region.name, region.start, len(region.data)) for region in regions]
        memory_map.check_apart(cpu, fixed, stack_size, self.path)
        try:
            at = memory_map.place(cpu, fixed, [], stack_size)
        except DoesNotFit as shortage:
            raise Error(f"{self.path}: with a stack, it {shortage}") from None
        if len(arguments.stack) > stack_size // 2 or len(arguments.stack) % cpu.alignment:
            raise UsageError(f"'stack' takes up to {stack_size // 2} bytes, and on the 68000 an even number")
        stack = Region(STACK, at[STACK], noise(stack_size - len(arguments.stack)), WRITE)
        regions.append(Region("the stack's arguments", stack.end, arguments.stack, READ | WRITE))
        return RoutineStage(Scene(cpu, program, arguments.entry, tuple(regions), stack, registers, 0, seed=0))


def _region(cpu: Cpu, start: int, contents: bytes | bytearray | int) -> Region:
    size = contents if isinstance(contents, int) else len(contents)
    if not 0 <= start <= start + size <= cpu.address_space:
        raise UsageError(f"the {cpu.name} has no {size} bytes at {start:#x}")
    name = f"the memory at {cpu.hex(start)}"
    if isinstance(contents, int):
        return Region(name, start, noise(contents, start), WRITE)
    return Region(name, start, bytes(contents), READ | (WRITE if isinstance(contents, bytearray) else 0))
