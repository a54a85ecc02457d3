"""One call of a routine, which can be made again to the cycle."""

import random
import re
from dataclasses import dataclass

from retrodelta.harness import streaming
from retrodelta.harness.fault import Violation
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Cpu, Event, Region, Stop, machine_for
from retrodelta_emulators.access import READ, WATCH, WRITE, WRITTEN

Ending = Event | Violation
_NEVER = 1 << 62
_WRITTEN_BYTES = re.compile(re.escape(bytes([READ | WRITE | WRITTEN])) + b"+")


@dataclass(frozen=True)
class Feed:
    """A patch that arrives through the get-byte routine."""

    data: bytes
    clobbers: tuple[str, ...]
    endless: bool  # zeros follow, as a damaged patch may ask for more


@dataclass(frozen=True)
class Scene:
    cpu: Cpu
    program: Program
    entry: int
    regions: tuple[Region, ...]
    stack: Region
    registers: dict[str, int]
    budget: int  # cycles
    seed: int
    interrupts: bool = False
    reserved: tuple[str, ...] = ()
    feed: Feed | None = None
    may_read_anywhere: bool = False

    def region_at(self, address: int) -> Region | None:
        return next((it for it in (self.stack, *self.regions[::-1]) if it.start <= address < it.end), None)


class Run:
    """A process has one machine a CPU, so a new run ends the one before it."""

    def __init__(self, scene: Scene, thorough: bool = True) -> None:
        self.scene = scene
        self.machine = machine = machine_for(scene.cpu.name)
        self._random = random.Random(scene.seed)
        self._next_interrupt = 1 if scene.interrupts else _NEVER
        self._fed = 0
        self.lost: set[int] = set()  # stack that an interrupt has written over
        machine.load((*scene.regions, scene.stack), thorough, READ if scene.may_read_anywhere else 0)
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
            if scene.feed and event.stop is Stop.WATCH and event.address == streaming.PORTS[scene.cpu.name]:
                violation, event = self._feed(scene.feed), Event(Stop.LIMIT)
                if violation:
                    return violation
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

    def _feed(self, feed: Feed) -> Violation | None:
        if self._fed >= len(feed.data) and not feed.endless:
            return Violation("stray-read", f"asked get-byte for more than the patch's {len(feed.data)} bytes")
        machine, answer = self.machine, streaming.ANSWER_REGISTERS[self.scene.cpu.name]
        for name in feed.clobbers:
            machine.set(name, self._random.getrandbits(32))
        machine.set_arithmetic_flags(self._random.getrandbits(8))
        machine.set(
            answer, machine.get(answer) & ~0xFF | int.from_bytes(feed.data[self._fed : self._fed + 1])
        )
        self._fed += 1
        return None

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
