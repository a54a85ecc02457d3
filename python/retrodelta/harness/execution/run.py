"""One call of a routine, in progress."""

import random
import re
from collections import Counter

from retrodelta.harness.execution.fault import Violation
from retrodelta.harness.execution.scene import Scene
from retrodelta_emulators import Event, Stop, machine_for
from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE, WRITTEN

Ending = Event | Violation
_NEVER = 1 << 62
_WRITTEN_BYTES = re.compile(re.escape(bytes([READ | WRITE | WRITTEN])) + b"+")


def has_stopped(ending: Ending, *stops: Stop) -> bool:
    return isinstance(ending, Event) and ending.stop in stops


class Run:
    """A process has one machine a CPU, so a new run ends the one before it."""

    def __init__(self, scene: Scene, thorough: bool = True) -> None:
        self.scene = scene
        self.machine = machine = machine_for(scene.cpu.name)
        self._random = random.Random(scene.seed)
        self._next_interrupt = 1 if scene.interrupts else _NEVER
        self._stood_in: Counter[int] = Counter()
        self.lost: set[int] = set()  # stack that an interrupt has written over
        machine.load((*scene.regions, scene.stack), thorough, READ if scene.may_read_anywhere else 0)
        for address in scene.stand_ins:
            machine.set_access(address, 1, machine.access[address] & ~EXECUTE)
        machine.call(scene.entry, scene.stack.end)
        for name in scene.cpu.registers:
            machine.set(name, self._random.getrandbits(32))
        registers = {"flags": self._random.getrandbits(8), **scene.registers}
        machine.set_arithmetic_flags(registers.pop("flags"))
        for name, value in registers.items():
            machine.set(name, value)
        self.initial = {name: machine.get(name) for name in (*scene.cpu.registers, *scene.cpu.halves)}

    def watch(self, address: int) -> None:
        self.machine.set_access(address, 1, self.machine.access[address] | WATCH)

    def finish(self) -> Ending:
        return self.advance(self.scene.budget)

    def step(self) -> Ending:
        return self.advance(self.machine.cycles + 1)

    def advance(self, until: int) -> Ending:
        machine, scene = self.machine, self.scene
        while True:
            event = machine.run(min(until, self._next_interrupt))
            if event.stop is Stop.FETCH and event.address in scene.stand_ins:
                if ending := self._stand_in(event.address):
                    return ending
                event = Event(Stop.LIMIT)
            if event.stop not in (Stop.LIMIT, Stop.WATCH):
                return event
            if machine.cycles >= self._next_interrupt and (violation := self._interrupt()):
                return violation
            if event.stop is Stop.WATCH or machine.cycles >= until:
                return event

    def peak_stack(self) -> int:
        """In bytes, with the return address."""
        stack = self.scene.stack
        return len(self.machine.access[stack.start : stack.end].lstrip(bytes([WRITE])))

    def _stand_in(self, address: int) -> Ending | None:
        earlier_calls = self._stood_in[address]
        self._stood_in[address] += 1
        return self.scene.stand_ins[address](self.machine, earlier_calls) or self.machine.return_from_call()

    def _interrupt(self) -> Violation | None:
        """Do what a well-behaved handler does: use the stack, and rely on the reserved registers."""
        machine, stack = self.machine, self.scene.stack
        # After every instruction at first, and ever more seldom, so that long runs stay quick.
        self._next_interrupt = machine.cycles + self._random.randint(1, 1 + machine.cycles // 64)
        if not machine.interruptible:
            return None
        pointer = machine.stack_pointer
        if not stack.start <= pointer <= stack.end:
            where = self.scene.cpu.hex(pointer)
            return Violation(
                "stack", f"an interrupt came with the stack pointer at {where}, off the stack", pointer
            )
        for name in self.scene.reserved:
            if machine.get(name) != self.initial[name]:
                return Violation(
                    "clobbered-register",
                    f"an interrupt found the reserved register {name} changed",
                    register=name,
                )
        for lost in list(_WRITTEN_BYTES.finditer(machine.access, stack.start, pointer)):
            machine.set_access(lost.start(), lost.end() - lost.start(), WRITE | WRITTEN)
            self.lost.update(range(*lost.span()))
        return None
