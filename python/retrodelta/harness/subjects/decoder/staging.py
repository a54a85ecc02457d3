"""Turns a decoder and a case into a scene: memory, registers and a cycle budget."""

import zlib

from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.memory_map import STACK, Request
from retrodelta.harness.execution.scene import Scene, code_region
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.subjects.decoder.get_byte import GetByte
from retrodelta.harness.subjects.decoder.verdict import DecoderStage
from retrodelta.harness.suites.case import Case
from retrodelta_emulators import Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE

_NEVER_ZERO = bytes([0xA5, *range(1, 256)])


def stage(binding: Binding, case: Case) -> DecoderStage:
    """Raises `DoesNotFit`."""
    description, cpu = binding.description, binding.cpu
    seed = zlib.crc32(case.patch + repr((len(case.old), case.placement)).encode())
    at = _addresses(binding, case)
    sizes = {"patch_size": len(case.patch), "old_size": len(case.old), "room": case.capacity}
    values = {"patch": 0, "work": 0} | at | sizes

    blank = WRITE | READ if case.damaged else WRITE  # a damaged patch may lead a decoder to read anything
    work_access = blank if description.rom else blank | EXECUTE
    blocks = list(binding.memory)
    if description.work:
        blocks.append((at["work"], description.work))
    work = [Region("work memory", start, noise(size, seed), work_access) for start, size in blocks]
    arguments, registers = _arguments(binding, values)
    poison = _poison(case.new, case.output_size, seed)
    output = Region("new", at["new"], poison, blank, bulky=not case.untouched)
    stand_ins = {}
    if description.stream and binding.get_byte is not None:
        stand_ins[binding.get_byte] = GetByte(case.patch, description.stream, endless=case.damaged)
    scene = Scene(
        cpu,
        binding.program,
        binding.entry,
        (*_buffers(case, at, output), code_region(binding.program, description.rom), *work, *arguments),
        Region(STACK, at[STACK], noise(binding.stack_size, seed), WRITE),
        registers,
        max(description.limits.cycles or 0, cpu.cycle_scale * binding.suite.allowance.budget(case)),
        seed,
        preserves=description.preserves,
        reserved=description.reserved,
        stand_ins=stand_ins,
        may_read_anywhere=case.damaged,
    )
    return DecoderStage(scene, binding, case, output, (*work, *arguments), values["work"])


def _addresses(binding: Binding, case: Case) -> dict[str, int]:
    spots = case.placement
    requests = [] if case.streamed else [Request("patch", len(case.patch), spots.patch)]
    if case.gap is None:
        requests += Request("old", len(case.old), spots.old), Request("new", case.output_size, spots.new)
    else:
        requests.append(Request("new", max(case.output_size, case.gap + len(case.old)), spots.new))
    if binding.description.work:
        requests.append(Request("work", binding.description.work))
    at = memory_map.place(binding.cpu, binding.fixed_blocks(), requests, binding.stack_size)
    return at if case.gap is None else at | {"old": at["new"] + case.gap}


def _arguments(binding: Binding, values: dict[str, int]) -> tuple[list[Region], dict[str, int]]:
    regions = [
        Region(f"the place of {role}", place.address, bytes(place.size), WRITE)
        for role, place in binding.places_in_memory().items()
        if role in binding.outputs
    ]
    registers = {}
    for role, place in binding.inputs.items():
        value = values[role] % (1 << 8 * place.size)
        if place.register:
            registers[place.register] = value
            continue
        address = place.address_with(values["work"])
        access = READ | WRITE | EXECUTE if binding.program.holds(address) else READ | WRITE
        data = value.to_bytes(place.size, binding.cpu.byte_order)
        regions.append(Region(f"the place of {role}", address, data, access))
    return regions, registers


def _buffers(case: Case, at: dict[str, int], output: Region) -> list[Region]:
    shared = b"" if case.gap is None else case.old[: max(0, len(output.data) - case.gap)]
    new = [output, Region("new", at["old"], shared, READ | WRITE)]
    if case.untouched:
        name = "new, before refusing the patch"
        new = [Region(name, region.start, region.data, region.access & ~WRITE) for region in new]
    patch = [] if case.streamed else [Region("the patch", at["patch"], case.patch, READ)]
    return [Region("old", at["old"], case.old, READ), *new, *patch]


def _poison(expected: bytes, size: int, seed: int) -> bytes:
    """Garbage that differs from the right output in every byte, so that a byte left out always shows."""
    right = int.from_bytes(expected[:size].ljust(size))
    return (right ^ int.from_bytes(noise(size, seed).translate(_NEVER_ZERO))).to_bytes(size)
