"""Where a wrong value came from: the instructions that wrote it, and those that fed them."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from retrodelta.harness.execution.diagnosis import instruction_at
from retrodelta.harness.execution.fault import Blame, Fault, Instruction
from retrodelta.harness.execution.run import Run, has_stopped
from retrodelta.harness.execution.scene import Scene
from retrodelta_emulators import Stop
from retrodelta_emulators.banks import bank_and_address
from retrodelta_emulators.cpus.record import Flow
from retrodelta_emulators.machine import LONGEST_INSTRUCTION

_LEAD_IN = 60_000  # of the 6502's cycles, stepped through before a fault
_MOST_LISTED = 12
_LOOP_REACH = 30  # instructions from one in a loop to the branch that closes it

Cell = tuple[str, int] | int  # a byte of a register, or an address


@dataclass(eq=False)
class Moment:
    """One instruction as it ran. What it steps as a side effect gets a `Moment` of its own."""

    instruction: Instruction
    flow: Flow
    number: int  # in the trace
    reads: list[int] = field(default_factory=list)  # of memory, with its own bytes
    writes: list[int] = field(default_factory=list)
    before: dict[Cell, "Moment"] = field(default_factory=dict)  # the last writer of each cell that it uses
    accumulates: bool = False  # it changes a value of its own, so the count of its loop matters


class Suspect(NamedTuple):
    name: str
    cells: Sequence[Cell]
    user: Moment


class Trace:
    """The last instructions before a cycle, each linked to those whose results it used."""

    def __init__(self, scene: Scene, cycle: int) -> None:
        self.scene, self.moments = scene, list[Moment]()
        self._writers: dict[Cell, Moment] = {}
        self._decoded: dict[tuple[int, bytes], tuple[Instruction, Flow]] = {}
        run, start = Run(scene), cycle - _LEAD_IN * scene.cpu.cycle_scale
        self.is_whole = start <= 0
        if start > 0:
            run.advance(start)
        for region in (*scene.regions, scene.stack):
            run.watch(region.start, len(region.data))
        while self._step(run) and run.machine.cycles < cycle:
            pass

    def _step(self, run: Run) -> bool:
        machine, cpu = run.machine, self.scene.cpu
        pc = machine.located(machine.pc)
        key = pc, machine.read(machine.pc, min(LONGEST_INSTRUCTION, cpu.address_space - machine.pc))
        if key not in self._decoded:
            instruction = instruction_at(run, pc)
            self._decoded[key] = instruction, cpu.syntax.flow(instruction.text)
        instruction, flow = self._decoded[key]
        touches: list[int] = []
        machine.touches = touches
        goes_on = has_stopped(run.step(), Stop.LIMIT)
        reads, writes = [at for at in touches if at >= 0], [~at for at in touches if at < 0]
        result = None
        if registers := [name for name in flow.targets if name not in ("carry", "zero")]:
            result = f"{registers[0]}=${machine.get(registers[0]):x}"
        elif writes:
            result = f"({cpu.hex(writes[0])})=${machine.read(writes[0], 1).hex()}"
        self._link(Moment(instruction._replace(result=result), flow, len(self.moments), reads, writes))
        return goes_on

    def _link(self, moment: Moment) -> None:
        flow, writers = moment.flow, self._writers
        used = [
            *self.cells(*flow.sources, *flow.read_pointers, *flow.write_pointers, *flow.stepped),
            *moment.reads,
        ]
        moment.before = {cell: writers[cell] for cell in used if cell in writers}
        changed = [*self.cells(*flow.targets), *moment.writes]
        moment.accumulates = flow.kind != "moves" and not {
            *self.cells(*flow.sources),
            *moment.reads,
        }.isdisjoint(changed)
        for name in flow.stepped:
            before = {cell: writers[cell] for cell in self.cells(name) if cell in writers}
            step = Moment(
                moment.instruction._replace(result=None),
                Flow((name,), kind="steps"),
                moment.number,
                before=before,
            )
            writers |= dict.fromkeys(self.cells(name), step)
        for first, second in flow.swaps:
            for one, other in zip(self.cells(first), self.cells(second), strict=True):
                exchanged = {one: writers.pop(other, None), other: writers.pop(one, None)}
                writers |= {cell: writer for cell, writer in exchanged.items() if writer}
        writers |= dict.fromkeys(changed, moment)
        self.moments.append(moment)

    def cells(self, *registers: str) -> list[Cell]:
        cpu = self.scene.cpu
        return [cell for name in registers if name in cpu.register_bits for cell in cpu.cells(name)]

    def pointers(self, moment: Moment, writing: bool) -> list[Suspect]:
        """What made an instruction touch an address: its registers, and on the 6502 a pointer in memory."""
        flow, own = moment.flow, range(moment.instruction.address, moment.instruction.address + 4)
        names = flow.write_pointers if writing else flow.read_pointers
        suspects = [Suspect(name, self.cells(name), moment) for name in names]
        rewritten = [at for at in moment.reads if at in own and at in moment.before]
        if rewritten:
            suspects.insert(0, Suspect("its operand", rewritten, moment))
        elif flow.is_indirect and (pointer := [at for at in moment.reads if at not in own][:2]):
            suspects.insert(0, Suspect(f"the pointer at {self.name_of(pointer[0])}", pointer, moment))
        return suspects

    def value(self, moment: Moment) -> list[Suspect]:
        """What an instruction worked on."""
        registers = [name for name in moment.flow.sources if name not in ("carry", "zero")]
        cells = [at for at in moment.reads if at in moment.before]
        in_memory = [Suspect(f"the byte at {self.name_of(cells[-1])}", cells, moment)] if cells else []
        return [*in_memory, *(Suspect(name, self.cells(name), moment) for name in dict.fromkeys(registers))]

    def count(self, moment: Moment) -> list[Suspect]:
        """What decided whether an instruction's loop went round again."""
        if counter := moment.flow.repeats_by:
            return [Suspect(counter, self.cells(counter), moment)]
        suspects: dict[str, Suspect] = {}
        for branch in self._closing_branches(moment):
            flags = [branch.before[cell] for cell in self.cells("carry", "zero") if cell in branch.before]
            suspects |= {suspect.name: suspect for suspect in self.value(flags[0] if flags else branch)}
        return list(suspects.values())

    def _closing_branches(self, moment: Moment) -> list[Moment]:
        """The conditional branches that ran in the rest of this round of an instruction's loop."""
        address, syntax = bank_and_address(moment.instruction.address)[1], self.scene.cpu.syntax
        branches: list[Moment] = []
        loop: range | None = None
        for later in self.moments[moment.number + 1 : moment.number + _LOOP_REACH]:
            here, text = bank_and_address(later.instruction.address)[1], later.instruction.text
            if here == address or (loop and here not in loop):
                break
            if re.match(syntax.branches, text):
                branches.append(later)
            target = (
                re.search(r"\$(\w+)$", text) if re.match(f"{syntax.branches}|{syntax.jumps}", text) else None
            )
            if target and int(target[1], 16) <= address <= here:
                loop = range(int(target[1], 16), here + 1)
        return branches if loop else []

    def name_of(self, address: int) -> str:
        symbols = [name for name, value in self.scene.program.symbols.items() if value == address]
        return self.scene.cpu.hex(address) + (f" ({symbols[0]})" if len(symbols) == 1 else "")

    def blamed(self, fault: Fault, suspects: Sequence[Suspect]) -> Fault:
        blames = [
            blame for blame in map(self._blame, suspects) if blame.set_by or blame.stepped_by or self.is_whole
        ]
        writers = [
            suspect.user.before[cell]
            for suspect in suspects
            for cell in suspect.cells
            if cell in suspect.user.before
        ]
        # The test that ends a loop is as likely to be wrong as what it tests.
        users = (suspect.user for suspect in suspects)
        tests = [user for user in users if user.flow.targets and set(user.flow.targets) <= {"carry", "zero"}]
        return replace(fault, blame=tuple(blames), computed_by=self._feeders([*tests, *writers]))

    def _blame(self, suspect: Suspect) -> Blame:
        setters, steppers = [], []
        for cell in suspect.cells:
            writer = suspect.user.before.get(cell)
            while writer and writer.flow.kind == "steps":
                steppers.append(writer)
                # An exchange of registers may have given the cell another name.
                writer = writer.before.get(cell) or next(iter(writer.before.values()), None)
            if writer:
                setters.append(writer)
        latest = [
            max(found, key=lambda moment: moment.number).instruction if found else None
            for found in (setters, steppers)
        ]
        return Blame(suspect.name, *latest)

    def _feeders(self, writers: list[Moment]) -> tuple[Instruction, ...]:
        """Nearest first. Instructions that only pass a value on are followed, but not listed."""
        pending, seen = deque(writers), set(writers)
        listed: dict[int, Instruction] = {}
        while pending and len(listed) < _MOST_LISTED:
            moment = pending.popleft()
            address = moment.instruction.address
            is_listed = moment.flow.kind != "moves" or not moment.before
            is_free = not is_listed or address in listed
            if is_listed:
                listed.setdefault(address, moment.instruction)
            closing = self._closing_branches(moment) if moment.accumulates else []
            for earlier in (*self._inputs_of(moment), *closing):
                if earlier not in seen:
                    seen.add(earlier)
                    (pending.appendleft if is_free else pending.append)(earlier)
        return tuple(listed.values())

    def _inputs_of(self, moment: Moment) -> list[Moment]:
        """A store's pointer has no bearing on the value stored. A load's has, as in a table."""
        flow = moment.flow
        cells = [*self.cells(*flow.sources, *(() if moment.writes else flow.read_pointers)), *moment.reads]
        return [moment.before[cell] for cell in cells if cell in moment.before]


def explain(fault: Fault, scene: Scene) -> Fault:
    """Blames the pointer of a bad access, or the value that was wrongly written."""
    if fault.cycle is None or fault.address is None or fault.kind in ("illegal-opcode", "clobbered-register"):
        return fault
    trace = Trace(scene, fault.cycle)
    last = trace.moments[-1]
    if fault.kind != "wrong-output":
        return trace.blamed(fault, trace.pointers(last, writing=fault.kind == "stray-write"))
    if fault.address not in last.writes:
        return fault
    return trace.blamed(
        fault, trace.value(last) if last.flow.sources else trace.pointers(last, writing=False)
    )
