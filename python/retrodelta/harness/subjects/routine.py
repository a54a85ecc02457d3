"""Any routine as a subject. Its cases are calls, with the registers and memory that the caller gives."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import Error, UsageError
from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.memory_map import STACK, Block, DoesNotFit
from retrodelta.harness.execution.run import Run
from retrodelta.harness.execution.scene import Device, Excuse, Scene, StandIn, code_blocks, code_regions
from retrodelta.harness.execution.stage import Review, Stage
from retrodelta.harness.subjects.places import Place
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.segments import Segment, merged
from retrodelta.toolchain.program import Program
from retrodelta_emulators import CPUS, Cpu, Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE

# Read-only; writable too; or the size of a block that must be written before it is read.
Contents = bytes | bytearray | int
_RAM = READ | WRITE | EXECUTE


@dataclass(frozen=True)
class Arguments:
    entry: int
    registers: Mapping[str, int] = field(default_factory=dict)
    memory: Mapping[int, Contents] = field(default_factory=dict)
    stack: bytes = b""
    executable: Collection[int] = ()  # the addresses of those blocks of `memory` that may be run
    stand_ins: Mapping[int, StandIn] = field(default_factory=dict)
    until: int | None = None
    preserves: tuple[str, ...] = ()
    reserved: tuple[str, ...] = ()
    values: tuple[tuple[Place, int], ...] = ()  # further inputs
    results: tuple[Place, ...] = ()  # they get memory where `memory` gives them none
    devices: tuple[Device, ...] = ()
    device_blocks: tuple[Block, ...] = ()  # the memory that they take
    is_guarded: bool = True
    seed: int = 0


class Remains(NamedTuple):
    """What a routine left behind."""

    registers: dict[str, int]
    memory: tuple[Segment, ...]


@dataclass(frozen=True)
class RoutineStage(Stage):
    def spell_allowance(self, entry: dict[str, int | str]) -> str:
        return f"allow=[{json.dumps(entry)}]"

    def review(self, run: Run) -> Review:
        machine = run.machine
        registers = machine.registers() | {name: machine.get(name) for name in self.scene.cpu.parts}
        regions = self.scene.regions if self.scene.is_guarded else self.scene.regions[:1]  # that is all of it
        memory = merged(
            Segment(region.start, machine.read(region.start, len(region.data))) for region in regions
        )
        return Review(left=Remains(registers, memory))


@dataclass(frozen=True)
class PlainRoutine:
    identity: Identity
    path: Path
    program: Program
    stack_size: int
    excuses: tuple[Excuse, ...]

    @property
    def cpu(self) -> Cpu:
        return CPUS[self.identity.cpu]

    def unrun(self, arguments: Arguments) -> Result:
        return replace(
            self.identity.skipped(self.cpu.hex(arguments.entry)),
            decoder_bytes=self.program.size,
            assembler=self.program.assembler,
        )

    def stage(self, arguments: Arguments) -> RoutineStage:
        cpu, program = self.cpu, self.program
        regions = self._regions(arguments)
        top, is_called = self._stack_top(regions, arguments)
        most = self.stack_size // 2
        if len(arguments.stack) > most or len(arguments.stack) % cpu.alignment:
            raise UsageError(f"'stack' takes up to {most} bytes, and on the 68000 an even number")
        size = self.stack_size - len(arguments.stack) if is_called else 0
        stack = Region(STACK, top - len(arguments.stack) - size, noise(size), WRITE)
        if arguments.stack:
            regions.append(Region("the stack's arguments", stack.end, arguments.stack, READ | WRITE))
        registers = dict(arguments.registers)
        for place, value in arguments.values:
            registers |= {piece.register: share for piece, share in place.split(value) if piece.register}
        regions = [*code_regions(program, rom=False), *map(self._as_operand, regions)]
        if not arguments.is_guarded:
            everywhere = Region("memory", 0, bytes(cpu.address_space), 0)
            *regions, stack = (replace(region, access=_RAM) for region in (everywhere, *regions, stack))
        scene = Scene(
            cpu,
            program,
            arguments.entry,
            tuple(regions),
            stack,
            registers,
            budget=0,  # the caller sets it
            seed=arguments.seed,
            preserves=arguments.preserves,
            reserved=arguments.reserved,
            stand_ins=arguments.stand_ins,
            until=arguments.until,
            devices=arguments.devices,
            is_guarded=arguments.is_guarded,
            is_called=is_called,
            excuses=self.excuses,
        )
        return RoutineStage(scene, self.path)

    def _stack_top(self, regions: list[Region], arguments: Arguments) -> tuple[int, bool]:
        """And whether there is room for a stack. A whole program that fills memory sets up its own."""
        cpu = self.cpu
        outside = (region for region in regions if not self._lies_in_code(region))
        blocks = [Block(region.name, region.start, len(region.data)) for region in outside]
        fixed = [*code_blocks(self.program), *blocks]
        try:
            memory_map.check_apart(cpu, fixed, self.stack_size, self.path)
            at = memory_map.place(cpu, [*fixed, *arguments.device_blocks], [], self.stack_size)
        except (Error, DoesNotFit) as failure:
            if not arguments.is_guarded and arguments.until is not None:
                return cpu.stack.top or cpu.address_space, False
            if isinstance(failure, DoesNotFit):
                raise Error(f"{self.path}: with a stack, it {failure}") from None
            raise
        return at[STACK] + self.stack_size, True

    def _regions(self, arguments: Arguments) -> list[Region]:
        """Where they overlap, the later one holds."""
        blocks: list[tuple[int, Contents]] = [
            (piece.address, piece.size)
            for place in arguments.results
            for piece in place.pieces
            if not piece.register and not self.program.holds(piece.address)
        ]
        blocks += *self.program.variables, *arguments.memory.items()
        for place, value in arguments.values:
            blocks += (
                (piece.address, bytearray(share.to_bytes(piece.size, self.cpu.byte_order)))
                for piece, share in place.split(value)
                if not piece.register
            )
        return [self._region(start, contents, start in arguments.executable) for start, contents in blocks]

    def _region(self, start: int, contents: Contents, executable: bool) -> Region:
        if isinstance(contents, int):
            data, access = noise(contents, start), WRITE
        else:
            data, access = bytes(contents), READ | WRITE if isinstance(contents, bytearray) else READ
        name = f"the memory at {self.cpu.hex(start)}"
        return Region(name, start, data, access | EXECUTE if executable else access)

    def _lies_in_code(self, region: Region) -> bool:
        """As an argument does that is stored in an operand."""
        within = any(code.start <= region.start and region.end <= code.end for code in self.program.segments)
        return within and bool(region.access & READ)

    def _as_operand(self, region: Region) -> Region:
        return replace(region, access=_RAM) if self._lies_in_code(region) else region
