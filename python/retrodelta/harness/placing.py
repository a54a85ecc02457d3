"""The memory map of a call: what is fixed by the routine, the stack, and the buffers around them."""

from retrodelta.errors import Error
from retrodelta.harness.case import Case
from retrodelta.harness.decoder import Decoder, Place
from retrodelta.harness.layout import Request, lay_out
from retrodelta_emulators import Cpu

STACK_SIZES = {"6502": 192, "z80": 256, "68000": 1024}
_STACK_TOP_6502 = 0x1F0  # with forbidden bytes above it, to catch a pull too many
_LARGEST_STACK_6502 = _STACK_TOP_6502 - 0x102

Fixed = dict[str, tuple[int, int]]  # start and size, by name


def stack_size(decoder: Decoder) -> int:
    cpu, limit = decoder.cpu, decoder.description.limits.stack
    size = STACK_SIZES[cpu.name] if limit is None else max(limit, cpu.pointer_size)
    return {"6502": min(size, _LARGEST_STACK_6502), "68000": size - size % 2}.get(cpu.name, size)


def places_in_memory(decoder: Decoder) -> dict[str, Place]:
    """The places at fixed addresses, but for those that a routine keeps within its own image."""
    program = decoder.program
    return {
        role: place
        for role, place in (decoder.outputs | decoder.inputs).items()
        if not place.register and not place.in_work and not program.origin <= place.address < program.end
    }


def fixed_memory(decoder: Decoder) -> Fixed:
    """Raises `Error` where the description makes regions collide."""
    cpu = decoder.cpu
    fixed = {f"the work memory at {cpu.hex(start)}": (start, size) for start, size in sorted(decoder.memory)}
    for role, place in places_in_memory(decoder).items():
        fixed[f"the place of {role}"] = place.address, 1 if role == "status" else cpu.pointer_size
    fixed["the code"] = decoder.program.origin, len(decoder.program.image)
    return with_stack(cpu, fixed, stack_size(decoder), decoder.description.path)


def with_stack(cpu: Cpu, fixed: Fixed, size: int, blamed: object) -> Fixed:
    """Add the stack where the CPU fixes its place, and check that nothing collides with it or the code."""
    if cpu.name == "6502":
        fixed = {**fixed, "the stack": (_STACK_TOP_6502 - size, size)}
    for name, (start, length) in fixed.items():
        if start + length > cpu.address_space:
            raise Error(f"{blamed}: {name} runs past the end of memory")
        for other in sorted({"the code", "the stack"} & fixed.keys() - {name}):
            if start < sum(fixed[other]) and fixed[other][0] < start + length:
                raise Error(f"{blamed}: {name} overlaps {other}, at {cpu.hex(max(start, fixed[other][0]))}")
    return fixed


def place(cpu: Cpu, fixed: Fixed, requests: list[Request], stack: int) -> dict[str, int]:
    """Addresses for the requests and for "stack". Raises `DoesNotFit`."""
    if "the stack" not in fixed:
        return lay_out(cpu, list(fixed.values()), [*requests, Request("stack", stack)])
    placed = lay_out(cpu, list(fixed.values()), requests) if requests else {}
    return placed | {"stack": fixed["the stack"][0]}


def place_case(decoder: Decoder, case: Case, output_size: int, streamed: bool) -> dict[str, int]:
    spots = case.placement
    requests = [] if streamed else [Request("patch", len(case.patch), spots.patch)]
    if case.gap is None:
        requests += Request("old", len(case.old), spots.old), Request("new", output_size, spots.new)
    else:
        requests.append(Request("new", max(output_size, case.gap + len(case.old)), spots.new))
    if decoder.description.work:
        requests.append(Request("work", decoder.description.work))
    at = place(decoder.cpu, fixed_memory(decoder), requests, stack_size(decoder))
    return at if case.gap is None else at | {"old": at["new"] + case.gap}
