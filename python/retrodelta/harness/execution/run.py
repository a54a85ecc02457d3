"""One call of a routine, in progress."""

import re
import zlib
from collections.abc import Callable

from retrodelta.harness.execution.fault import Violation
from retrodelta.harness.execution.garbage import noise, register_garbage
from retrodelta.harness.execution.scene import Scene
from retrodelta.segments import Segment, merged
from retrodelta_emulators import Event, Region, Stop, machine_for
from retrodelta_emulators.access import EXCUSES_UNINITIALISED, EXECUTE, READ, WATCH, WRITE, WRITTEN
from retrodelta_emulators.banks import BANKED

Ending = Event | Violation
_NEVER = 1 << 62
_BANK = 1 << 16
_WRITTEN_BYTES = re.compile(re.escape(bytes([READ | WRITE | WRITTEN])) + b"+")


def has_stopped(ending: Ending, *stops: Stop) -> bool:
    return isinstance(ending, Event) and ending.stop in stops


class Run:
    """A process has one machine a CPU, so a new run ends the one before it."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.machine = machine = machine_for(scene.cpu.name, scene.core)
        machine.is_strict = scene.is_guarded
        regions = (*_surroundings(scene), *scene.regions, scene.stack)
        machine.load(regions, READ if scene.may_read_anywhere else 0, scene.windows)
        for device in scene.devices:
            for attachment in device.attachments(machine):
                machine.attach(attachment)
        for excuse in scene.excuses:
            machine.excuse(*excuse)
        if scene.may_read_anywhere:  # the stack must stay uninitialised, since that shows its depth
            for start, data in scene.program.segments:
                machine.change_access(start, len(data), add=EXCUSES_UNINITIALISED)
        returns_to = scene.stack.end if scene.is_called and not scene.is_guarded else None
        for address in (*scene.stand_ins, scene.until, returns_to):
            if address is not None:
                machine.change_access(address, 1, remove=EXECUTE)
        self._kept = scene.preserves + scene.reserved
        self.initial: dict[str, int] = {}
        self._begin(scene.seed)
        self.remember_registers()

    def _begin(self, seed: int) -> None:
        machine, scene = self.machine, self.scene
        if scene.is_called:
            machine.call(scene.entry, scene.stack.end)
        else:
            machine.start(scene.entry, scene.stack.end)
        if scene.starts_masked:
            machine.mask_interrupts()
        for device in scene.devices:
            device.reset()
        machine.scramble(register_garbage(seed))
        for name, value in scene.registers.items():
            machine.set(name, value)
        self._seed = seed
        self._next_interrupt = 1 if scene.interrupts else _NEVER
        self._stood_in: dict[int, int] = {}
        self.lost: set[int] = set()  # stack that an interrupt has written over

    def remember_registers(self) -> None:
        """Those that the routine must keep."""
        for name in self._kept:
            self.initial[name] = self.machine.get(name)

    def rewinder(self) -> Callable[[int], None]:
        """Of a run that has not moved: a function that starts it afresh with another seed, quickly."""
        machine = self.machine
        writable = [region for region in (*self.scene.regions, self.scene.stack) if region.access & WRITE]
        contents = merged(
            Segment(region.start, machine.read(region.start, len(region.data))) for region in writable
        )
        runs = (run for region in writable for run in machine.access_runs(region.start, len(region.data)))
        uninitialised = [(start, size, access) for start, size, access in runs if not access & READ]

        def rewind(seed: int) -> None:
            for start, data in contents:
                machine.write(start, data)
            for start, size, access in uninitialised:
                machine.set_access(start, size, access)
            self._begin(seed)

        return rewind

    def watch(self, address: int, size: int = 1) -> None:
        self.machine.change_access(address, size, add=WATCH)

    def finish(self) -> Ending:
        return self.advance(self.scene.budget)

    def step(self) -> Ending:
        return self.advance(self.machine.cycles + 1)

    def advance(self, until: int) -> Ending:
        machine, scene = self.machine, self.scene
        while True:
            event = machine.run(min(until, self._next_interrupt))
            if event.address == scene.until and event.stop is Stop.FETCH:
                if machine.cycles:
                    return Event(Stop.ARRIVED, event.address)
                event = self._leave(event.address)
            if event.stop is Stop.FETCH and scene.flash and scene.flash.hides(event.address):
                if misuse := scene.flash.misuse("went on running"):
                    return misuse
                event = Event(Stop.LIMIT)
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

    def peak_stack(self) -> int | None:
        """In bytes, with the return address. It takes the guards to tell."""
        stack = self.scene.stack
        if not self.scene.is_guarded:
            return None
        return len(self.machine.access[stack.start : stack.end].lstrip(bytes([WRITE])))

    def _leave(self, entry: int) -> Event:
        """A run that is to end where it starts first goes round once."""
        self.machine.change_access(entry, 1, add=EXECUTE)
        event = self.machine.step()
        self.machine.change_access(entry, 1, remove=EXECUTE)
        return event

    def _stand_in(self, address: int) -> Ending | None:
        earlier_calls = self._stood_in.get(address, 0)
        self._stood_in[address] = earlier_calls + 1
        if self.machine.log is not None:
            self.machine.log.extend((address, self.machine.cycles))
        return self.scene.stand_ins[address](self.machine, earlier_calls) or self.machine.return_from_call()

    def _interrupt(self) -> Violation | None:
        """Do what a well-behaved handler does: use the stack, and rely on the reserved registers."""
        machine, stack = self.machine, self.scene.stack
        # After every instruction at first, and ever more seldom, so that long runs stay quick.
        chance = zlib.crc32(machine.cycles.to_bytes(8), self._seed)
        self._next_interrupt = machine.cycles + 1 + chance % (1 + machine.cycles // 64)
        if not machine.interruptible or not self.scene.is_guarded:
            return None
        if self.scene.flash and (misuse := self.scene.flash.misuse("an interrupt came")):
            return misuse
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


def _surroundings(scene: Scene) -> list[Region]:
    """Garbage for excused reads to find, so that a routine that uses what it read there goes wrong."""
    if not scene.excuses:
        return []
    edges = (
        edge
        for region in scene.regions
        if region.start < BANKED
        for edge in (0, region.start - 256, region.end + 256)
    )
    banks = {edge % scene.cpu.address_space // _BANK for edge in edges}
    garbage, access = noise(_BANK, scene.seed), READ if scene.may_read_anywhere else 0
    around = [Region("", bank * _BANK, garbage, access) for bank in banks]
    for window in scene.windows:
        around.append(Region("", window.located(0), noise(window.size * window.count, scene.seed), access))
    return around
