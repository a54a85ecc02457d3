"""What a decoder is given besides its images: work memory, arguments, devices and a get-byte routine."""

from collections.abc import Iterator, Mapping

from retrodelta.harness.execution.devices import BankRegister, Ignored, Tap
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.execution.scene import Device, StandIn
from retrodelta.harness.subjects.decoder.binding import Binding
from retrodelta.harness.subjects.decoder.get_byte import GetByte
from retrodelta_emulators import Region
from retrodelta_emulators.access import EXECUTE, READ, WRITE


def work_memory(binding: Binding, work: int, seed: int, access: int) -> list[Region]:
    blocks = list(binding.memory)
    if binding.description.work:
        blocks.append((work, binding.description.work))
    return [Region("work memory", start, noise(size, seed), access) for start, size in blocks]


def arguments(binding: Binding, values: Mapping[str, int], work: int) -> tuple[list[Region], dict[str, int]]:
    """In memory and in registers. Raises `Unsuited`."""
    cpu, registers = binding.cpu, {}
    regions = [
        Region(f"the place of {role}", piece.address, bytes(piece.size), WRITE)
        for role, place in binding.outputs.items()
        for piece in binding.own_memory(place)
    ]
    given = [(role, place, values[role]) for role, place in binding.inputs.items()]
    for role, place, value in [*(("a constant", *constant) for constant in binding.constants), *given]:
        may_wrap = place.bits >= 8 * cpu.pointer_size and not binding.description.flash
        if value >> place.bits and not may_wrap:
            raise Unsuited(f"{role} is too large for {place.name}")
        for piece, share in place.with_work(work).split(value):
            if piece.register:
                registers[piece.register] = share
                continue
            access = READ | WRITE | EXECUTE if binding.program.holds(piece.address) else READ | WRITE
            data = share.to_bytes(piece.size, cpu.byte_order)
            regions.append(Region(f"the place of {role}", piece.address, data, access))
    return regions, registers


def devices(binding: Binding, patch: bytes, endless: bool) -> Iterator[Device]:
    description, wirings = binding.description, binding.wirings
    yield from (Ignored(wirings[outlet]) for outlet in description.devices.ignored)
    yield from (BankRegister(wirings[each.register], each.window, each.mask) for each in description.banks)
    if description.devices.input:
        yield Tap(wirings[description.devices.input], patch, endless)


def stand_ins(binding: Binding, patch: bytes, endless: bool) -> dict[int, StandIn]:
    stream = binding.description.stream
    return (
        {binding.get_byte: GetByte(patch, stream, endless)} if stream and binding.get_byte is not None else {}
    )
