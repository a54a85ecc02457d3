"""Puts a stopped run into words, and replays it to find the instruction at fault."""

import re
from array import array
from collections import Counter
from dataclasses import replace
from typing import cast

from retrodelta.harness.execution.fault import Fault, Instruction, Kind, Violation
from retrodelta.harness.execution.history import Entry, folded
from retrodelta.harness.execution.memory_map import GUARD
from retrodelta.harness.execution.run import Ending, Run, has_stopped
from retrodelta.harness.execution.scene import Scene
from retrodelta.text import counted
from retrodelta_emulators import Stop
from retrodelta_emulators.access import WRITE

_LONGEST_INSTRUCTION = 200  # cycles; a replay steps through this many
_LEAD_IN = 400  # cycles that a replay logs at first, for each instruction of the history
_LOOP_SAMPLE = 20_000  # cycles
_MOST_STEPPED = 200_000  # cycles of a run that is searched an instruction at a time
_NEAR = 256  # bytes
_MOST_WRITES = 2000  # to one byte, before the search for the last gives up


def violation_of(run: Run, ending: Ending) -> Violation | None:
    """What a run did that no routine may. None where it returned in good order."""
    if isinstance(ending, Violation):
        return ending
    scene, address = run.scene, ending.address
    match ending.stop:
        case Stop.ARRIVED:
            return _clobbered(run)
        case Stop.RETURNED if scene.until is not None:
            return Violation("wrong-result", f"returned without reaching {scene.cpu.hex(scene.until)}")
        case Stop.RETURNED:
            return _unbalanced(run) or _clobbered(run)
        case Stop.LIMIT | Stop.WATCH:
            return Violation("timeout", f"had not returned after {run.machine.cycles} cycles")
        case Stop.DEVICE:
            return Violation(cast(Kind, ending.kind), ending.detail, address)
        case Stop.ILLEGAL:
            return Violation("illegal-opcode", f"ran {ending.detail}")
    where = describe_address(scene, address)
    if ending.stop is Stop.ODD_ADDRESS:
        return Violation("address-error", f"a word access or jump to the odd address {where}", address)
    if ending.stop is Stop.FETCH:
        return Violation("stray-read", f"ran out of its code, to {where}", address)
    return _bad_access(run, ending.stop is Stop.READ, address, where)


def _unbalanced(run: Run) -> Violation | None:
    excess = run.scene.stack.end - run.machine.stack_pointer
    return Violation("stack", f"returned with the stack pointer {excess} bytes off") if excess else None


def _clobbered(run: Run) -> Violation | None:
    for name in run.initial:
        before, after = run.initial[name], run.machine.get(name)
        if before != after:
            message = f"changed {name} from ${before:x} to ${after:x}"
            return Violation("clobbered-register", message, register=name)
    return None


def _bad_access(run: Run, reading: bool, address: int, where: str) -> Violation:
    stack, access = run.scene.stack, run.machine.accesses(address)[0]
    verb = "read" if reading else "wrote"
    if reading and address in run.lost:
        return Violation("stack", f"read {where}, which lay below the stack pointer in an interrupt", address)
    if reading and access & WRITE:
        return Violation("uninitialised-read", f"read {where}, which nothing has written", address)
    pointer = run.machine.stack_pointer
    by_the_pointer = abs(address - pointer) <= 4 * GUARD and not stack.start <= pointer <= stack.end
    beside = stack.start - GUARD // 2 <= address < stack.end + GUARD // 2 and not run.scene.region_at(address)
    if by_the_pointer or beside:
        what = (
            f"overflowed its {len(stack.data)} bytes of stack" if address < stack.start else "left the stack"
        )
        return Violation("stack", f"{what}: {verb} {where}", address)
    return Violation("stray-read" if reading else "stray-write", f"{verb} {where}", address)


def describe_address(scene: Scene, address: int) -> str:
    place = scene.cpu.hex(address)
    if region := scene.region_at(address):
        return f"{place} (byte {address - region.start} of {region.name})"
    neighbours = [
        (distance, f"{counted(distance, 'byte')} {side} {region.name}")
        for region in (*scene.regions, scene.stack)
        for distance, side in (
            (region.start - address, "before"),
            (address - region.end + 1, "past the end of"),
        )
        if 0 < distance <= _NEAR
    ]
    _, nearest = min(neighbours, key=lambda neighbour: neighbour[0], default=(0, "outside every region"))
    return f"{place} ({nearest})"


def locate(run: Run, violation: Violation) -> Fault:
    """The fault at which `run` has just stopped."""
    if violation.kind == "timeout":
        return _find_loop(run, violation)
    if violation.register and run.machine.cycles <= _MOST_STEPPED:
        return replay(run.scene, violation, _last_departure(run.scene, violation.register))
    # One cycle more takes in an instruction that was refused before it had taken any time.
    fault = replay(run.scene, violation, run.machine.cycles + 1)
    returned = re.match(run.scene.cpu.syntax.returns, fault.history[-1].text)
    if returned and violation.kind in ("stray-read", "address-error") and violation.address is not None:
        where = describe_address(run.scene, violation.address)
        return replace(fault, kind="stack", message=f"returned to {where}, so the stack is out of balance")
    if violation.kind.endswith(("-read", "stack")) and _skips(run, fault.history[-1], violation.address):
        message = f"the skip idiom, `{fault.history[-1].text}`, read {run.scene.cpu.hex(fault.address or 0)}"
        return replace(fault, kind="stray-read", message=message)
    return fault


def _skips(run: Run, instruction: Instruction, address: int | None) -> bool:
    """Whether it is an opcode written as data, which takes the next instruction for the address."""
    span = run.scene.program.span_at(instruction.address)
    if span is None or span.line is None or not span.line.is_data:
        return False
    size = run.machine.disassemble(instruction.address)[0]
    operand = run.machine.read(instruction.address + 1, size - 1)
    return (
        instruction.address + size > span.end and int.from_bytes(operand, run.scene.cpu.byte_order) == address
    )


def replay(scene: Scene, violation: Violation, moment: int) -> Fault:
    """Run natively to just before the cycle `moment`, then an instruction at a time."""
    lead_in = _LEAD_IN * scene.history
    while True:
        run, trail, registers = _trail(scene, moment, lead_in)
        entries, may_reach_further = folded(trail, scene.history)
        if lead_in >= moment or not may_reach_further:
            return replace(_fault(run, violation, registers, entries), cycle=moment)
        lead_in *= 30


def _trail(scene: Scene, moment: int, lead_in: int) -> tuple[Run, list[int], dict[str, int]]:
    """The addresses run in the last cycles, and the registers before the last instruction."""
    run = Run(scene)
    machine = run.machine
    if moment > lead_in:
        run.advance(moment - lead_in)
    machine.log = log = array("q")
    if moment > _LONGEST_INSTRUCTION:
        run.advance(moment - _LONGEST_INSTRUCTION)
    machine.log, trail = None, [address for address in log[::2] if address not in scene.stand_ins]
    while True:
        registers = machine.registers()
        trail.append(machine.located(machine.pc))
        if not has_stopped(run.step(), Stop.LIMIT) or machine.cycles >= moment:
            return run, trail, registers


def last_write(scene: Scene, address: int) -> int | None:
    """The cycle at which the last instruction to write `address` ended."""
    run = Run(scene)
    run.watch(address)
    moment = None
    for _ in range(_MOST_WRITES):
        if not has_stopped(run.finish(), Stop.WATCH):
            break
        moment = run.machine.cycles
    return moment


def _last_departure(scene: Scene, register: str) -> int:
    """The cycle at which the register last left the value that it came with."""
    run, moment, running = Run(scene), 0, True
    while running:
        was_intact = run.machine.get(register) == run.initial[register]
        running = has_stopped(run.step(), Stop.LIMIT)
        if was_intact and run.machine.get(register) != run.initial[register]:
            moment = run.machine.cycles
    return moment


def _find_loop(run: Run, violation: Violation) -> Fault:
    machine, registers = run.machine, run.machine.registers()
    machine.log = array("q")
    run.advance(machine.cycles + _LOOP_SAMPLE)
    trail = machine.log[::2].tolist() or [machine.located(registers["pc"])]
    visits = Counter(trail)
    # What runs once is the way in or out; the head is the first instruction that runs most.
    body = sorted(address for address, count in visits.items() if count > 1) or sorted(visits)
    head = next(address for address in body if visits[address] >= max(visits.values()) - 1)
    last = len(trail) - trail[::-1].index(head)
    loop = tuple(instruction_at(run, address) for address in body)
    numbers = [instruction.line.number for instruction in loop if instruction.line]
    if numbers:
        span = "line " + _span(str(min(numbers)), str(max(numbers)))
    else:
        span = _span(run.scene.cpu.hex(body[0]), run.scene.cpu.hex(body[-1]))
    spinning = violation._replace(message=f"{violation.message}; it spins in a loop at {span}")
    entries = [Entry(address) for address in trail[:last][-run.scene.history :]]
    return replace(_fault(run, spinning, registers, entries), loop=loop)


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def _fault(run: Run, violation: Violation, registers: dict[str, int], entries: list[Entry]) -> Fault:
    pc = entries[-1].address
    line = run.scene.program.line_at(pc)
    return Fault(
        violation.kind,
        violation.message,
        pc if violation.address is None else violation.address,
        pc,
        line.file if line else None,
        line.number if line else None,
        registers,
        tuple(
            instruction_at(run, address)._replace(loop_length=length, repeats=repeats)
            for address, length, repeats in entries
        ),
        label=run.scene.program.label_at(pc) or None,
    )


def instruction_at(run: Run, address: int) -> Instruction:
    return Instruction(
        address,
        run.machine.disassemble(address)[1],
        run.scene.program.line_at(address),
        run.scene.program.label_at(address),
    )
