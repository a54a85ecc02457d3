"""Turns a decoder and a case into a scene: memory, registers and a cycle budget."""

import zlib
from dataclasses import dataclass
from functools import cache

from retrodelta.errors import Error
from retrodelta.harness import streaming
from retrodelta.harness.case import Case, Status
from retrodelta.harness.decoder import Decoder, Place
from retrodelta.harness.draw import noise
from retrodelta.harness.layout import Request, lay_out
from retrodelta.harness.run import Feed, Scene
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Cpu, Region
from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE

STACK_SIZES = {"6502": 192, "z80": 256, "68000": 1024}
_STACK_TOP_6502 = 0x1F0  # with forbidden bytes above it, to catch a pull too many
# A cycle budget is several times what the slowest sound decoder needs, in 6502 cycles scaled to the CPU.
_CYCLES_A_NEW_BYTE = {"8bitdiff": 150, "haxdiff": 200, "delta16": 1500, "rdelta": 5000}
_CYCLES_AN_OLD_BYTE = {"delta16": 200, "rdelta": 400}
_CYCLES_A_PATCH_BYTE = 2500
_CYCLES_TO_START = 100_000
_CYCLES_SCALE = {"6502": 1, "z80": 4, "68000": 4}
_NEVER_ZERO = bytes([0xA5, *range(1, 256)])


@dataclass(frozen=True)
class Stage:
    decoder: Decoder
    case: Case
    scene: Scene
    output: Region
    work: tuple[Region, ...]
    work_address: int

    def address_of(self, place: Place) -> int:
        return place.address + place.in_work * self.work_address


def stage(decoder: Decoder, case: Case, interrupts: bool = False, budget: int | None = None) -> Stage:
    """Raises `DoesNotFit`."""
    if case.streamed and decoder.streamed:
        decoder = decoder.streamed
    description, cpu = decoder.description, decoder.cpu
    streamed = case.streamed and description.stream is not None and decoder.streamed is None
    seed = zlib.crc32(case.patch + repr((len(case.old), case.placement)).encode())
    room = len(case.new) if case.room is None else case.room
    output_size = len(case.new) if case.statuses == (Status.OK,) else room
    at = _place(decoder, case, output_size, streamed)
    values = {
        "patch": 0,
        "work": 0,
        **at,
        "patch_size": len(case.patch),
        "old_size": len(case.old),
        "room": room,
    }

    # A damaged patch may lead a decoder to read anything.
    blank = WRITE | (READ if case.damaged else 0)
    runnable = 0 if description.rom else EXECUTE
    blocks = [*decoder.memory, *([(at["work"], description.work)] if description.work else [])]
    work = [Region("work memory", start, noise(size, seed), blank | runnable) for start, size in blocks]
    arguments, registers = _arguments(decoder, values)
    output = Region("new", at["new"], _poison(case.new, output_size, seed), blank)
    regions = [
        *([Region("other memory", 0, _zeros(cpu.address_space), READ)] if case.damaged else []),
        *_buffers(case, at, output),
        code_region(decoder.program, description.rom),
        *work,
        *arguments,
    ]
    feed = None
    if streamed and description.stream:
        regions.append(Region("the stream's port", streaming.PORTS[cpu.name], b"\0", READ | WRITE | WATCH))
        feed = Feed(case.patch, description.stream.clobbers, endless=case.damaged)
    scene = Scene(
        cpu,
        decoder.program,
        decoder.entry,
        tuple(regions),
        Region("the stack", at["stack"], noise(_stack_size(decoder), seed), WRITE),
        registers,
        budget or description.limits.cycles or _budget(case, cpu, output_size),
        seed,
        interrupts,
        description.reserved,
        feed,
    )
    return Stage(decoder, case, scene, output, (*work, *arguments), values["work"])


def code_region(program: Program, rom: bool) -> Region:
    name = "the code, which is to run from ROM" if rom else "the code"
    return Region(name, program.origin, program.image, READ | EXECUTE | (0 if rom else WRITE))


def place_with_stack(
    cpu: Cpu, fixed: dict[str, tuple[int, int]], requests: list[Request], stack_size: int
) -> dict[str, int]:
    """Addresses for the requests and "stack". Raises ValueError where fixed regions collide."""
    stack = {"stack": _STACK_TOP_6502 - stack_size} if cpu.name == "6502" else {}
    if stack:
        fixed = {**fixed, "the stack": (stack["stack"], stack_size)}
    for name, (start, size) in fixed.items():
        if start + size > cpu.address_space:
            raise ValueError(f"{name} runs past the end of memory")
        for other in {"the code", "the stack"} & fixed.keys() - {name}:
            if start < sum(fixed[other]) and fixed[other][0] < start + size:
                raise ValueError(f"{name} overlaps {other}, at {cpu.hex(max(start, fixed[other][0]))}")
    if not stack:
        requests = [*requests, Request("stack", stack_size)]
    return stack | (lay_out(cpu, list(fixed.values()), requests) if requests else {})


def _stack_size(decoder: Decoder) -> int:
    cpu, limit = decoder.cpu, decoder.description.limits.stack
    size = STACK_SIZES[cpu.name] if limit is None else max(limit, cpu.pointer_size)
    return {"6502": min(size, _STACK_TOP_6502 - 0x102), "68000": size - size % 2}.get(cpu.name, size)


def _place(decoder: Decoder, case: Case, output_size: int, streamed: bool) -> dict[str, int]:
    cpu, spots = decoder.cpu, case.placement
    fixed = {f"the work memory at {cpu.hex(start)}": (start, size) for start, size in sorted(decoder.memory)}
    for role, place in _in_memory(decoder).items():
        fixed[f"the place of {role}"] = place.address, cpu.pointer_size
    fixed["the code"] = decoder.program.origin, len(decoder.program.image)
    requests = [] if streamed else [Request("patch", len(case.patch), spots.patch)]
    if case.gap is None:
        requests += Request("old", len(case.old), spots.old), Request("new", output_size, spots.new)
    else:
        requests.append(Request("new", max(output_size, case.gap + len(case.old)), spots.new))
    if decoder.description.work:
        requests.append(Request("work", decoder.description.work))
    try:
        at = place_with_stack(cpu, fixed, requests, _stack_size(decoder))
    except ValueError as error:
        raise Error(f"{decoder.description.path}: {error}") from None
    return at if case.gap is None else at | {"old": at["new"] + case.gap}


def _in_memory(decoder: Decoder) -> dict[str, Place]:
    """The places at fixed addresses, but for those that a routine keeps within its own image."""
    program = decoder.program
    return {
        role: place
        for role, place in (decoder.outputs | decoder.inputs).items()
        if not place.register and not place.in_work and not program.origin <= place.address < program.end
    }


def _arguments(decoder: Decoder, values: dict[str, int]) -> tuple[list[Region], dict[str, int]]:
    cpu = decoder.cpu
    regions = [
        Region(
            f"the place of {role}", place.address, bytes(1 if role == "status" else cpu.pointer_size), WRITE
        )
        for role, place in _in_memory(decoder).items()
        if role in decoder.outputs
    ]
    registers = {}
    for role, place in decoder.inputs.items():
        value = values[role] % (1 << 8 * cpu.pointer_size)
        if place.register:
            registers[place.register] = value
            continue
        address = place.address + place.in_work * values["work"]
        in_code = decoder.program.origin <= address < decoder.program.end
        data = value.to_bytes(cpu.pointer_size, cpu.byte_order)
        regions.append(Region(f"the place of {role}", address, data, READ | WRITE | in_code * EXECUTE))
    return regions, registers


def _buffers(case: Case, at: dict[str, int], output: Region) -> list[Region]:
    shared = b"" if case.gap is None else case.old[: max(0, len(output.data) - case.gap)]
    regions = [
        Region("old", at["old"], case.old, READ),
        output,
        Region("new", at["old"], shared, READ | WRITE),
    ]
    if case.untouched:
        name = "new, before refusing the patch"
        regions = [
            Region(name, it.start, it.data, it.access & ~WRITE) if it.name == "new" else it for it in regions
        ]
    return [*regions, Region("the patch", at["patch"], case.patch, READ)] if "patch" in at else regions


def _poison(expected: bytes, size: int, seed: int) -> bytes:
    """Garbage that differs from the right output in every byte, so that a byte left out always shows."""
    right = int.from_bytes(expected[:size].ljust(size))
    return (right ^ int.from_bytes(noise(size, seed).translate(_NEVER_ZERO))).to_bytes(size)


def _budget(case: Case, cpu: Cpu, output_size: int) -> int:
    new = output_size * _CYCLES_A_NEW_BYTE[case.format]
    old = (0x10000 if case.damaged else len(case.old)) * _CYCLES_AN_OLD_BYTE.get(case.format, 0)
    return _CYCLES_SCALE[cpu.name] * (_CYCLES_TO_START + new + old + len(case.patch) * _CYCLES_A_PATCH_BYTE)


@cache
def _zeros(size: int) -> bytes:
    return bytes(size)
