"""Turns a decoder and a case into a scene: memory, registers and a cycle budget."""

import zlib

from retrodelta.harness.execution.devices import Sink
from retrodelta.harness.execution.garbage import NEVER_ZERO, noise
from retrodelta.harness.execution.memory_map import STACK
from retrodelta.harness.execution.scene import Scene, code_regions
from retrodelta.harness.subjects.decoder import buffers, surroundings
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.subjects.decoder.verdict import DecoderStage, SendingStage
from retrodelta.harness.suites.case import Case
from retrodelta_emulators import Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE
from retrodelta_emulators.banks import bank_and_address


def stage(binding: Binding, case: Case) -> DecoderStage:
    """Raises `Unsuited`."""
    description, cpu = binding.description, binding.cpu
    seed = zlib.crc32(case.patch + repr((len(case.old), case.placement)).encode())
    at = buffers.addresses(binding, case)
    blank = WRITE | READ if case.damaged else WRITE  # a damaged patch may lead a decoder to read anything
    work_access = blank if description.rom else blank | EXECUTE
    work = surroundings.work_memory(binding, at.get("work", 0), seed, work_access)
    arguments, registers = surroundings.arguments(binding, _values(binding, case, at), at.get("work", 0))
    output = Region(
        "new", at.get("new", 0), _poison(case.new, case.output_size, seed) if "new" in at else b"", blank
    )
    in_order = case.patch[::-1] if description.backward else case.patch
    sink = _sink(binding, case)
    scene = Scene(
        cpu,
        binding.program,
        binding.entry,
        (*_buffers(case, at, output), *code_regions(binding.program, description.rom), *work, *arguments),
        Region(STACK, at[STACK], noise(binding.stack_size, seed), WRITE),
        registers,
        max(description.limits.cycles or 0, cpu.cycle_scale * description.suite.allowance.budget(case)),
        seed,
        preserves=description.preserves,
        reserved=description.reserved,
        stand_ins=surroundings.stand_ins(binding, in_order, case.damaged),
        windows=tuple(each.window for each in description.banks),
        devices=(*surroundings.devices(binding, in_order, case.damaged), *([sink] if sink else [])),
        excuses=binding.excuses,
        may_read_anywhere=case.damaged,
    )
    parts = scene, description.source, binding, case, at, output, (*work, *arguments), stage
    return SendingStage(*parts, sink) if sink else DecoderStage(*parts)


def _sink(binding: Binding, case: Case) -> Sink | None:
    outlet = binding.description.devices.output
    if outlet is None:
        return None
    in_order = case.new[::-1] if binding.description.backward else case.new
    return Sink(binding.wirings[outlet], in_order if case.must_succeed else None, case.output_size)


def _values(binding: Binding, case: Case, at: dict[str, int]) -> dict[str, int]:
    """For every input that a description may ask for."""
    sizes = {"patch": len(case.patch), "old": len(case.old), "new": len(case.new)}
    values = {"work": at.get("work", 0), "room": case.capacity}
    for name, size in sizes.items():
        start = at.get(name, 0)
        values[name] = start + size - 1 if binding.description.backward else start
        values |= {f"{name}_end": start + size, f"{name}_size": size}
    return {role: bank_and_address(value)[1] for role, value in values.items()}


def _buffers(case: Case, at: dict[str, int], output: Region) -> list[Region]:
    inputs = [
        Region(name, at[buffer], data, READ)
        for buffer, name, data in (("old", "old", case.old), ("patch", "the patch", case.patch))
        if buffer in at
    ]
    new = [output] if "new" in at else []
    for region in inputs:  # in place, the output starts as the input that lies there
        start, end = max(region.start, output.start), min(region.end, output.end)
        if start < end:
            new.append(
                Region("new", start, region.data[start - region.start : end - region.start], READ | WRITE)
            )
    if case.untouched:
        name = "new, before refusing the patch"
        new = [Region(name, region.start, region.data, region.access & ~WRITE) for region in new]
    return [*inputs, *new]


def _poison(expected: bytes, size: int, seed: int) -> bytes:
    """Garbage that differs from the right output in every byte, so that a byte left out always shows."""
    right = int.from_bytes(expected[:size].ljust(size))
    return (right ^ int.from_bytes(noise(size, seed).translate(NEVER_ZERO))).to_bytes(size)
