"""Turns a decoder and a case into a scene: memory, registers and a cycle budget."""

import zlib
from dataclasses import dataclass

from retrodelta.harness import placing, streaming, timeouts
from retrodelta.harness.case import Case, Status
from retrodelta.harness.decoder import Decoder, Place
from retrodelta.harness.draw import noise
from retrodelta.harness.run import Feed, Scene
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Region
from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE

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
    at = placing.place_case(decoder, case, output_size, streamed)
    sizes = {"patch_size": len(case.patch), "old_size": len(case.old), "room": room}
    values = {"patch": 0, "work": 0} | at | sizes

    # A damaged patch may lead a decoder to read anything.
    blank = WRITE | (READ if case.damaged else 0)
    runnable = 0 if description.rom else EXECUTE
    blocks = [*decoder.memory, *([(at["work"], description.work)] if description.work else [])]
    work = [Region("work memory", start, noise(size, seed), blank | runnable) for start, size in blocks]
    arguments, registers = _arguments(decoder, values)
    output = Region("new", at["new"], _poison(case.new, output_size, seed), blank, bulky=not case.untouched)
    regions = [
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
        Region("the stack", at["stack"], noise(placing.stack_size(decoder), seed), WRITE),
        registers,
        budget or max(description.limits.cycles or 0, timeouts.budget(case, cpu, output_size)),
        seed,
        interrupts,
        description.reserved,
        feed,
        may_read_anywhere=case.damaged,
    )
    return Stage(decoder, case, scene, output, (*work, *arguments), values["work"])


def code_region(program: Program, rom: bool) -> Region:
    name = "the code, which is to run from ROM" if rom else "the code"
    return Region(name, program.origin, program.image, READ | EXECUTE | (0 if rom else WRITE))


def _arguments(decoder: Decoder, values: dict[str, int]) -> tuple[list[Region], dict[str, int]]:
    cpu = decoder.cpu
    regions = [
        Region(
            f"the place of {role}", place.address, bytes(1 if role == "status" else cpu.pointer_size), WRITE
        )
        for role, place in placing.places_in_memory(decoder).items()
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
