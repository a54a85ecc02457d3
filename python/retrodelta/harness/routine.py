"""Any routine, called under the same guards as a decoder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from retrodelta.errors import Error, UsageError
from retrodelta.harness import diagnosis, placing
from retrodelta.harness.draw import noise
from retrodelta.harness.fault import Fault
from retrodelta.harness.layout import DoesNotFit
from retrodelta.harness.run import Run, Scene
from retrodelta.harness.staging import code_region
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
            region = next((it for it in self._memory if it.start <= at < it.end), None)
            if region is None:
                raise UsageError(f"the call had no memory at {at:#x}")
            data += region.data[at - region.start :]
        return data[:size]


def scene_for(
    path: Path,
    cpu: Cpu,
    program: Program,
    entry: int,
    registers: Mapping[str, int],
    memory: Mapping[int, bytes | bytearray | int],
    arguments: bytes,
    max_cycles: int,
) -> Scene:
    registers = {name.lower(): value for name, value in registers.items()}
    for name in registers:
        if name != "flags" and not cpu.has_register(name):
            raise UsageError(f"the {cpu.name} has no register {name!r}; it has {', '.join(cpu.registers)}")
    blocks = {**dict(program.variables), **memory}
    regions = [code_region(program, rom=False), *(_region(cpu, *block) for block in blocks.items())]
    stack_size = placing.STACK_SIZES[cpu.name]
    fixed = placing.with_stack(cpu, {it.name: (it.start, len(it.data)) for it in regions}, stack_size, path)
    try:
        at = placing.place(cpu, fixed, [], stack_size)
    except DoesNotFit as shortage:
        raise Error(f"{path}: with a stack, it {shortage}") from None
    if len(arguments) > stack_size // 2 or (cpu.name == "68000" and len(arguments) % 2):
        raise UsageError(f"'stack' takes up to {stack_size // 2} bytes, and on the 68000 an even number")
    stack = Region("the stack", at["stack"], noise(stack_size - len(arguments)), WRITE)
    regions.append(Region("the stack's arguments", stack.end, arguments, READ | WRITE))
    return Scene(cpu, program, entry, tuple(regions), stack, dict(registers), max_cycles, seed=0)


def call(scene: Scene) -> Call | Fault:
    run = Run(scene)
    if violation := diagnosis.violation_of(run, run.finish()):
        return diagnosis.locate(run, violation)
    machine = run.machine
    halves = {name: machine.get(name) for name in scene.cpu.halves}
    memory = [
        Region(it.name, it.start, machine.read(it.start, len(it.data)), it.access) for it in scene.regions
    ]
    return Call(machine.cycles, run.peak_stack(), machine.registers() | halves, memory)


def _region(cpu: Cpu, start: int, contents: bytes | bytearray | int) -> Region:
    size = contents if isinstance(contents, int) else len(contents)
    if not 0 <= start <= start + size <= cpu.address_space:
        raise UsageError(f"the {cpu.name} has no {size} bytes at {start:#x}")
    name = f"the memory at {cpu.hex(start)}"
    if isinstance(contents, int):
        return Region(name, start, noise(contents, start), WRITE)
    return Region(name, start, bytes(contents), READ | (WRITE if isinstance(contents, bytearray) else 0))
